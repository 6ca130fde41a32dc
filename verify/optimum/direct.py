"""The question "where is it best to build?", and its plain answer: try every placement."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from mechproof.models.costs import COSTS, farthest, total
from mechproof.models.errors import Undecided, UsageError
from mechproof.models.instances import Instance, Points
from mechproof.models.lotteries import Lottery
from mechproof.models.objectives import Objective
from mechproof.models.settings import Setting
from mechproof.verify.core.explanations import built, scene
from mechproof.verify.core.losses import maximises, social_value
from mechproof.verify.core.runs import describe_error, users_code

NO_PLACEMENT = (
    "No placement at all is feasible on this instance, so no rule is valid there. "
    "Loosen `feasible`, or leave such instances out with `assumes`."
)


class Optimum(NamedTuple):
    value: Fraction
    facilities: Points
    #: If not, placements only come arbitrarily near the value, and `facilities` is one that comes near.
    attained: bool = True


class NoPlacement(UsageError):
    def __init__(self, message: str = "") -> None:
        super().__init__(message or NO_PLACEMENT)


@dataclass(frozen=True)
class Problem:
    setting: Setting
    objective: Objective
    instance: Instance

    @property
    def is_finite(self) -> bool:
        """Whether there are finitely many placements."""
        return bool(self.instance.candidates or self.setting.space.points)

    @property
    def is_standard(self) -> bool:
        """Whether the costs are the max, min or sum of distances on a line, and the objective is convex in them."""
        return self.setting.is_standard and self.objective.is_standard and not self.setting.space.points

    @property
    def sign(self) -> int:
        """The value times this is to be minimised."""
        return -1 if maximises(self.setting, self.objective) else 1

    def value(self, outcome: Points | Lottery) -> Fraction:
        try:
            return social_value(self.setting, self.objective, self.instance, outcome)
        except (UsageError, Undecided):
            raise
        except (Exception, SystemExit) as error:
            raise UsageError(
                f"{scene(self.instance)} With the {built(outcome)}, the objective {self.objective.name} "
                f"{describe_error(error)}. Mend it, or the cost that it uses. The optimum ranges over all placements; "
                "`feasible` can leave out those where the objective has no value."
            ) from None

    def at(self, facilities: Points) -> Optimum:
        return Optimum(self.value(facilities), facilities)

    def allows(self, facilities: Points) -> bool:
        """As `Setting.allows`, without going through a large instance for each placement."""
        if (feasible := self.setting.feasible) is None:
            return True
        return users_code("The function `feasible`", lambda: feasible({"facilities": facilities, **self._inputs}))

    @cached_property
    def _inputs(self) -> Mapping[str, object]:
        return self.setting.inputs(self.instance)

    def best_of(self, options: Iterable[Optimum]) -> Optimum:
        """Of equally good ones, the first."""
        return min(options, key=lambda option: self.sign * option.value)


def entry_choices(setting: Setting, objective: Objective | None, entries: int) -> Iterable[tuple[int, ...]]:
    """Placements on `entries` ascending candidates, by index, among which one is optimal."""
    if setting.feasible:
        # It may forbid any placement, and tell the facilities apart.
        return itertools.permutations(range(entries), setting.facilities)
    # Moving the outer facilities inward takes none farther from anybody than the farthest was. And where all is added
    # up, each facility counts by one convex function of its site, whose lowest values are at neighbouring entries.
    is_standard = objective and objective.is_standard and setting.is_standard
    if objective and is_standard and (setting.cost is farthest or (setting.cost is total and objective.is_linear)):
        return [tuple(range(first, first + setting.facilities)) for first in range(entries - setting.facilities + 1)]
    interchangeable = setting.cost in COSTS.values()
    return (itertools.combinations if interchangeable else itertools.permutations)(range(entries), setting.facilities)


def placements(problem: Problem) -> Iterator[Points]:
    """Those of a finite problem, among which one is optimal. Some may not be feasible."""
    setting = problem.setting
    if sites := problem.instance.candidates:
        return (tuple(sites[i] for i in pick) for pick in entry_choices(setting, problem.objective, len(sites)))
    return itertools.product(setting.space.points or (), repeat=setting.facilities)


def by_trying_all(problem: Problem) -> Optimum:
    feasible = list(filter(problem.allows, dict.fromkeys(placements(problem))))
    if not feasible:
        raise NoPlacement
    return problem.best_of(map(problem.at, feasible))
