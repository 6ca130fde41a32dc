"""An array of exact numbers or symbols. numpy arranges the cells, as objects, and never computes with them."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from mechproof.models.numbers import Exact
from mechproof.models.rounding import out_of_reach
from mechproof.verify.symbolic.exact.kinds import (
    TYPES,
    Kind,
    cast,
    common_kind,
    dtype_of,
    kind_named,
    require_known_truncation,
)
from mechproof.verify.symbolic.exact.scalars import NumpyInt, as_pythons
from mechproof.verify.symbolic.merging import choice, selected
from mechproof.verify.symbolic.paths import is_following, note_numpy, untraced
from mechproof.verify.symbolic.values import Sym, Value, is_truth, meaning, settled

Cells = NDArray[np.object_]


class Array:
    """Stands in for `numpy.ndarray`. Its operators and most methods are added by `numpy_calls`."""

    __slots__ = ("cells", "kind")
    is_stand_in = True
    #: Makes numpy's own arrays leave mixed arithmetic to this class.
    __array_ufunc__ = None
    __hash__ = None  # type: ignore[assignment]

    def __init__(self, cells: Cells, kind: Kind) -> None:
        self.cells, self.kind = cells, kind

    @classmethod
    def of(cls, values: Sequence[object], shape: Sequence[int], kind: Kind) -> Array:
        cells = np.fromiter((cast(value, kind) for value in values), object, len(values))
        return cls(cells.reshape(shape), kind)

    def laid_out_like(self, *sources: Array) -> Array:
        """With its axes in memory as numpy has those of a result. Whether `ravel` gives a view depends on that."""
        if self.ndim < 2 or not self.size:
            return self
        with untraced():
            operands: Value = [*(source.cells for source in sources), None]
            cells = np.nditer(operands, ["refs_ok"], op_dtypes=object).operands[-1]
        cells[...] = self.cells
        return Array(cells, self.kind)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.cells.shape

    @property
    def ndim(self) -> int:
        return self.cells.ndim

    @property
    def size(self) -> int:
        return self.cells.size

    @property
    def dtype(self) -> np.dtype[np.generic]:
        return dtype_of(self.kind)

    @property
    def T(self) -> Array:
        return Array(self.cells.T, self.kind)

    @property
    def listed(self) -> tuple[Value, ...]:
        return tuple(self.cells.flat)

    @property
    def flat(self) -> Flat:
        return Flat(self)

    def tolist(self) -> Value:
        return self.cells.tolist()

    def item(self, *index: int) -> Value:
        return self.cells.item(*index)

    def astype(self, dtype: object, *, copy: bool = True) -> Array:
        kind = kind_named(dtype)
        return self.__copy__() if kind is self.kind and copy else as_array(self, kind)

    def fill(self, value: object) -> None:
        self[...] = value

    def __len__(self) -> int:
        return len(self.cells)

    def __iter__(self) -> Iterator[Value]:
        return (self[place] for place in range(len(self)))

    def __bool__(self) -> bool:
        if self.size != 1:
            raise ValueError("The truth value of an array without exactly one element is ambiguous")
        return bool(self.item())

    def __getitem__(self, index: object) -> Value:
        note_numpy()
        places = as_array(index) if self.ndim == 1 and type(index) in (Sym, Array, list) else None
        if places is not None and places.kind is Kind.INT:
            row = self.listed
            cells = [selected(row, place) for place in places.listed]
            found = scalar_or(Array.of(cells, places.shape, self.kind).laid_out_like(places))
        else:
            found = wrapped(self.cells[_settled_index(index)], self.kind)
        return found if self.kind is Kind.OBJECT else as_numpys(found)

    def __setitem__(self, index: object, value: object) -> None:
        holds_it_whole = self.kind is Kind.OBJECT and self.ndim == 1 and type(as_pythons(index)) in (int, Sym)
        new = Array.of([value], (), self.kind) if holds_it_whole else to_store(value, self.kind)
        if self.kind is Kind.OBJECT and 0 < _text_width(self) < max(map(len, filter(_is_text, new.listed)), default=0):
            out_of_reach("a text that numpy may cut to the length of the others in its array")
        if type(index) is Sym and self.ndim == 1 and not is_truth(index):
            place = selected(range(len(self)), index)
            index = Array.of([place == other for other in range(len(self))], self.shape, Kind.BOOL)
        if type(index) is Array and index.kind is Kind.BOOL and index.shape == self.shape and not new.ndim:
            cells = [choice(is_hit, new.item(), old) for is_hit, old in zip(index.listed, self.listed)]
            index, new = ..., Array.of(cells, self.shape, self.kind)
        index = _settled_index(index)
        is_one_cell = type(self.cells[index]) is not np.ndarray
        self.cells[index] = new.item() if is_one_cell else new.cells

    def __array__(self, dtype: None = None, copy: bool | None = None) -> NDArray[np.generic]:
        if not is_plain(self):
            out_of_reach("a library that takes an array of positions")
        return np.array([settled(cell) for cell in self.listed], dtype or TYPES[self.kind]).reshape(self.shape)

    def __getattr__(self, name: str) -> NoReturn:
        if not name.startswith("__") and hasattr(np.ndarray, name):
            out_of_reach(f"an array's `.{name}`")
        raise AttributeError(f"'numpy.ndarray' object has no attribute {name!r}")

    def __copy__(self) -> Array:
        return Array(self.cells.copy("K"), self.kind)

    def __repr__(self) -> str:
        return f"array({self.tolist()})"


class Flat(Iterator[Value]):
    """Stands in for `array.flat`, an iterator that can be indexed."""

    def __init__(self, array: Array) -> None:
        self._array, self._places = array, iter(range(array.size))

    def __next__(self) -> Value:
        return self[next(self._places)]

    def __getitem__(self, index: object) -> Value:
        return Array(self._array.cells.flatten(), self._array.kind)[index]


def _is_text(cell: object) -> bool:
    return type(cell) is str


def _text_width(array: Array) -> int:
    """The length of the longest text, if the array holds nothing else."""
    return max(map(len, array.listed), default=0) if all(map(_is_text, array.listed)) else 0


def _flattened(nested: object, cells: list[Value], kinds: list[Kind]) -> tuple[int, ...]:
    """Add to `cells`, and to `kinds` those of inner arrays. The result is the shape."""
    if type(nested) is not Sym and isinstance(nested, np.ndarray | np.generic):
        if isinstance(nested, np.ndarray) and type(nested) is not np.ndarray:
            out_of_reach(f"numpy's {type(nested).__name__}")
        cells += nested.ravel().tolist()
        kinds.append(Kind.OBJECT if nested.dtype.kind == "U" else kind_named(nested.dtype))
        return tuple(nested.shape)
    if type(nested) is Array:
        cells += nested.listed
        kinds.append(nested.kind)
        return nested.shape
    if type(nested) is Sym or not isinstance(nested, Sequence) or isinstance(nested, str):
        if type(nested) is not Sym and hasattr(nested, "__array__"):
            out_of_reach(f"an array made from a {type(nested).__name__}")
        cells.append(nested)
        return ()
    shapes = {_flattened(item, cells, kinds) for item in nested}
    if len(shapes) > 1:
        raise ValueError("setting an array element with a sequence. The requested array has an inhomogeneous shape")
    return (len(nested), *next(iter(shapes), ()))


def as_array(nested: object, kind: Kind | None = None) -> Array:
    if type(nested) is Array and kind in (None, nested.kind):
        return nested
    cells: list[Value] = []
    kinds: list[Kind] = []
    shape = _flattened(nested, cells, kinds)
    if kind is None:
        kind = common_kind(cells, max(kinds, default=Kind.BOOL if cells else Kind.FLOAT))
        if any(type(cell) is str for cell in cells) and not all(type(cell) is str for cell in cells):
            out_of_reach("an array of both numbers and text")
    made = Array.of(cells, shape, kind)
    if type(nested) is np.ndarray:
        return made.laid_out_like(Array(nested.astype(object), kind))
    return made.laid_out_like(nested) if type(nested) is Array else made


def to_store(values: object, kind: Kind) -> Array:
    """As an array of this kind would hold them, where the code asks for no conversion."""
    if kind is Kind.INT:
        require_known_truncation(as_array(values).kind, kind)
    return as_array(values, kind)


def is_plain(array: Array) -> bool:
    """Whether numpy itself can hold these cells with no loss."""
    return array.kind < Kind.FLOAT or (array.kind is Kind.OBJECT and all(type(cell) is str for cell in array.listed))


def as_numpys(value: object) -> Value:
    """A position as the scalar that numpy returns, which unlike a float computes with lists and tuples."""
    if type(value) is int and not is_following():
        return NumpyInt(value)
    if type(value) is not Exact and (type(value) is not Sym or any(meaning(value)[1:])):
        return value
    scalar: Value = value.item()
    scalar._array = Array.of([value], (), Kind.FLOAT)
    return scalar


def scalar_or(array: Array) -> Value:
    return array if array.ndim else array.item()


def wrapped(result: Value, kind: Kind) -> Value:
    """What numpy made of some cells: an array of them, a list or a tuple of such, or one cell."""
    if type(result) in (list, tuple) and kind is not Kind.OBJECT:
        return type(result)(wrapped(part, kind) for part in result)
    return Array(result, kind) if type(result) is np.ndarray else result


def _settled_index(index: object) -> Value:
    if type(index) is tuple:
        return tuple(as_index(part) for part in index)
    return as_index(index)


def as_index(index: object) -> Value:
    """Indices, masks and counts as numpy needs them. This forks on each symbol."""
    if type(index) is Sym:
        return settled(index)
    if type(index) not in (Array, list, tuple):
        return index
    array = as_array(index, None if type(index) is Array or index else Kind.INT)
    if array.kind > Kind.INT:
        raise IndexError("arrays used as indices must be of integer (or boolean) type")
    return array.__array__()


def elementwise(function: Callable[..., Value], arrays: Sequence[Array], kind: Kind) -> Value:
    spread = np.broadcast(*(array.cells for array in arrays))
    return scalar_or(Array.of([function(*cells) for cells in spread], spread.shape, kind).laid_out_like(*arrays))


def rows_of(array: Array, axis: int | None) -> tuple[list[list[Value]], tuple[int, ...]]:
    """The rows along an axis, or all cells as one row, and the shape without that axis."""
    if axis is None:
        return [list(array.listed)], ()
    with untraced():
        cells = np.moveaxis(array.cells, operator.index(axis), -1)
    return cells.reshape(math.prod(cells.shape[:-1]), cells.shape[-1]).tolist(), cells.shape[:-1]


def reduced(function: Callable[[list[Value]], Value], array: Array, axis: int | None, kind: Kind, keep: bool) -> Value:
    """One value for each row. With `keep` the axis stays, at length 1."""
    rows, shape = rows_of(array, axis)
    if keep:
        shape = tuple(1 if axis in (None, at, at - array.ndim) else size for at, size in enumerate(array.shape))
    return scalar_or(Array.of([function(row) for row in rows], shape, kind))


def by_rows(function: Callable[[list[Value]], list[Value]], array: Array, axis: int | None, kind: Kind) -> Array:
    """A new row of the same length for each row."""
    rows, shape = rows_of(array, axis)
    length = array.size if axis is None else array.shape[axis]
    result = Array.of([cell for row in rows for cell in function(row)], (*shape, length), kind)
    with untraced():
        return Array(np.moveaxis(result.cells, -1, axis or 0).copy(), kind)
