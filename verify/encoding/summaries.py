"""A rule as terms. It is followed once for each shape, and a two-step rule once for each step and size."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

from mechproof.models import Instance, Mechanism
from mechproof.models.lotteries import Lottery, require_few
from mechproof.models.mechanisms import TwoStep, is_two_step
from mechproof.models.settings import Setting
from mechproof.verify.core.outcomes import read_outcome, read_positions
from mechproof.verify.core.runs import requirements
from mechproof.verify.core.scope import Shape
from mechproof.verify.encoding.branches import follow_lottery
from mechproof.verify.encoding.domains import domain
from mechproof.verify.encoding.packing import (
    ONE,
    Nested,
    PackedLottery,
    RunTerms,
    certain,
    instance_in,
    packed,
    packed_results,
    replaced,
    unpacked_run,
)
from mechproof.verify.encoding.splitting import Split, split
from mechproof.verify.encoding.staircases import STAIRCASES, as_staircase
from mechproof.verify.encoding.subjects import Reduction, Subject
from mechproof.verify.smt.terms import FALSE, TRUE, Term, any_of, number, variable
from mechproof.verify.smt.walks import variables
from mechproof.verify.symbolic.following import Followed, follow, leaves, mapped
from mechproof.verify.symbolic.paths import Unfollowed
from mechproof.verify.usercode.purity import Snapshot

STEP_BY_STEP = Reduction(
    "step by step",
    "The rule is made by two_step, so its terms are those of its two steps, put together by substitution.",
)


GROUP_BY_GROUP = Reduction(
    "group by group",
    "The source of the one function shows that it looks at one group at a time, so it is followed in two steps too.",
)


def has_steps(subject: Subject) -> bool:
    return (subject.uses(STEP_BY_STEP) and is_two_step(subject.rule)) or _split(subject) is not None


@cache
def _split(subject: Subject) -> Split | None:
    rule, scope = subject.rule, subject.unknowns.scope
    if not (subject.uses(GROUP_BY_GROUP) and rule.grouped and rule.setting.is_plain and not rule.setting.preferences):
        return None
    spots = subject.unknowns.spots
    entries = scope.candidate_counts(rule.setting.facilities)[0]
    sites = (scope.sites or spots[:1] * entries) if rule.setting.constrained else None
    sizes = scope.sizes or (scope.least_agents, scope.agents or 1)
    return split(rule, *(Instance.of([spots[:1] * size], sites) for size in (min(sizes), max(sizes))))


def outcome_on(subject: Subject, instance: Instance) -> Followed:
    """The rule's results on an instance of terms, as a packed lottery, and when it raises."""
    if has_steps(subject):
        with contextlib.suppress(Unfollowed):
            return _step_by_step(subject, instance)
    general = subject.unknowns.instance(Shape.of(instance))
    return Followed(*replaced(tuple(_whole_rule(subject, general)), packed(general), packed(instance)))


def run_on(subject: Subject, instance: Instance) -> RunTerms:
    return RunTerms(instance, outcome_on(subject, instance).value)


@cache
def _whole_rule(subject: Subject, instance: Instance) -> Followed:
    unknowns, apply = subject.unknowns, partial(_apply, subject.rule)
    try:
        return follow_lottery(apply, packed(instance), domain(unknowns, instance), unknowns.spots, subject.keeps_draws)
    except Unfollowed as error:
        error.suspect = error.sample and instance_in(error.sample, instance)
        raise


def _apply(rule: Mechanism, *parts: Nested) -> Lottery:
    return packed_results(read_outcome(rule.apply(Instance(*parts)), rule.setting, len(parts[0])))


def _step_by_step(subject: Subject, instance: Instance) -> Followed:
    sites, absent = len(instance.candidates or ()), (None,) * len(instance.groups)
    rows = zip(instance.groups, instance.preferences or absent, instance.weights or absent)
    steps = [local_step(subject, row, sites) for row in rows]
    if _split(subject):
        return _split_in_steps(subject, steps, sites)
    if any(step.value is None for step in steps):
        return Followed(None, TRUE)
    choices: list[PackedLottery] = [step.value for step in steps]
    ballots = free_ballots(tuple(lottery[0][0] for lottery in choices))
    final = _final_summary(subject, ballots, _sites_seen(subject, sites))
    raises = [step.raises for step in steps]
    if final.raises is not FALSE:
        raises += [value for value, _ in _for_each_draw(final.raises, ballots, choices)]
    if final.value is None:
        return Followed(None, TRUE)
    results = []
    for (facilities, _), chance, draws in final.value:
        for (built, own_chance, own_draws), picks in _for_each_draw((facilities, chance, draws), ballots, choices):
            named = tuple(
                _as_named(certain(picks[d][0]) if d in picks else lottery) for d, lottery in enumerate(choices)
            )
            joint = math.prod((pick[1] for pick in picks.values() if pick[1] is not ONE), start=own_chance)
            by_groups = tuple((number(d + 1), *draw[1:]) for d, pick in picks.items() for draw in pick[2])
            results.append(((built, named), joint, own_draws + by_groups))
        require_few(len(results))
    return Followed(tuple(results), any_of(raises))


def _split_in_steps(subject: Subject, steps: Sequence[Followed], sites: int) -> Followed:
    if any(step.raises is not FALSE for step in steps):
        # The function itself may never get that far.
        raise Unfollowed("A pass over the groups can raise.")
    return final_step(subject, tuple(step.value[0][0] for step in steps), sites)


