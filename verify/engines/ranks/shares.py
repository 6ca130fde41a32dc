"""An average over a collection of unknown size, bounded by an average over a few named members.

A member's *type* is how many of its rows fall under each limit. The limits cap the mean type at any size, so the shares
of the types lie in a polytope. An average is at most its value with the worst member of each type, which is linear in
the shares, and so highest at a vertex. A `Mixture` is some vertex, with one member for each type that it uses.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from mechproof.models.numbers import simplest_between
from mechproof.models.surds import Number, Surd, sqrt
from mechproof.verify.engines.ranks.arithmetic import (
    Linearised,
    can_hold,
    cases_of,
    remainder,
    rewritten,
    settled,
    sizes_in,
    standard_names,
    times,
)
from mechproof.verify.engines.ranks.counting import Counting
from mechproof.verify.engines.ranks.members import Collection, Limit, Member, Side
from mechproof.verify.engines.ranks.statistics import ZERO, Op, is_op
from mechproof.verify.engines.ranks.vertices import Type, uppermost
from mechproof.verify.smt.solver import hint, solve
from mechproof.verify.smt.terms import FALSE, Term, all_of, any_of, equal, number, parts
from mechproof.verify.smt.walks import Model, substitute, subterms

#: Leaving out a condition or a limit only weakens the bound.
_MAX_CONDITIONS = 6
_MAX_LIMITS = 8
_MAX_WEIGHT = 4
#: A thorough proof takes these sizes one by one, and the larger ones by their remainders.
_SMALL_SIZES, _MAX_PERIOD, _MAX_CASES_TO_SPLIT = 6, 6, 8
_MAX_GUESSES = 60
_CLOSE = Fraction(1, 10**7)

Shares = tuple[Number, ...]


class Mixture(NamedTuple):
    collection: Collection
    members: list[Member]
    #: The members' shares, each with its condition. Exactly one condition holds.
    options: list[tuple[Term, Shares]]
    #: One formula for each vertex. Some of them holds.
    vertices: list[Term]


class Cap(NamedTuple):
    """The most rows that a limit allows for each member, on average."""

    share: Number
    #: Whether the average stays below that at every size.
    is_strict: bool


class Corner(NamedTuple):
    """A vertex, at the sizes where `condition` holds."""

    condition: Term
    shares: Shares
    types: tuple[Type, ...]


class Polytope:
    def __init__(self, counting: Counting, collection: Collection) -> None:
        """The counting must have concluded."""
        self._counting, self._collection = counting, collection
        limits = [
            each
            for each in collection.limits
            if each.bound is not ZERO and not (each.stands_alone and each.row is None)
        ]
        bounds = {limit: limit.bound - counting.fixed_rows(limit.part) for limit in limits}
        conditions = self._conditions(list(bounds.values()))
        bounds |= {limit: limit.bound for condition in conditions for limit in _compared_counts(condition, limits)}
        known = all_of(limit.bound >= 0 for limit in limits)

        def caps_in(case: Term) -> dict[Limit, Cap]:
            return {
                limit: _cap(bound, collection.size, case & known, self._most_rows(limit))
                for limit, bound in bounds.items()
            }

        self._cases = {case: caps_in(case) for case in cases_of(conditions)}
        if counting.thorough and len(self._cases) <= _MAX_CASES_TO_SPLIT:
            self._cases = {
                part: caps_in(part) for case, caps in self._cases.items() for part in self._by_size(case, bounds, caps)
            }
        binding = [
            limit
            for limit in bounds
            if any(caps[limit].share < self._most_rows(limit) for caps in self._cases.values())
        ]
        self._limits = binding[:_MAX_LIMITS]
        self._first = counting.new_member(collection)
        self._spare = [self._first]
        self._types = tuple(sorted(self._possible_types()))

    def _most_rows(self, limit: Limit) -> int:
        return sum(row.domain in self._collection.domains for row in limit.part)

    def _conditions(self, bounds: list[Term]) -> list[Term]:
        """The rule's conditions on this collection's size and counts, and those on which a rank depends."""
        own = {self._collection.size, *(limit.bound for limit in self._collection.limits if limit.row is None)}
        atoms = [term for term in self._counting.resolutions.values() if term.op in ("le", "eq")]
        atoms = [atom for atom in atoms if (sizes := sizes_in(atom)) and set(sizes) <= own]
        atoms += [term for term in subterms(bounds) if term.op in ("le", "eq")]
        return [atom for atom in dict.fromkeys(atoms) if settled(atom) is atom][:_MAX_CONDITIONS]

    def _by_size(self, case: Term, bounds: dict[Limit, Term], caps: dict[Limit, Cap]) -> list[Term]:
        """The case in parts, unless large sizes approach all caps at once. Others may be met at different sizes."""
        size = self._collection.size
        ranks = {limit: bound for limit, bound in bounds.items() if limit.row is not None}
        if all(caps[limit].share == _slope(bound, size) for limit, bound in ranks.items()):
            return [case]
        floors = [term.args[0] for term in subterms(ranks.values()) if is_op(term, Op.FLOOR)]
        period = math.lcm(*(weight.denominator for term in floors for weight, _ in parts(term)[1]))
        period = period if period <= _MAX_PERIOD else 1
        small = [equal(size, each) for each in range(_SMALL_SIZES + 1)]
        large = [(size > _SMALL_SIZES) & equal(remainder(size, period), each) for each in range(period)]
        return [case & part for part in (*small, *large) if settled(case & part) is not FALSE]

    def _type_of(self, member: Member) -> list[Term]:
        return [self._counting.rows_of(limit.part, self._collection, member) for limit in self._limits]

    def _possible_types(self) -> Iterator[Type]:
        linearised = Linearised()
        rows = list(map(linearised, self._type_of(self._first)))
        query = linearised.query(*self._counting.orders)
        while model := solve(*query):
            found = tuple(int(model[row]) for row in rows)
            query.append(~all_of(map(equal, rows, found)))
            yield found

    @property
    def strict_limits(self) -> list[int]:
        return [
            index
            for index, limit in enumerate(self._limits)
            if any(caps[limit].is_strict for caps in self._cases.values())
        ]

    def _corners(self, with_room_in: int | None) -> Iterator[Corner]:
        for case, by_limit in self._cases.items():
            caps = [by_limit[limit] for limit in self._limits]
            room_in = with_room_in if with_room_in is not None and caps[with_room_in].is_strict else None
            for vertex in uppermost(self._types, tuple(cap.share for cap in caps), room_in):
                shares, types = zip(*sorted((weight, type) for type, weight in vertex.items()))
                yield Corner(case, shares, types)

    def mixture(self, *, with_room_in: int | None = None) -> Mixture:
        """With `with_room_in`, only the vertices that stay below that limit's cap, where no real shares reach it."""
        counting, corners = self._counting, list(self._corners(with_room_in))
        width = max((len(corner.shares) for corner in corners), default=1)
        members = [self._spare.pop() if self._spare else counting.new_member(self._collection) for _ in range(width)]
        rows = list(map(self._type_of, members))
        selector, options, vertices = counting.fresh("vertex"), [], []
        for index, shares in enumerate(dict.fromkeys(corner.shares for corner in corners)):
            fits = [
                corner.condition
                & all_of(row <= most for own, type in zip(rows, corner.types) for row, most in zip(own, type))
                for corner in corners
                if corner.shares == shares
            ]
            options.append((equal(selector, index), shares))
            vertices += [options[-1][0] & fit for fit in fits]
        counting.facts.append(any_of(vertices))
        return Mixture(self._collection, members, options, vertices)


