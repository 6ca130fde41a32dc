"""A setting: what is built, where, and what the agents want."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from mechproof.models.conditions import Condition, text_of
from mechproof.models.costs import APPROVAL_COSTS, COST_INPUTS, COSTS
from mechproof.models.errors import UsageError, count, unknown_name
from mechproof.models.instances import Agent, Instance, Points, exact_points, flat, frozen
from mechproof.models.numbers import exact, whole_number
from mechproof.models.parameters import inputs_of
from mechproof.models.scalars import Scalar
from mechproof.models.spaces import LINE, Space

MAX_FACILITIES = 100
REPORTS = ("position", "preference")
OPTIONS = ("facilities", "cost", "utility", "space", "preferences", "private", "weights", "assumes", "feasible")


@dataclass(frozen=True)
class Setting:
    facilities: int
    #: An agent's cost, or her utility if `maximise`.
    cost: Callable[..., Any]
    cost_inputs: tuple[str, ...]
    cost_name: str
    maximise: bool = False
    space: Space = LINE
    #: Facilities go on distinct candidate entries.
    constrained: bool = False
    #: The preferences that an agent can have, if any.
    preferences: tuple[Any, ...] = field(default=(), hash=False)
    #: What an agent can lie about.
    private: tuple[str, ...] = ("position",)
    #: The public weights that an agent can have, if any.
    weights: Points = ()
    #: The rule is given a prediction.
    predicted: bool = False
    #: What is given for each agent is nested by group.
    grouped: bool = False
    #: Where the rule is defined.
    assumes: Condition | None = None
    #: What may be built, by the rule and by the optimum.
    feasible: Condition | None = None

    @classmethod
    def of(
        cls,
        *,
        constrained: bool = False,
        predicted: bool = False,
        grouped: bool = False,
        facilities: int = 1,
        cost: str | Callable[..., Any] | None = None,
        utility: str | Callable[..., Any] | None = None,
        space: Space = LINE,
        preferences: Iterable[Any] = (),
        private: str | Iterable[str] = "position",
        weights: Iterable[object] | None = None,
        assumes: Callable[..., object] | None = None,
        feasible: Callable[..., object] | None = None,
        **unknown: object,
    ) -> Setting:
        for option in unknown:
            raise unknown_name("option", option, OPTIONS)
        if not 1 <= (whole_number(facilities) or 0) <= MAX_FACILITIES:
            raise UsageError(f"facilities must be a whole number from 1 to {MAX_FACILITIES}, not {facilities!r}.")
        if cost is not None and utility is not None:
            raise UsageError("Give a cost, which agents minimise, or a utility, which they maximise, but not both.")
        if not isinstance(space, Space):
            raise UsageError(f"{space!r} is not a space. Use Interval(0, 1), Circle() or Graph(edges).")
        if not (isinstance(preferences, Iterable) and isinstance(private, Iterable)) or isinstance(
            preferences, str | Mapping
        ):
            raise UsageError('Give lists or names, as in preferences=[(1, 0), (0, 1)] and private="preference".')
        if isinstance(private, Mapping) and not all(private.values()):
            raise UsageError('A dict would lose its values. List only what is private, as in private=["preference"].')
        tastes = tuple(map(frozen, preferences))
        secrets = (private,) if isinstance(private, str) else tuple(private)
        for secret in secrets or ("",):
            if secret not in REPORTS[: 1 + bool(tastes)]:
                raise unknown_name("private report", secret, REPORTS[: 1 + bool(tastes)])
        given = utility if utility is not None else cost if cost is not None else "max"
        function = given if callable(given) else _named_cost(given, tastes, facilities)
        inputs = inputs_of(function, COST_INPUTS[: 3 + bool(tastes)])
        name = text_of(given) if callable(given) else given
        if not {"distances", "facilities"}.intersection(inputs):
            raise UsageError(f"{name} must ask for `distances` or `facilities`, or no placement beats another.")
        present = {"candidates": constrained, "preferences": tastes, "weights": weights, "prediction": predicted}
        known = ("agents", "groups", *(input for input, is_present in present.items() if is_present))
        return cls(
            int(facilities),
            function,
            inputs,
            name,
            utility is not None,
            space,
            constrained,
            tastes,
            secrets,
            weights=() if weights is None else _weights(weights),
            predicted=predicted,
            grouped=grouped,
            assumes=Condition.of("assumes", assumes, known),
            feasible=_on_facilities(Condition.of("feasible", feasible, ("facilities", *known))),
        )

    def inputs(self, instance: Instance) -> dict[str, Any]:
        """All that a rule or a condition can ask for by name."""
        preferences, weights = (
            column if column is None or self.grouped else flat(column)
            for column in (instance.preferences, instance.weights)
        )
        return {
            "agents": instance.agents,
            "groups": instance.groups,
            "candidates": instance.candidates,
            "preferences": preferences,
            "weights": weights,
            "prediction": as_given(instance.prediction),
        }

    def admits(self, instance: Instance) -> bool:
        """Whether the rule is defined on this instance."""
        return self.assumes is None or self.assumes(self.inputs(instance))

    def allows(self, instance: Instance, facilities: Points) -> bool:
        """Whether `feasible` holds. The facilities must also lie in the space, and on candidate entries if any."""
        return self.feasible is None or self.feasible({"facilities": facilities, **self.inputs(instance)})

    @property
    def is_plain(self) -> bool:
        """Whether there are no weights, no prediction and no conditions, as reductions for rank rules presume."""
        return not (self.weights or self.predicted or self.assumes or self.feasible)

    def cost_of(self, position: Any, facilities: Points, preference: Any = None) -> Any:
        offered = {
            "distances": tuple([self.space.distance(position, facility) for facility in facilities]),
            "position": position,
            "facilities": facilities,
            "preference": preference,
        }
        value = self.cost(**{name: offered[name] for name in self.cost_inputs})
        # Adding an exact zero makes an int or a float exact, and is just as good on symbols.
        return value if self.is_standard else value + exact(0)

    def costs(self, instance: Instance, facilities: Points) -> tuple[tuple[Any, ...], ...]:
        """Every agent's cost (or utility), group by group."""
        tastes = instance.preferences or [[None] * size for size in instance.sizes]
        return tuple(
            tuple([self.cost_of(position, facilities, taste) for position, taste in zip(group, row)])
            for group, row in zip(instance.groups, tastes)
        )

    def weighted_costs(self, instance: Instance, facilities: Points) -> tuple[tuple[Scalar, ...], ...]:
        """What each agent counts for in an objective."""
        costs = self.costs(instance, facilities)
        if instance.weights is None:
            return costs
        return tuple([tuple([weight * cost for weight, cost in zip(*row)]) for row in zip(instance.weights, costs)])

    def burden(self, agent: Agent, facilities: Points) -> Scalar:
        """What an agent wants low: her cost, or the negative of her utility."""
        value: Scalar = self.cost_of(agent.position, facilities, agent.preference)
        return -value if self.maximise else value

    @property
    def has_one_preference(self) -> bool:
        """It may be listed several times."""
        return bool(self.preferences) and self.preferences.count(self.preferences[0]) == len(self.preferences)

    @property
    def is_standard(self) -> bool:
        """Whether agents minimise the max, min or sum of their distances on a line."""
        return self.cost in COSTS.values() and not self.maximise and self.space.is_straight

    def require_fit(self, instance: Instance) -> None:
        """Refuse an instance that does not belong to this setting."""
        if self.constrained and len(instance.candidates or ()) < self.facilities:
            raise UsageError(
                f"The rule builds {count(self.facilities, 'facility', 'facilities')} on candidates, but there "
                f"are {len(instance.candidates or ())}. Give at least {self.facilities}; a site may repeat."
            )
        if not self.constrained and instance.candidates is not None:
            raise UsageError("The rule builds anywhere. Leave the candidates out, or let it ask for `candidates`.")
        for point in (*instance.agents, *(instance.candidates or ()), *(instance.prediction or ())):
            if not self.space.contains(point):
                raise UsageError(f"{point} is outside the rule's space, the {self.space}. Use points within it.")
        if bool(self.preferences) != (instance.preferences is not None):
            raise UsageError(f"The rule takes {'a' if self.preferences else 'no'} preference for each agent.")
        for taste in (taste for group in instance.preferences or () for taste in group):
            if taste not in self.preferences:
                raise unknown_name("preference", taste, map(str, self.preferences))
        if bool(self.weights) != (instance.weights is not None):
            raise UsageError(f"The rule takes {'a' if self.weights else 'no'} weight for each agent.")
        for weight in set(flat(instance.weights or ())).difference(self.weights):
            raise UsageError(f"The weight {weight} is not among the rule's: {', '.join(map(str, self.weights))}.")
        if len(instance.prediction or ()) != self.facilities * self.predicted:
            wanted = f"a prediction of {count(self.facilities, 'point')}" if self.predicted else "no prediction"
            raise UsageError(f"The rule takes {wanted}.")

    def __str__(self) -> str:
        parts = [count(self.facilities, "facility", "facilities")]
        if self.space.ends or self.space.points:
            parts += ["candidates"] * self.constrained + [str(self.space)]
        else:
            parts.append("candidates" if self.constrained else "anywhere")
        return ", ".join(filter(None, [*parts, self.wishes, "a prediction" * self.predicted]))

    @property
    def wishes(self) -> str:
        """What the agents want, may misreport and are subject to, beyond one facility near their position."""
        parts = []
        if self.facilities > 1 or self.cost not in COSTS.values():
            noun = "utility" if self.maximise else "cost"
            parts.append(f"{self.cost_name} {noun}" if self.cost_name.isidentifier() else f"{noun} {self.cost_name}")
        elif self.maximise:
            parts.append("distance as utility")
        if self.preferences:
            parts.append(f"private {' and '.join(f'{report}s' for report in self.private)}")
        if self.weights:
            parts.append(f"weights {','.join(map(str, self.weights))}")
        if self.feasible:
            parts.append(f"building only where {self.feasible.text}")
        if self.assumes:
            parts.append(f"assuming {self.assumes.text}")
        return ", ".join(parts)


