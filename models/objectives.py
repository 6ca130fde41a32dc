"""Social objectives: one number from all the agents' costs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, overload

from mechproof.models.errors import UsageError, require_switch, unknown_name
from mechproof.models.instances import flat
from mechproof.models.parameters import LEFT_OUT, inputs_of, name_of
from mechproof.models.scalars import Scalar

Costs = Sequence[Sequence[Scalar]]


class Aggregate(Enum):
    """How the costs within a group, or the groups' values, become one number."""

    AVERAGE = "average"
    SUM = "sum"
    MAX = "max"
    MIN = "min"

    def of(self, values: Sequence[Scalar]) -> Scalar:
        if self is Aggregate.MAX or self is Aggregate.MIN:
            return max(values) if self is Aggregate.MAX else min(values)
        total = sum(values[1:], values[0])
        return total / len(values) if self is Aggregate.AVERAGE else total


@dataclass(frozen=True)
class Objective:
    name: str
    function: Callable[..., Scalar]
    inputs: tuple[str, ...]
    #: Measure the loss as a difference from the optimum, not as a ratio.
    additive: bool = False
    title: str = ""
    #: Lower is better even where the agents have utilities.
    always_minimised: bool = False
    #: The structure that engines may rely on. None where the objective is not of this two-level form.
    within: Aggregate | None = None
    across: Aggregate | None = None
    #: It ignores the order of groups, and of agents in a group. Of a user's objective nothing is assumed.
    is_built_in: bool = False
    #: Judge a lottery by the objective of the expected costs, and not by the expected objective.
    ex_ante: bool = False

    def __call__(self, group_costs: Sequence[Sequence[Any]]) -> Any:
        offered = {"group_costs": group_costs, "costs": flat(group_costs)}
        value = self.function(**{name: offered[name] for name in self.inputs})
        if type(value).__name__ in ("bool", "bool_"):
            raise UsageError(
                f"{self.name} asks for costs, as an objective does, but returns True or False. "
                "Return a number, or write a property, which takes `run` and reads `run.costs()`."
            )
        return value

    @property
    def is_standard(self) -> bool:
        """Whether this is symmetric and convex, and grows with every cost."""
        return self.within is not None and Aggregate.MIN not in (self.within, self.across)

    @property
    def ignores_groups(self) -> bool:
        """Whether all agents could as well be in one group."""
        return self.within is self.across and self.within not in (None, Aggregate.AVERAGE)

    @property
    def is_linear(self) -> bool:
        """Whether this is a weighted sum of the costs."""
        return {self.within, self.across} <= {Aggregate.AVERAGE, Aggregate.SUM}


@overload
def objective(function: Callable[..., Any], /, *, additive: bool = ..., minimise: bool = ...) -> Objective: ...
@overload
def objective(*, additive: bool = ..., minimise: bool = ...) -> Callable[[Callable[..., Any]], Objective]: ...
def objective(
    function: Callable[..., Any] | None = None, /, *, additive: bool = LEFT_OUT, minimise: bool = LEFT_OUT
) -> Any:
    """Make an objective of a function of `costs` (flat) or `group_costs` (one tuple per group).

    Where the agents have utilities, it gets those and is maximised, unless `minimise` says that lower is better.
    An objective that is given in place of a function keeps the options that are not named again.
    """
    for name, switch in (("additive", additive), ("minimise", minimise)):
        if switch is not LEFT_OUT:
            require_switch(name, switch)
    if function is None:
        return lambda function: objective(function, additive=additive, minimise=minimise)
    if additive is LEFT_OUT:
        additive = isinstance(function, Objective) and function.additive
    if minimise is LEFT_OUT:
        minimise = isinstance(function, Objective) and function.always_minimised
    inputs = inputs_of(function, ("costs", "group_costs"))
    if not inputs:
        raise UsageError(f"The objective {name_of(function)} must ask for `costs` or `group_costs`.")
    return Objective(name_of(function), function, inputs, additive, name_of(function), always_minimised=minimise)


@dataclass(frozen=True)
class _TwoLevels:
    within: Aggregate
    across: Aggregate

    def __call__(self, group_costs: Costs) -> Scalar:
        return self.across.of([self.within.of(group) for group in group_costs])


def _two_levels(name: str, title: str, *, within: Aggregate, across: Aggregate) -> Objective:
    function = _TwoLevels(within, across)
    return Objective(name, function, ("group_costs",), title=title, within=within, across=across, is_built_in=True)


def _envy(costs: Sequence[Scalar]) -> Scalar:
    return max(costs) - min(costs)


OBJECTIVES = {
    entry.name: entry
    for entry in (
        _two_levels("aoa", "Average-of-Average", within=Aggregate.AVERAGE, across=Aggregate.AVERAGE),
        _two_levels("mom", "Max-of-Max", within=Aggregate.MAX, across=Aggregate.MAX),
        _two_levels("moa", "Max-of-Average", within=Aggregate.AVERAGE, across=Aggregate.MAX),
        _two_levels("aom", "Average-of-Max", within=Aggregate.MAX, across=Aggregate.AVERAGE),
        _two_levels("sum", "total", within=Aggregate.SUM, across=Aggregate.SUM),
        _two_levels("max", "maximum", within=Aggregate.MAX, across=Aggregate.MAX),
        _two_levels("min", "minimum", within=Aggregate.MIN, across=Aggregate.MIN),
        Objective(
            "envy", _envy, ("costs",), additive=True, title="largest envy", always_minimised=True, is_built_in=True
        ),
    )
}
STANDARD = tuple(name for name, entry in OBJECTIVES.items() if entry.is_standard)


def as_objective(given: str | Objective | Callable[..., Any], *, ex_ante: bool = False) -> Objective:
    if type(ex_ante) is not bool:
        raise UsageError(f"ex_ante is True or False, not {ex_ante!r}.")
    if ex_ante:
        return replace(as_objective(given), ex_ante=True)
    if isinstance(given, Objective):
        return given
    if callable(given):
        return objective(given)
    if str(given).lower() not in OBJECTIVES:
        raise unknown_name("objective", given, OBJECTIVES)
    return OBJECTIVES[given.lower()]
