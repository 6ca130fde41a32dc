"""Sets of symbols. A symbol has no hash, so members are compared one by one, and their order is left open."""

from __future__ import annotations

import weakref
from collections.abc import Collection, Hashable, Iterable, Iterator, MutableSet
from collections.abc import Set as AbstractSet
from fractions import Fraction
from typing import Self

from mechproof.models.numbers import Exact, rational
from mechproof.models.scalars import has_symbols
from mechproof.verify.smt.terms import TRUE, Term, any_of
from mechproof.verify.symbolic.merging import is_same
from mechproof.verify.symbolic.ordering import distinct_in_order, in_any_order
from mechproof.verify.symbolic.paths import current, decide, give_up, refuse
from mechproof.verify.symbolic.values import Sym, is_number, meaning

_MAX_MEMBERS = 12


class KeyCheck:
    """The position 1/10 equals the float 0.1 but has another hash, so a real set or dict would tell them apart."""

    def __init__(self) -> None:
        self._has_float = self._has_position = False

    def __call__(self, key: object) -> None:
        if type(key) is tuple:
            for part in key:
                self(part)
        elif type(key) is Sym:
            self._has_position |= not meaning(key).is_finite
            self(tuple(plain for _, plain in meaning(key).plain))
        else:
            hash(key)
            self._has_position |= type(key) is Exact
            self._has_float |= type(key) is float and is_number(key) and Fraction(key) != rational(key)
        if self._has_float and self._has_position:
            give_up("A set or a dict has both positions and a float such as 0.1 as keys", "Write it as a Fraction.")


class FrozenSet(AbstractSet[Hashable]):
    """Stands in for `frozenset`."""

    stands_for: type = frozenset

    def __init__(self, members: Iterable[Hashable] = ()) -> None:
        self._check = KeyCheck()
        self._become(_listed(members))

    def _become(self, members: list[Hashable]) -> None:
        #: Repeats stay in until they matter, since finding them forks.
        self.members: list[Hashable] = []
        #: Those with no symbol in them, to be looked up quickly, and the others.
        self._known: set[Hashable] = set()
        self._unknown: list[Hashable] = []
        self._extend(members)

    def _extend(self, members: list[Hashable]) -> None:
        self._check(tuple(members))
        self.members += members
        self._known.update(member for member in members if not has_symbols(member))
        self._unknown += filter(has_symbols, members)
        self._order: list[Hashable] | None = None

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return self.stands_for

    def when_held(self, item: Hashable) -> Term:
        self._check(item)
        if not has_symbols(item) and item in self._known:
            return TRUE
        return any_of(is_same(item, member) for member in (self.members if has_symbols(item) else self._unknown))

    def distinct(self) -> list[Hashable]:
        """Each member once, in an order that means nothing."""
        if not self._unknown:
            self.members = list(dict.fromkeys(self.members))
        elif all(map(is_number, self.members)):
            self.members = distinct_in_order(self.members)
        else:
            kept: list[Hashable] = []
            for member in self.members:
                if not decide(any_of(is_same(member, other) for other in kept)):
                    kept.append(member)
            self.members = kept
        return self.members

    def __contains__(self, item: object) -> bool:
        return decide(self.when_held(item))

    def __len__(self) -> int:
        return len(self.distinct())

    def __bool__(self) -> bool:
        return bool(self.members)

    def __iter__(self) -> Iterator[Hashable]:
        if self._order is None:
            self._order = shuffled(self.distinct())
        order = self._order
        for member in order:
            yield member
            if self._order is not order:
                refuse("a set that changes during a loop over it")

    def __hash__(self) -> int:
        return hash(frozenset(self.members))

    def __repr__(self) -> str:
        refuse("a set turned into text")

    def copy(self) -> Self:
        return type(self)(self.members)

    __copy__ = copy

    def union(self, *others: Iterable[Hashable]) -> Self:
        return type(self)([member for part in [self.members, *others] for member in _listed(part)])

    def intersection(self, *others: Iterable[Hashable]) -> Self:
        rest = list(map(FrozenSet, others))
        return type(self)([member for member in self.members if all(member in other for other in rest)])

    def difference(self, *others: Iterable[Hashable]) -> Self:
        rest = FrozenSet().union(*others)
        return type(self)([member for member in self.members if member not in rest])

    def issubset(self, other: Iterable[Hashable]) -> bool:
        return not self.difference(other)

    def issuperset(self, other: Iterable[Hashable]) -> bool:
        return FrozenSet(other).issubset(self)

    def __or__(self, other: AbstractSet[Hashable]) -> Self:
        return self.union(other) if isinstance(other, AbstractSet) else NotImplemented

    def __and__(self, other: AbstractSet[Hashable]) -> Self:
        return self.intersection(other) if isinstance(other, AbstractSet) else NotImplemented

    def __sub__(self, other: AbstractSet[Hashable]) -> Self:
        return self.difference(other) if isinstance(other, AbstractSet) else NotImplemented

    def _in_place_of(self, other: AbstractSet[Hashable]) -> AbstractSet[Hashable]:
        """The left side of an operator, which for `|=` and the like should have changed in place."""
        if type(other) is set:
            current().replaced_set = weakref.ref(other)
        return (FrozenSet if type(other) is frozenset else Set)(other)

    def __ror__(self, other: AbstractSet[Hashable]) -> AbstractSet[Hashable]:
        return self._in_place_of(other) | self if isinstance(other, AbstractSet) else NotImplemented

    def __rand__(self, other: AbstractSet[Hashable]) -> AbstractSet[Hashable]:
        return self._in_place_of(other) & self if isinstance(other, AbstractSet) else NotImplemented

    def __rsub__(self, other: AbstractSet[Hashable]) -> AbstractSet[Hashable]:
        return self._in_place_of(other) - self if isinstance(other, AbstractSet) else NotImplemented

    def __rxor__(self, other: Iterable[object]) -> AbstractSet[Hashable]:
        return self._in_place_of(other) ^ self if isinstance(other, AbstractSet) else NotImplemented

    def __le__(self, other: AbstractSet[Hashable]) -> bool:
        return self.issubset(other) if isinstance(other, AbstractSet) else NotImplemented

    def __ge__(self, other: AbstractSet[Hashable]) -> bool:
        return self.issuperset(other) if isinstance(other, AbstractSet) else NotImplemented


