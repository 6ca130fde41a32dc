"""What rewritten code calls in place of Python's conditionals, comparisons and calls."""

from __future__ import annotations

import contextlib
import itertools
import operator
import sys
from collections.abc import Callable, Iterable

from mechproof.models.numbers import exact
from mechproof.models.scalars import has_symbols
from mechproof.verify.core.sources import is_users
from mechproof.verify.smt.terms import Term
from mechproof.verify.symbolic.dicts import Dict
from mechproof.verify.symbolic.exact.scalars import NumpyInt
from mechproof.verify.symbolic.merging import (
    are_alike,
    can_merge,
    is_numeric,
    membership,
    merge,
    relation,
    selected,
)
from mechproof.verify.symbolic.operators import inverted, require_the_same_in_numpy
from mechproof.verify.symbolic.paths import (
    Retreat,
    current,
    refuse,
    require_no_numpy,
    require_python_truths,
    uses_numpy,
)
from mechproof.verify.symbolic.sets import FrozenSet, Set, are_indices, new_set
from mechproof.verify.symbolic.values import Sym, Value, formula, is_number, is_truth, overflows, settled, truth
from mechproof.verify.usercode.libraries import is_printer, is_stand_in

Thunk = Callable[[], object]

UNBOUND = object()

_ORDER = {"Lt": operator.lt, "LtE": operator.le, "Gt": operator.gt, "GtE": operator.ge}
_ARITHMETIC = {
    "Add": operator.add,
    "Sub": operator.sub,
    "Mult": operator.mul,
    "Pow": operator.pow,
    "LShift": operator.lshift,
}
#: These go through their arguments in order.
_ITERATING = (
    *(sorted, min, max, list, tuple, iter, enumerate, zip, map, filter),
    *(itertools.product, itertools.combinations, itertools.permutations),
)
_RELATIONS = _ORDER | {"Eq": operator.eq, "NotEq": operator.ne}


def _on_trial(*thunks: Thunk) -> list[Value] | None:
    """The values, if they can be had with no effect, no fork and no error."""
    trail, tracer = current(), sys.gettrace()
    outer = trail.fresh
    trail.trials += 1
    values = []
    try:
        with contextlib.suppress(Exception, Retreat):
            for thunk in thunks:
                trail.fresh = []
                values.append(thunk())
            return values
        return None
    finally:
        trail.trials -= 1
        trail.fresh = outer
        # Python drops a tracer that has raised.
        sys.settrace(tracer)


def _merged(condition: Term, then: Thunk, otherwise: Thunk) -> object:
    """Both values as one; None if that cannot be done, or if the condition is settled anyway."""
    facts = current().facts
    values = None if condition in facts or ~condition in facts else _on_trial(then, otherwise)
    return merge([(condition, values[0]), (~condition, values[1])]) if values and can_merge(values) else None


def choose(test: object, then: Thunk, otherwise: Thunk) -> object:
    merged = _merged(formula(test), then, otherwise) if type(test) is Sym else None
    if merged is not None:
        return merged
    return then() if test else otherwise()


def assignments(
    test: object, then: Callable[..., Value], otherwise: Callable[..., Value], *current_values: Thunk
) -> object:
    """The values of some names after an `if` that only binds them; None if its plain form must run instead."""
    if type(test) is not Sym and not current().trials:
        return None
    values = []
    for value in current_values:
        try:
            values.append(value())
        except NameError:
            values.append(UNBOUND)
    if current().trials:
        return choose(test, lambda: then(*values), lambda: otherwise(*values))
    return _merged(formula(test), lambda: then(*values), lambda: otherwise(*values))


def immutable(value: object) -> None:
    """`+=` on a list is an effect."""
    if not is_number(value):
        raise Retreat


def both(first: object, second: Thunk) -> object:
    return choose(first, second, lambda: False if is_truth(first) else first)


def either(first: object, second: Thunk) -> object:
    return choose(first, lambda: True if is_truth(first) else first, second)


def negate(value: object) -> object:
    return truth(~formula(value))


def compare(left: Value, name: str, right: Value) -> object:
    if name in ("In", "NotIn"):
        found = _is_in(left, right)
        return found if name == "In" else negate(found)
    if name in ("Is", "IsNot"):
        return _identical(left, right) == (name == "Is")
    if type(left) in (tuple, list) and has_symbols((left, right)) and are_alike(left, right):
        return truth(relation(_RELATIONS[name], left, right))
    if current().trials and any(hasattr(type(side), "compares_with_effect") for side in (left, right)):
        raise Retreat
    result = _RELATIONS[name](left, right)
    for number, row in ((left, right), (right, left)):
        if type(result) is bool and type(row) in (tuple, list) and row and is_number(number) and is_numeric(row):
            require_no_numpy("Comparing a number with a list or a tuple", "Put np.array(...) around that.")
    return result


def arithmetic(left: Value, name: str, right: Value) -> object:
    result = _ARITHMETIC[name](left, right)
    if uses_numpy():
        require_the_same_in_numpy(_ARITHMETIC[name], left, right)
        if overflows(result):
            require_no_numpy("A whole number of this size", "Compute it with a float.")
    return result


