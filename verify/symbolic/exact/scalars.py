"""`float`, `math` and `statistics` for positions. Among plain numbers they are Python's own."""

from __future__ import annotations

import functools
import math
import statistics
from abc import ABCMeta
from collections.abc import Callable, Iterable
from fractions import Fraction

from mechproof.models.numbers import Exact, exact
from mechproof.models.rounding import out_of_reach
from mechproof.models.scalars import Scalar
from mechproof.verify.symbolic.merging import choice
from mechproof.verify.symbolic.ordering import largest
from mechproof.verify.symbolic.paths import note_numpy
from mechproof.verify.symbolic.values import Meaning, Sym, Value, from_meaning, grouped, meaning, settled

_HALF = Fraction(1, 2)


class NumpyInt(int):
    """An index or a count that numpy returned. Its other methods are added by `numpy_calls`."""

    def item(self) -> int:
        return int(self)


def is_position(value: object) -> bool:
    """Whether this is a number that must not be rounded."""
    return type(value) in (Exact, Fraction, Sym)


def as_pythons(value: Value) -> Value:
    """Without the ways of a scalar that numpy returned."""
    if type(value) is NumpyInt:
        return value.item()
    return value.item() if type(value) in (Exact, Sym) and getattr(value, "_array", None) is not None else value


def _plain_or_position(value: object) -> Value:
    """A symbol that may be a plain number forks, since Python's own function applies to that case."""
    return settled(value) if type(value) is Sym and meaning(value).plain else value


def _as_float(value: Value = 0.0) -> Value:
    if type(value) is not Sym:
        if getattr(value, "shape", None) == ():
            return _as_float(value.item())
        return as_pythons(exact(value)) if is_position(value) else float(value)
    held = meaning(value)
    options = ((when, plain) for when, plain in held.plain if type(plain) is not Fraction)
    plain = grouped((when, float(plain)) for when, plain in options)
    is_finite = held.is_finite and not any(type(plain) is Fraction for _, plain in held.plain)
    return from_meaning(Meaning(held.term, plain, is_finite))


class _FloatType(type):
    is_stand_in = True
    __wrapped__ = float

    def __call__(cls, *value: object) -> Value:
        return _as_float(*value)

    def __instancecheck__(cls, value: object) -> bool:
        value = _plain_or_position(value)
        return is_position(value) or isinstance(value, float)

    def __eq__(cls, other: object) -> bool:
        return other is cls or other == float  # noqa: E721 - a numpy dtype compares equal to a type

    def __hash__(cls) -> int:
        return hash(float)


class Float(float, metaclass=_FloatType):
    """Stands in for `float`. A position passes through it unchanged."""


class _NumpyFloatType(_FloatType):
    def __call__(cls, *value: object) -> Value:
        note_numpy()
        return _as_float(*value)

    def __instancecheck__(cls, value: object) -> bool:
        if super().__instancecheck__(value):
            out_of_reach("a test whether a number is numpy's float64 (test for float)")
        return False


class NumpyFloat(float, metaclass=_NumpyFloatType):
    """Stands in for `numpy.float64`."""


def real_type(value: object) -> Value:
    """`float` in place of what stands in for it. Anything else stays."""
    return float if value is Float or value is NumpyFloat else value


class _FractionType(ABCMeta):
    is_stand_in = True
    __wrapped__ = Fraction

    def __call__(cls, *parts: object, **named: Value) -> Value:
        given = [_plain_or_position(as_pythons(part)) for part in parts]
        if named or not {Exact, Sym} & {*map(type, given)} or not {*map(type, given)} <= {Exact, Sym, Fraction, int}:
            return Fraction(*given, **named)
        top, bottom = given if len(given) > 1 else (given[0], 1)
        return (top + exact(0)) / bottom

    def __instancecheck__(cls, value: object) -> bool:
        return is_position(_plain_or_position(value))


class ExactFraction(Fraction, metaclass=_FractionType):
    """Stands in for `Fraction`, which would turn a position into a number that rounds when it meets a float."""


def root(value: Value) -> Value:
    if value < 0:
        raise ValueError("math domain error")
    return (value + exact(0)) ** _HALF


