"""The numbers that a rule sees during a proof, and what each stands for."""

from __future__ import annotations

import math
import operator
import sys
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from mechproof.models.numbers import Exact, exact
from mechproof.verify.core.sources import is_ours
from mechproof.verify.smt import terms
from mechproof.verify.smt.terms import FALSE, TRUE, Term, any_of
from mechproof.verify.symbolic.paths import decide, refuse, whole_limit

PLAIN_TYPES = (int, bool, float, Fraction)

#: Whatever the user's code computes with: a number, a symbol, a container, a function. Its type shows only at run time.
Value: TypeAlias = Any
Options = tuple[tuple[Term, Value], ...]


class Meaning(NamedTuple):
    """A number's value, and enough of its type to know how Python computes with it.

    Merging `x` with `1` gives a number that is sometimes an int, and `1 / 10 * 3` is not 3/10.
    """

    term: Term
    #: Disjoint conditions under which the number is this int, bool, float or plain Fraction. Otherwise it is Exact.
    plain: Options = ()
    #: Whether those conditions cover every case.
    is_finite: bool = False
    #: Whether it may be a plain Fraction in the other cases too, and so round when it meets a float.
    may_round: bool = False


class Sym:
    """A symbolic number or truth value. Its meaning can be left to be worked out on first use.

    Its operators are added by `operators`, which is loaded before any rule is followed.
    """

    __slots__ = ("_array", "_meaning")
    is_symbol = True
    #: Makes numpy's scalars leave mixed arithmetic to this class.
    __array_ufunc__ = None

    def __init__(self, meaning: Meaning | Callable[[], Meaning]) -> None:
        self._meaning = meaning
        #: As for an exact number.
        self._array: object = None

    def __bool__(self) -> bool:
        return decide(formula(self))

    def __getattr__(self, name: str) -> Value:
        if name.startswith("__array"):
            refuse("numpy")
        if meaning(self).is_finite:
            return getattr(settled(self), name)
        if hasattr(Exact, name) or hasattr(1.0, name) or hasattr(1, name):
            refuse(f"`.{name}` on a position")
        raise AttributeError(f"'Exact' object has no attribute {name!r}")

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """`isinstance` asks for this. Only our code and Fraction's operators may learn that this is a symbol."""
        frame = sys._getframe(1)
        while frame.f_code.co_name == "__instancecheck__" and frame.f_back:
            frame = frame.f_back
        is_operator = frame.f_code.co_name in ("forward", "_richcmp", "__eq__")
        if is_ours(frame.f_code.co_filename) or (is_operator and frame.f_globals is vars(sys.modules["fractions"])):
            return Sym
        if frame.f_code.co_name == "__pow__":
            refuse("a fraction to a power that depends on positions (write `** int(k)`)")
        refuse("a test of a position's type, such as `isinstance`")

    def item(self) -> Sym:
        if meaning(self).is_finite and all(type(plain) is int for _, plain in meaning(self).plain):
            return self
        value = settled(self)
        if type(value) is not Sym or meaning(value).may_round:
            refuse("`.item` on a number that may be one of Python's own")
        return value

    def is_integer(self) -> object:
        value = settled(self)
        return operator.eq(value, operator.floordiv(value, 1)) if type(value) is Sym else value.is_integer()

    def __copy__(self, memo: object = None) -> Sym:
        return self

    __deepcopy__ = __copy__


def meaning(value: object) -> Meaning:
    if type(value) is not Sym:
        return Meaning(terms.number(value)) if type(value) is Exact else _constant(value)
    if not isinstance(value._meaning, Meaning):
        value._meaning = value._meaning()
    return value._meaning


def _constant(value: object) -> Meaning:
    return Meaning(terms.number(value), ((TRUE, value),), True)


def is_number(value: Value) -> bool:
    kind = type(value)
    return kind is Sym or kind is Exact or (kind in PLAIN_TYPES and (kind is not float or math.isfinite(value)))


def position(term: Term) -> Value:
    """What a rule gets for a term: an exact number if it is a constant."""
    return Sym(Meaning(term)) if term.constant is None else exact(term.constant)


def truth(condition: Term) -> Value:
    if condition is TRUE or condition is FALSE:
        return condition is TRUE
    return Sym(
        lambda: Meaning(
            terms.ite(condition, terms.number(1), terms.number(0)), ((condition, True), (~condition, False)), True
        )
    )


def formula(value: object) -> Term:
    """When `value` is true."""
    if type(value) is not Sym:
        return TRUE if value else FALSE
    held = meaning(value)
    return any_of(when for when, plain in held.plain if plain) if held.is_finite else ~terms.equal(held.term, 0)


def is_truth(value: object) -> bool:
    if type(value) is not Sym:
        return type(value) is bool
    held = meaning(value)
    return held.is_finite and all(type(plain) is bool for _, plain in held.plain)


def overflows(value: object) -> bool:
    """Whether this may be a whole number that is too large for numpy."""
    options = [plain for _, plain in meaning(value).plain] if type(value) is Sym else [value]
    limit = whole_limit()
    return any(type(plain) is int and not -limit <= plain < limit for plain in options)


def settled(value: object) -> Value:
    """Fork until `value` is a plain number, or a symbol that is none of its plain options."""
    if type(value) is not Sym:
        return value
    held = meaning(value)
    for when, plain in held.plain:
        if decide(when):
            return plain
    return Sym(Meaning(held.term, may_round=held.may_round))


def grouped(options: Iterable[tuple[Term, object]]) -> Options:
    conditions: dict[tuple[type, Value], list[Term]] = {}
    for when, plain in options:
        if when is not FALSE:
            conditions.setdefault((type(plain), plain), []).append(when)
    return tuple((any_of(whens), plain) for (_, plain), whens in conditions.items())


def from_meaning(held: Meaning) -> Value:
    if held.is_finite and len(held.plain) == 1:
        return held.plain[0][1]
    if held.is_finite and all(type(plain) is bool for _, plain in held.plain):
        return truth(any_of(when for when, plain in held.plain if plain))
    return Sym(held)


def chain(options: list[tuple[Term, Term]]) -> Term:
    """The term whose condition holds, of conditions that cover every case."""
    result = options[-1][1]
    for when, term in reversed(options[:-1]):
        result = terms.ite(when, term, result)
    return result
