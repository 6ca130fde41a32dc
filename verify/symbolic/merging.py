"""Joining the values of several branches into one, and comparing whole tuples without forking."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence

from mechproof.models.scalars import has_symbols
from mechproof.verify.smt.terms import FALSE, TRUE, Term, all_of, any_of
from mechproof.verify.symbolic.values import (
    Meaning,
    Sym,
    Value,
    chain,
    formula,
    from_meaning,
    grouped,
    is_number,
    is_truth,
    meaning,
    truth,
)


def can_merge(values: Sequence[Value]) -> bool:
    """Numbers merge, and tuples of them. Lists never do: a merged list would be a copy, and miss later changes."""
    if all(map(is_number, values)) or all(value is values[0] for value in values):
        return True
    same_tuples = all(type(value) is tuple and len(value) == len(values[0]) for value in values)
    return same_tuples and all(map(can_merge, zip(*values)))


def merge(options: Sequence[tuple[Term, object]]) -> Value:
    """The value whose condition holds, of disjoint conditions that cover every case."""
    options = [option for option in options if option[0] is not FALSE]
    conditions, values = zip(*options)
    if all(value is values[0] for value in values):
        return values[0]
    if type(values[0]) is tuple:
        return tuple(merge(list(zip(conditions, column))) for column in zip(*values))
    if len(options) == 2 and all(map(is_truth, values)):
        return truth(_either(conditions[0], *map(formula, values)))
    return from_meaning(merged_meaning(options))


def choice(test: object, then: object, otherwise: object) -> Value:
    """`then if test else otherwise`, which forks only where the two do not merge."""
    if type(test) is Sym and can_merge((then, otherwise)):
        return merge([(formula(test), then), (~formula(test), otherwise)])
    return then if test else otherwise


def selected(row: Sequence[Value], index: Value) -> Value:
    """`row[index]`, which forks only where the entries do not merge, or the index may be out of range."""
    held = meaning(index) if type(index) is Sym else None
    if held and held.is_finite and all(type(at) is int and -len(row) <= at < len(row) for _, at in held.plain):
        options = [(when, row[at]) for when, at in held.plain]
        if can_merge([value for _, value in options]):
            return merge(options)
    return row[index]


def merged_meaning(options: Sequence[tuple[Term, object]]) -> Meaning:
    meanings = [(when, meaning(value)) for when, value in options if when is not FALSE]
    return Meaning(
        chain([(when, held.term) for when, held in meanings]),
        grouped((when & also, plain) for when, held in meanings for also, plain in held.plain),
        all(held.is_finite for _, held in meanings),
        any(held.may_round for _, held in meanings),
    )


def _either(condition: Term, then: Term, otherwise: Term) -> Term:
    if then is TRUE or otherwise is TRUE:
        return condition | otherwise if then is TRUE else ~condition | then
    return (condition & then) | (~condition & otherwise)


def is_numeric(value: Value) -> bool:
    """A number, or nested tuples and lists of numbers."""
    return all(map(is_numeric, value)) if type(value) in (tuple, list) else is_number(value)


def are_alike(a: Value, b: Value) -> bool:
    """Whether every comparison of the two is defined, and comes down to comparing numbers and strings."""
    if type(a) in (tuple, list):
        return type(a) is type(b) and all(map(are_alike, a, b))
    return (is_number(a) and is_number(b)) or type(a) is type(b) is str


def relation(operation: Callable[[Value, Value], Value], a: Value, b: Value) -> Term:
    """When `operation(a, b)` is true, for values that are alike."""
    if type(a) not in (tuple, list):
        return formula(operation(a, b))
    if operation in (operator.eq, operator.ne):
        same = all_of(relation(operator.eq, x, y) for x, y in zip(a, b)) if len(a) == len(b) else FALSE
        return same if operation is operator.eq else ~same
    strictly = operator.lt if operation in (operator.lt, operator.le) else operator.gt
    weakly = operator.le if strictly is operator.lt else operator.ge
    result = TRUE if operation(len(a), len(b)) else FALSE
    for x, y in reversed(list(zip(a, b))):
        result = (
            relation(weakly, x, y) if result is TRUE else relation(strictly, x, y) | (relation(weakly, x, y) & result)
        )
    return result


def is_same(a: object, b: object) -> Term:
    """When two keys of a set or a dict are equal."""
    return TRUE if a is b else relation(operator.eq, a, b) if are_alike(a, b) else formula(a == b)


def matches(item: Value, container: Value) -> list[Term] | None:
    """When `item` equals each entry; None unless that is a question about symbols in a tuple or a list."""
    if type(container) not in (tuple, list) or not has_symbols((item, container)):
        return None
    if not all(are_alike(item, entry) for entry in container):
        return None
    return [relation(operator.eq, item, entry) for entry in container]


def membership(item: Value, container: Value) -> Value:
    found = matches(item, container)
    return item in container if found is None else truth(any_of(found))
