"""The operators and conversions of symbols. Whatever they cannot do faithfully, they refuse."""

from __future__ import annotations

import math
import numbers
import operator
from collections.abc import Callable
from fractions import Fraction

from mechproof.models.numbers import exact, rational, spread
from mechproof.models.surds import Surd
from mechproof.verify.smt import terms
from mechproof.verify.smt.terms import Term
from mechproof.verify.symbolic.paths import (
    decide,
    note_numpy,
    refuse,
    require_no_numpy,
    require_python_truths,
    uses_numpy,
)
from mechproof.verify.symbolic.steps import Reaches, staircase
from mechproof.verify.symbolic.values import (
    PLAIN_TYPES,
    Meaning,
    Sym,
    Value,
    chain,
    formula,
    from_meaning,
    grouped,
    is_number,
    is_truth,
    meaning,
    settled,
    truth,
)

_MAX_TABLE = 2000
_MAX_POWER = 8
_SIGNS: dict[Callable[..., Value], str] = {operator.add: "+", operator.sub: "-", operator.mul: "*"}


def _plain_results(
    operation: Callable[..., Value], a: Meaning, b: Meaning
) -> list[tuple[Term, object, object, object]] | None:
    """What Python gives for each pair of plain options; None if that must be found by forking."""
    if len(a.plain) * len(b.plain) > _MAX_TABLE:
        return None
    try:
        rows = [(when & also, x, y, operation(x, y)) for when, x in a.plain for also, y in b.plain]
    except (ArithmeticError, TypeError, ValueError):
        return None
    return rows if all(type(row[3]) in PLAIN_TYPES and is_number(row[3]) for row in rows) else None


def _on_terms(operation: Callable[..., Value], on_terms: Callable[[Term, Term], Term], x: object, y: object) -> object:
    a, b = meaning(x), meaning(y)
    if any(one.may_round and any(type(plain) is float for _, plain in other.plain) for one, other in ((a, b), (b, a))):
        refuse("a float that meets the result of `Fraction(...)`, which would round")
    rows = _plain_results(operation, a, b)
    if rows is None or any(rational(result) != operation(rational(p), rational(q)) for _, p, q, result in rows):
        return operation(settled(x), settled(y))
    if operation is operator.truediv and decide(terms.equal(b.term, 0)):
        raise ZeroDivisionError("division by zero")
    term = on_terms(a.term, b.term)
    if operation in _COMPARISONS:
        return truth(term)
    may_round = (a.may_round or b.may_round) and all(one.may_round or one.plain for one in (a, b))
    plain = grouped((when, result) for when, _, _, result in rows)
    return from_meaning(Meaning(term, plain, a.is_finite and b.is_finite, may_round))


def _by_cases(operation: Callable[..., Value], x: object, y: object) -> object:
    """The operators that have no term of their own."""
    if operation in (operator.and_, operator.or_) and is_truth(x) and is_truth(y):
        return truth(operation(formula(x), formula(y)))
    a, b = meaning(x), meaning(y)
    if a.is_finite and b.is_finite and (rows := _plain_results(operation, a, b)):
        plain = grouped((when, result) for when, _, _, result in rows)
        return from_meaning(Meaning(chain([(when, terms.number(value)) for when, value in plain]), plain, True))
    x, y = settled(x), settled(y)
    if Sym not in (type(x), type(y)):
        return operation(x, y)
    if operation is operator.pow:
        if type(y) is not Sym and rational(y) == Fraction(1, 2):
            return _root_of_square(x)
        is_exact = type(y) is int or (type(y) is not Sym and not meaning(x).may_round)
        if not is_exact or y % 1 or abs(y) > _MAX_POWER:
            refuse("a power of a position with anything but a small whole exponent")
        y = int(y)
        power = math.prod([x] * abs(y), start=x * 0 + 1)
        return power if y >= 0 else 1 / power
    if operation not in (operator.floordiv, operator.mod, divmod):
        return NotImplemented
    whole = math.floor(x / y)
    if type(y) is Sym:
        whole = settled(whole)
    rest = x - (y + x * 0) * whole
    return whole if operation is operator.floordiv else rest if operation is operator.mod else (whole, rest)


_COMPARISONS: dict[Callable[..., Value], Callable[[Term, Term], Term]] = {
    operator.lt: operator.lt,
    operator.le: operator.le,
    operator.gt: operator.gt,
    operator.ge: operator.ge,
    operator.eq: terms.equal,
    operator.ne: lambda a, b: ~terms.equal(a, b),
}
_ON_TERMS = _COMPARISONS | {op: op for op in (operator.add, operator.sub, operator.mul, operator.truediv)}


def require_the_same_in_numpy(operation: Callable[..., Value], a: object, b: object) -> None:
    """To numpy, the sum and the product of two truth values are truth values, and their difference is an error."""
    if operation in _SIGNS and uses_numpy() and is_truth(a) and is_truth(b):
        require_python_truths(_SIGNS[operation])


