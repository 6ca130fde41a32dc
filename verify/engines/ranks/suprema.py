"""The distortion over all sizes, from both sides: real families raise it until the facts rule out anything higher."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from mechproof.models.objectives import Aggregate, Objective
from mechproof.models.surds import Number
from mechproof.verify.core.results import Value
from mechproof.verify.core.tasks import report_progress
from mechproof.verify.engines.ranks.counting import Counting
from mechproof.verify.engines.ranks.evaluation import Evaluation, Unclear
from mechproof.verify.engines.ranks.followed import FollowedRule
from mechproof.verify.engines.ranks.outlines import Groups, Outline, Times
from mechproof.verify.engines.ranks.polytopes import highest_ratio
from mechproof.verify.engines.ranks.ratios import Comparison
from mechproof.verify.engines.ranks.realising import Realising
from mechproof.verify.smt.solver import solve
from mechproof.verify.smt.terms import Term
from mechproof.verify.smt.walks import Model

_MAX_ROUNDS = 60
#: A model that leads to no better family may be an artefact. The next are sought this many times higher.
_LEAPS = (Fraction(11, 10), Fraction(3, 2), Fraction(3), Fraction(30))


class Bounds(NamedTuple):
    #: Real instances reach this ratio or tend to it.
    lower: Value
    #: None do better than this.
    upper: Value
    #: The outline with the lower bound, once it is above 1.
    family: Outline | None = None
    #: The cases whose upper bound took thorough counting.
    thorough_cases: tuple[FollowedRule, ...] = ()


def limit_of(rule: FollowedRule, objective: Objective, outline: Outline) -> Value:
    """The supremum of the ratio as the outline grows, over all positions at which the rule takes the same course."""
    try:
        evaluation = Evaluation(rule, outline)
        high, low = evaluation.values(objective)
    except Unclear:
        return Fraction(1)
    return highest_ratio((dict(row) for row, _ in evaluation.constraints), high, low)


def bounds(rule: FollowedRule, objective: Objective, claimed: Number | None = None) -> Bounds:
    """With a `claimed` bound from 1 up, the search ends as soon as that is settled."""
    found, highest = Bounds(Fraction(1), math.inf), []
    for case in rule.cases:
        found = _raised(rule, case, objective, claimed, found._replace(upper=math.inf))
        highest.append(found.upper)
    return found._replace(upper=max(highest))


def _raised(
    rule: FollowedRule, case: FollowedRule, objective: Objective, claimed: Number | None, found: Bounds
) -> Bounds:
    """The lower bound is that of the whole rule so far. The upper bound is for this case."""
    for thorough in (False, True):
        comparison = None
        ruled_out: dict[Term, Number] = {}
        leaps = [Fraction(1), *_LEAPS]
        for _ in range(_MAX_ROUNDS):
            if found.lower >= found.upper or (claimed is not None and not found.lower <= claimed < found.upper):
                return found
            assert not isinstance(found.lower, float)
            if not leaps or (ratio := (found.lower if claimed is None else claimed) * leaps.pop(0)) >= found.upper:
                break
            comparison = comparison or Comparison(Counting(case, thorough=thorough), objective)
            if (exceeding := _exceeding(comparison, ratio, ruled_out)) is None:
                found = found._replace(upper=ratio, thorough_cases=found.thorough_cases + (case,) * thorough)
                continue
            for outline in _outlines(comparison, *exceeding):
                if (limit := limit_of(rule, objective, outline)) > found.lower:
                    found, leaps = found._replace(lower=limit, family=outline), [Fraction(1), *_LEAPS]
                    report_progress(f"ratios up to {limit}")
                    if limit > ratio:
                        break
    return found


def _exceeding(comparison: Comparison, ratio: Number, ruled_out: dict[Term, Number]) -> tuple[Realising, Model] | None:
    """`ruled_out` has, for some alternatives, a ratio that they are known not to exceed."""
    for alternative in comparison.alternatives():
        if alternative not in ruled_out or ruled_out[alternative] > ratio:
            realising = Realising(comparison.counting, comparison.exceeds(ratio) & alternative, comparison.placement)
            if (model := solve(*realising.query)) is not None:
                return realising, model
            ruled_out[alternative] = ratio
    return None


def _outlines(comparison: Comparison, realising: Realising, model: Model) -> Iterator[Outline]:
    counting, worst = comparison.counting, comparison.worst
    for mixtures in comparison.mixtures():
        if worst and not counting.rule.reads_groups:
            for outline in realising.families(model, mixtures, None):
                for agent in (each for each in counting.top.members if each.is_needed):
                    yield from _set_apart(outline, Fraction(model[agent.values[0]]))
        else:
            # Under a sum, the worst group has to outweigh all the others.
            growing = counting.group_of(worst) if worst and comparison.across is Aggregate.SUM else None
            yield from realising.families(model, mixtures, growing)


def _set_apart(outline: Outline, position: Fraction) -> Iterator[Outline]:
    """For a rule that sees no groups: those who suffer most get groups of their own, and the rest share one."""
    crowds = outline.groups[0].crowds
    grown = tuple(crowd._replace(times=Times(0, Fraction(crowd.times.offset))) for crowd in crowds)
    for each in (crowds,) if outline.grows else (grown, crowds):
        apart = [Groups(crowd.times, (crowd._replace(times=Times(1)),)) for crowd in each if crowd.position == position]
        rest = tuple(crowd for crowd in each if crowd.position != position)
        yield outline._replace(groups=(*apart, *([Groups(Times(1), rest)] if rest else [])))
        # Under a maximum, one of them is enough, and the others keep the optimum low.
        chosen = next((crowd for crowd in each if crowd.position == position and crowd.times.growth), None)
        if chosen is not None:
            fewer = chosen._replace(times=chosen.times._replace(offset=chosen.times.offset - 1))
            others = tuple(fewer if crowd is chosen else crowd for crowd in each)
            yield outline._replace(
                groups=(Groups(Times(1), (chosen._replace(times=Times(1)),)), Groups(Times(1), others))
            )
