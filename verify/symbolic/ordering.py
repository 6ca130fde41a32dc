"""Sorting without forking: each place in the result is one term."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, TypeVar

from mechproof.models.scalars import has_symbols
from mechproof.verify.smt.terms import FALSE, TRUE, Term, ranked, tally
from mechproof.verify.symbolic.merging import are_alike, can_merge, merge, merged_meaning, relation
from mechproof.verify.symbolic.paths import current, is_following, open_order, refuse, untraced
from mechproof.verify.symbolic.values import Meaning, Sym, grouped, is_number, meaning, position

T = TypeVar("T")

#: What has no promised order, and how to give it one.
_MEMBERS = ("a set or a partition", "sort the members first, or break ties in the key")
_TIES = ("ties in numpy's `argsort` or `argpartition`", 'use `argsort` with kind="stable"')


def in_order(items: list[T], keys: list[Any] | None = None, *, reverse: bool = False) -> list[T]:
    """The items after a stable sort by `keys`, or by themselves."""
    if keys is None:
        items = keys = _before_shuffling(items)
    if not has_symbols(keys):
        return _sorted_by_python(items, keys, reverse)
    infinite = [at for at, key in enumerate(keys) if type(key) is float and math.isinf(key)]
    if infinite and sum(map(is_number, keys)) + len(infinite) == len(keys):
        rest = [[row[at] for at in range(len(row)) if at not in infinite] for row in (items, keys)]
        ends = [[items[at] for at in infinite if (keys[at] > 0) is is_high] for is_high in (reverse, not reverse)]
        return [*ends[0], *in_order(rest[0], None if keys is items else rest[1], reverse=reverse), *ends[1]]
    if item_at := arranged(items, keys, reverse):
        return [item_at(place) for place in range(len(items))]
    return _sorted_by_python(items, keys, reverse)


def _sorted_by_python(items: list[T], keys: list[Any], reverse: bool) -> list[T]:
    return [items[index] for index in sorted(range(len(items)), key=keys.__getitem__, reverse=reverse)]


def _first(items: list[T], keys: list[Any] | None, is_largest: bool) -> T:
    if keys is None:
        items = keys = _before_shuffling(items)
    are_numbers = has_symbols(keys) and all(is_number(key) or (type(key) is float and math.isinf(key)) for key in keys)
    if (
        are_numbers
        and not all(map(is_number, keys))
        and can_merge([x for x, key in zip(items, keys) if is_number(key)])
    ):
        return in_order(items, None if keys is items else keys, reverse=is_largest)[0]
    item_at = arranged(items, keys, is_largest)
    first: T = item_at(0) if item_at else items[(max if is_largest else min)(range(len(items)), key=keys.__getitem__)]
    return first


def least(items: list[T], keys: list[Any] | None = None) -> T:
    return _first(items, keys, is_largest=False)


def largest(items: list[T], keys: list[Any] | None = None) -> T:
    return _first(items, keys, is_largest=True)


def distinct_in_order(items: list[T]) -> list[T]:
    """Sorting first leaves only neighbours to compare, and so few paths."""
    row = in_order(items)
    return [item for place, item in enumerate(row) if not place or item != row[place - 1]]


def in_any_order(items: list[T], limit: float = math.inf) -> list[T]:
    """The items in an order that is left open. `follow` then checks that the result does not depend on it."""
    if len(items) < 2 or not is_following():
        return list(items)
    trail = current()
    if trail.reorder:
        open_order(1, *_MEMBERS)  # This notes the user's line.
        return trail.reorder(items)
    if len(items) > limit:
        refuse(f"a loop over a set of more than {limit} members")
    shuffled = in_order(items, list(map(position, open_order(len(items), *_MEMBERS))))
    trail.shuffles.append((shuffled[:], items[:]))
    return shuffled


def with_ties_in_any_order(items: list[T], keys: list[Any]) -> list[T]:
    """The items after a sort by `keys` that need not be stable. On numbers alone, ties keep their order."""
    if len(items) < 2 or not is_following() or (not has_symbols(keys) and len(set(keys)) == len(keys)):
        return in_order(items, keys)
    if reorder := current().reorder:
        open_order(1, *_TIES)
        places = reorder(list(range(len(items))))
        return in_order([items[at] for at in places], [keys[at] for at in places])
    # An infinity does not merge, so each key leads with the end at which it lies.
    ends = [(key, 0) if type(key) is float and math.isinf(key) else (0, key) for key in keys]
    tie_breaks = map(position, open_order(len(items), *_TIES))
    return in_order(items, [((end > 0) - (end < 0), key, last) for (end, key), last in zip(ends, tie_breaks)])


def _before_shuffling(items: list[T]) -> list[T]:
    """Sorting undoes an open order, which the solver then need not find out."""
    for shuffled, before in current().shuffles if is_following() else ():
        if len(items) == len(shuffled) and all(map(operator.is_, items, shuffled)) and all(map(is_number, items)):
            return before
    return items


def arranged(items: Sequence[Any], keys: Sequence[Any], reverse: bool) -> Callable[[int], Any] | None:
    """The item at each place after a stable sort by `keys`; None where only Python's own sort will do."""
    if len(items) < 2 or not has_symbols(keys) or not can_merge(items):
        return None
    if not (all(map(is_number, keys)) or all(are_alike(a, b) for a in keys for b in keys)):
        return None
    # Comparing can fork, where plain numbers would round, so it cannot be put off.
    are_exact = all(is_number(key) and not meaning(key).plain and not meaning(key).may_round for key in keys)
    if keys is items and not (are_exact or reverse) and (meaning_at := _among_constants(items)):
        return lambda place: Sym(lambda: meaning_at(place))

    @functools.cache
    def comparisons() -> tuple[tuple[Term, ...], ...]:
        in_order = operator.ge if reverse else operator.le
        return tuple(tuple(relation(in_order, earlier, key) for earlier in keys[:at]) for at, key in enumerate(keys))

    def options(place: int) -> list[tuple[Term, Any]]:
        return list(zip(_lands_at(place, comparisons()), items))

    def number_at(place: int) -> Meaning:
        with untraced():
            if keys is not items:
                return merged_meaning(options(place))
            term = ranked(len(items) - 1 - place if reverse else place, [meaning(item).term for item in items])
            if are_exact:
                return Meaning(term)
            merged = merged_meaning(options(place))
            return merged._replace(term=term) if _compare_exactly(items) else merged

    if not are_exact:
        comparisons()
    if all(map(is_number, items)):
        return lambda place: Sym(lambda: number_at(place))
    return lambda place: merge(options(place))


