"""Rules: `@mechanism` for one function, `two_step` for a group rule and a final rule."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeGuard, overload

from mechproof.models.draws import Drawing, Rng, Uniform, every_result
from mechproof.models.errors import UsageError, unknown_name
from mechproof.models.group_draws import GroupDraws
from mechproof.models.instances import Instance, exact_points, frozen
from mechproof.models.lotteries import Lottery
from mechproof.models.numbers import exact
from mechproof.models.parameters import inputs_of, name_of, signature_of
from mechproof.models.scalars import is_symbol
from mechproof.models.settings import OPTIONS, Setting, as_given

#: What every step can ask for.
_SHARED = ("candidates", "prediction", "rng")
#: The options that describe the agents, and so mean the same in one group as in the whole instance.
_OF_AGENTS = ("cost", "utility", "space", "preferences", "private", "weights")


@dataclass(frozen=True)
class Outcome:
    """The facilities, and for a distributed rule the representatives of each group."""

    facilities: Any
    representatives: Sequence[Any] | None = None


@dataclass(frozen=True)
class Step:
    """A user's function, with the inputs that it asks for."""

    function: Callable[..., Any]
    inputs: tuple[str, ...]

    @classmethod
    def of(
        cls,
        function: Callable[..., Any],
        offered: Sequence[str],
        *,
        needs: Sequence[str],
        options: Mapping[str, object],
    ) -> Step:
        if isinstance(function, TwoStep):
            raise UsageError(f"{function.name} is a whole two-step rule. Call it from a function of your own.")
        if isinstance(function, Mechanism):
            if getattr(function.apply, "__func__", None) is not Mechanism.apply:
                raise UsageError(f"{function.name} has its own `apply`, which would be lost. Make that a function.")
            function = function.steps[0].function
        inputs = inputs_of(function, offered)
        inputs = tuple(name for name in inputs if name in options or not _is_own_parameter(function, name))
        if needs and not set(needs) & set(inputs):
            raise UsageError(f"{name_of(function)} must have a parameter named `{'` or `'.join(needs)}`.")
        return cls(function, inputs)

    def has_default(self, name: str) -> bool:
        return name in self.inputs and _has_default(self.function, name)

    def __call__(self, **offered: Any) -> Any:
        """What the function returns. If it asks for `rng` and none is offered, the lottery over all its draws."""
        if "rng" in self.inputs and "rng" not in offered:
            return every_result(lambda drawing: self(**offered, rng=Rng(drawing)))
        return self.function(**{name: offered[name] for name in self.inputs})


class Mechanism:
    """A rule with its setting. It is called like the function that it was made from."""

    #: The names of what is settled when the rule is made.
    _SETTLED: tuple[str, ...] = (*OPTIONS, "candidates")

    def __init__(self, name: str, steps: tuple[Step, ...], options: dict[str, Any]) -> None:
        asked = {name for step in steps for name in step.inputs}
        self.name = name
        self.steps = steps
        self.grouped = len(steps) == 2 or "groups" in asked
        for option in options.keys() - set(OPTIONS):
            raise unknown_name("option", option, OPTIONS)
        self.setting = Setting.of(
            constrained="candidates" in asked, predicted="prediction" in asked, grouped=self.grouped, **options
        )
        # The lists are taken from the setting, since an iterator can be read only once.
        listed = [option for option in ("preferences", "private", "weights") if options.get(option) is not None]
        self._options = options | {option: getattr(self.setting, option) for option in listed}
        if "weights" in asked and not self.setting.weights:
            raise UsageError(f"{name} asks for `weights`. List the possible ones: weights=[1, 3].")
        if "preferences" in asked and not self.setting.preferences:
            raise UsageError(f"{name} asks for `preferences`. List the possible ones: preferences=[(1, 0), (0, 1)].")

    def __setattr__(self, name: str, value: object) -> None:
        if name in self._SETTLED:
            raise UsageError(f"Setting `{name}` on {self.name} would change nothing. Make a new rule with {name}=...")
        super().__setattr__(name, value)

    def apply(self, instance: Instance) -> Any:
        """Whatever the rule returns on `instance`; for a rule that draws, the lottery of that."""
        return self.steps[0](**self.setting.inputs(instance))

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        """Called without the `rng` that it asks for, a rule gives the lottery over all its draws."""
        step = self.steps[0]
        bound = signature_of(step.function).bind_partial(*args, **kwargs)
        for name, value in bound.arguments.items():
            if name in ("agents", "groups", "candidates"):
                bound.arguments[name] = _as_input(name, value)
        if "rng" in step.inputs and "rng" not in bound.arguments:
            return every_result(
                lambda drawing: step.function(*_fresh(bound.args), **_fresh(bound.kwargs), rng=Rng(drawing))
            )
        return step.function(*bound.args, **bound.kwargs)

    def __repr__(self) -> str:
        return f"<mechanism {self.name}: {self.setting}>"


