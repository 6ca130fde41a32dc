"""The functions of numpy that can be followed, by name, each as a function of the same arguments."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import partial

from mechproof.models.numbers import rational
from mechproof.verify.engines.ranks.following import arrays, numbers, operators, sequences, sums
from mechproof.verify.engines.ranks.following.frames import Method
from mechproof.verify.engines.ranks.following.library import Library, Model
from mechproof.verify.engines.ranks.following.paths import Obstacle
from mechproof.verify.engines.ranks.following.values import (
    Array,
    Content,
    Num,
    Type,
    as_num,
    held,
    is_number,
    joined,
)
from mechproof.verify.symbolic.exact.quantiles import PLACES
from mechproof.verify.symbolic.exact.scalars import real_type

#: These are also methods of an array.
_METHODS = ("min", "max", "argmin", "argmax", "sum", "mean", "any", "all", "copy", "searchsorted")
#: For these methods, numpy's releases agree, and round nothing but the product of the share and the size.
_QUANTILE_METHODS = ("lower", "higher", "nearest", "inverted_cdf", "midpoint", "linear")
_MAX_STEPS = 20


class Numpy:
    def __init__(self, library: Library, call: Callable[..., object]) -> None:
        """`call(function, *args)` follows a function that is written in Python."""
        self._library, self._call, self._paths = library, call, library.paths
        builtins, each = library.functions, partial(arrays.cell_by_cell, self._paths)
        self._functions: dict[str, Model] = {
            **dict.fromkeys(("array", "asarray"), self.array),
            "copy": lambda a: self.array(a),
            "size": lambda a: library.len(self._cells(a)),
            "sort": lambda a: Array(held(library.sorted(self._numbers(self.array(a))))),
            "flip": lambda m: Array(sequences.reverse(self.array(m).content)),
            "concatenate": self.concatenate,
            "append": lambda arr, values: self.concatenate(
                tuple(x if arrays.is_row(x) else (x,) for x in (arr, values))
            ),
            **dict.fromkeys(("min", "amin"), lambda a: library.extreme(False, self._numbers(a))),
            **dict.fromkeys(("max", "amax"), lambda a: library.extreme(True, self._numbers(a))),
            "argmin": partial(self.place_of, False),
            "argmax": partial(self.place_of, True),
            "median": lambda a: library.median(self._positions(a)),
            "quantile": partial(self.quantile, 1),
            "percentile": partial(self.quantile, 100),
            "searchsorted": self.searchsorted,
            "sum": self.sum,
            "mean": self.mean,
            "count_nonzero": lambda a: sums.total(self._paths, each(builtins[bool], Array(self._cells(a)))),
            "any": lambda a: builtins[any](self._cells(a)),
            "all": lambda a: builtins[all](self._cells(a)),
            **dict.fromkeys(("abs", "absolute"), lambda x, /: each(library.abs, x)),
            "minimum": lambda x, y, /: each(partial(self._extreme_of_two, False), x, y),
            "maximum": lambda x, y, /: each(partial(self._extreme_of_two, True), x, y),
            "clip": lambda a, a_min, a_max: self.clip(a, a_min, a_max),
            "floor": partial(self._whole, numbers.floored),
            "ceil": partial(self._whole, numbers.ceiled),
            "sqrt": self.root,
            "isfinite": lambda x, /: each(lambda _: True, x),
        }

    def function(self, name: str) -> Model:
        if name not in self._functions:
            raise Obstacle(f"a call of numpy's `{name}`")
        return self._functions[name]

    def attribute(self, array: Array, name: str) -> object:
        if name in _METHODS:
            return Method(self._functions[name], array)
        if name == "clip":
            return Method(self.clip, array)
        if name == "tolist":
            return Method(self._library.functions[list], array)
        if name not in ("size", "shape"):
            raise Obstacle(f"`.{name}` of an array")
        size = self._library.len(array)
        return size if name == "size" else (size,)

    def array(self, values: object, /, dtype: object = None) -> Array:
        if dtype is not None and real_type(dtype) is not float:
            raise Obstacle("a dtype other than float")
        return arrays.as_array(self._paths, values, of_floats=dtype is not None)

    def _cells(self, values: object) -> Content:
        return arrays.with_cells_of(self._paths, values).content

    def _numbers(self, values: object) -> Content:
        if arrays.is_mask(array := Array(self._cells(values))):
            raise Obstacle("the order of an array of truth values")
        return array.content

    def _positions(self, values: object) -> Content:
        return self._filled(self.array(values, float).content)

    def concatenate(self, rows: object, /) -> Array:
        if not operators.is_sequence(rows):
            raise Obstacle("joining anything but a list or a tuple of rows")
        return arrays.end_to_end(self._paths, sequences.content(self._paths, rows))

    def clip(self, a: object, /, min: object = None, max: object = None) -> object:
        if min is None and max is None:
            raise Obstacle("`clip` without a bound")
        raised = a if min is None else self._functions["maximum"](a, min)
        return raised if max is None else self._functions["minimum"](raised, max)

    def sum(self, a: object) -> object:
        cells = self._cells(a)
        is_listed = not isinstance(a, Array) and arrays.is_whole(Array(cells))
        if is_listed and self._paths.decide(sequences.length(cells) <= 0):
            return 0.0  # An empty list makes an array of floats.
        return sums.total(self._paths, cells)

    def _extreme_of_two(self, highest: bool, *both: object) -> object:
        return self._library.extreme(highest, self._numbers(both))

    def _whole(self, rounded: Callable[[object], object], x: object, /) -> object:
        num = as_num(x)
        if num.type is not Type.FLOAT:
            raise Obstacle("numpy's floor or ceil of anything but a float that comes from sizes")
        return self._library.float(rounded(num))

    def root(self, x: object, /) -> object:
        if type(x) not in (int, float):
            raise Obstacle("the root of anything but a constant")
        return operators.natively(math.sqrt, x)

    def place_of(self, highest: bool, a: object) -> object:
        best = self._library.extreme(highest, self._library.enumerate(self._cells(a)), key=operator.itemgetter(1))
        return operators.subscripted(self._paths, best, 0)

    def searchsorted(self, a: object, v: object, side: object = "left") -> object:
        if side not in ("left", "right") or not is_number(v):
            raise Obstacle("`searchsorted` with these arguments")
        return self._library.insertion_point(side == "right", self._numbers(a), v)

    def mean(self, a: object) -> object:
        cells = self._filled(self._cells(a))
        total = sums.total(self._paths, cells)
        return operators.calculated(self._paths, operator.truediv, total, self._library.len(cells))

    def _filled(self, cells: Content) -> Content:
        """numpy gives NaN or raises otherwise, so a proof has to rule that out."""
        self._paths.fail_if(sequences.length(cells) <= 0)
        return cells

    def quantile(self, whole: int, a: object, q: object, *, method: object = "linear") -> object:
        """The shares `q` are out of `whole`, which is 1 or 100."""
        if operators.is_sequence(q):
            shares = sequences.elements(self._paths, q)
            return self.array(tuple(self.quantile(whole, a, share, method=method) for share in shares))
        # numpy raises on a share that is a Fraction.
        if not (type(q) in (int, float) and is_number(q) and method in _QUANTILE_METHODS and 0 <= rational(q) <= whole):
            raise Obstacle("a quantile with these arguments")
        ordered = held(self._library.sorted(self._positions(a)))
        # A rank may jump where the float product ties with a whole number. Between two ranks, nothing jumps.
        share = rational(q) / whole if method == "linear" else float(rational(q)) / whole
        place = as_num(self._call(PLACES[str(method)], self._library.len(ordered), share))
        if self._paths.decide(place.term < 0):
            return operators.subscripted(self._paths, ordered, 0)
        below, above = numbers.floored(place), numbers.ceiled(place)
        low, high = (operators.subscripted(self._paths, ordered, rank) for rank in (below, above))
        if place.type is Type.INT:
            return low
        steps = share.denominator if isinstance(share, Fraction) else 2
        if steps > _MAX_STEPS:
            raise Obstacle(f"a quantile that interpolates in more than {_MAX_STEPS} ways")
        beyond, gap = place.term - as_num(below).term, as_num(high).term - as_num(low).term
        points = [Num(as_num(low).term + gap * Fraction(step, steps), Type.EXACT) for step in range(steps)]
        return joined(self._paths, [(beyond * steps <= step, point) for step, point in enumerate(points)])
