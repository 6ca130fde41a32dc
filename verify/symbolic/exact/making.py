"""numpy's ways to make, join and rearrange arrays, with numpy's names and parameters."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Collection, Iterable, Sequence

import numpy as np

from mechproof.models.numbers import exact, rational
from mechproof.models.rounding import out_of_reach
from mechproof.verify.symbolic.calls import stand_in_if_followed
from mechproof.verify.symbolic.exact.arrays import Array, as_array, as_index, is_plain, to_store, wrapped
from mechproof.verify.symbolic.exact.elementwise import where as chosen_where
from mechproof.verify.symbolic.exact.kinds import TYPES, Kind, Unwritten, kind_named
from mechproof.verify.symbolic.exact.scalars import is_position
from mechproof.verify.symbolic.paths import note_numpy, untraced
from mechproof.verify.symbolic.values import Value


def asarray(a: object, dtype: object = None) -> Array:
    return as_array(a, None if dtype is None else kind_named(dtype))


def array(object: object, dtype: object = None, *, copy: bool | None = True, ndmin: int = 0) -> Array:
    made = asarray(object, dtype)
    cells = made.cells.copy("K") if copy else made.cells
    return Array(cells.reshape((1,) * (ndmin - made.ndim) + made.shape), made.kind)


def full(shape: object, fill_value: object, dtype: object = None) -> Array:
    filler = asarray(fill_value, dtype)
    made = Array(np.empty(as_index(shape), object), filler.kind)
    made.fill(filler)
    return made


def full_like(a: object, fill_value: object, dtype: object = None) -> Array:
    model = as_array(a)
    if dtype is None and model.kind is Kind.OBJECT and is_plain(model):
        out_of_reach("an array that is made like one of texts")
    if dtype is None:
        fill_value, dtype = to_store(fill_value, model.kind), TYPES[model.kind]
    return full(model.shape, fill_value, dtype).laid_out_like(model)


def empty(shape: object, dtype: object = float) -> Array:
    return full(shape, None if kind_named(dtype) is Kind.OBJECT else Unwritten(), dtype)


def empty_like(prototype: object, dtype: object = None) -> Array:
    model = full_like(prototype, 0, dtype)
    return empty(model.shape, TYPES[model.kind]).laid_out_like(model)


def arange(start: object, stop: object = None, step: object = 1, dtype: object = None) -> Array:
    bounds = as_array([0, start, step] if stop is None else [start, stop, step])
    if dtype is not None and kind_named(dtype) < bounds.kind:
        out_of_reach("numpy.arange of whole numbers between fractions")
    first, end, stride = bounds.listed
    count = math.ceil((end - first + exact(0)) / stride)
    are_constants = not any(map(is_position, (start, stop, step)))
    if are_constants and count != math.ceil((_rounded(end) - _rounded(first)) / _rounded(stride)):
        out_of_reach("numpy.arange with a length that comes from a rounding error (take linspace)")
    return asarray(as_array([first + place * stride for place in range(count)], bounds.kind), dtype)


def _rounded(number: object) -> float:
    return float(rational(number))


def linspace(start: object, stop: object, num: int = 50, endpoint: bool = True, *, dtype: object = None) -> Array:
    if num < 0 or (dtype is not None and kind_named(dtype) is not Kind.FLOAT):
        out_of_reach("numpy.linspace with these arguments")
    first, last = as_array([start, stop], Kind.FLOAT)
    return as_array([first + (last - first) * place / max(1, num - endpoint) for place in range(num)], Kind.FLOAT)


def fromiter(iter: Iterable[object], dtype: object, count: int = -1) -> Array:
    values = list(iter) if count < 0 else [value for _, value in zip(range(count), iter)]
    if len(values) < count:
        raise ValueError("iterator too short")
    return asarray(values, dtype)


def _by_numpy(name: str, kind: Kind, *args: object, **kwargs: object) -> Value:
    with untraced():
        return wrapped(getattr(np, name)(*args, **kwargs), kind)


def _rearranged(name: str, a: object, /, *args: object, **kwargs: object) -> Value:
    source = as_array(a)
    options = {key: as_index(value) for key, value in kwargs.items()}
    settings = [arg if type(arg) is tuple else as_index(arg) for arg in args]
    return _by_numpy(name, source.kind, source.cells, *settings, **options)


def _joined(name: str, arrays: Iterable[object], /, axis: int | None = 0) -> Value:
    if not hasattr(type(arrays), "__getitem__"):
        raise TypeError("The arrays to join must be a sequence")
    parts = [as_array(part) for part in arrays]
    kind = max((part.kind for part in parts), default=Kind.FLOAT)
    options = {"axis": axis} if name in ("concatenate", "stack") else {}
    return _by_numpy(name, kind, [as_array(part, kind).cells for part in parts], **options)


def append(arr: object, values: object, axis: int | None = None) -> Value:
    return _joined("concatenate", [arr, values], axis)


def insert(arr: object, obj: object, values: object, axis: int | None = None) -> Value:
    source = as_array(arr)
    return _by_numpy("insert", source.kind, source.cells, as_index(obj), to_store(values, source.kind).cells, axis)


def pad(array: object, pad_width: object, *, constant_values: object = 0) -> Value:
    row = as_array(array)
    if row.ndim != 1:
        out_of_reach("numpy.pad on anything but a row")
    widths, fillers = (full(2, x).listed for x in (pad_width, constant_values))
    if min(widths) < 0:
        raise ValueError("index can't contain negative values")
    return to_store([*[fillers[0]] * widths[0], *row.listed, *[fillers[1]] * widths[1]], row.kind)


def take(a: object, indices: object, axis: int | None = None) -> Value:
    source = as_array(a)
    if type(indices) is Array and indices.kind > Kind.INT:
        raise TypeError("Cannot cast an array of floats to indices")
    if axis is None or (source.ndim, axis) == (1, 0):
        return as_array(source.listed, source.kind)[as_array(indices, Kind.INT)]
    return _rearranged("take", a, as_array(indices, Kind.INT), axis)


def _non_zero(name: str, a: object) -> Value:
    mask = as_index(as_array(a, Kind.BOOL))
    with untraced():
        places = getattr(np, name)(mask)
    return tuple(map(as_array, places)) if type(places) is tuple else as_array(places)


def where(condition: object, /, *choices: object) -> Value:
    return chosen_where(condition, *choices) if choices else _non_zero("nonzero", condition)


def apply_along_axis(func1d: Callable[[Array], Value], axis: int, arr: object) -> Value:
    source = as_array(arr)
    with untraced():
        table = np.moveaxis(source.cells, axis, -1)
        rows = [Array(table[place], source.kind) for place in np.ndindex(table.shape[:-1])]
    return _of_results([stand_in_if_followed(func1d)(row) for row in rows], table.shape[:-1])


def _of_results(results: list[Value], shape: Sequence[int], kind: Kind | None = None) -> Array:
    """The first result sets the type, so a leading int truncates the rest."""
    if not results or any(as_array(result).ndim for result in results):
        out_of_reach("a function that numpy applies to nothing, or that has several results")
    cells = [result.item() if type(result) is Array else result for result in results]
    if kind is None:
        kind = as_array(results[0]).kind
        cells = list(to_store(cells, kind).listed)
    return Array.of(cells, shape, kind)


class Vectorized:
    """Stands in for `numpy.vectorize`."""

    def __init__(
        self,
        pyfunc: Callable[..., object],
        otypes: Sequence[object] | None = None,
        doc: str | None = None,
        excluded: Collection[object] | None = None,
        cache: bool = False,
        signature: str | None = None,
    ) -> None:
        self._function, self._types, self._is_by_cells = pyfunc, otypes, not (excluded or signature)

    def __call__(self, /, *given: object, **named: object) -> Array:
        note_numpy()
        if named or not self._is_by_cells:
            out_of_reach("numpy.vectorize with keywords, `excluded` or `signature`")
        cells = np.broadcast(*(as_array(each).cells for each in given))
        results = [stand_in_if_followed(self._function)(*row) for row in cells]
        made = _of_results(results, cells.shape, kind_named(self._types[0]) if self._types else None)
        return made.laid_out_like(*map(as_array, given))


class RowJoiner:
    """Stands in for `numpy.r_`."""

    def __getitem__(self, parts: object) -> Value:
        listed = parts if type(parts) is tuple else (parts,)
        if any(type(part) in (slice, str) for part in listed):
            out_of_reach("numpy.r_ with a slice or a text")
        return _joined("concatenate", [array(part, ndmin=1) for part in listed])


_REARRANGING = (
    *("reshape", "ravel", "transpose", "squeeze", "expand_dims", "swapaxes", "moveaxis", "atleast_1d", "atleast_2d"),
    *("flip", "fliplr", "flipud", "roll", "tile", "repeat", "delete", "split", "array_split", "broadcast_to"),
    *("take_along_axis", "diagonal", "copy", "hsplit", "vsplit", "rot90", "ascontiguousarray"),
)
_JOINING = ("concatenate", "stack", "hstack", "vstack", "column_stack")
_SAME_NAME = (asarray, array, full, full_like, empty, arange, linspace, fromiter, append, insert, pad, take, where)
VERSIONS: dict[str, Callable[..., Value]] = {
    **{function.__name__: function for function in (*_SAME_NAME, empty_like, apply_along_axis)},
    **{name: functools.partial(_rearranged, name) for name in _REARRANGING},
    **{name: functools.partial(_joined, name) for name in _JOINING},
    **{name: functools.partial(_non_zero, name) for name in ("nonzero", "flatnonzero", "argwhere")},
    "asanyarray": asarray,
    "zeros": lambda shape, dtype=float: full(shape, 0, dtype),
    "ones": lambda shape, dtype=float: full(shape, 1, dtype),
    "zeros_like": lambda a, dtype=None: full_like(a, 0, dtype),
    "ones_like": lambda a, dtype=None: full_like(a, 1, dtype),
    "shape": lambda a: as_array(a).shape,
    "size": lambda a: as_array(a).size,
    "ndim": lambda a: as_array(a).ndim,
    "isscalar": lambda element: is_position(element) or isinstance(element, int | float | str),
}