def _length(*parts: Scalar) -> Value:
    return abs(parts[0]) if len(parts) == 1 else root(sum(part * part for part in parts))


def _is_close(a: Scalar, b: Scalar, *, rel_tol: Scalar = 1e-9, abs_tol: Scalar = 0.0) -> Value:
    if rel_tol < 0 or abs_tol < 0:
        raise ValueError("tolerances must be non-negative")
    if not (is_finite(a) and is_finite(b)):
        return a == b
    a, b = a + exact(0), b + exact(0)
    return abs(a - b) <= largest([rel_tol * abs(a), rel_tol * abs(b), abs_tol + exact(0)])


def is_finite(value: object) -> bool:
    return not isinstance(value, float) or math.isfinite(value)


def _copy_sign(size: Value, sign: Value) -> Value:
    size = abs(size) + exact(0)
    return choice(sign < 0 if is_position(sign) else math.copysign(1, sign) < 0, -size, size)


def _remainder(a: Value, b: Value) -> Value:
    if b == 0:
        raise ValueError("math domain error")
    a = a + exact(0)
    return a - (b + exact(0)) * math.trunc(a / b)


def _total(values: Iterable[Scalar]) -> Value:
    return sum(values, exact(0))


def _mean(data: list[Value], weights: list[Value] | None = None) -> Value:
    weights = [1] * len(data) if weights is None else weights
    if len(weights) != len(data) or not _total(weights):
        raise statistics.StatisticsError("fmean needs data, and as many weights with a sum other than zero")
    return _total((x + exact(0)) * weight for x, weight in zip(data, weights)) / _total(weights)


def _variance(values: list[Value], *, lost: int) -> Value:
    if len(values) <= lost:
        raise statistics.StatisticsError("too few data points")
    centre = _mean(values)
    return _total((x - centre) ** 2 for x in values) / (len(values) - lost)


def _each_settled(argument: object) -> object:
    return list(map(settled, argument)) if isinstance(argument, list) else settled(argument)


def _for_positions(own: Callable[..., Value], version: Callable[..., Value]) -> Callable[..., Value]:
    @functools.wraps(own, assigned=("__name__", "__doc__"), updated=())
    def function(*args: object, **kwargs: object) -> Value:
        given = [list(arg) if isinstance(arg, Iterable) else arg for arg in args]
        kwargs = {name: list(arg) if isinstance(arg, Iterable) else arg for name, arg in kwargs.items()}
        numbers = [x for arg in (*given, *kwargs.values()) for x in (arg if isinstance(arg, list) else [arg])]
        if any(type(x) is not Sym or not meaning(x).plain for x in numbers if is_position(x)):
            return version(*given, **kwargs)
        if any(type(x) is Sym for x in numbers) and version is not _is_close:
            return function(*map(_each_settled, given), **{name: _each_settled(arg) for name, arg in kwargs.items()})
        return version(*given, **kwargs) if version is _is_close else own(*given, **kwargs)

    return function


_VERSIONS: dict[Callable[..., Value], Callable[..., Value]] = {
    math.fabs: lambda x: abs(x) + exact(0),
    math.fsum: _total,
    math.isclose: _is_close,
    math.isfinite: lambda x: True,
    math.isinf: lambda x: False,
    math.isnan: lambda x: False,
    math.copysign: _copy_sign,
    math.fmod: _remainder,
    math.modf: lambda x: (_remainder(x, 1), math.trunc(x) + exact(0)),
    math.sqrt: root,
    math.pow: lambda base, power: (base + exact(0)) ** power,
    math.hypot: _length,
    math.dist: lambda p, q: _length(*(a + exact(0) - b for a, b in zip(p, q, strict=True))),
    statistics.fmean: _mean,
    statistics.stdev: lambda data: root(_variance(data, lost=1)),
    statistics.pstdev: lambda data: root(_variance(data, lost=0)),
}
#: By the module's name and the function's.
FUNCTIONS = {(own.__module__, own.__name__): _for_positions(own, version) for own, version in _VERSIONS.items()}
