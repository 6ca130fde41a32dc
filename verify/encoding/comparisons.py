"""The distortion of one shape as comparisons: the rule's outcome against one rival placement, as terms."""

from __future__ import annotations

import itertools
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from mechproof.models import Instance
from mechproof.models.costs import COSTS, farthest, total
from mechproof.models.instances import Points
from mechproof.models.objectives import Objective
from mechproof.verify.core.losses import loss_terms
from mechproof.verify.core.scope import Shape
from mechproof.verify.encoding.domains import allowed, domain, feasible_placement, is_correct
from mechproof.verify.encoding.packing import PackedLottery, certain
from mechproof.verify.encoding.placements import costs_under, value_under
from mechproof.verify.encoding.subjects import Outcomes, Reduction, Subject
from mechproof.verify.encoding.summaries import run_on
from mechproof.verify.encoding.symmetry import differ, has_twin_before, is_anonymous
from mechproof.verify.optimum.direct import entry_choices
from mechproof.verify.smt.solver import solve
from mechproof.verify.smt.terms import FALSE, TRUE, Term, any_of, given, maximum, minimum, number, ranked
from mechproof.verify.symbolic.following import leaves

#: The most combinations of outcomes that are listed for a lottery.
_MAX_LOTTERIES = 100
#: An outcome and a rival.
Sides = tuple[PackedLottery, Points]


@dataclass(frozen=True)
class Comparison:
    """Where the conditions hold, the loss of the instance is at least `high / low`."""

    instance: Instance
    conditions: tuple[Term, ...]
    high: Term
    low: Term
    #: When the cost or the objective raises.
    raises: Term
    sides: Sides
    #: The variables that the agents are written in, if they are not variables themselves.
    names: Points


def comparisons(
    subject: Subject, objective: Objective, shape: Shape, skipped: Container[Sides] = ()
) -> Iterator[Comparison]:
    """The highest loss of the shape is that of one of these, unless every outcome is optimal."""
    unknowns, setting = subject.unknowns, subject.rule.setting
    ordered = objective.is_built_in and is_anonymous(subject, shape)
    instance = unknowns.instance(shape, ordered=ordered)
    facts = (*domain(unknowns, instance), is_correct(unknowns, subject.correct_for, instance))
    simpler = (reduction.outcomes(subject, objective, instance) for reduction in subject.reductions if ordered)
    outcomes = next(filter(None, simpler), None) or _outcomes(subject, objective, instance, facts)
    for (lottery, when), (rival, feasible) in itertools.product(outcomes.cases, _rivals(subject, objective, instance)):
        is_optimal = lottery == certain(rival) and setting.is_standard and objective.is_standard
        if is_optimal or (lottery, rival) in skipped:
            continue
        instance, exists = outcomes.against(rival) if outcomes.against else (instance, ())
        achieved, best = (value_under(unknowns, objective, instance, each) for each in (lottery, certain(rival)))
        high, low = loss_terms(setting, objective, achieved.value, best.value)
        listed = [built for built, _, _ in lottery if len(lottery) == 1 or set(built) <= set(instance.candidates or ())]
        hints = [
            fact
            for each in subject.reductions
            for built in listed
            for fact in each.facts(subject, instance, built, rival)
        ]
        conditions = (when, feasible, *outcomes.assumed, *exists, *hints, *facts)
        raises = achieved.raises | best.raises
        yield Comparison(instance, conditions, high, number(low), raises, (lottery, rival), outcomes.names)


def _rivals(subject: Subject, objective: Objective, instance: Instance) -> list[tuple[Points, Term]]:
    """Placements among which one is optimal, each with the condition that it is feasible."""
    unknowns, sites = subject.unknowns, instance.candidates
    if subject.correct_for and instance.prediction:
        return [(instance.prediction, TRUE)]
    if sites is None:
        return [feasible_placement(unknowns, instance)]
    if subject.uses(FEWER_RIVALS) and not unknowns.setting.feasible:
        picks = entry_choices(unknowns.setting, objective, len(sites))
    else:
        picks = itertools.permutations(range(len(sites)), unknowns.setting.facilities)
    rivals = dict.fromkeys(_entries(sites, pick) for pick in picks)
    return [(rival, allowed(unknowns, instance, rival)) for rival in rivals]


def _entries(candidates: Points, pick: tuple[int, ...]) -> Points:
    return tuple(candidates[index] for index in pick)


