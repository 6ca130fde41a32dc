"""Dicts whose keys may be symbols. Such a key has no hash, so it is compared with the others one by one."""

from __future__ import annotations

import collections
import operator
from collections.abc import Callable, Hashable, ItemsView, Iterable, Iterator, Mapping, MutableMapping, ValuesView
from typing import Self, TypeAlias

from mechproof.models.scalars import has_symbols
from mechproof.verify.smt.terms import FALSE, TRUE, Term, any_of
from mechproof.verify.symbolic.merging import can_merge, is_same, merge
from mechproof.verify.symbolic.ordering import distinct_in_order, in_order
from mechproof.verify.symbolic.paths import decide, refuse
from mechproof.verify.symbolic.sets import KeyCheck, Set
from mechproof.verify.symbolic.values import Value, is_number, truth

Source: TypeAlias = Mapping[Hashable, Value] | Iterable[tuple[Hashable, Value]]


class _Slot:
    """Holds the place of a key with a symbol in it."""

    def __init__(self, key: Hashable) -> None:
        self.key = key


def _key_of(slot: Hashable) -> Hashable:
    return slot.key if type(slot) is _Slot else slot


class _Items(ItemsView[Hashable, Value]):
    _mapping: Dict

    def __iter__(self) -> Iterator[tuple[Hashable, Value]]:
        return ((_key_of(slot), value) for slot, value in self._mapping.slots.items())

    def __contains__(self, item: Value) -> bool:
        """The inherited test would look the key up, and so find a default."""
        return item[0] in self._mapping and super().__contains__(item)


class _Values(ValuesView[Value]):
    _mapping: Dict

    def __iter__(self) -> Iterator[Value]:
        return iter(self._mapping.slots.values())


class Dict(MutableMapping[Hashable, Value]):
    """Stands in for `dict`. On each path its keys differ from each other."""

    stands_for: type = dict

    def __init__(self, source: Source = (), /, **named: object) -> None:
        self._slots: dict[Hashable, Value] = {}
        self._check = KeyCheck()
        self._has_symbols = False
        self.update(source, **named)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return self.stands_for

    @property
    def slots(self) -> dict[Hashable, Value]:
        return self._slots

    def _matches(self, key: Hashable) -> list[tuple[Term, Hashable]]:
        """When each slot is the one of this key."""
        slots = self.slots
        self._check(key)
        if not has_symbols(key) and (key in slots or not self._has_symbols):
            return [(TRUE, key)] if key in slots else []
        found = [(is_same(key, _key_of(slot)), slot) for slot in slots]
        return [(when, slot) for when, slot in found if when is not FALSE]

    def when_held(self, key: Hashable) -> Term:
        return any_of(when for when, _ in self._matches(key))

    def get(self, key: Hashable, default: object = None, /) -> Value:
        options = [(when, self.slots[slot]) for when, slot in self._matches(key)]
        return _one_of([*options, (~self.when_held(key), default)])

    def __contains__(self, key: object) -> bool:
        return decide(self.when_held(key))

    def __getitem__(self, key: Hashable) -> Value:
        if key not in self:
            return self.__missing__(key)
        return _one_of([(when, self.slots[slot]) for when, slot in self._matches(key)])

    def __missing__(self, key: Hashable) -> Value:
        raise KeyError("a position" if has_symbols(key) else key)

    def __setitem__(self, key: Hashable, value: object) -> None:
        slots, matches = self.slots, self._matches(key)
        if key not in self:
            self._has_symbols |= has_symbols(key)
            slots[_Slot(key) if has_symbols(key) else key] = value
        elif len(matches) > 1 and all(can_merge([value, slots[slot]]) for _, slot in matches):
            slots.update({slot: merge([(when, value), (~when, slots[slot])]) for when, slot in matches})
        else:
            slots[next(slot for when, slot in matches if decide(when))] = value

    def __delitem__(self, key: Hashable) -> None:
        if key not in self:
            Dict.__missing__(self, key)
        del self.slots[next(slot for when, slot in self._matches(key) if decide(when))]

    def __iter__(self) -> Iterator[Hashable]:
        return map(_key_of, self.slots)

    def __reversed__(self) -> Iterator[Hashable]:
        return map(_key_of, reversed(self.slots))

    def __len__(self) -> int:
        return len(self.slots)

    def __repr__(self) -> str:
        refuse("a dict turned into text")

    def __or__(self, other: Mapping[Hashable, Value]) -> Dict:
        is_plain = type(self) is Dict and type(other) in (Dict, dict)
        return Dict([*self.items(), *other.items()]) if is_plain else NotImplemented

    def __ior__(self, other: Source) -> Self:
        if isinstance(self, Counter):
            refuse("`|=` on a counter")
        self.update(other)
        return self

    def items(self) -> ItemsView[Hashable, Value]:
        return _Items(self)

    def values(self) -> ValuesView[Value]:
        return _Values(self)

    def setdefault(self, key: Hashable, default: object = None, /) -> Value:
        if key not in self:
            self[key] = default
        return self[key]

    def pop(self, key: Hashable, /, *default: object) -> Value:
        if key not in self:
            return default[0] if default else Dict.__missing__(self, key)
        return self.slots.pop(next(slot for when, slot in self._matches(key) if decide(when)))

    def popitem(self) -> tuple[Hashable, Value]:
        slot, value = self.slots.popitem()
        return _key_of(slot), value

    def copy(self) -> Self:
        twin = type(self)()
        vars(twin).update(vars(self), _slots=dict(self.slots), _uncounted=None)
        return twin

    __copy__ = copy


