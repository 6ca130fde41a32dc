"""Where agents and facilities live. Points are rationals in every space."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real
from typing import Any

from mechproof.models.errors import UsageError
from mechproof.models.expressions import parse_position
from mechproof.models.numbers import exact, whole_number

MAX_VERTICES = 100


class Space:
    """The real line, and the base of the other spaces."""

    #: The least and greatest point, where there are such. A circle leaves out the greatest.
    ends: tuple[Fraction, Fraction] | None = None
    #: All the points, in a finite space.
    points: tuple[Fraction, ...] | None = None

    def distance(self, a: Any, b: Any) -> Any:
        return abs(a - b)

    def contains(self, point: Any) -> Any:
        return True

    @property
    def is_straight(self) -> bool:
        """Whether distances are those of the line."""
        return type(self).distance is Space.distance

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other) is Space or self is other

    def __hash__(self) -> int:
        return 0

    def __str__(self) -> str:
        return "real line"


@dataclass(frozen=True, init=False)
class Interval(Space):
    """A segment of the line, with both ends."""

    ends: tuple[Fraction, Fraction]

    def __init__(self, low: object = 0, high: object = 1) -> None:
        object.__setattr__(self, "ends", (parse_position(low), parse_position(high)))
        if self.ends[0] > self.ends[1]:
            raise UsageError(f"The interval from {low} to {high} is empty. Give the lower end first.")

    def contains(self, point: Any) -> Any:
        return (self.ends[0] <= point) & (point <= self.ends[1])

    def __str__(self) -> str:
        return f"interval [{self.ends[0]}, {self.ends[1]}]"


@dataclass(frozen=True, init=False)
class Circle(Space):
    """Points from 0 up to, but without, `length`; the distance is the shorter way round."""

    ends: tuple[Fraction, Fraction]

    def __init__(self, length: object = 1) -> None:
        object.__setattr__(self, "ends", (Fraction(0), parse_position(length)))
        if self.ends[1] <= 0:
            raise UsageError(f"A circle needs a positive length, not {length}.")

    def distance(self, a: Any, b: Any) -> Any:
        return min(abs(a - b), self.ends[1] - abs(a - b))

    def contains(self, point: Any) -> Any:
        return (point >= 0) & (point < self.ends[1])

    def __str__(self) -> str:
        return f"circle of length {self.ends[1]}"


@dataclass(frozen=True, init=False)
class Graph(Space):
    """The vertices 0, 1, 2, ... of a connected graph, at shortest-path distances.

    An edge is `(u, v)`, of length 1, or `(u, v, length)`. A complete graph gives any finite metric.
    """

    edges: tuple[tuple[int, int, Fraction], ...]
    points: tuple[Fraction, ...]
    _distances: tuple[tuple[Fraction, ...], ...]

    def __init__(self, edges: Iterable[Sequence[object]]) -> None:
        has_lengths = isinstance(edges, Mapping) and any(isinstance(value, Real) for value in edges.values())
        if has_lengths or isinstance(edges, dict):
            raise UsageError("A dict would lose its values. List the edges, as in Graph([(0, 1), (1, 2, 5)]).")
        listed = tuple(map(_edge, edges))
        if not listed:
            raise UsageError("A graph needs an edge, as in Graph([(0, 1), (1, 2)]).")
        vertices = range(max(max(u, v) for u, v, _ in listed) + 1)
        far = sum(length for _, _, length in listed) + Fraction(1)
        table = [[Fraction(0) if u == v else far for v in vertices] for u in vertices]
        for u, v, length in listed:
            table[u][v] = table[v][u] = min(table[u][v], length)
        for via, u, v in itertools.product(vertices, repeat=3):
            table[u][v] = min(table[u][v], table[u][via] + table[via][v])
        if far in table[0]:
            raise UsageError(f"No path joins vertex 0 to vertex {table[0].index(far)}. Add an edge.")
        object.__setattr__(self, "edges", listed)
        object.__setattr__(self, "points", tuple(map(exact, vertices)))
        object.__setattr__(self, "_distances", tuple(tuple(map(exact, row)) for row in table))

    def distance(self, a: Any, b: Any) -> Any:
        return self._distances[int(a)][int(b)]

    def contains(self, point: Any) -> Any:
        return point in self.points

    def __str__(self) -> str:
        edges = ", ".join(f"{u}-{v}" + (f" ({length})" if length != 1 else "") for u, v, length in self.edges)
        return f"graph with edges {edges}"


def _edge(edge: Sequence[object]) -> tuple[int, int, Fraction]:
    if isinstance(edge, Sequence) and len(edge) in (2, 3):
        u, v = whole_number(edge[0]), whole_number(edge[1])
        length = parse_position(edge[2]) if len(edge) == 3 else Fraction(1)
        if u is not None and v is not None and 0 <= min(u, v) < max(u, v) < MAX_VERTICES and length > 0:
            return u, v, length
    raise UsageError(
        f"Bad edge {edge!r}. Write (u, v) or (u, v, length), with two vertices below {MAX_VERTICES} and length > 0."
    )


LINE = Space()