def _for_each_draw(
    value: Nested, ballots: Nested, choices: Sequence[PackedLottery]
) -> Iterator[tuple[Nested, dict[int, Nested]]]:
    """`value`, which is written in the groups' ballots, under each combination of their branches, with these.

    Expectation is linear, so a group that `value` does not mention need not be drawn.
    """
    drawn = [d for d, lottery in enumerate(choices) if len(lottery) == 1]
    if len(drawn) < len(choices):
        mentioned = set(variables(*leaves(value)))
        drawn = [d for d in range(len(choices)) if d in drawn or mentioned.intersection(leaves(ballots[d]))]
        require_few(math.prod(len(choices[d]) for d in drawn))
    for picks in itertools.product(*(choices[d] for d in drawn)):
        yield (
            replaced(value, tuple(ballots[d] for d in drawn), tuple(pick[0] for pick in picks)),
            dict(zip(drawn, picks)),
        )


def _as_named(lottery: PackedLottery) -> PackedLottery:
    return tuple((tuple(leaves(returned)), chance, ()) for returned, chance, _ in lottery)


def _follow_step(subject: Subject, step: Callable[..., Lottery], inputs: Nested, ranges: Sequence[Term]) -> Followed:
    """The steps are followed apart, so neither may leave anything behind for the other."""
    snapshot = Snapshot(subject.rule)
    try:
        function = partial(step, _split(subject) or subject.rule)
        return follow_lottery(function, inputs, ranges, subject.unknowns.spots, subject.keeps_draws)
    finally:
        snapshot.require_unchanged()


def local_step(subject: Subject, row: Nested, sites: int) -> Followed:
    """The lottery of what the group rule returns for one group's (positions, preferences, weights)."""
    general = (subject.unknowns.group("a", len(row[0])), *subject.unknowns.traits("a", len(row[0])))
    return Followed(*replaced(tuple(_local_summary(subject, general, sites)), general, row))


@cache
def _local_summary(subject: Subject, general: Nested, sites: int) -> Followed:
    unknowns = subject.unknowns
    inputs = (general, unknowns.candidates(sites), unknowns.prediction)
    step = _follow_step(subject, _pass if _split(subject) else _local, inputs, unknowns.ranges(inputs))
    if len({mapped(lambda _: 0, returned) for returned, _, _ in step.value or ()}) > 1:
        raise Unfollowed("A group names more representatives after some draws than after others.")
    if not (step.value and inputs[1] and subject.uses(STAIRCASES)):
        return step
    simpler = partial(as_staircase, unknowns, candidates=inputs[1])
    return step._replace(value=tuple((mapped(simpler, ballot), *odds) for ballot, *odds in step.value))


def _local(rule: TwoStep, row: Nested, candidates: Nested, prediction: Nested) -> Lottery:
    agents, preferences, weights = [column and (column,) for column in row]
    returned = rule.named_by(Instance(agents, candidates, preferences, weights, prediction), 0)
    return Lottery.of(returned).mapped(lambda named: read_positions(named)[slice(None) if type(named) is tuple else 0])


def _pass(parts: Split, row: Nested, candidates: Nested, prediction: Nested) -> Lottery:
    return Lottery.of(parts.ballot(Instance((row[0],), candidates, prediction=prediction)))


def final_step(subject: Subject, named: Nested, sites: int) -> Followed:
    """The rule's results, given what the group rule returned for each group."""
    ballots = free_ballots(named)
    return Followed(*replaced(tuple(_final_summary(subject, ballots, _sites_seen(subject, sites))), ballots, named))


def require_same_ballots(subject: Subject, shape: Shape) -> None:
    """Raises Unfollowed unless the groups of this shape cast the ballots that each would cast alone.

    The rest of one function runs before its passes too, and only following it shows that it changes nothing for them.
    """
    if parts := _split(subject):
        ballot = (ONE,) * parts.length
        _final_summary(subject, free_ballots((ballot,) * len(shape.sizes)), _sites_seen(subject, shape.candidates))


def free_ballots(named: Nested) -> Nested:
    """Variables in place of the representatives."""
    names = (variable(f"y{index}") for index in itertools.count())
    return mapped(lambda _: next(names), named)


def _sites_seen(subject: Subject, sites: int) -> int:
    """A final rule that never sees the candidates is the same function for any number of them."""
    parts = _split(subject)
    return sites if "candidates" in (parts.rest if parts else subject.rule.steps[1]).inputs else 0


@cache
def _final_summary(subject: Subject, ballots: Nested, sites: int) -> Followed:
    unknowns = subject.unknowns
    shared = (unknowns.candidates(sites), unknowns.prediction)
    # The representatives range over all numbers, since nothing is known of them here.
    return _follow_step(subject, _rest if _split(subject) else _final, (ballots, *shared), unknowns.ranges(shared))


def _final(rule: TwoStep, named: Nested, candidates: Nested, prediction: Nested) -> Lottery:
    outcome = rule.combined(Instance((), candidates, prediction=prediction), named)
    return packed_results(read_outcome(outcome, rule.setting, len(named)))


def _rest(parts: Split, ballots: Nested, candidates: Nested, prediction: Nested) -> Lottery:
    outcome = parts.outcome(Instance((), candidates, prediction=prediction), ballots)
    return packed_results(read_outcome(outcome, parts.rule.setting, len(ballots)))


def infeasibilities(subject: Subject, run: RunTerms) -> list[Term]:
    """The ways in which the run's outcome can be infeasible."""
    setting = subject.rule.setting
    met = follow(partial(_requirements, setting), (packed(run),), domain(subject.unknowns, run.instance))
    faults = dict.fromkeys([met.raises, *(~requirement for requirement in met.value or ())])
    return [fault for fault in faults if fault is not FALSE]


def _requirements(setting: Setting, parts: Nested) -> tuple[bool, ...]:
    return tuple([is_met for is_met, _ in requirements(unpacked_run(setting, parts))])
