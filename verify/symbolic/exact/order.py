"""numpy's sorting, searching and order statistics, with numpy's names and parameters."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from mechproof.models.numbers import exact, rational
from mechproof.models.rounding import out_of_reach
from mechproof.verify.symbolic.exact import sums
from mechproof.verify.symbolic.exact.arrays import Array, as_array, by_rows, elementwise, reduced
from mechproof.verify.symbolic.exact.elementwise import UFUNCS, is_nan
from mechproof.verify.symbolic.exact.kinds import TYPES, Kind
from mechproof.verify.symbolic.exact.making import append
from mechproof.verify.symbolic.exact.quantiles import PLACES
from mechproof.verify.symbolic.exact.scalars import is_finite
from mechproof.verify.symbolic.ordering import (
    distinct_in_order,
    in_any_order,
    in_order,
    largest,
    least,
    with_ties_in_any_order,
)
from mechproof.verify.symbolic.paths import untraced
from mechproof.verify.symbolic.values import Sym, Value, settled

Row = list[Value]


def _ordered(a: object) -> Array:
    array = as_array(a)
    if any(map(is_nan, array.listed)):
        out_of_reach("the order of an array that holds nan")
    return array


def sort(a: object, axis: int | None = -1, kind: str | None = None, *, stable: bool | None = None) -> Array:
    array = _ordered(a)
    return by_rows(in_order, array, axis, array.kind).laid_out_like(array)


def _places(row: Row, *, is_stable: bool = False) -> Row:
    return (in_order if is_stable else with_ties_in_any_order)(list(range(len(row))), row)


def argsort(a: object, axis: int | None = -1, kind: str | None = None, *, stable: bool | None = None) -> Array:
    is_stable = bool(stable) or kind in ("stable", "mergesort")
    return by_rows(functools.partial(_places, is_stable=is_stable), _ordered(a), axis, Kind.INT)


def lexsort(keys: object) -> Array:
    table = _ordered(keys)
    if table.ndim != 2:
        out_of_reach("numpy.lexsort of anything but rows of keys")
    return as_array(_places(list(zip(*reversed(table.tolist()))), is_stable=True), Kind.INT)


def _split_at(row: Row, kth: int) -> Row:
    """numpy promises no order on either side."""
    place = range(len(row))[kth]
    return [*in_any_order(row[:place]), row[place], *in_any_order(row[place + 1 :])]


def partition(a: object, kth: int, axis: int | None = -1) -> Array:
    array = _ordered(a)
    return by_rows(lambda row: _split_at(in_order(row), kth), array, axis, array.kind).laid_out_like(array)


def argpartition(a: object, kth: int, axis: int | None = -1) -> Array:
    return by_rows(lambda row: _split_at(_places(row), kth), _ordered(a), axis, Kind.INT)


def _extreme(
    pick: Callable[..., Value], a: object, axis: int | None = None, *, keepdims: bool = False, initial: object = None
) -> Value:
    array = _ordered(a)
    start = [] if initial is None else [as_array(initial, array.kind).item()]
    return reduced(lambda row: pick([*start, *row]), array, axis, array.kind, keepdims)


def _place_of(pick: Callable[..., Value], a: object, axis: int | None = None, *, keepdims: bool = False) -> Value:
    return reduced(lambda row: pick(list(range(len(row))), row), _ordered(a), axis, Kind.INT, keepdims)


def ptp(a: object, axis: int | None = None) -> Value:
    return UFUNCS["subtract"](_extreme(largest, a, axis), _extreme(least, a, axis))


@functools.lru_cache(maxsize=1024)
def _numpys_place(length: int, share: float, method: Value) -> float:
    with untraced():
        return float(np.quantile(np.arange(length), share, method=method))


def _at_place(row: Row, place: Fraction | int) -> Value:
    place = min(max(place, 0), len(row) - 1)
    low, high = row[math.floor(place)], row[math.ceil(place)]
    if place % 1 and not (is_finite(low) and is_finite(high)):
        out_of_reach("a quantile next to an infinity")
    return low + (high - low) * exact(place % 1) if place % 1 else low


def _quantile(
    whole: int, a: object, q: object, axis: int | None = None, *, method: str = "linear", keepdims: bool = False
) -> Value:
    """The shares `q` are out of `whole`, which is 1 or 100."""
    array, shares = _ordered(a), as_array(q)
    if method not in PLACES:
        raise ValueError(f"{method!r} is not a valid method")
    if not array.size or shares.ndim > 1 or any(type(settled(share)) is Sym for share in shares.listed):
        out_of_reach("a quantile of nothing, or at a share that depends on positions")
    length = array.size if axis is None else array.shape[axis]

    def at(share: Value) -> Value:
        if not 0 <= share <= whole:
            raise ValueError("Quantiles must be in the range [0, 1]")
        place = PLACES[method](length, rational(settled(share)) / whole)
        rounded = _numpys_place(length, float(rational(settled(share))) / whole, method)
        if abs(rounded - float(min(max(place, 0), length - 1))) > 0.25:
            out_of_reach("a quantile whose rank numpy finds by a rounding error")
        keeps_kind = type(place) is int or (method, shares.kind, whole) == ("linear", Kind.INT, 1)
        kind = array.kind if keeps_kind else Kind.FLOAT
        return reduced(lambda row: _at_place(in_order(row), place), array, axis, kind, keepdims)

    result = as_array([at(share) for share in shares.listed]) if shares.ndim else at(shares.item())
    options: Value = {"method": method, "keepdims": keepdims}
    parts: Value = np.zeros(shares.shape, TYPES[shares.kind])
    return _laid_out_as(result, array, lambda blank: np.quantile(blank, parts, axis, **options))


def _laid_out_as(result: Value, array: Array, function: Callable[[Value], Value]) -> Value:
    """With its axes in memory as numpy's own function has them, which decides whether `ravel` gives a view."""
    if type(result) is not Array or result.ndim < 2:
        return result
    with untraced():
        cells = np.empty_like(function(np.zeros_like(array.cells, float)), object)
    cells[...] = result.cells
    return Array(cells, result.kind)


