"""A distortion from worst groups alone, and from only those sizes that no other size outdoes."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from mechproof.models import Instance
from mechproof.models.instances import Points
from mechproof.models.objectives import Objective
from mechproof.verify.core.scope import Scope, Shape, Stage
from mechproof.verify.encoding.comparisons import every_outcome, listed_outcomes
from mechproof.verify.encoding.gathering import ballot_of, centre_of, is_outdone, worst_group
from mechproof.verify.encoding.packing import as_sure, certain, replaced
from mechproof.verify.encoding.readings import sure_reading
from mechproof.verify.encoding.subjects import Outcomes, Reduction, Subject
from mechproof.verify.encoding.summaries import final_step, free_ballots, has_steps
from mechproof.verify.engines.bounded.ballots import ignores_order, is_valid_on_stage, kinds_of
from mechproof.verify.engines.ranks.decisions import PIVOT
from mechproof.verify.engines.ranks.pivots import final_decision, has_positions_only
from mechproof.verify.smt.terms import ascending, ranked
from mechproof.verify.symbolic.paths import Unfollowed


class Leaders(NamedTuple):
    """For each group size of a scope, a size whose groups can be as bad while they cast the same ballots."""

    of_size: dict[int, int]
    #: The order of the groups does not matter.
    ascending: bool

    def of(self, shape: Shape) -> Shape:
        sizes = [self.of_size[size] for size in shape.sizes]
        return shape._replace(sizes=tuple(sorted(sizes) if self.ascending else sizes))

    def shapes(self, scope: Scope, facilities: int) -> Iterator[Shape]:
        """Those that have leading sizes only, fewest groups first."""
        leading = sorted(set(self.of_size.values()))
        for groups in range(scope.least_groups, (scope.groups or 0) + 1):
            every = itertools.combinations_with_replacement if self.ascending else _in_any_order
            for sizes in every(leading, groups):
                yield from (Shape(sizes, sites) for sites in scope.candidate_counts(facilities))


def _in_any_order(sizes: list[int], groups: int) -> Iterator[tuple[int, ...]]:
    return itertools.product(sizes, repeat=groups)


def _applies(subject: Subject, objective: Objective) -> bool:
    is_standard = subject.rule.setting.is_standard and objective.is_standard
    return subject.uses(WORST_GROUPS) and is_standard and has_positions_only(subject) and has_steps(subject)


def leading_sizes(subject: Subject, objective: Objective) -> dict[int, int] | None:
    """None unless some size is outdone, and the rule is valid on the whole scope."""
    scope = subject.unknowns.scope
    counts = scope.candidate_counts(subject.rule.setting.facilities)
    if not (subject.uses(LEADING_SIZES) and _applies(subject, objective) and scope.groups and scope.agents):
        return None
    sizes = range(scope.agents, scope.least_agents - 1, -1)
    if not all(sure_reading(subject, size, sites) for size in sizes for sites in counts):
        return None
    leaders: dict[int, int] = {}
    for size in sizes:
        known = sorted(set(leaders.values()))
        leaders[size] = next((other for other in known if is_outdone(subject, objective, size, other, counts)), size)
        if leaders[size] == size or len(known) == 1:
            outdone = [other for other in known if is_outdone(subject, objective, other, size, counts)]
            leaders = {each: size if leader in outdone else leader for each, leader in leaders.items()}
    if len(set(leaders.values())) == len(sizes):
        return None
    stages = (Stage(scope.groups, scope.agents, sites) for sites in counts)
    return leaders if all(is_valid_on_stage(subject, stage) and _is_sure(subject, stage) for stage in stages) else None


def _is_sure(subject: Subject, stage: Stage) -> bool:
    reading = sure_reading(subject, stage.agents, stage.sites)
    counts = range(subject.unknowns.scope.least_groups, stage.groups + 1)
    return reading is not None and all(
        as_sure(final_step(subject, free_ballots((reading.ballot,) * groups), stage.sites).value) for groups in counts
    )


def _outcomes(subject: Subject, objective: Objective, instance: Instance) -> Outcomes | None:
    unknowns, sites, candidates = subject.unknowns, len(instance.candidates or ()), instance.candidates
    if not _applies(subject, objective):
        return None
    found = [worst_group(subject, objective, size, sites) for size in instance.sizes]
    groups = [group.at(ascending(f"x{d}", len(group.names))) for d, group in enumerate(found) if group]
    kinds = kinds_of(subject, sorted(set(instance.sizes)), sites)
    if len(groups) < len(found) or kinds is None:
        return None
    twins = []
    if ignores_order(subject, kinds, len(groups), sites):
        pairs = itertools.pairwise(groups)
        twins = [a.statistics[0] <= b.statistics[0] for a, b in pairs if len(a.agents) == len(b.agents)]
    (kind, *others) = kinds
    is_one_mean = not others and all(len(group.statistics) == 1 for group in groups) and len(kind.statistics) == 1
    if is_one_mean and (decision := final_decision(subject, kind.at([PIVOT]), len(groups), sites)):
        means = [group.statistics[0] for group in groups]
        deciding = means[decision.rank] if len(twins) == len(groups) - 1 else ranked(decision.rank, means)
        cases = listed_outcomes(subject, certain(decision.facilities), candidates, unknowns.ranges(PIVOT, candidates))
        cases = replaced(cases, PIVOT, deciding)
    else:
        try:
            sure = as_sure(
                final_step(subject, tuple(ballot_of(subject, group, sites) for group in groups), sites).value
            )
        except Unfollowed:
            return None
        if sure is None:
            return None
        cases = every_outcome(subject, sure[0], candidates)
    names = tuple(name for group in groups for name in group.names)

    @cache
    def against(rival: Points) -> tuple[Instance, Points]:
        centre = centre_of(unknowns, rival)
        placed = [group.at(group.names, centre) for group in groups]
        gathered = replace(instance, groups=tuple(group.agents for group in placed))
        return gathered, tuple(group.exists for group in placed)

    return Outcomes([*twins, *unknowns.ranges(names)], cases, against, names)


WORST_GROUPS: Reduction = Reduction(
    "worst groups",
    "Every group casts the ballot of one that has few free positions, and that is proved to be as bad.",
    outcomes=_outcomes,
)
LEADING_SIZES = Reduction(
    "leading sizes",
    "The rule is valid, and every group of a size left out casts the ballot of one of another size that is as bad.",
)
