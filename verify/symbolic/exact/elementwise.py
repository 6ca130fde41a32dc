"""numpy's functions that work cell by cell. Each public function here has numpy's name and parameters."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mechproof.models.numbers import exact
from mechproof.models.rounding import out_of_reach
from mechproof.models.scalars import Scalar
from mechproof.verify.symbolic.exact.arrays import Array, as_array, elementwise
from mechproof.verify.symbolic.exact.kinds import Kind
from mechproof.verify.symbolic.exact.scalars import FUNCTIONS, is_finite
from mechproof.verify.symbolic.merging import choice
from mechproof.verify.symbolic.ordering import largest, least
from mechproof.verify.symbolic.paths import untraced
from mechproof.verify.symbolic.values import Value


@dataclass(frozen=True)
class Ufunc:
    function: Callable[..., Value]
    operands: int = 2
    #: The operands are cast to this kind at least.
    at_least: Kind = Kind.BOOL
    #: The kind of the result, where it is not that of the operands.
    gives: Kind | None = None
    #: What it does among truth values, where that differs.
    on_truths: Callable[..., Value] | None = None

    def __call__(self, *given: object) -> Value:
        if len(given) != self.operands:
            out_of_reach("a numpy function that writes into a given array")
        own = max(array.kind for array in map(as_array, given))
        if own is Kind.BOOL and self.at_least is Kind.INT:
            out_of_reach("arithmetic on truth values alone, for which numpy takes int8")
        kind = max(self.at_least, own)
        function = self.on_truths if kind is Kind.BOOL and self.on_truths else self.function
        return elementwise(function, [as_array(x, kind) for x in given], kind if self.gives is None else self.gives)


def is_nan(value: object) -> bool:
    return type(value) is float and math.isnan(value)


def _divide(a: Scalar, b: Scalar) -> Value:
    if b != 0:
        return a / b
    with untraced():
        is_an_error = "raise" in np.geterr().values()
    if is_an_error:
        out_of_reach("a division by zero where numpy is set to raise errors")
    return math.nan if is_nan(a) or a == 0 else math.inf if a > 0 else -math.inf


def _by_non_zero(operation: Callable[[Value, Value], Value]) -> Callable[[Value, Value], Value]:
    return lambda a, b: operation(a, b) if b != 0 else out_of_reach("numpy's remainder of a division by zero")


def _power(base: Value, power: Value) -> Value:
    if (power != math.floor(power) and base < 0) or (power < 0 and (as_array(base).kind is Kind.INT or base == 0)):
        out_of_reach("a power that is no real number")
    return base**power


def _extreme(pick: Callable[[list[Value]], Value]) -> Callable[[Value, Value], Value]:
    return lambda a, b: math.nan if is_nan(a) or is_nan(b) else pick([a, b])


def _ignoring_nan(pick: Callable[[list[Value]], Value]) -> Callable[[Value, Value], Value]:
    return lambda a, b: b if is_nan(a) else a if is_nan(b) else pick([a, b])


def _if_finite(function: Callable[[Value], Value]) -> Callable[[Value], Value]:
    return lambda x: function(x) if is_finite(x) else x


def _undefined(*truths: object) -> Value:
    raise TypeError("numpy has no such operator for truth values")


def _logical(operation: Callable[[Value, Value], Value]) -> Ufunc:
    return Ufunc(lambda a, b: operation(a != 0, b != 0), gives=Kind.BOOL)


def _sign(x: Scalar) -> Value:
    return x if is_nan(x) else choice(x > 0, 1, choice(x < 0, -1, 0))


_COMPARISONS = {
    "less": "lt",
    "less_equal": "le",
    "greater": "gt",
    "greater_equal": "ge",
    "equal": "eq",
    "not_equal": "ne",
}
UFUNCS = {
    **{name: Ufunc(getattr(operator, short), gives=Kind.BOOL) for name, short in _COMPARISONS.items()},
    "add": Ufunc(operator.add, on_truths=operator.or_),
    "subtract": Ufunc(operator.sub, on_truths=_undefined),
    "multiply": Ufunc(operator.mul, on_truths=operator.and_),
    "divide": Ufunc(_divide, at_least=Kind.FLOAT),
    "floor_divide": Ufunc(_by_non_zero(operator.floordiv), at_least=Kind.INT),
    "remainder": Ufunc(_by_non_zero(operator.mod), at_least=Kind.INT),
    "power": Ufunc(_power, at_least=Kind.INT),
    "minimum": Ufunc(_extreme(least)),
    "maximum": Ufunc(_extreme(largest)),
    "fmin": Ufunc(_ignoring_nan(least)),
    "fmax": Ufunc(_ignoring_nan(largest)),
    "copysign": Ufunc(FUNCTIONS["math", "copysign"], at_least=Kind.FLOAT),
    "hypot": Ufunc(FUNCTIONS["math", "hypot"], at_least=Kind.FLOAT),
    "bitwise_and": Ufunc(operator.and_),
    "bitwise_or": Ufunc(operator.or_),
    "bitwise_xor": Ufunc(operator.xor),
    "logical_and": _logical(operator.and_),
    "logical_or": _logical(operator.or_),
    "logical_xor": _logical(operator.xor),
    "logical_not": Ufunc(lambda x: x == 0, 1, gives=Kind.BOOL),
    "invert": Ufunc(operator.invert, 1, on_truths=lambda x: x == 0),
    "negative": Ufunc(operator.neg, 1, on_truths=_undefined),
    "positive": Ufunc(operator.pos, 1, on_truths=_undefined),
    "absolute": Ufunc(abs, 1, on_truths=lambda x: x),
    "fabs": Ufunc(abs, 1, Kind.FLOAT),
    "sign": Ufunc(_sign, 1, on_truths=_undefined),
    "square": Ufunc(lambda x: x * x, 1, Kind.INT),
    "sqrt": Ufunc(lambda x: math.nan if x < 0 else x**0.5, 1, Kind.FLOAT),
    "floor": Ufunc(_if_finite(math.floor), 1),
    "ceil": Ufunc(_if_finite(math.ceil), 1),
    "trunc": Ufunc(_if_finite(math.trunc), 1),
    "rint": Ufunc(_if_finite(round), 1, Kind.FLOAT),
    "isfinite": Ufunc(is_finite, 1, gives=Kind.BOOL),
    "isnan": Ufunc(is_nan, 1, gives=Kind.BOOL),
    "isinf": Ufunc(lambda x: not (is_finite(x) or is_nan(x)), 1, gives=Kind.BOOL),
}


def where(condition: object, x: object, y: object, /) -> Value:
    kind = max(as_array(x).kind, as_array(y).kind)
    return elementwise(choice, [as_array(condition, Kind.BOOL), as_array(x, kind), as_array(y, kind)], kind)


def select(condlist: list[Value], choicelist: list[Value], default: object = 0) -> Value:
    for condition, chosen in reversed(list(zip(condlist, choicelist, strict=True))):
        if as_array(condition).kind is not Kind.BOOL:
            raise TypeError("The conditions of numpy.select must be truth values")
        default = where(condition, chosen, default)
    return default


def clip(a: object, a_min: object = None, a_max: object = None, *, min: object = None, max: object = None) -> Value:
    a = as_array(a).__copy__() if all(bound is None for bound in (a_min, a_max, min, max)) else a
    for name, bound in (("maximum", a_min), ("maximum", min), ("minimum", a_max), ("minimum", max)):
        a = a if bound is None else UFUNCS[name](a, bound)
    return a


def around(a: object, decimals: int = 0) -> Value:
    array = as_array(a)
    return elementwise(_if_finite(lambda x: round(x + exact(0), decimals)), [array], array.kind)


def isclose(a: object, b: object, rtol: Scalar = 1e-5, atol: Scalar = 1e-8) -> Value:
    def is_close(x: Scalar, y: Scalar) -> Value:
        return abs(x - y) <= atol + rtol * abs(y) if is_finite(x) and is_finite(y) else x == y

    return elementwise(is_close, [as_array(a, Kind.FLOAT), as_array(b, Kind.FLOAT)], Kind.BOOL)


def interp(x: object, xp: object, fp: object, left: object = None, right: object = None) -> Value:
    knots, heights = as_array(xp, Kind.FLOAT).listed, as_array(fp, Kind.FLOAT).listed
    if not (knots and len(knots) == len(heights) and all(map(operator.lt, knots, knots[1:]))):
        out_of_reach("numpy.interp between points that do not ascend")

    if not all(map(is_finite, (*knots, *heights))):
        out_of_reach("numpy.interp between points that are not finite")

    def height(at: object) -> Value:
        result = choice(at > knots[-1], heights[-1] if right is None else right, heights[-1])
        for place in reversed(range(len(knots) - 1)):
            slope = (heights[place + 1] - heights[place]) / (knots[place + 1] - knots[place])
            result = choice(at < knots[place + 1], heights[place] + slope * (at - knots[place]), result)
        return choice(at < knots[0], heights[0] if left is None else left, result)

    return elementwise(height, [Array(as_array(x, Kind.FLOAT).cells.copy(), Kind.FLOAT)], Kind.FLOAT)


def outer_of(ufunc: Ufunc, a: object, b: object) -> Value:
    first, second = as_array(a), as_array(b)
    return ufunc(Array(first.cells.reshape(first.shape + (1,) * second.ndim), first.kind), second)


VERSIONS: dict[str, Callable[..., Value]] = {
    **UFUNCS,
    **{function.__name__: function for function in (select, clip, around, isclose, interp)},
    "round": around,
    "outer": lambda a, b: outer_of(UFUNCS["multiply"], as_array(a).listed, as_array(b).listed),
}