class TwoStep(Mechanism):
    """A distributed rule: `steps` holds the group rule and the final rule."""

    def apply(self, instance: Instance) -> Any:
        named = tuple([self.named_by(instance, group) for group in range(len(instance.groups))])
        return self.combined(instance, tuple([_merged(entry) for entry in named]))

    def named_by(self, instance: Instance, group: int) -> Any:
        """What the group rule returns for one group: its representatives, or a lottery of them."""
        returned = self.steps[0](
            agents=instance.groups[group],
            preferences=instance.preferences and instance.preferences[group],
            weights=instance.weights and instance.weights[group],
            candidates=instance.candidates,
            prediction=as_given(instance.prediction),
        )
        return as_returned(returned)

    def combined(self, instance: Instance, named: tuple[Any, ...]) -> Any:
        """The Outcome of the final rule, or a lottery of them if some group's representatives are a lottery."""
        shared = {"candidates": instance.candidates, "prediction": as_given(instance.prediction)}
        if not any([type(entry) is Lottery for entry in named]):
            return Outcome(self.steps[1](representatives=named, **shared), named)

        def one_result(drawing: Drawing) -> Lottery:
            drawn = GroupDraws(named)
            drawn.drawing = drawing
            built = as_returned(self.steps[1](representatives=drawn, rng=Rng(drawing), **shared))
            return Lottery.of(built).mapped(lambda facilities: Outcome(facilities, drawn.so_far()))

        return every_result(one_result)

    def __call__(
        self,
        groups: Any,
        candidates: Any = None,
        preferences: Any = None,
        *,
        weights: Any = None,
        prediction: Any = None,
    ) -> Any:
        if self.setting.constrained and candidates is None:
            raise UsageError(f"{self.name} needs candidates, as in rule([[0, 1], [2]], [0, 0, 1, 1]).")
        sites = None if candidates is None else _as_input("candidates", candidates)
        if prediction is not None:
            prediction = _as_input("prediction", prediction if self.setting.facilities > 1 else [prediction])
        weighed = None if weights is None else _as_input("groups", weights)
        return self.apply(Instance(_as_input("groups", groups), sites, frozen(preferences), weighed, prediction))


_AS_WRITTEN = {name: vars(TwoStep)[name] for name in ("apply", "named_by", "combined")}


def is_two_step(rule: Mechanism) -> TypeGuard[TwoStep]:
    """Whether the rule runs its two steps as above, and nobody has overridden or replaced that."""
    return all(getattr(getattr(rule, name, None), "__func__", None) is own for name, own in _AS_WRITTEN.items())


def as_returned(value: Any) -> Any:
    """A group's representatives as the final rule gets them: a tuple, or a lone position, made exact."""
    if issubclass(type(value), Lottery):
        return value.mapped(as_returned)
    if type(value) is Uniform:
        value.refuse()
    if _is_unordered(value) or type(value) is bytes:
        return value
    if isinstance(value, Iterable) and not isinstance(value, str):
        return tuple(map(as_returned, value))
    try:
        return value if isinstance(value, str) else _position(value)
    except UsageError:
        return value


def _is_unordered(value: Any) -> bool:
    """Going through a dict gives its keys, and through a set no particular order. Such a value is refused later."""
    return issubclass(type(value), Mapping) or (issubclass(type(value), set | frozenset) and len(value) > 1)


def _merged(entry: Any) -> Any:
    is_mergeable = type(entry) is Lottery and not any([_is_unordered(branch.outcome) for branch in entry.branches])
    return entry.merged() if is_mergeable else entry


