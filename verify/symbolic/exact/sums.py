"""numpy's sums, means and counts, with numpy's names and parameters."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable

from mechproof.models.rounding import out_of_reach
from mechproof.verify.symbolic.exact.arrays import Array, as_array, by_rows, reduced
from mechproof.verify.symbolic.exact.elementwise import UFUNCS, Ufunc, isclose, outer_of
from mechproof.verify.symbolic.exact.kinds import Kind, kind_named
from mechproof.verify.symbolic.ordering import largest, least
from mechproof.verify.symbolic.values import Value


def _counted(a: object, dtype: object) -> Array:
    """Truth values add up as whole numbers."""
    return as_array(a, max(as_array(a).kind, Kind.INT) if dtype is None else kind_named(dtype))


def total(a: object, axis: int | None = None, dtype: object = None, *, keepdims: bool = False) -> Value:
    array = _counted(a, dtype)
    return reduced(sum, array, axis, array.kind, keepdims)


def prod(a: object, axis: int | None = None, dtype: object = None, *, keepdims: bool = False) -> Value:
    array = _counted(a, dtype)
    return reduced(math.prod, array, axis, array.kind, keepdims)


def cumsum(a: object, axis: int | None = None, dtype: object = None) -> Array:
    array = _counted(a, dtype)
    return by_rows(lambda row: list(itertools.accumulate(row)), array, axis, array.kind).laid_out_like(array)


def mean(a: object, axis: int | None = None, *, keepdims: bool = False) -> Value:
    array = as_array(a, Kind.FLOAT)
    return reduced(lambda row: sum(row) / len(row) if row else math.nan, array, axis, Kind.FLOAT, keepdims)


def average(a: object, axis: int | None = None, weights: object = None) -> Value:
    if weights is None:
        return mean(a, axis)
    array, shares = as_array(a, Kind.FLOAT), as_array(weights, Kind.FLOAT)
    if shares.shape != (array.shape if axis is None else (array.shape[axis],)):
        out_of_reach("numpy.average with weights of this shape")
    whole = sum(shares.listed)
    return reduced(lambda row: sum(x * w for x, w in zip(row, shares.listed)) / whole, array, axis, Kind.FLOAT, False)


def var(a: object, axis: int | None = None, *, ddof: int = 0) -> Value:
    array = as_array(a, Kind.FLOAT)
    squares = UFUNCS["square"](UFUNCS["subtract"](array, mean(array, axis, keepdims=True)))
    return UFUNCS["divide"](total(squares, axis), max(0, (array.size if axis is None else array.shape[axis]) - ddof))


def norm(x: object, ord: object = None, axis: int | None = None, keepdims: bool = False) -> Value:
    array = as_array(x, Kind.FLOAT)
    if ord not in (None, 1, 2, math.inf, -math.inf) or (ord is not None and axis is None and array.ndim != 1):
        out_of_reach("this norm")

    def length(row: list[Value]) -> Value:
        if ord in (None, 2):
            return sum(cell * cell for cell in row) ** 0.5
        return {1: sum, math.inf: largest, -math.inf: least}[ord](list(map(abs, row)))  # type: ignore[operator]

    return reduced(length, array, axis, Kind.FLOAT, keepdims)


def dot(a: object, b: object) -> Value:
    left, right = as_array(a), as_array(b)
    if not (left.ndim and right.ndim):
        return UFUNCS["multiply"](left, right)
    if right.ndim > 2 or left.shape[-1] != right.shape[0]:
        out_of_reach("a product of arrays of these shapes")
    products = UFUNCS["multiply"](left[..., None] if right.ndim == 2 else left, right)
    return reduced(sum, products, left.ndim - 1, products.kind, False)


def matmul(a: object, b: object, /) -> Value:
    if not (as_array(a).ndim and as_array(b).ndim):
        raise ValueError("matmul: an operand does not have enough dimensions")
    return dot(a, b)


def diff(a: object, n: int = 1, axis: int = -1) -> Value:
    array = as_array(a)
    before = (slice(None),) * range(array.ndim)[axis]
    step = UFUNCS["not_equal" if array.kind is Kind.BOOL else "subtract"]
    for _ in range(n):
        array = step(array[(*before, slice(1, None))], array[(*before, slice(-1))])
    return array


def count_nonzero(a: object, axis: int | None = None, *, keepdims: bool = False) -> Value:
    return total(as_array(a, Kind.BOOL), axis, keepdims=keepdims)


def any_of(a: object, axis: int | None = None, *, keepdims: bool = False) -> Value:
    array = as_array(a, Kind.BOOL)
    return reduced(lambda row: functools.reduce(lambda p, q: p | q, row, False), array, axis, Kind.BOOL, keepdims)


def all_of(a: object, axis: int | None = None, *, keepdims: bool = False) -> Value:
    array = as_array(a, Kind.BOOL)
    return reduced(lambda row: functools.reduce(lambda p, q: p & q, row, True), array, axis, Kind.BOOL, keepdims)


def isin(element: object, test_elements: object, *, invert: bool = False) -> Value:
    found = any_of(outer_of(UFUNCS["equal"], element, as_array(test_elements).listed), -1)
    return UFUNCS["logical_not"](found) if invert else found


def array_equal(a1: object, a2: object) -> Value:
    return as_array(a1).shape == as_array(a2).shape and all_of(UFUNCS["equal"](a1, a2))


def bincount(x: object, /, weights: object = None, minlength: int = 0) -> Value:
    places = as_array(x)
    if places.ndim != 1 or not places.size or places.kind > Kind.INT or least(list(places.listed)) < 0:
        out_of_reach("numpy.bincount of anything but a row of counts")
    bins = range(largest([minlength, *(place + 1 for place in places.listed)]))
    hits = outer_of(UFUNCS["equal"], bins, places)
    return total(hits if weights is None else UFUNCS["multiply"](hits, as_array(weights, Kind.FLOAT)), -1)


def reduce_with(ufunc: Ufunc, array: object, axis: int | None = 0) -> Value:
    cells = _counted(array, None) if ufunc in (UFUNCS["add"], UFUNCS["multiply"]) else as_array(array)
    kind = max(cells.kind, ufunc.at_least) if ufunc.gives is None else ufunc.gives
    return reduced(lambda row: functools.reduce(ufunc, row), cells, axis, kind, False)


def accumulate_with(ufunc: Ufunc, array: object, axis: int = 0) -> Value:
    cells = _counted(array, None) if ufunc in (UFUNCS["add"], UFUNCS["multiply"]) else as_array(array)
    kind = max(cells.kind, ufunc.at_least) if ufunc.gives is None else ufunc.gives
    return by_rows(lambda row: list(itertools.accumulate(row, ufunc)), cells, axis, kind).laid_out_like(cells)


_UFUNC_METHODS: dict[str, Callable[..., Value]] = {
    "outer": outer_of,
    "reduce": reduce_with,
    "accumulate": accumulate_with,
}
_SAME_NAME = (prod, cumsum, mean, average, var, norm, dot, diff, count_nonzero, isin, array_equal, bincount)
VERSIONS: dict[str, Callable[..., Value]] = {
    **{function.__name__: function for function in _SAME_NAME},
    **{
        f"{name}.{method}": functools.partial(function, ufunc)
        for name, ufunc in UFUNCS.items()
        for method, function in _UFUNC_METHODS.items()
    },
    "sum": total,
    "any": any_of,
    "all": all_of,
    "matmul": matmul,
    "std": lambda a, axis=None, *, ddof=0: UFUNCS["sqrt"](var(a, axis, ddof=ddof)),
    "allclose": lambda a, b, rtol=1e-5, atol=1e-8: all_of(isclose(a, b, rtol, atol)),
}