def median(a: object, axis: int | None = None, *, keepdims: bool = False) -> Value:
    def middle(row: Row) -> Value:
        return sums.mean(in_order(row)[(len(row) - 1) // 2 : len(row) // 2 + 1])

    array = _ordered(a)
    result = reduced(middle, array, axis, Kind.FLOAT, keepdims)
    return _laid_out_as(result, array, lambda blank: np.median(blank, axis, keepdims=keepdims))


def searchsorted(a: object, v: object, side: str = "left") -> Value:
    row = _ordered(a)
    if side not in ("left", "right") or row.ndim != 1 or not sums.all_of(UFUNCS["less_equal"](row[:-1], row[1:])):
        out_of_reach("a binary search in anything but a sorted row")
    precedes = operator.lt if side == "left" else operator.le
    return elementwise(lambda x: sum(precedes(cell, x) for cell in row.listed), [_ordered(v)], Kind.INT)


def unique(
    ar: object, return_index: bool = False, return_inverse: bool = False, return_counts: bool = False
) -> Array | tuple[Array, ...]:
    array = _ordered(ar)
    values = as_array(distinct_in_order(list(array.listed)), array.kind)
    if not (return_index or return_inverse or return_counts):
        return values
    hits = UFUNCS["equal"](values[:, None], as_array(array.listed, array.kind))
    index = [_place_of(largest, hits, 1)] if return_index else []
    inverse = [Array.of(_place_of(largest, hits, 0).listed, array.shape, Kind.INT)] if return_inverse else []
    return (values, *index, *inverse, *([sums.total(hits, 1)] if return_counts else []))


def _without_nan(function: Callable[..., Value], a: object, *args: object, **kwargs: object) -> Value:
    array = as_array(a)
    kept = [cell for cell in array.listed if not is_nan(cell)]
    if len(kept) < array.size and (array.ndim > 1 or not kept):
        out_of_reach("a table that holds nan, or a row of nothing else")
    return function(array if len(kept) == array.size else kept, *args, **kwargs)


def _nan_as(filler: float, pick: Callable[..., Value], a: object, axis: int | None = None) -> Value:
    array = as_array(a)
    if sums.any_of(sums.all_of(UFUNCS["isnan"](array), axis)):
        raise ValueError("All-NaN slice encountered")
    return _place_of(pick, elementwise(lambda x: filler if is_nan(x) else x, [array], array.kind), axis)


def _common(is_shared: bool, ar1: object, ar2: object) -> Value:
    values: Value = unique(as_array(ar1, append(ar1, ar2).kind) if is_shared else ar1)
    return values[sums.isin(values, ar2, invert=not is_shared)]


_SAME_NAME = (sort, argsort, lexsort, partition, argpartition, ptp, median, searchsorted, unique)
VERSIONS: dict[str, Callable[..., Value]] = {
    **{function.__name__: function for function in _SAME_NAME},
    **dict.fromkeys(("min", "amin"), functools.partial(_extreme, least)),
    **dict.fromkeys(("max", "amax"), functools.partial(_extreme, largest)),
    "quantile": functools.partial(_quantile, 1),
    "percentile": functools.partial(_quantile, 100),
    "argmin": functools.partial(_place_of, least),
    "argmax": functools.partial(_place_of, largest),
    "nanargmin": functools.partial(_nan_as, math.inf, least),
    "nanargmax": functools.partial(_nan_as, -math.inf, largest),
    "digitize": lambda x, bins, right=False: searchsorted(bins, x, "left" if right else "right"),
    "union1d": lambda ar1, ar2: unique(append(ar1, ar2)),
    "intersect1d": functools.partial(_common, True),
    "setdiff1d": functools.partial(_common, False),
}
VERSIONS |= {
    f"nan{name}": functools.partial(_without_nan, (VERSIONS | sums.VERSIONS)[name])
    for name in ("min", "max", "median", "quantile", "percentile", "mean", "sum")
}