def _is_own_parameter(function: Callable[..., Any], name: str) -> bool:
    """`weights=(1, 2)` or `prediction=0` is a parameter that the author has set herself, unless the default is None."""
    return name in ("weights", "prediction") and _has_default(function, name)


def _has_default(function: Callable[..., Any], name: str) -> bool:
    default = signature_of(function).parameters[name].default
    return default is not inspect.Parameter.empty and default is not None


def _fresh(value: Any) -> Any:
    """A copy of the containers, so that what the rule does to them after one draw is not seen after the next."""
    if type(value) in (list, tuple):
        return type(value)(map(_fresh, value))
    if type(value) is dict:
        return {key: _fresh(item) for key, item in value.items()}
    return value.copy() if type(value) is set else value


def _as_input(name: str, values: Iterable[Any]) -> tuple[Any, ...]:
    if name == "groups":
        return tuple(_as_input("agents", group) for group in values)
    if not isinstance(values, Iterable):
        raise UsageError(f"Expected a list of positions, not {values!r}. Groups are nested: [[0, 1], [2]].")
    points = [_position(value) for value in values]
    return tuple(sorted(points) if name == "candidates" else points)


def _position(value: Any) -> Any:
    """An exact position. Symbols pass too, since one rule may call another during a proof."""
    return value + exact(0) if is_symbol(value) else exact_points([value])[0]


def _inherited(rule: Mechanism, options: Sequence[str], named: dict[str, Any]) -> dict[str, Any]:
    """The named options, and those of `options` that only the rule has. A cost and a utility replace each other."""
    replaced = {"cost", "utility"} if named.keys() & {"cost", "utility"} else set()
    return {key: value for key, value in rule._options.items() if key in options and key not in replaced} | named


@overload
def mechanism(function: Callable[..., Any], /, *, name: str = ..., **setting: Any) -> Mechanism: ...
@overload
def mechanism(*, name: str = ..., **setting: Any) -> Callable[[Callable[..., Any]], Mechanism]: ...
def mechanism(function: Callable[..., Any] | None = None, /, *, name: str = "", **setting: Any) -> Any:
    """Make a rule of a function of `agents` or `groups`, and optionally `candidates`, `preferences`, `weights`,
    `prediction` and `rng`. It returns the facilities, or a `Lottery` of them.

    The setting: `facilities` (1); `cost` ("max", "min", "sum" or a function) or `utility`; `space` (the line);
    `preferences` (those that an agent can have); `private` ("position", "preference" or both); `weights` (those that
    an agent can have); `assumes` (where the rule is defined); `feasible` (what may be built). A rule that is
    given in place of a function keeps the options that are not named again.
    """
    if function is None:
        return functools.partial(mechanism, name=name, **setting)
    if isinstance(function, Mechanism):
        setting = _inherited(function, OPTIONS, setting)
    step = Step.of(function, ("agents", "groups", *_SHARED, "preferences", "weights"), needs=(), options=setting)
    rule = Mechanism(name or name_of(step.function), (step,), setting)
    rule.__doc__ = function.__doc__
    return rule


def two_step(local: Callable[..., Any], combine: Callable[..., Any], *, name: str = "", **setting: Any) -> Mechanism:
    """Make a distributed rule. `local(agents, ...)` gives one group's representatives, and
    `combine(representatives, ...)` the facilities. The setting is as for `mechanism`. If `local` is a rule, its
    space and what its agents want carry over, unless they are named again."""
    if isinstance(local, Mechanism) and not isinstance(local, TwoStep):
        setting = _inherited(local, _OF_AGENTS, setting)
        for option in ("assumes", "feasible"):
            if getattr(local.setting, option) and option not in setting:
                raise UsageError(
                    f"{local.name} has `{option}`, which speaks of one group only. Give two_step its own "
                    f"{option}=... for the whole instance, or {option}=None to do without."
                )
    steps = (
        Step.of(
            local, ("agents", *_SHARED, "preferences", "weights"), needs=("agents", "preferences"), options=setting
        ),
        Step.of(combine, ("representatives", *_SHARED), needs=("representatives",), options=setting),
    )
    rule = TwoStep(name or f"two_step({', '.join(name_of(step.function) for step in steps)})", steps, setting)
    rule.__doc__ = None
    return rule
