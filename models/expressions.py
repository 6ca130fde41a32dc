"""Typed expressions such as `(3-sqrt(5))/2`. They are parsed, never evaluated as Python."""

import ast
import operator
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

from mechproof.models.errors import UsageError
from mechproof.models.numbers import rational
from mechproof.models.surds import Number, Surd, sqrt

MAX_LENGTH = 1000
MAX_DIGITS = 1000
MAX_EXPONENT = 1000

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}
_HINT = "Write numbers like 7, 0.25, 7/2 or 2+sqrt(5)."


class Expression:
    """A parsed text, whose parts can be read as exact numbers."""

    def __init__(self, text: str, names: Mapping[str, Number] | None = None) -> None:
        if len(text) > MAX_LENGTH:
            raise UsageError(f"An expression may have at most {MAX_LENGTH} characters; this one has {len(text):,}.")
        self.text = text.strip().replace("−", "-").replace("^", "**")
        self.names = names or {}
        try:
            self.root = ast.parse(self.text, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise UsageError(f"Cannot read {text!r}. {_HINT}") from None

    def number(self, node: ast.expr) -> Number:
        try:
            value = self._value(node)
        except ZeroDivisionError:
            raise UsageError(f"{self.text!r} divides by zero. {_HINT}") from None
        except RecursionError:
            raise UsageError(f"{self.text[:40]!r}... is nested too deeply. {_HINT}") from None
        self._limit(_digits(value))
        return value

    def arguments(self, call: ast.Call) -> tuple[list[object], dict[str, object]]:
        """The positional and the named arguments of a call: numbers, words and lists of them."""
        named: dict[str, object] = {}
        for keyword in call.keywords:
            if keyword.arg is None:
                raise UsageError(f"{self.text!r} unpacks with **. Write each argument as name=value.")
            if keyword.arg in named:
                raise UsageError(f"{self.text!r} gives {keyword.arg} twice. Leave one out.")
            named[keyword.arg] = self._argument(keyword.value)
        return [self._argument(node) for node in call.args], named

    def _argument(self, node: ast.expr) -> object:
        match node:
            case ast.Constant(value=str() | int() as plain):
                return plain
            case ast.Name(id=word):
                return word
            case ast.Tuple(elts=items) | ast.List(elts=items):
                return tuple(map(self._argument, items))
        return self.number(node)

    def _value(self, node: ast.expr) -> Number:
        result: Number
        match node:
            case ast.Constant(value=int() as whole) if not isinstance(whole, bool):
                result = Fraction(whole)
            case ast.Constant(value=float()):
                decimal = Decimal(ast.get_source_segment(self.text, node) or "")
                self._limit(abs(decimal.adjusted()))
                result = Fraction(decimal)
            case ast.Name(id=name) if name in self.names:
                result = self.names[name]
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                result = _OPERATORS[type(op)](self.number(operand))
            case ast.BinOp(left=left, op=ast.Pow(), right=right):
                result = self._power(self.number(left), self.number(right))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                result = _OPERATORS[type(op)](self.number(left), self.number(right))
            case ast.Call(func=ast.Name(id="sqrt"), args=[square], keywords=[]):
                result = sqrt(self.number(square))
            case _:
                raise UsageError(f"{ast.unparse(node)!r} is not a number. {_HINT}")
        return result

    def _power(self, base: Number, exponent: Number) -> Number:
        if isinstance(exponent, Surd) or exponent.denominator != 1:
            raise UsageError(f"In {self.text!r}, an exponent must be whole. Use sqrt(...) for a root.")
        self._limit(abs(exponent.numerator) * max(1, _digits(base)) if abs(exponent) > MAX_EXPONENT else 0)
        self._limit(abs(exponent.numerator) * _digits(base) // 2)
        power: Number = base**exponent.numerator
        return power

    def _limit(self, digits: int) -> None:
        if digits > MAX_DIGITS:
            raise UsageError(f"{self.text!r} is too large: the limit is {MAX_DIGITS} digits. Use a smaller number.")


def _digits(value: Number) -> int:
    parts = value.parts.items() if isinstance(value, Surd) else [(1, value)]
    return max(abs(root * weight.numerator * weight.denominator).bit_length() for root, weight in parts) * 3 // 10 + 1


def parse_number(value: object) -> Number:
    """An exact number from a text or from any Python number."""
    if isinstance(value, str):
        expression = Expression(value)
        return expression.number(expression.root)
    if isinstance(value, Surd):
        return value
    if isinstance(value, bool):
        raise UsageError(f"{value} is a truth value, not a number. {_HINT}")
    try:
        return rational(value)
    except TypeError:
        raise UsageError(f"{value!r} is not a number. {_HINT}") from None


def as_meant(value: object) -> Any:
    """The exact number that a text or a float stands for. Anything else, such as a symbol, stays as it is."""
    return parse_number(value) if issubclass(type(value), str | float) else value


def parse_position(value: object) -> Fraction:
    number = parse_number(value)
    if isinstance(number, Surd):
        raise UsageError(f"Positions are rational, and {number} is not. Use a fraction near it.")
    return number