def _compared_counts(condition: Term, limits: Sequence[Limit]) -> Iterator[Limit]:
    """Where a rule compares counts with each other, their difference has limits of its own."""
    low = {limit.bound: limit for limit in limits if limit.row is None and limit.side is Side.LOW}
    weighted = [(int(weight), low[atom]) for weight, atom in parts(condition.args[0])[1] if atom in low]
    if len(weighted) < 2 or any(abs(weight) > _MAX_WEIGHT for weight, _ in weighted):
        return
    for direction in (1, -1):
        summed = [
            limit
            if weight * direction > 0
            else next(each for each in limits if each.bound is limit.total - limit.bound)
            for weight, limit in weighted
            for _ in range(abs(weight))
        ]
        part = tuple(row for limit in summed for row in limit.part)
        yield Limit(part, sum((limit.bound for limit in summed), ZERO), (), ZERO, Side.LOW)


def _cap(bound: Term, size: Term, known: Term, most: int) -> Cap:
    sizes = dict.fromkeys([size, *(term for term in subterms([bound, known]) if is_op(term, Op.SIZE))])
    return _least_cap(*substitute([bound, size, known], standard_names(sizes)), most)


@lru_cache(maxsize=1024)
def _least_cap(bound: Term, size: Term, known: Term, most: int) -> Cap:
    """The supremum of `bound / size`, or a little more. Whatever is returned, the solver has found no size above it."""
    low: Number = Fraction(0)
    high: Number = Fraction(most)
    guesses = [_slope(bound, size), high, low]
    for attempt in range(_MAX_GUESSES):
        if guesses:
            guess = guesses.pop(0)
        else:
            ends = [Fraction(float(end)) if not isinstance(end, Fraction) else end for end in (low, high)]
            guess = [low, simplest_between(*ends), (ends[0] + ends[1]) / 2][attempt % 3]
        if not low <= guess <= high:
            continue
        linearised = Linearised()
        if guess < most and (model := solve(*linearised.query(known, bound > times(size, guess)))):
            low = max(guess, Fraction(model[linearised(bound)], model[linearised(size)]))
            if low >= high:
                break
            continue
        high = guess
        # Only the slope is irrational, and sizes that come near it are too large for the solver to find.
        if (
            high == low
            or isinstance(high, Surd)
            or hint(*Linearised().query(known, bound > times(size, high - _CLOSE)))
        ):
            break
    return Cap(high, not isinstance(high, Surd) and not can_hold(known, bound >= times(size, high)))


def _slope(bound: Term, size: Term) -> Number:
    """A first guess: how fast the bound grows with the size, if nothing is rounded."""

    def at(value: int) -> Number:
        def unrounded(term: Term) -> Term:
            if is_op(term, Op.ROOT):
                return term.args[1] * sqrt(term.args[0].data[0])
            return term.args[0] if is_op(term, Op.FLOOR) else ZERO if term.op == "apply" else term

        result: Number = Model({})[rewritten(bound, {size: number(value)}, unrounded)]
        return result

    far = 10**30
    return (at(2 * far) - at(far)) / Fraction(far)