def _one_of(options: list[tuple[Term, Value]]) -> Value:
    options = [option for option in options if option[0] is not FALSE]
    if can_merge([value for _, value in options]):
        return merge(options)
    return next(value for when, value in options if decide(when))


class DefaultDict(Dict):
    stands_for = collections.defaultdict

    def __init__(self, factory: Callable[[], Value] | None = None, source: Source = (), /, **named: object) -> None:
        self.default_factory = factory
        super().__init__(source, **named)

    def __missing__(self, key: Hashable) -> Value:
        if self.default_factory is None:
            return super().__missing__(key)
        value = self[key] = Set() if self.default_factory is set else self.default_factory()
        return value


class OrderedDict(Dict):
    stands_for = collections.OrderedDict

    def move_to_end(self, key: Hashable, last: bool = True) -> None:
        if key not in self:
            self.__missing__(key)
        slot = next(slot for when, slot in self._matches(key) if decide(when))
        moved = {slot: self._slots.pop(slot)}
        self._slots = self._slots | moved if last else moved | self._slots

    def popitem(self, last: bool = True) -> tuple[Hashable, Value]:
        if last or not self:
            return super().popitem()
        slot = next(iter(self._slots))
        return _key_of(slot), self._slots.pop(slot)

    def __eq__(self, other: object) -> bool:
        refuse("a comparison of ordered dicts")


class Counter(Dict):
    stands_for = collections.Counter

    def __init__(self, source: Iterable[Hashable] | None = None, /) -> None:
        #: Until anything but a count is asked for, equal items need not be found, which would fork.
        self._uncounted: list[Hashable] | None = None
        super().__init__()
        items = source if isinstance(source, Mapping) else list(() if source is None else source)
        if isinstance(items, list) and has_symbols(items):
            self._check(tuple(items))
            self._uncounted = items
        else:
            self.update(items)

    def sorted_keys(self) -> list[Hashable]:
        if self._uncounted and all(map(is_number, self._uncounted)):
            return distinct_in_order(self._uncounted)
        return in_order(list(self))

    @property
    def slots(self) -> dict[Hashable, Value]:
        items, self._uncounted = self._uncounted, None
        if items:
            self.update(items)
        return self._slots

    def __getitem__(self, key: Hashable) -> Value:
        if self._uncounted is None:
            return self.get(key, 0)
        self._check(key)
        return sum(truth(is_same(key, item)) for item in self._uncounted)

    def __delitem__(self, key: Hashable) -> None:
        self.pop(key, None)

    def __eq__(self, other: object) -> bool:
        refuse("a comparison of counters")

    def _change(self, source: Iterable[Hashable], sign: int) -> None:
        counts = list(source.items()) if isinstance(source, Mapping) else [(item, 1) for item in source]
        for key, count in counts:
            self[key] = self.get(key, 0) + sign * count

    def update(self, source: Iterable[Hashable] = (), /) -> None:  # type: ignore[override]
        self._change(source, 1)

    def subtract(self, source: Iterable[Hashable] = (), /) -> None:
        self._change(source, -1)

    def total(self) -> Value:
        return sum(self.values())

    def elements(self) -> Iterator[Hashable]:
        return (key for key, count in self.items() for _ in range(count))

    def most_common(self, n: int | None = None) -> list[tuple[Hashable, Value]]:
        ranked = in_order(list(self.items()), list(self.values()), reverse=True)
        return ranked if n is None else ranked[: max(0, operator.index(n))]
