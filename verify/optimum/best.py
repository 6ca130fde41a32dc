"""The best placement of an instance. The first method whose premise holds gives the answer."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, overload

from mechproof.models.instances import Instance
from mechproof.models.objectives import OBJECTIVES, Objective
from mechproof.models.settings import Setting
from mechproof.verify.optimum.direct import NoPlacement, Optimum, Problem, by_trying_all, placements
from mechproof.verify.optimum.on_line import by_blocks, by_tangents, is_convex
from mechproof.verify.optimum.on_sites import by_branch_and_bound
from mechproof.verify.optimum.restricted import by_agents_as_sites, by_nearest_feasible
from mechproof.verify.optimum.segments import by_segments, has_segments
from mechproof.verify.optimum.solving import feasible_region, solve_optimum

_FIRST_TRIES = 12


class Limits(NamedTuple):
    """What a caller still counts as quick. The methods that take about linear time have no limit."""

    #: How many placements a finite problem may have. None is any number.
    placements: int | None = None
    #: The most agents for the segments, which take quadratic time, and for the solver.
    segment_agents: float = math.inf
    solver_agents: float = math.inf


class Method(NamedTuple):
    #: Where the method is right.
    premise: Callable[[Problem], bool]
    #: None leaves the problem to the later methods.
    find: Callable[[Problem], Optimum | None]
    is_within: Callable[[Problem, Limits], bool] = lambda problem, limits: True


def _has_few_placements(problem: Problem, limits: Limits) -> bool:
    return limits.placements is None or not any(itertools.islice(placements(problem), limits.placements, None))


def _has_blocks(problem: Problem) -> bool:
    """Blocks of neighbours cut across groups, so the objective must be one sum or one maximum over all agents."""
    is_flat = problem.objective.is_linear or problem.objective.ignores_groups
    return problem.is_standard and is_flat and not problem.is_finite and not is_convex(problem)


def _is_restricted_by_agents(problem: Problem) -> bool:
    feasible = problem.setting.feasible
    reads_agents = feasible is not None and not {"agents", "groups"}.isdisjoint(feasible.inputs)
    return reads_agents and problem.is_standard and not problem.is_finite


def _has_one_restricted_facility(problem: Problem) -> bool:
    setting = problem.setting
    return bool(setting.feasible) and setting.facilities == 1 and is_convex(problem) and not problem.is_finite


def _has_simple_feasible_set(problem: Problem, limits: Limits) -> bool:
    """A condition that reads the agents makes a formula as large as the instance."""
    is_small = sum(problem.instance.sizes) <= limits.segment_agents
    return limits.solver_agents > 0 and (is_small or not _is_restricted_by_agents(problem))


#: Fastest first. The plain ones, against which the others are tested, are `by_trying_all` and `solve_optimum`.
METHODS = (
    Method(lambda problem: problem.is_standard and problem.is_finite, by_branch_and_bound, _has_few_placements),
    Method(lambda problem: problem.is_finite, by_trying_all, _has_few_placements),
    Method(lambda problem: is_convex(problem) and not problem.is_finite, by_tangents),
    Method(_has_blocks, by_blocks),
    Method(has_segments, by_segments, lambda problem, limits: sum(problem.instance.sizes) <= limits.segment_agents),
    Method(_is_restricted_by_agents, by_agents_as_sites, _has_simple_feasible_set),
    Method(_has_one_restricted_facility, by_nearest_feasible, _has_simple_feasible_set),
    Method(
        lambda problem: not problem.is_finite,
        solve_optimum,
        lambda problem, limits: sum(problem.instance.sizes) <= limits.solver_agents,
    ),
)


@overload
def best_placement(setting: Setting, objective: Objective, instance: Instance) -> Optimum: ...
@overload
def best_placement(setting: Setting, objective: Objective, instance: Instance, within: Limits) -> Optimum | None: ...
def best_placement(
    setting: Setting, objective: Objective, instance: Instance, within: Limits | None = None
) -> Optimum | None:
    """The exact optimum, or None if no method finds it `within` the limits. Raises NoPlacement if none is feasible."""
    problem = Problem(setting, objective, instance)
    for method in _methods(problem, within or Limits()):
        # Some methods know nothing of `feasible`. The best of all placements, if it is feasible, is the optimum.
        if (best := method.find(problem)) and problem.allows(best.facilities):
            return best
    return None


def is_within(setting: Setting, objective: Objective, instance: Instance, limits: Limits) -> bool:
    """Whether some method settles the instance within the limits, if only by finding no feasible placement."""
    if setting.feasible:
        # Only the answer of a quick method shows whether it is feasible.
        try:
            return best_placement(setting, objective, instance, limits) is not None
        except NoPlacement:
            return True
    return any(_methods(Problem(setting, objective, instance), limits))


def _methods(problem: Problem, limits: Limits) -> Iterator[Method]:
    return (method for method in METHODS if method.premise(problem) and method.is_within(problem, limits))


def has_placement(setting: Setting, instance: Instance) -> bool:
    """Whether anything at all may be built."""
    problem = Problem(setting, OBJECTIVES["sum"], instance)
    if problem.is_finite:
        return any(map(problem.allows, placements(problem)))
    if any(problem.allows((spot,) * setting.facilities) for spot in instance.agents[:_FIRST_TRIES]):
        return True
    try:
        feasible_region(setting, instance)
    except NoPlacement:
        return False
    return True
