"""The distributions over some types whose mean is within some caps, and the vertices among them that can be worst.

A member may stand for any type above its own. So a distribution is needless if some of its weight can move up.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from mechproof.models.errors import Undecided
from mechproof.models.surds import Number, Surd
from mechproof.verify.engines.ranks.polytopes import Vector, combined
from mechproof.verify.smt.solver import solve
from mechproof.verify.smt.terms import Term, all_of, any_of, equal, linear, variable

#: One count for each cap.
Type = tuple[int, ...]
Distribution = dict[Type, Number]


class Vertex(NamedTuple):
    weights: Vector
    #: One bit for each inequality that is tight here: first the caps, and then the weights that are 0.
    tight: int

    def meets(self, cap: int) -> bool:
        return bool(self.tight >> cap & 1)


def distributions(types: Sequence[Type], caps: Sequence[Number]) -> list[Vertex]:
    """The vertices of the distributions over `types` whose mean is at most `caps`, by Motzkin's double description."""
    absent = [1 << len(caps) + index for index in range(len(types))]
    vertices = [Vertex({index: Fraction(1)}, sum(absent) - bit) for index, bit in enumerate(absent)]
    for column, cap in enumerate(caps):
        rooms = [
            cap - sum(weight * types[index][column] for index, weight in each.weights.items()) for each in vertices
        ]
        inside = [(vertex, room) for vertex, room in zip(vertices, rooms) if room > 0]
        outside = [(vertex, room) for vertex, room in zip(vertices, rooms) if room < 0]
        kept = [vertex for vertex, _ in inside]
        kept += [Vertex(each.weights, each.tight | 1 << column) for each, room in zip(vertices, rooms) if room == 0]
        for near, room in inside:
            faces = [shared for each in vertices if (shared := near.tight & each.tight).bit_count() >= len(types) - 2]
            for far, lack in outside:
                shared = near.tight & far.tight
                # Two vertices span an edge if no third one lies on all the faces that they share.
                if shared.bit_count() >= len(types) - 2 and sum(shared & face == shared for face in faces) == 2:
                    step = room / (room - lack)
                    kept.append(Vertex(combined((1 - step, near.weights), (step, far.weights)), shared | 1 << column))
        vertices = kept
    return vertices


@lru_cache(maxsize=256)
def uppermost(types: tuple[Type, ...], caps: tuple[Number, ...], room_in: int | None = None) -> list[Distribution]:
    """The vertices at which no weight can move up. With `room_in`, they stay below that cap, and no move adds to it.

    Few types occur in them. So types are added only while the solver finds a distribution that the vertices miss.
    """
    #: For each type and each move up from it, the caps that it adds to.
    moves = {lower: [move for move in _moves_up(lower, types) if room_in not in move] for lower in types}

    def among(used: list[Type]) -> list[tuple[Distribution, Vertex]]:
        found = [({used[i]: weight for i, weight in each.weights.items()}, each) for each in distributions(used, caps)]
        return [
            (weights, vertex)
            for weights, vertex in found
            if all(any(map(vertex.meets, move)) for lower in weights for move in moves[lower])
        ]

    if any(isinstance(cap, Surd) for cap in caps):
        found = among(list(types))
    else:
        shares = {each: variable(f"share{index}") for index, each in enumerate(types)}
        used = [each for each in types if not moves[each]]
        while model := solve(*_missed(shares, caps, moves, found := among(used))):
            more = [each for each in types if model[shares[each]] and each not in used]
            if not more:
                raise Undecided("The solver finds shares that the vertices of their polytope do not account for.")
            used += more
    return [weights for weights, vertex in found if room_in is None or not vertex.meets(room_in)]


def _moves_up(lower: Type, types: Sequence[Type]) -> Iterator[list[int]]:
    for higher in types:
        if higher != lower and all(a <= b for a, b in zip(lower, higher)):
            yield [column for column, (a, b) in enumerate(zip(lower, higher)) if a < b]


def _missed(
    shares: dict[Type, Term],
    caps: Sequence[Number],
    moves: dict[Type, list[list[int]]],
    found: Sequence[tuple[Distribution, Vertex]],
) -> Iterator[Term]:
    """Shares that cannot move up, on a face that has none of the vertices. A vertex that was left out would do."""
    means = [linear((each[column], share) for each, share in shares.items()) for column in range(len(caps))]
    is_met = [equal(mean, cap) for mean, cap in zip(means, caps)]
    yield equal(linear((1, share) for share in shares.values()), 1)
    yield from (mean <= cap for mean, cap in zip(means, caps))
    for each, share in shares.items():
        is_stuck = all_of(any_of(is_met[column] for column in move) for move in moves[each])
        yield (share >= 0) & ((share <= 0) | is_stuck)
    for weights, vertex in found:
        elsewhere = [met for column, met in enumerate(is_met) if not vertex.meets(column)]
        yield any_of([*elsewhere, *(shares[each] <= 0 for each in weights)])