def operand(left: Value, name: str, right: Value) -> object:
    """The right side of `left += right` and the like. `left` is None unless it is a name."""
    if name in _ARITHMETIC and uses_numpy() and is_number(left) and is_number(right):
        arithmetic(left, name, right)
    current().replaced_set = None
    return right


def updated() -> None:
    """Python's own set cannot take in symbols, so `|=` has made a new set. Other names for the old one miss that."""
    trail = current()
    old, trail.replaced_set = trail.replaced_set, None
    if old and old() is not None:
        refuse("positions that change a set of whole numbers in place, where it has a second name")


def scalar(value: object) -> object:
    """Ahead of a method such as `.item`. Whether the number did come from numpy shows when the run is replayed."""
    return NumpyInt(value) if type(value) is int and uses_numpy() else value


def caught() -> None:
    """Our numbers raise these where numpy's scalars go on, so the handler might not run for the rule's author."""
    if isinstance(error := sys.exception(), TypeError | AttributeError | ArithmeticError):
        require_no_numpy(f"Code that catches a {type(error).__name__}", "Test for that case with `if`.")


def _is_in(item: Value, container: Value) -> object:
    if type(container) in (set, frozenset, dict) and has_symbols(item):
        container = FrozenSet(container)
    if type(container) in (Set, FrozenSet) or (isinstance(container, Dict) and not current().trials):
        return truth(container.when_held(item))
    return membership(item, reusable(container))


def compare_chain(left: object, name: str, right: Value, *rest: Value) -> object:
    """`rest` alternates the names of further comparisons with thunks for their right sides."""
    result = compare(left, name, right)
    return both(result, lambda: compare_chain(right, rest[0], rest[1](), *rest[2:])) if rest else result


def _identical(left: object, right: object) -> bool:
    if is_truth(left) and is_truth(right):
        require_python_truths("is")
    if bool in (type(left), type(right)):
        return settled(left) is settled(right)
    if current().has_symbols and all(is_number(side) or type(side) is tuple for side in (left, right)):
        refuse("`is` between numbers or tuples (use == or an index)")
    return left is right


def unsupported(what: str) -> object:
    refuse(what)


def subject(value: object) -> object:
    """`case True:` tests identity, so the subject of a match must hold real truth values."""
    if type(value) is tuple:
        return tuple(map(subject, value))
    if not (is_number(value) or value is None or type(value) is str):
        refuse("`case True` or `case False` inside anything but a tuple")
    return settled(value)


def classified(value: object) -> object:
    """The subject of a match with a pattern such as `case int():`."""
    if any(map(is_number, value if isinstance(value, tuple | list) else [value])):
        require_no_numpy("The type of a single number", "Test it with np.isscalar or np.ndim.")
    return value


def iterated(value: Value) -> object:
    """A set that was made outside the rule has no promised order either."""
    if type(value) not in (set, frozenset) or are_indices(value):
        return value
    return current().outer_sets.setdefault((id(value), frozenset(value)), FrozenSet(value))


def indexable(value: object) -> object:
    """Looking something up in a defaultdict is an effect."""
    if current().trials and type(value) not in (tuple, list, dict, Dict, str, range) and not is_stand_in(value):
        raise Retreat
    return value


def entry(container: Value, key: Value) -> object:
    if type(container) in (tuple, list):
        return selected(container, key)
    return (Dict(container) if type(container) is dict and has_symbols(key) else container)[key]


def set_of(members: list[Value]) -> object:
    return new_set(Set, members)


def dict_of(pairs: list[Value]) -> object:
    return Dict(pairs)


def invert(value: object) -> object:
    return inverted(value)


def reusable(value: object) -> object:
    """Going through an iterator from outside is an effect."""
    trail = current()
    if trail.trials and not (is_numeric(value) or type(value) is range or any(value is made for made in trail.fresh)):
        raise Retreat
    return value


def fresh(iterator: object) -> object:
    if current().trials:
        current().fresh.append(iterator)
    return iterator


def quantify(function: object, generator: Callable[[], Iterable[object]]) -> Value:
    """`any` or `all` of a generator expression, which may be run to its end only if that changes nothing."""
    values = _on_trial(lambda: list(generator())) if function in (any, all) else None
    return callee(function)(values[0] if values and is_numeric(values[0]) else generator())


def shown(printer: object, value: object) -> object:
    """Text that only goes to `print` or to a log cannot affect the outcome."""
    if not is_printer(printer) or not (has_symbols(value) or isinstance(value, Dict | FrozenSet) or is_stand_in(value)):
        return value
    return exact(0) if type(value) is Sym else "..."


def callee(function: Value) -> Value:
    # Both modules need this one first.
    from mechproof.verify.symbolic.calls import FOR_USERS, stand_in
    from mechproof.verify.symbolic.guard import is_blind

    is_from_user = is_users(sys._getframe(1).f_code.co_filename)
    if is_from_user and is_blind(function) and current().has_symbols:
        refuse(f"`{function.__name__}`")
    if not is_from_user:
        return function if id(function) in FOR_USERS and not current().trials else stand_in(function)
    chosen = stand_in(function)
    if any(function is each for each in _ITERATING):
        return lambda *args, **kwargs: chosen(*map(iterated, args), **kwargs)
    return chosen