def _binary(operation: Callable[..., Value], *, reflected: bool = False) -> Callable[[Sym, object], object]:
    def method(self: Sym, other: Value) -> object:
        def apply(mine: object, function: Callable[..., Value] = operation) -> object:
            return function(other, mine) if reflected else function(mine, other)

        if type(other).__module__ == "numpy" and getattr(other, "shape", None) == ():
            is_whole = other.dtype.kind in "iu"
            if other.dtype not in (bool, int, float) and (meaning(self).plain or not is_whole):
                refuse(f"numpy's type {type(other).__name__}")
            note_numpy()
            other = other.item()
        require_the_same_in_numpy(operation, other, self)
        if is_number(other):
            if operation in _ON_TERMS:
                return apply(self, lambda x, y: _on_terms(operation, _ON_TERMS[operation], x, y))
            return apply(self, lambda x, y: _by_cases(operation, x, y))
        if type(other) is float and operation in (*_COMPARISONS, operator.add, operator.sub):
            return apply(0)  # An infinity treats every number alike.
        if type(other) is float and operation is operator.truediv and not reflected:
            return 0 / other
        if isinstance(other, numbers.Number | Surd):
            if meaning(self).is_finite:
                return apply(settled(self))
            refuse(f"arithmetic between a position and {other!r}")
        return spread(self, f"__{'r' * reflected}{operation.__name__.strip('_')}__", other)

    return method


def _unary(operation: Callable[[Value], Value]) -> Callable[[Sym], object]:
    def method(self: Sym) -> object:
        held = meaning(self)
        if is_truth(self):
            require_no_numpy("The sign or the size of a single truth value", "Put int() around it.")
        term = held.term if operation is operator.pos else operation(held.term)
        return from_meaning(held._replace(term=term, plain=grouped((when, operation(x)) for when, x in held.plain)))

    return method


def _whole(reaches: Reaches) -> Value:
    term, cases = staircase(reaches)
    return from_meaning(Meaning(term, tuple(cases), True))


def _floor(value: Sym) -> Value:
    return _whole(lambda whole: meaning(value).term >= whole)


def _truncate(value: Sym) -> object:
    term = meaning(value).term
    return _whole(lambda whole: term >= whole if whole > 0 else term > whole - 1)


def _round(value: Sym, digits: int | None = None) -> object:
    """A half goes to the even neighbour."""
    scale = Fraction(10) ** operator.index(digits or 0)
    shifted = meaning(value).term * scale + Fraction(1, 2)
    whole = _whole(lambda whole: shifted > whole if whole % 2 else shifted >= whole)
    return whole if digits is None else Sym(Meaning(meaning(whole).term / scale, may_round=meaning(value).may_round))


def _root_of_square(value: Sym) -> object:
    held = meaning(value)
    if held.term.constant is not None and not held.may_round:
        return exact(held.term.constant) ** Fraction(1, 2)
    if held.term.op != "product" or held.term.args[0] is not held.term.args[1] or held.may_round:
        refuse("a root of a position")
    return Sym(Meaning(abs(held.term.args[0])))


def inverted(value: Value) -> object:
    if type(value) is bool:
        require_python_truths("~")
    return ~value


def _conversion(on_plain: Callable[..., Value], on_symbol: Callable[..., Value] | str) -> Callable[..., object]:
    def method(self: Sym, *args: object) -> object:
        if isinstance(on_symbol, str) and not meaning(self).is_finite:
            refuse(on_symbol)
        value = settled(self)
        return on_symbol(value, *args) if type(value) is Sym and callable(on_symbol) else on_plain(value, *args)

    return method


for _name in (
    "add",
    "sub",
    "mul",
    "truediv",
    "floordiv",
    "mod",
    "pow",
    "and",
    "or",
    "xor",
    "lshift",
    "rshift",
    "divmod",
):
    _operation = getattr(operator, f"__{_name}__", divmod)
    setattr(Sym, f"__{_name}__", _binary(_operation))
    setattr(Sym, f"__r{_name}__", _binary(_operation, reflected=True))
for _name in ("lt", "le", "gt", "ge", "eq", "ne"):
    setattr(Sym, f"__{_name}__", _binary(getattr(operator, _name)))
for _name in ("neg", "pos", "abs"):
    setattr(Sym, f"__{_name}__", _unary(getattr(operator, _name)))
_CONVERSIONS: dict[str, tuple[Callable[..., Value], Callable[..., Value] | str]] = {
    "floor": (math.floor, _floor),
    "ceil": (math.ceil, lambda value: -_floor(-value)),
    "trunc": (math.trunc, _truncate),
    "int": (int, lambda value: settled(_truncate(value))),
    "round": (round, _round),
    "hash": (hash, "the hashing of a position"),
    "float": (float, "`float()` or a `math` function on a position"),
    "complex": (complex, "`complex()` on a position"),
    "index": (operator.index, "a position used as an index"),
    "invert": (inverted, "`~` on a position"),
    "repr": (repr, "a position turned into text"),
    "str": (str, "a position turned into text"),
    "format": (format, "a position turned into text"),
    "reduce_ex": (lambda value, protocol: (type(value), (value,)), "the pickling of a position"),
}
for _name, _pair in _CONVERSIONS.items():
    setattr(Sym, f"__{_name}__", _conversion(*_pair))
