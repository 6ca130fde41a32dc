"""The methods that change a list."""

from __future__ import annotations

import operator
from collections.abc import Callable

from mechproof.verify.engines.ranks.following import numbers, operators, sequences, traversals
from mechproof.verify.engines.ranks.following.paths import Obstacle, Paths, Raised
from mechproof.verify.engines.ranks.following.values import Content, Num, Stream, Type, as_num, held
from mechproof.verify.engines.ranks.statistics import count_of, how_many
from mechproof.verify.smt.terms import TRUE, equal


def change(paths: Paths, target: object, new_content: Callable[[Content], Content]) -> None:
    """A key or an iterator that read the list in the meantime would see it half changed."""
    changed = operators.changeable(paths, target)
    old, changed.content = held(changed), None
    changed.content = new_content(old)


def extend(paths: Paths, target: object, more: object, /) -> None:
    change(paths, target, lambda old: sequences.concatenated(paths, [old, sequences.content(paths, more)]))


def insert(paths: Paths, target: object, index: object, value: object, /) -> None:
    def inserted(old: Content) -> Content:
        sequences.as_index(paths, index)  # A slice would take None too.
        before, after = sequences.sliced(paths, old, None, index, None), sequences.sliced(paths, old, index, None, None)
        return sequences.concatenated(paths, [before, (value,), after])

    change(paths, target, inserted)


def assign(paths: Paths, target: object, index: object, value: object, /) -> None:
    def changed(old: Content) -> Content:
        if type(index) is not int or not isinstance(old, tuple):
            raise Obstacle("an assignment to an item, unless its index and the list's length are known")
        items = list(old)
        operators.natively(operator.setitem, items, index, value)
        return tuple(items)

    change(paths, target, changed)


def remove(paths: Paths, target: object, wanted: object, /) -> None:
    def rest(old: Content) -> Content:
        if isinstance(old, Stream) and _lists_positions(old):
            copies = traversals.those_where(paths, Stream(old.parts), lambda x: numbers.are_equal(x, wanted))
            position = as_num(numbers.made_exact(as_num(wanted))).term
            paths.fail_if(count_of(sequences.bag_of(copies)) <= how_many(equal(position, x) for x in old.removed))
            return Stream(old.parts, None, (*old.removed, position))
        listed = sequences.elements(paths, old)
        for index, each in enumerate(listed):
            if paths.decide(operators.are_equal(paths, each, wanted)):
                return listed[:index] + listed[index + 1 :]
        raise Raised

    change(paths, target, rest)


def pop(paths: Paths, target: object, index: object = -1, /) -> object:
    if isinstance(index, slice):
        raise Obstacle("`pop` with a slice")
    value = operators.subscripted(paths, target, index)

    def rest(old: Content) -> Content:
        # Unlike a slice, what is left of the candidates can then be sorted in another way.
        if isinstance(old, Stream) and _lists_positions(old) and sequences.holds_sites(old.parts[0]):
            return Stream(old.parts, None, (*old.removed, as_num(value).term))
        if type(index) is int and index in (0, -1):
            return sequences.sliced(paths, old, 1 if index == 0 else None, index or None, None)
        listed, rank = sequences.elements(paths, old), sequences.as_index(paths, index)
        for place in range(len(listed)):
            if paths.decide(equal(rank, place) | equal(rank, place - len(listed))):
                return listed[:place] + listed[place + 1 :]
        raise Raised

    change(paths, target, rest)
    return value


def _lists_positions(stream: Stream) -> bool:
    """Whether the items are the members of one domain themselves, so that equal items are alike."""
    only = sequences.only_item(stream)
    if only is None or stream.window:
        return False
    part, item = only
    return item.guard is TRUE and item.value == Num(part.value, Type.EXACT)