def _among_constants(items: Sequence[Any]) -> Callable[[int], Meaning] | None:
    """For one run of exact numbers with plain constants before and after it, as agents and phantoms are.

    A constant ends up at a place just if it lies between two ranks of the run, so no pairs have to be compared.
    """
    constants = [at for at, item in enumerate(items) if type(item) in (int, float, Fraction)]
    run = sorted(set(range(len(items))).difference(constants))
    if not all(map(is_number, items)) or run[-1] - run[0] >= len(run) or not _compare_exactly(items):
        return None
    if any(meaning(items[at]).plain or meaning(items[at]).may_round for at in run):
        return None
    terms = [meaning(item).term for item in items]
    rank = functools.cache(lambda place: ranked(place, terms[run[0] : run[-1] + 1]))

    def lands(at: int, ahead: int) -> Term:
        """When just so many of the run come before this constant."""
        if not 0 <= ahead <= len(run):
            return FALSE
        is_ahead = operator.le if at > run[0] else operator.lt
        last: Term = is_ahead(rank(ahead - 1), terms[at]) if ahead else TRUE
        return last & ~is_ahead(rank(ahead), terms[at]) if ahead < len(run) else last

    def meaning_at(place: int) -> Meaning:
        with untraced():
            ordered = enumerate(sorted(constants, key=items.__getitem__))
            return Meaning(
                ranked(place, terms), grouped((lands(at, place - before), items[at]) for before, at in ordered)
            )

    return meaning_at


@functools.lru_cache(maxsize=1024)
def _lands_at(place: int, stays_behind: tuple[tuple[Term, ...], ...]) -> list[Term]:
    """When each item ends up at `place`. Entry [i][j], for j < i, says that item i stays behind item j."""
    conditions = []
    for index, row in enumerate(stays_behind):
        ahead = tally([*row, *(~later[index] for later in stays_behind[index + 1 :])], place + 1)
        conditions.append(ahead[place] & ~ahead[place + 1])
    return conditions


def _compare_exactly(items: Sequence[Any]) -> bool:
    """A float and a plain Fraction compare by the float's binary value, not by the fraction it stands for."""
    kinds = {type(plain) for item in items for _, plain in meaning(item).plain}
    return float not in kinds or kinds <= {float, int, bool}
