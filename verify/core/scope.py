"""The scope of a claim: exactly which instances it speaks of."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

from mechproof.models import Instance, Interval, Mechanism, UsageError
from mechproof.models.errors import count, unknown_name
from mechproof.models.numbers import whole_number
from mechproof.models.parameters import signature_of
from mechproof.models.spaces import LINE, Space
from mechproof.verify.core.ranges import is_count, is_range, read_points, require_two_dots

MAX_GROUPS = 1000
MAX_AGENTS = 1000
MAX_TOTAL = 100_000
MAX_CANDIDATES = 1000
#: A prediction is anything, or optimal for the objective.
PREDICTIONS = ANY, CORRECT = ("any", "correct")


class Described(Protocol):
    """What a result needs from a scope."""

    def describe(self) -> str: ...
    def to_json(self) -> dict[str, Any]: ...


class Shape(NamedTuple):
    """The group sizes and the number of candidates (0 for none) of an instance."""

    sizes: tuple[int, ...]
    candidates: int

    @classmethod
    def of(cls, instance: Instance) -> Shape:
        return cls(instance.sizes, len(instance.candidates or ()))

    def __str__(self) -> str:
        sizes = f"sizes {','.join(map(str, self.sizes))}"
        return f"{sizes} with {count(self.candidates, 'candidate')}" if self.candidates else sizes


class Stage(NamedTuple):
    """All shapes with at most so many groups and agents, and exactly so many candidates."""

    groups: int
    agents: int
    sites: int


@dataclass(frozen=True, kw_only=True)
class Scope:
    """At most `groups` groups of at most `agents` agents each, or exactly these `sizes`, or `all_sizes`.

    There are at most `candidates` candidates, placed anywhere, or exactly these `sites`. Agents, misreports and free
    candidates lie on the `grid` ("0..4" or a list), on the `interval`, or anywhere in the rule's space.

    `groups` and `agents` take a range too, as "2..5". With `copies`, `candidates` counts distinct sites, each of which
    holds exactly so many entries. The `prediction` of a rule that asks for one is "any" or "correct".
    """

    groups: Any = None
    agents: Any = None
    sizes: Any = None
    candidates: int | None = None
    sites: Any = None
    grid: Any = None
    interval: Any = None
    all_sizes: bool = False
    copies: int | None = None
    prediction: str | None = None
    #: The lower ends of `groups` and `agents`, which keep only the upper ones.
    least_groups: int = 1
    least_agents: int = 1
    #: These two are filled in from the rule.
    space: Space = LINE
    wishes: str = ""
    #: Whether that has happened. The scope of one claim may then serve for another rule.
    is_filled: bool = field(default=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        self._refuse_together("sizes", "groups", "agents")
        self._refuse_together("sites", "candidates", "copies")
        self._refuse_together("grid", "interval")
        self._refuse_together("all_sizes", "groups", "agents", "sizes", "candidates", "grid", "interval")
        if self.all_sizes not in (True, False):
            raise UsageError(f"all_sizes is True or False, not {self.all_sizes!r}.")
        if self.prediction not in (None, *PREDICTIONS):
            raise unknown_name("kind of prediction", self.prediction, PREDICTIONS)
        for name, limit in (("groups", MAX_GROUPS), ("agents", MAX_AGENTS)):
            least, most = _size_range(name, getattr(self, name), getattr(self, f"least_{name}"), limit)
            object.__setattr__(self, name, most)
            object.__setattr__(self, f"least_{name}", least)
        for name in ("candidates", "copies"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, _require_count(name, getattr(self, name), MAX_CANDIDATES))
        for name, read in (("sizes", _sizes), ("sites", _sites), ("grid", _grid), ("interval", _interval)):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, read(getattr(self, name)))
        total = sum(self.sizes) if self.sizes else (self.groups or 1) * (self.agents or 1)
        if total > MAX_TOTAL:
            raise UsageError(f"The scope has {total:,} agents in all; the limit is {MAX_TOTAL:,}. Use a smaller one.")

    def _refuse_together(self, first: str, *others: str) -> None:
        for other in others:
            is_set = self.all_sizes if first == "all_sizes" else getattr(self, first) is not None
            if is_set and getattr(self, other) is not None:
                raise UsageError(f"A scope takes {first.replace('_', '-')} or {other}, not both. Leave one out.")

    def for_rule(self, rule: Mechanism) -> Scope:
        """A user's scope with the rule's defaults filled in. One that does not suit the rule is refused."""
        setting = rule.setting
        if self.space not in (LINE, setting.space):
            raise UsageError(
                f"The space belongs to the rule, and {rule.name} has the {setting.space}. "
                f"For the {self.space}, write @mechanism(space=...); for a part of the line, Scope(interval=...)."
            )
        if self.wishes not in ("", setting.wishes) and not self.is_filled:
            raise UsageError(
                f"What agents want belongs to the rule, and the scope says {self.wishes!r}, unlike {rule.name}. "
                "Write @mechanism(cost=...), and take `wishes` out of the scope."
            )
        if self.prediction and not setting.predicted:
            raise UsageError(f"{rule.name} takes no prediction. Leave that out, or give it a `prediction` parameter.")
        if not setting.constrained and (self.sites or self.copies):
            raise UsageError(
                f"{rule.name} builds anywhere, so it has no use for {'sites' if self.sites else 'copies'}. "
                "Leave them out, or give the rule a `candidates` parameter."
            )
        if self.candidates and not setting.constrained and (name := _meant_for_candidates(rule)):
            raise UsageError(f"{rule.name} would get no candidates in its parameter `{name}`. Name it `candidates`.")
        is_open = setting.constrained and not (self.sites or self.candidates or self.all_sizes)
        if is_open and any(step.has_default("candidates") for step in rule.steps):
            raise UsageError(
                f"{rule.name} has a default for `candidates`, which the scope would replace. Say which is meant: "
                "sites for a fixed list, or candidates for that many anywhere."
            )
        candidates = self.candidates if setting.constrained else None
        available = len(self.sites) if self.sites else candidates and candidates * (self.copies or 1)
        if available and available < setting.facilities:
            raise UsageError(
                f"{rule.name} builds {setting.facilities} facilities, but the scope has "
                f"{count(available, 'site' if self.sites else 'candidate')}. "
                f"Give at least {setting.facilities}; a site may repeat, as in 0,0."
            )
        for point in (*(self.sites or ()), *(self.grid or ()), *(self.interval or ())):
            if not setting.space.contains(point):
                raise UsageError(f"{point} is outside the space of {rule.name}, the {setting.space}. Stay within it.")
        return self.with_defaults(rule)

    def with_defaults(self, rule: Mechanism) -> Scope:
        """The same without the checks, for a scope that an engine has chosen itself."""
        setting = rule.setting
        candidates = self.candidates if setting.constrained else None
        filled: dict[str, Any] = {"space": setting.space, "wishes": setting.wishes, "candidates": candidates}
        filled["prediction"] = self.prediction or (ANY if setting.predicted else None)
        if not self.all_sizes and not self.sizes:
            filled |= {"groups": self.groups or (2 if rule.grouped else 1), "agents": self.agents or 3}
        if not self.all_sizes and setting.constrained and not self.sites:
            filled["candidates"] = self.candidates or -(-setting.facilities // (self.copies or 1)) + 2
        return replace(self, **filled, is_filled=True)

    @property
    def has_one_point(self) -> bool:
        return len(set(self.points or self.interval or self.space.ends or ())) == 1

    @property
    def points(self) -> tuple[Fraction, ...] | None:
        """Where agents can be, if that is a finite set."""
        points: tuple[Fraction, ...] | None = self.grid or self.space.points
        if points and self.interval:
            return tuple(point for point in points if self.interval[0] <= point <= self.interval[1])
        return points

    def candidate_counts(self, facilities: int) -> range:
        """The numbers of candidate entries."""
        if self.sites:
            return range(len(self.sites), len(self.sites) + 1)
        copies = self.copies or 1
        fewest = -(-facilities // copies) * copies
        return range(fewest, self.candidates * copies + 1, copies) if self.candidates else range(1)

    def all_group_sizes(self, *, ascending: bool = False) -> Iterator[tuple[int, ...]]:
        """Fewest groups first, then fewest agents. With `ascending`, one order stands for all."""
        if self.sizes:
            yield self.sizes
            return
        largest = self.agents or 0
        for groups in range(self.least_groups, (self.groups or 0) + 1):
            for total in range(groups * self.least_agents, groups * largest + 1):
                yield from _splits(total, groups, self.least_agents, largest, ascending)

    def shapes(self, facilities: int, *, ascending: bool = False) -> Iterator[Shape]:
        counts = self.candidate_counts(facilities)
        return (Shape(sizes, number) for sizes in self.all_group_sizes(ascending=ascending) for number in counts)

    def describe(self) -> str:
        agents = _amount(self.least_agents, self.agents or 3)
        if self.all_sizes:
            parts = ["all sizes"]
        elif self.sizes:
            parts = [count(self.sizes[0], "agent") if len(self.sizes) == 1 else f"sizes {_listed(self.sizes)}"]
        elif self.groups == 1:
            parts = [f"{agents} {'agent' if self.agents == 1 else 'agents'}"]
        else:
            parts = [f"{_amount(self.least_groups, self.groups or 2)} groups of {agents}"]
        if self.sites:
            parts.append(f"sites {_listed(self.sites)}")
        elif self.copies:
            sites = f"at most {count(self.candidates, 'site')}" if self.candidates else "sites"
            parts.append(f"{sites} of {count(self.copies, 'entry', 'entries')} each")
        elif self.candidates:
            parts.append(f"at most {count(self.candidates, 'candidate')}")
        if self.grid or self.interval:
            parts.append(f"grid {_listed(self.grid, runs=True)}" if self.grid else str(Interval(*self.interval)))
        if not (self.grid or self.interval) or not self.space.is_straight:
            parts.append(str(self.space))
        return ", ".join(filter(None, [*parts, self.wishes, self.prediction and f"{self.prediction} prediction"]))

    def to_json(self) -> dict[str, Any]:
        fields: dict[str, Any] = {name: getattr(self, name) for name in ("groups", "agents", "candidates", "all_sizes")}
        fields |= {"copies": self.copies, "prediction": self.prediction}
        fields |= {name: getattr(self, name) for name in ("least_groups", "least_agents") if getattr(self, name) > 1}
        fields["sizes"] = list(self.sizes or ())
        fields |= {name: [str(x) for x in getattr(self, name) or ()] for name in ("sites", "grid", "interval")}
        return {name: value for name, value in fields.items() if value} | {
            "space": str(self.space),
            "text": self.describe(),
        }


def _splits(total: int, parts: int, least: int, most: int, ascending: bool) -> Iterator[tuple[int, ...]]:
    if parts == 1 or total == parts * least:
        yield (total // parts,) * parts
        return
    highest = min(most, total // parts if ascending else total - least * (parts - 1))
    for first in range(max(least, total - most * (parts - 1)), highest + 1):
        for rest in _splits(total - first, parts - 1, first if ascending else least, most, ascending):
            yield (first, *rest)


def _listed(values: tuple[Any, ...], *, runs: bool = False) -> str:
    if runs and len(values) > 2 and all(b - a == 1 for a, b in itertools.pairwise(values)):
        return f"{values[0]}..{values[-1]}"
    return ",".join(map(str, values))


def _amount(least: int, most: int) -> str:
    return f"at most {most:,}" if least == 1 else f"{most:,}" if least == most else f"{least:,} to {most:,}"


def _size_range(name: str, given: object, least: int, limit: int) -> tuple[int, int | None]:
    """The least and the greatest size, from a number or from a range such as `2..5`."""
    if isinstance(given, range) and given and given.step == 1:
        given = f"{given[0]}..{given[-1]}"
    if isinstance(given, str):
        require_two_dots(given)
        ends = [
            int(end) if end.strip().lstrip("-").isdecimal() and len(end) < 99 else end for end in given.split("..", 1)
        ]
        least, given = (_require_count(name, ends[0], limit) if len(ends) == 2 else least), ends[-1]
    most = None if given is None else _require_count(name, given, limit)
    if _require_count(name, least, limit) > (most or 1):
        raise UsageError(f"The scope is empty: {name} runs from {least} to {most}. Write it like 2..5.")
    return least, most


def _require_count(name: str, value: object, limit: int) -> int:
    number = whole_number(value)
    if number is None:
        raise UsageError(f"{name} must be a whole number, not {value!r}.")
    if number < 1:
        raise UsageError(f"The scope is empty: {name} is {number}. Use at least 1.")
    if number > limit:
        raise UsageError(f"The limit on {name} is {limit:,}. Use a smaller scope, or all sizes.")
    return number


def _meant_for_candidates(rule: Mechanism) -> str:
    parameters = (each for step in rule.steps for each in signature_of(step.function).parameters.values())
    names = (each.name for each in parameters if each.default is None)
    return next((name for name in names if name.lower().startswith(("cand", "site"))), "")


def _refuse_set(name: str, given: object) -> None:
    if isinstance(given, set | frozenset):
        raise UsageError(f"A set drops repeats, and these matter in {name}. Use a list.")


def _sizes(given: object) -> tuple[int, ...]:
    _refuse_set("sizes", given)
    for item in given if isinstance(given, list | tuple) else [given]:
        if is_range(item):
            raise UsageError(
                f"sizes lists the groups of one instance, as in 2,3. For a range of sizes, set agents to {item}."
            )
    sizes = read_points("sizes", [given] if isinstance(given, int) else given, MAX_GROUPS)
    return tuple(_require_count("a group's size", int(n) if n.denominator == 1 else str(n), MAX_AGENTS) for n in sizes)


def _sites(given: object) -> tuple[Fraction, ...]:
    _refuse_set("sites", given)
    if is_count(given):
        raise UsageError(
            f"sites lists positions, so {given} is one site, which leaves a rule no choice. For that many sites, set "
            f"candidates to {given}; for this one site, write {given}..{given}."
        )
    return tuple(sorted(read_points("sites", given, MAX_CANDIDATES)))


def _grid(given: object) -> tuple[Fraction, ...]:
    return tuple(sorted(set(read_points("grid", given))))


def _interval(given: object) -> tuple[Fraction, ...]:
    if isinstance(given, str):
        require_two_dots(given)
        given = given.replace("..", ",")
    ends = read_points("interval", given)
    if len(ends) != 2:
        raise UsageError("An interval has two ends. Write it like 0,1.")
    return Interval(*ends).ends
