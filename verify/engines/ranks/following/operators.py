"""Truth, comparisons, operators and subscripts, on any values."""

from __future__ import annotations

import operator
from collections.abc import Callable

from mechproof.verify.engines.ranks.following import numbers, sequences, traversals
from mechproof.verify.engines.ranks.following.numbers import Operation
from mechproof.verify.engines.ranks.following.paths import Obstacle, Paths, Raised
from mechproof.verify.engines.ranks.following.values import (
    Array,
    Generator,
    Index,
    List,
    Num,
    Range,
    Stream,
    Truth,
    as_num,
    described,
    is_infinite,
    is_known,
    is_number,
    is_truth,
    renamed,
)
from mechproof.verify.engines.ranks.statistics import occurs
from mechproof.verify.smt.terms import FALSE, TRUE, Term, all_of, any_of


def natively(function: Callable[..., object], *args: object, **named: object) -> object:
    try:
        return function(*args, **named)
    except (ArithmeticError, LookupError):
        raise Raised from None
    except Exception as error:
        raise Obstacle(f"what raises {type(error).__name__} ({error})") from None


def is_plain(value: object) -> bool:
    """Whether Python's own operators may be run on this value."""
    if type(value) is tuple:
        return all(map(is_plain, value))
    return is_known(value) and (is_number(value) or value is None or type(value) in (float, str, range))


def is_list(value: object) -> bool:
    return type(value) in (List, list)


def is_sequence(value: object) -> bool:
    return type(value) in (List, list, Stream, tuple)


def is_unchangeable(value: object) -> bool:
    """Whether this can be hashed, and shared without harm."""
    if isinstance(value, Stream):
        return all(is_unchangeable(item.value) for item in sequences.items_of(value.parts))
    return all(map(is_unchangeable, value)) if type(value) is tuple else is_number(value) or is_plain(value)


def condition_of(paths: Paths, value: object) -> Term:
    """When the value is true."""
    if isinstance(value, Truth):
        return value.formula
    if isinstance(value, Num | Index | Array):
        return ~numbers.are_equal(value, 0)
    if is_sequence(value) or isinstance(value, Range):
        return sequences.length(sequences.content(paths, value)) > 0
    return TRUE if not is_known(value) or natively(bool, value) else FALSE


def calculated(paths: Paths, operation: Operation, left: object, right: object) -> object:
    if is_truth(left) and is_truth(right) and operation not in (operator.and_, operator.or_):
        paths.require_pythons_truths()
    if is_truth(left) and operation is operator.pow and right != 1:
        paths.require_pythons_truths()  # numpy's square has eight bits.
    if not is_sequence(left) and not is_sequence(right):
        if is_plain(left) and is_plain(right):
            return natively(operation, left, right)
        return numbers.calculated(paths, operation, left, right)
    if operation is operator.add and is_sequence(left) and is_sequence(right) and is_list(left) == is_list(right):
        result = sequences.concatenated(paths, [sequences.content(paths, side) for side in (left, right)])
    elif operation is operator.mul:
        repeated, times = (left, right) if is_sequence(left) else (right, left)
        items, count = sequences.content(paths, repeated), sequences.as_index(paths, times)
        copies = (None,) * times if type(times) is int else sequences.counting_up(paths, count, lambda _: None)
        result = traversals.each_giving(paths, copies, lambda _: items)
    else:
        raise Obstacle(f"an operator between {described(left)} and {described(right)}")
    return List(result, paths.current) if is_list(left) or is_list(right) else result


def are_equal(paths: Paths, left: object, right: object) -> Term:
    if is_plain(left) and is_plain(right) and not _has_nan((left, right)):
        return TRUE if left == right else FALSE
    if Array in (type(left), type(right)) or all(is_number(side) or is_infinite(side) for side in (left, right)):
        return numbers.are_equal(left, right)
    if any(side is None or type(side) is str for side in (left, right)) and not (is_known(left) and is_known(right)):
        return FALSE
    ours, theirs = _side_by_side(paths, left, right)
    return all_of(are_equal(paths, *pair) for pair in zip(ours, theirs)) if len(ours) == len(theirs) else FALSE