def as_given(prediction: Points | None) -> Any:
    """A rule gets the prediction for one facility as a number, just as it may return one."""
    return prediction[0] if prediction and len(prediction) == 1 else prediction


def _weights(given: Iterable[object]) -> Points:
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    weights = tuple(sorted(set(exact_points(given)))) if is_list else ()
    if not weights or weights[0] <= 0:
        raise UsageError(f"weights lists the positive weights that an agent can have, as in [1, 3]; not {given!r}.")
    return weights


def _on_facilities(feasible: Condition | None) -> Condition | None:
    if feasible and "facilities" not in feasible.inputs:
        raise UsageError(
            f"feasible={feasible.text} must ask for `facilities`. For a condition on the agents, use assumes."
        )
    return feasible


def _named_cost(name: str, preferences: tuple[Any, ...], facilities: int) -> Callable[..., Any]:
    if not isinstance(name, str) or name not in COSTS:
        raise unknown_name("cost", name, COSTS)
    for taste in preferences:
        if not (isinstance(taste, tuple) and len(taste) == facilities and set(taste) <= {0, 1} and any(taste)):
            raise UsageError(
                f"With cost={name!r} a preference has a 0 or 1 for each facility, and some 1; {taste!r} does not. "
                "For other preferences, write the cost as a function of `distances` and `preference`."
            )
    return (APPROVAL_COSTS if preferences else COSTS)[name]
