"""What a call runs during a proof: a merging version of a built-in, or the rewritten function."""

from __future__ import annotations

import builtins
import collections
import functools
import math
import operator
import statistics
import sys
import types
from collections.abc import Callable, Iterable
from fractions import Fraction

from mechproof.models.numbers import Exact, exact
from mechproof.models.scalars import has_symbols
from mechproof.verify.core.sources import is_stdlib, nested_code
from mechproof.verify.smt.terms import all_of, any_of
from mechproof.verify.symbolic import hooks
from mechproof.verify.symbolic.dicts import Counter, DefaultDict, Dict, OrderedDict
from mechproof.verify.symbolic.merging import matches
from mechproof.verify.symbolic.ordering import distinct_in_order, in_order, largest, least
from mechproof.verify.symbolic.paths import Retreat, current, is_following, note_numpy, require_no_numpy, uses_numpy
from mechproof.verify.symbolic.rewriting import is_rewritten, rewritten
from mechproof.verify.symbolic.sets import FrozenSet, Set, new_set, shuffled
from mechproof.verify.symbolic.values import Meaning, Sym, Value, formula, is_number, meaning, settled, truth
from mechproof.verify.usercode.libraries import NUMPY_SCALARS, PRINTERS, is_stand_in
from mechproof.verify.usercode.parts import CACHED, builtins_of

_ABSENT: object = object()


def _sorted(iterable: Iterable[object], /, *, key: object = None, reverse: object = False) -> list[object]:
    if key is None and isinstance(iterable, FrozenSet) and all(map(is_number, iterable.members)):
        return distinct_in_order(iterable.members)[:: -1 if reverse else 1]
    if key is None and type(iterable) is Counter and not reverse:
        return iterable.sorted_keys()
    items = list(iterable)
    return in_order(items, None if key is None else list(map(stand_in(key), items)), reverse=bool(settled(reverse)))


def _sort(items: list[Value], /, *, key: object = None, reverse: object = False) -> None:
    # As in CPython, a key that looks at the list finds it empty.
    content = items[:]
    items.clear()
    try:
        content = _sorted(content, key=key, reverse=reverse)
    finally:
        items[:] = content


def _extreme(pick: Value, first: Value, /, *rest: Value, key: Value = None, default: Value = _ABSENT) -> object:
    given = [first, *rest] if rest else first
    if isinstance(given, FrozenSet):
        # Repeats change no extreme, and nor does the order of numbers.
        given = given.members if key is None and all(map(is_number, given.members)) else shuffled(given.members)
    # Unlike `sorted`, these take each key before the next item, which matters for `groupby`.
    rows = [(item, None if key is None else stand_in(key)(item)) for item in given]
    if not rows:
        return pick(rows) if default is _ABSENT else default
    keys = None if key is None else [value for _, value in rows]
    return (largest if pick is max else least)([item for item, _ in rows], keys)


def _quantifier(native: Value, join: Value, values: Value, /) -> object:
    if type(values) in (tuple, list) and all(map(is_number, values)):
        return truth(join(map(formula, values)))
    return native(values)


def _count(container: Value, item: Value, /) -> object:
    found = matches(item, container)
    return container.count(item) if found is None else sum(map(truth, found))


def _index(items: list[Value], /, *args: Value) -> int:
    """A list would put the missing item into its error message; a tuple does not."""
    return tuple(items).index(*args)


def _fraction(*args: Value, **kwargs: Value) -> object:
    args = tuple(map(settled, args))
    if (
        kwargs
        or len(args) > 2
        or not has_symbols(args)
        or not all(type(x) in (Sym, Exact, Fraction, int) for x in args)
    ):
        return Fraction(*args, **kwargs)
    return Sym(Meaning(meaning(args[0] / args[1] if len(args) == 2 else args[0]).term, may_round=True))


def _sum(iterable: Iterable[Value], /, start: Value = 0) -> object:
    """From Python 3.12 a sum of floats is compensated, so it is not the same as adding them one by one."""
    values = [start, *(iterable.distinct() if isinstance(iterable, FrozenSet) else iterable)]
    options = (plain for value in values if type(value) is Sym for _, plain in meaning(value).plain)
    if any(type(value) is float for value in (*values, *options)):
        values = list(map(settled, values))
    return sum(values[1:], values[0])


def _mean(data: Iterable[object]) -> object:
    values = list(map(settled, data))
    if has_symbols(values) and all(type(x) is int or (is_number(x) and not any(meaning(x)[1:])) for x in values):
        return sum(values) / len(values)
    return statistics.mean(values)


def _int(*args: Value, **kwargs: Value) -> object:
    if len(args) != 1 or kwargs or type(args[0]) is not Sym:
        return int(*args, **kwargs)
    held = meaning(args[0])
    is_whole = held.is_finite and all(type(plain) in (int, bool) for _, plain in held.plain)
    return operator.add(args[0], 0) if is_whole else math.trunc(args[0])


def _isinstance(value: object, kinds: Value, /) -> bool:
    value = settled(value)
    is_instance = isinstance(exact(0) if type(value) is Sym else value, kinds)
    if uses_numpy() and is_number(value):
        numpy = sys.modules["numpy"]
        twin = {bool: numpy.bool_, int: numpy.int64}.get(type(value), numpy.float64)()
        if isinstance(twin, kinds) != is_instance:
            require_no_numpy("The type of a single number", "Test it with np.isscalar or np.ndim.")
    return is_instance


