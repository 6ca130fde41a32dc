"""What an array can hold, and how a value changes when it is stored in one."""

from __future__ import annotations

import math
import weakref
from enum import IntEnum
from typing import NoReturn

import numpy as np

from mechproof.models.numbers import Exact, exact
from mechproof.models.rounding import checked_frame, out_of_reach
from mechproof.verify.symbolic.exact.scalars import as_pythons, is_finite, is_position, real_type
from mechproof.verify.symbolic.paths import limit_whole_numbers
from mechproof.verify.symbolic.values import Sym, Value, formula, is_truth, meaning, overflows, settled, truth
from mechproof.verify.usercode.libraries import FLOOR_DIVIDES


class Kind(IntEnum):
    """What an array holds. Mixing two kinds gives the later one."""

    BOOL = 0
    INT = 1
    #: Exact numbers, and the infinities and nan as floats.
    FLOAT = 2
    OBJECT = 3


TYPES = {Kind.BOOL: bool, Kind.INT: int, Kind.FLOAT: float, Kind.OBJECT: object}
_KINDS = {"b": Kind.BOOL, "i": Kind.INT, "f": Kind.FLOAT, "O": Kind.OBJECT}
#: The claims' copies of code that have used int32, each by its importer. An array does not keep the width of its cells.
_with_int32: weakref.WeakSet[object] = weakref.WeakSet()


class Unwritten:
    """A cell of `numpy.empty` that has not been written. It can be moved about, but not used."""

    def _refuse(self, *others: object) -> NoReturn:
        out_of_reach("a cell of numpy.empty that is read before it is written")

    __bool__ = __float__ = __index__ = __eq__ = __ne__ = __lt__ = __le__ = __gt__ = __ge__ = _refuse
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = __neg__ = __abs__ = _refuse


def _builtins() -> dict[str, object]:
    """Those of the claim's code that is running, on symbols or on numbers."""
    frame = checked_frame()
    return frame.f_builtins if frame else {}


def dtype_of(kind: Kind) -> np.dtype[np.generic]:
    if kind is Kind.INT and (FLOOR_DIVIDES in _builtins() or _builtins().get("__import__") in _with_int32):
        out_of_reach("the `.dtype` of an array of whole numbers in code that uses int32 or `//`")
    return np.dtype(TYPES[kind])


def require_known_truncation(new: Kind, held: Kind) -> None:
    """`//` gives an int on a position and a float on a float, so numpy's array might have kept the fraction."""
    if (new, held) == (Kind.FLOAT, Kind.INT) and FLOOR_DIVIDES in _builtins():
        out_of_reach(
            "a fraction that is stored among whole numbers in code that uses `//` (give the array dtype=float)"
        )


def kind_named(dtype: Value) -> Kind:
    real = np.dtype(real_type(dtype))
    if real == np.int32:
        limit_whole_numbers(2**31)
        if importer := _builtins().get("__import__"):
            _with_int32.add(importer)
    elif real.kind not in _KINDS or real != TYPES[_KINDS[real.kind]]:
        out_of_reach(f"numpy's type {real.type.__name__} (take float, int or bool)")
    return _KINDS[real.kind]


def cast(value: object, kind: Kind) -> Value:
    if kind is Kind.OBJECT or type(value) is Unwritten:
        return value
    value = as_pythons(value)
    if kind is Kind.FLOAT and type(value) is Exact:
        return value
    if kind is Kind.BOOL:
        return value if is_truth(value) else truth(formula(value))
    if type(value) is not Sym and not is_position(value) and not isinstance(value, int | float):
        value = TYPES[kind](value)
    if kind is Kind.INT:
        whole = value + 0 if _kinds_of(value) <= {Kind.BOOL, Kind.INT} else math.trunc(value)
        if overflows(whole):
            out_of_reach("a whole number that overflows in numpy")
        return whole
    is_exact = type(value) is Sym and not any(meaning(value)[1:])
    return value if is_exact or not is_finite(value) else value + exact(0)


def _kinds_of(value: object) -> set[Kind]:
    """A symbol may be of several, as `min(x, 1)` is."""
    if type(value) is Sym:
        held = meaning(value)
        return {kind for _, plain in held.plain for kind in _kinds_of(plain)} | (
            set() if held.is_finite else {Kind.FLOAT}
        )
    if isinstance(value, int):
        return {Kind.BOOL if type(value) is bool else Kind.INT}
    return {Kind.FLOAT if is_position(value) or isinstance(value, float) else Kind.OBJECT}


def common_kind(values: list[Value], least: Kind) -> Kind:
    kinds = [_kinds_of(value) for value in values]
    kind = max([least, *map(min, kinds)])
    for value, possible in zip(values, kinds):
        if max(possible) > kind:
            kind = max(kind, *_kinds_of(settled(value)))
    return kind
