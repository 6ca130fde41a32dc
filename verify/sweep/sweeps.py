"""What a sweep asks: a claim for each objective at each point."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from mechproof.models import UsageError
from mechproof.models.objectives import Objective
from mechproof.verify.claims import distortion
from mechproof.verify.core.ranges import split_list
from mechproof.verify.core.scope import PREDICTIONS, Scope
from mechproof.verify.sweep.axes import Choice, Point, read_axes, require_few
from mechproof.verify.sweep.families import Family
from mechproof.verify.sweep.rows import Row, lowest, rivals
from mechproof.verify.usercode.records import Record
from mechproof.verify.workers.fingerprints import fingerprint

_COUNTS = ("groups", "agents", "candidates")
#: These belong to the scope too, unless the rule has a parameter of that name.
_SETTINGS = ("copies", "prediction")


class Sweep:
    def __init__(
        self, rule: str, objectives: Sequence[Objective], vary: Sequence[str], flags: Mapping[str, object]
    ) -> None:
        self._flags = dict(flags)
        if flags.get("prediction") == "both" or "," in str(flags.get("prediction")):
            kinds = str(self._flags.pop("prediction")).replace("both", ",".join(PREDICTIONS))
            vary = [*vary, f"prediction={kinds}"]
        self.axes = read_axes(vary)
        self._sizes = split_list("--sizes", str(flags.get("sizes") or ""))
        own = [name for name in _SETTINGS if Family(rule, ()).mentions(name)]
        self._scope_names = [name for name in (*_COUNTS, *_SETTINGS) if name in self.axes and name not in own]
        self.family = Family(rule, [name for name in self.axes if name not in (*self._scope_names, *self._sizes)])
        self.objectives = _distinct(objectives)
        for name in self.axes.keys() - set(self.family.parameters):
            if self._flags.get(name) is not None:
                raise UsageError(f"{name} is both fixed and varied. Leave out --{name}.")
            if self.family.mentions(name):
                raise UsageError(f"{name} stands for a size of the scope. Give the rule's parameter another name.")
        require_few(math.prod(map(len, self.axes.values())) * len(self.objectives))

    @property
    def varied(self) -> list[str]:
        """The names that take more than one value."""
        return [name for name, values in self.axes.items() if len(values) > 1]

    @property
    def compares_rules(self) -> bool:
        return any(name in self.family.parameters for name in self.varied)

    def rows(self) -> list[Row]:
        points = [dict(zip(self.axes, values)) for values in itertools.product(*self.axes.values())]
        # The rows of one point are made together, so that they share its rule.
        by_point = [[self.row(objective, point) for objective in self.objectives] for point in points]
        return [row for rows in zip(*by_point) for row in rows]

    def rows_at(self, point: Point) -> list[Row]:
        return [self.row(objective, point) for objective in self.objectives]

    def is_named_in_full(self, row: Row) -> bool:
        """Whether the names of the row's rule, objective and scope say all that it asks, as no user's code is in it."""
        return self.family.source is None and row.objective.is_built_in

    def row(self, objective: Objective, point: Point) -> Row:
        flags: dict[str, Any] = self._flags | {name: _whole(point[name]) for name in self._scope_names}
        if point.keys() & set(self._sizes):
            flags["sizes"] = [point.get(size, size) for size in self._sizes]
        rule = self.family.rule_at(point)
        claim = distortion(rule, objective, Scope(**flags))
        named = [(name, str(value)) for name, value in point.items()]
        settings = [] if self.family.source is None and objective.is_built_in else _digests_of_settings(rule, objective)
        digest = fingerprint(named, self.family.source, rule, objective, claim.scope.to_json(), *settings)
        return Row(point, objective, claim, digest)

    def rivals(self, rows: Iterable[Row]) -> list[list[Row]]:
        return rivals(rows, across_scopes=not self.compares_rules)

    def best(self, rows: Iterable[Row]) -> set[Row]:
        return {row for rivals in self.rivals(rows) for row in lowest(rivals)}

    def in_order(self, rows: Iterable[Row]) -> list[Row]:
        """By objective, and then by each name in turn. Words keep the order in which they were given."""

        def place(name: str, value: Choice) -> tuple[int, int | Choice]:
            listed = self.axes[name]
            if value in listed and any(isinstance(choice, str) for choice in listed):
                return 0, listed.index(value)
            return 1 + isinstance(value, str), value

        return sorted(
            rows,
            key=lambda row: (self.objectives.index(row.objective), *itertools.starmap(place, row.point.items())),
        )


def _digests_of_settings(*roots: object) -> list[str]:
    """A fingerprint sees what pickle does, and these may lie elsewhere. One that has no stable digest is left out."""
    settings = Record([("", root) for root in roots]).settings()
    return sorted(digest for each in settings if (digest := fingerprint(each)) == fingerprint(each))


def _distinct(given: Sequence[Objective]) -> list[Objective]:
    objectives = list(dict.fromkeys(given))
    if len({objective.name for objective in objectives}) < len(objectives):
        raise UsageError("Two objectives have the same name, so their rows could not be told apart. Rename one.")
    return objectives


def _whole(value: Choice) -> object:
    return int(value) if isinstance(value, Fraction) and value.denominator == 1 else value