def at_most(paths: Paths, left: object, right: object) -> Term:
    if is_plain(left) and is_plain(right) and not _has_nan((left, right)):
        return TRUE if natively(operator.le, left, right) else FALSE
    if not is_sequence(left):
        return numbers.at_most(left, right)
    ours, theirs = _side_by_side(paths, left, right)
    result = TRUE if len(ours) <= len(theirs) else FALSE
    for a, b in reversed(list(zip(ours, theirs))):
        result = ~at_most(paths, b, a) | (at_most(paths, a, b) & result)
    return result


def _has_nan(value: object) -> bool:
    return any(map(_has_nan, value)) if type(value) is tuple else value != value


def _side_by_side(paths: Paths, left: object, right: object) -> tuple[tuple[object, ...], tuple[object, ...]]:
    if not (is_sequence(left) and is_sequence(right) and is_list(left) == is_list(right)):
        raise Obstacle(f"a comparison of {described(left)} with {described(right)}")
    return sequences.elements(paths, left), sequences.elements(paths, right)


def contains(paths: Paths, container: object, wanted: object) -> Term:
    if type(container) in (set, frozenset, dict, str, range) and is_plain(wanted):
        return TRUE if natively(operator.contains, container, wanted) else FALSE
    if isinstance(container, set | frozenset) and not all(map(_is_hashed_as_meant, (*container, wanted))):
        raise Obstacle("a look-up in a set by anything but exact numbers and tuples of them")
    items = tuple(container) if isinstance(container, set | frozenset) else sequences.content(paths, container)
    if isinstance(items, tuple):
        return any_of(are_equal(paths, each, wanted) for each in items)
    return occurs(sequences.bag_of(traversals.those_where(paths, items, lambda each: are_equal(paths, each, wanted))))


def _is_hashed_as_meant(value: object) -> bool:
    """The position 1/10 equals 0.1, but a set does not find the one by the other."""
    if type(value) is tuple:
        return all(map(_is_hashed_as_meant, value))
    return not as_num(value).roundings and as_num(value).may_be is None if is_number(value) else is_plain(value)


def are_identical(left: object, right: object) -> Term:
    if left is None or right is None:
        return TRUE if left is right else FALSE
    raise Obstacle("`is`, other than with None")


def subscripted(paths: Paths, container: object, index: object) -> object:
    if type(container) in (dict, str, range) and is_plain(index):
        return natively(operator.getitem, container, index)
    if not is_sequence(container) and (not isinstance(container, Range) or isinstance(index, slice)):
        raise Obstacle(f"a subscript of {described(container)}")
    items = sequences.content(paths, container)
    if isinstance(index, Index) and not index.is_negated:
        part = traversals.listed_once(items)
        if part and part.domain is index.domain:
            return renamed(part.items[0].value, {part.value: index.member, part.place: index.place})
    if not isinstance(index, slice):
        return sequences.indexed(paths, items, sequences.as_index(paths, index))
    piece = sequences.sliced(paths, items, index.start, index.stop, index.step)
    return List(piece, paths.current) if is_list(container) else piece


def changeable(paths: Paths, value: object) -> List:
    if not isinstance(value, List) or value.owner is not paths.current:
        raise Obstacle("a change to a list that was made elsewhere")
    return value


def as_positions(paths: Paths, value: object) -> object:
    """What `two_step` makes of a group's representatives: nested tuples of exact numbers."""
    if is_sequence(value) or isinstance(value, Generator | Array):
        return tuple(as_positions(paths, each) for each in sequences.elements(paths, value))
    return as_position(value)


def as_position(value: object) -> object:
    if is_truth(value):
        raise Obstacle("a truth value where a position is due")
    return numbers.made_exact(as_num(value))