def _get(table: dict[Value, Value], key: object, default: object = None, /) -> object:
    return (Dict(table) if has_symbols(key) else table).get(key, default)


def _uncached(function: Value, /, *args: Value, **kwargs: Value) -> object:
    """A cache cannot hash a symbol, and only saves time."""
    return (stand_in(function.__wrapped__) if has_symbols([*args, *kwargs.values()]) else function)(*args, **kwargs)


#: Our own code needs Python's containers, and may know a symbol for what it is.
FOR_USERS: dict[int, Callable[..., object]] = {
    id(set): functools.partial(new_set, Set),
    id(frozenset): functools.partial(new_set, FrozenSet),
    id(dict): Dict,
    id(collections.defaultdict): DefaultDict,
    id(collections.OrderedDict): OrderedDict,
    id(collections.Counter): Counter,
    id(isinstance): _isinstance,
}
_MERGING: dict[object, Callable[..., object]] = {
    sorted: _sorted,
    sum: _sum,
    int: _int,
    min: functools.partial(_extreme, min),
    max: functools.partial(_extreme, max),
    any: functools.partial(_quantifier, any, any_of),
    all: functools.partial(_quantifier, all, all_of),
    map: lambda function, *iterables: map(stand_in(function), *iterables),
    **dict.fromkeys(PRINTERS, lambda *args, **kwargs: None),
    Fraction: _fraction,
    statistics.mean: _mean,
}
_MERGING_BY_ID = {id(native): model for native, model in _MERGING.items()}
_METHODS: dict[tuple[type, str], Callable[..., object]] = {
    (list, "sort"): _sort,
    (list, "index"): _index,
    (list, "count"): _count,
    (tuple, "count"): _count,
    (dict, "get"): _get,
}
_HARMLESS = (int, sorted, min, max, any, all, Fraction, abs, len, sum, tuple, list, range, zip, enumerate, reversed)


def stand_in(function: Value) -> Value:
    """What to call in place of `function`."""
    kind = type(function)
    method = _METHODS.get((type(function.__self__), function.__name__)) if kind is types.BuiltinMethodType else None
    merging = _MERGING_BY_ID.get(id(function)) or FOR_USERS.get(id(function))
    if current().trials:
        if method is not _count and not is_stand_in(function) and not any(function is each for each in _HARMLESS):
            raise Retreat
        chosen = functools.partial(_count, function.__self__) if method else merging or function
        return lambda *args, **kwargs: hooks.fresh(
            chosen(*map(hooks.reusable, args), **{name: hooks.reusable(value) for name, value in kwargs.items()})
        )
    if method:
        return functools.partial(method, function.__self__)
    if merging:
        return merging
    if kind is types.BuiltinMethodType and function.__name__ == "fromkeys":
        table = {dict: Dict, collections.OrderedDict: OrderedDict}.get(function.__self__)
        return (lambda keys, value=None: table((key, value) for key in keys)) if table else function
    if kind is CACHED:
        return functools.partial(_uncached, function)
    if kind is types.FunctionType:
        return _followed(function)
    if kind is types.MethodType:
        return types.MethodType(stand_in(function.__func__), function.__self__)
    if kind is functools.partial:
        return functools.partial(stand_in(function.func), *function.args, **function.keywords)
    call = next((vars(base)["__call__"] for base in kind.__mro__ if "__call__" in vars(base)), None)
    if type(call) is types.FunctionType and not issubclass(kind, type):
        return types.MethodType(_followed(call), function)
    return function


def stand_in_if_followed(function: Callable[..., Value]) -> Value:
    return stand_in(function) if is_following() else function


def _followed(function: types.FunctionType) -> types.FunctionType:
    original, scope = function.__code__, function.__globals__
    if str(scope.get("__name__")).startswith(f"{__package__}."):
        return function
    if NUMPY_SCALARS in builtins_of(function):
        note_numpy()
    if is_rewritten(original) or (
        is_stdlib(original.co_filename) and function.__module__ not in ("statistics", "heapq")
    ):
        return function
    code = None if is_stdlib(original.co_filename) else rewritten(original, scope)
    if code is None:
        code, scope = original, _with_stand_ins(original, scope)
    cells = dict(zip(original.co_freevars, function.__closure__ or ()))
    closure = tuple(cells[name] for name in code.co_freevars)
    copy = types.FunctionType(code, scope, function.__name__, function.__defaults__, closure)
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy


def _with_stand_ins(code: types.CodeType, scope: dict[str, Value]) -> dict[str, object]:
    """Without source, conditionals fork, but calls by a global name can still merge."""
    replaced = dict(scope)
    for name in {name for inner in nested_code(code) for name in inner.co_names}:
        value = scope.get(name, getattr(builtins, name, None))
        is_builtin = type(value) is types.BuiltinFunctionType and id(value) in _MERGING_BY_ID
        if type(value) is types.FunctionType or is_builtin or id(value) in FOR_USERS:
            replaced[name] = _LateStandIn(value)
    return replaced


class _LateStandIn:
    def __init__(self, function: Value) -> None:
        self._function = function

    def __call__(self, /, *args: object, **kwargs: object) -> object:
        return stand_in(self._function)(*args, **kwargs)

    def __getattr__(self, name: str) -> Value:
        return getattr(self._function, name)

    def __instancecheck__(self, value: object) -> bool:
        return isinstance(value, self._function)

    def __eq__(self, other: object) -> Value:
        return other == self._function

    def __hash__(self) -> int:
        return hash(self._function)