def _outcomes(subject: Subject, objective: Objective, instance: Instance, facts: tuple[Term, ...]) -> Outcomes:
    shape = Shape.of(instance)
    twins = [d for d in range(len(shape.sizes)) if objective.is_built_in and has_twin_before(subject, shape, d)]
    order = [instance.groups[d - 1][0] <= instance.groups[d][0] for d in twins]
    return Outcomes(order, listed_outcomes(subject, run_on(subject, instance).lottery, instance.candidates, facts))


@cache
def listed_outcomes(
    subject: Subject, lottery: PackedLottery, candidates: Points | None, facts: tuple[Term, ...]
) -> Sequence[tuple[PackedLottery, Term]]:
    """Enough choices of candidate entries, one for each branch, to cover every outcome of a valid rule.

    The lottery stays one case if its chances vary, or if the list would be long.
    """
    if candidates is None or not subject.uses(LISTED_OUTCOMES) or any(c.constant is None for _, c, _ in lottery):
        return ((lottery, TRUE),)
    picks = _picks(subject, len(candidates))
    options = [_entries(candidates, pick) for pick in picks]
    branches = [(_as_picked(subject, built), chance) for built, chance, _ in lottery]
    found: dict[tuple[tuple[tuple[int, ...], Term], ...], Term] = {}
    for rounds in itertools.count():
        if (model := solve(~any_of(found.values()), *facts)) is None:
            break
        if len(lottery) > 1 and rounds == _MAX_LOTTERIES:
            return ((lottery, TRUE),)
        values = [[model[site] for site in option] for option in options]
        chosen = [values.index([model[site] for site in built]) for built, _ in branches]
        chances: dict[tuple[int, ...], Term] = {}
        for index, (_, chance) in sorted(zip(chosen, branches), key=lambda pair: picks[pair[0]]):
            chances[picks[index]] = chances.get(picks[index], 0) + chance
        when = ~differ(tuple(built for built, _ in branches), tuple(options[index] for index in chosen))
        key = tuple(chances.items())
        found[key] = found.get(key, FALSE) | when
    return tuple(
        (tuple((_entries(candidates, pick), chance, ()) for pick, chance in key), found[key])
        for key in sorted(found, key=lambda key: [(pick, chance.data[0]) for pick, chance in key])
    )


def every_outcome(subject: Subject, built: Points, candidates: Points | None) -> Sequence[tuple[PackedLottery, Term]]:
    """As `listed_outcomes` for a sure rule, without asking the solver which choices occur."""
    if candidates is None or not subject.uses(LISTED_OUTCOMES):
        return ((certain(built), TRUE),)
    options = dict.fromkeys(_entries(candidates, pick) for pick in _picks(subject, len(candidates)))
    return tuple((certain(option), ~differ(_as_picked(subject, built), option)) for option in options)


def _picks(subject: Subject, entries: int) -> list[tuple[int, ...]]:
    """The choices of entries, closest first. A named cost ignores their order."""
    setting = subject.rule.setting
    choose = itertools.combinations if setting.cost in COSTS.values() else itertools.permutations
    return sorted(choose(range(entries), setting.facilities), key=lambda pick: max(pick) - min(pick))


def _as_picked(subject: Subject, built: Points) -> Points:
    is_named = subject.rule.setting.cost in COSTS.values()
    return tuple(ranked(place, built) for place in range(len(built))) if is_named else built


def _triangle_inequalities(subject: Subject, instance: Instance, built: Points, rival: Points) -> list[Term]:
    if not (instance.candidates and subject.rule.setting.is_standard):
        return []
    moves = [abs(a - b) for a, b in zip(built, rival)]
    reach = sum(moves, number(0)) if subject.rule.setting.cost is total else maximum(moves)
    if subject.rule.setting.cost is farthest:
        # The farthest facility is an outer one, and only how far these lie outside the rival's counts.
        reach = maximum([minimum(rival) - minimum(built), maximum(built) - maximum(rival)])
    here, there = (leaves(costs_under(subject.unknowns, instance, spots).value) for spots in (built, rival))
    return [given(mine <= theirs + reach) for mine, theirs in zip(here, there)]


LISTED_OUTCOMES = Reduction(
    "listed outcomes",
    "The chances are constant, and each branch builds on one of the listed choices of entries.",
)
FEWER_RIVALS = Reduction(
    "fewer rivals",
    "Any entries are feasible. A named cost ignores the facilities' order, and under some objectives neighbours win.",
)
TRIANGLE_INEQUALITY = Reduction(
    "triangle inequality",
    "The cost is the max, min or sum of distances, so it changes by no more than the facilities move.",
    facts=_triangle_inequalities,
)