class Set(FrozenSet, MutableSet[Hashable]):
    """Stands in for `set`."""

    stands_for = set
    __hash__ = None  # type: ignore[assignment]

    def add(self, value: Hashable) -> None:
        self._extend([value])

    def update(self, *others: Iterable[Hashable]) -> None:
        self._extend([member for other in others for member in _listed(other)])

    def discard(self, value: Hashable) -> None:
        self.difference_update([value])

    def difference_update(self, *others: Iterable[Hashable]) -> None:
        self._become(self.difference(*others).members)

    def intersection_update(self, *others: Iterable[Hashable]) -> None:
        self._become(self.intersection(*others).members)

    def clear(self) -> None:
        self._become([])


def _listed(members: Iterable[Hashable]) -> list[Hashable]:
    return list(members.members if isinstance(members, FrozenSet) else members)


def shuffled(members: list[Hashable]) -> list[Hashable]:
    return in_any_order(members, limit=_MAX_MEMBERS)


def are_indices(members: Collection[Hashable]) -> bool:
    """A set of indices stays Python's own, whose order is the same in every run."""
    return bool(members) and all(type(member) is int for member in members)


def new_set(kind: type[FrozenSet], members: Iterable[Hashable] = (), /) -> AbstractSet[Hashable]:
    listed = _listed(members)
    if type(members) in (Set, FrozenSet) or not are_indices(listed):
        return kind(listed)
    # Python sizes a set differently, and so orders it differently, if it is made from a set or a dict.
    source = members if type(members) in (set, frozenset) else listed
    made: AbstractSet[Hashable] = kind.stands_for(dict.fromkeys(listed) if isinstance(members, dict) else source)
    return made
