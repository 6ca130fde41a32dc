"""Terms of real arithmetic, in a normal form.

Equal terms are one object, so `a is b` proves that two terms are equal; `equal(a, b)` is the formula that says so.
Sums and ranks ignore the order of their arguments, which makes most symmetries visible without a solver.
"""

from __future__ import annotations

import itertools
import math
import weakref
import zlib
from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from operator import attrgetter
from typing import Any

from mechproof.models.numbers import rational
from mechproof.models.surds import Surd

Coefficient = int | Fraction
_KEY = attrgetter("key")
_PRUNE_UP_TO = 12
_MOST_VALUES = 64
#: The same small terms are built again for every group and shape.
_remembered = lru_cache(maxsize=1 << 15)


class Term:
    """Numbers: var, int, root, sum, ite, rank, product, quotient, apply. Formulas: flag, le, eq, not, and, given."""

    __slots__ = ("__weakref__", "args", "data", "key", "op")
    op: str
    data: Any
    args: tuple[Term, ...]
    #: A hash of the structure that is the same in every process, for a repeatable order.
    key: int

    def __add__(self, other: Any) -> Term:
        return linear([(1, self), (1, number(other))])

    def __sub__(self, other: Any) -> Term:
        return _difference(self, number(other))

    def __rsub__(self, other: Any) -> Term:
        return number(other) - self

    def __neg__(self) -> Term:
        return _difference(number(0), self)

    def __mul__(self, other: Any) -> Term:
        return product(self, number(other))

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> Term:
        return quotient(self, number(other))

    def __abs__(self) -> Term:
        return _size(self)

    def __le__(self, other: Any) -> Term:
        return at_most_zero(self - other)

    def __ge__(self, other: Any) -> Term:
        return number(other) <= self

    def __lt__(self, other: Any) -> Term:
        return ~at_most_zero(number(other) - self)

    def __gt__(self, other: Any) -> Term:
        return ~at_most_zero(self - other)

    def __invert__(self) -> Term:
        return self.args[0] if self.op == "not" else _make("not", (), (self,))

    def __and__(self, other: Term) -> Term:
        return all_of([self, other])

    def __or__(self, other: Term) -> Term:
        return any_of([self, other])

    def __bool__(self) -> bool:
        raise TypeError("A term has no truth value; ask the solver.")

    @property
    def is_formula(self) -> bool:
        return self.op in ("flag", "le", "eq", "not", "and", "given")

    @property
    def constant(self) -> Coefficient | None:
        """The value, if this is a rational constant."""
        return self.data[0] if self.op == "sum" and not self.args else None


_interned: weakref.WeakValueDictionary[tuple[Any, ...], Term] = weakref.WeakValueDictionary()


def _make(op: str, data: Any, args: tuple[Term, ...] = ()) -> Term:
    identity = (op, data, args)
    term = _interned.get(identity)
    if term is None:
        term = _interned[identity] = Term()
        term.op, term.data, term.args = identity
        term.key = hash((zlib.crc32(f"{op}{data}".encode()), *map(_KEY, args)))
    return term


TRUE = _make("and", ())
FALSE = ~TRUE


def variable(name: str) -> Term:
    return _make("var", (name, None))


def ascending(name: str, length: int) -> tuple[Term, ...]:
    """Variables known to be in order. Terms simplify under that order, and every query asserts it."""
    return tuple(_make("var", (name, index)) for index in range(length))


def flag(name: str) -> Term:
    """A Boolean variable."""
    return _make("flag", (name, None))


def integer(name: str) -> Term:
    """A variable for a whole number."""
    return _make("int", (name, None))


def applied(function: Hashable, *args: Term) -> Term:
    """A function that no solver knows, to be replaced before a query. Its `str` must be the same in every process."""
    return _make("apply", function, args)


def number(value: Any) -> Term:
    if type(value) is Term:
        return value
    if isinstance(value, Surd):
        return linear((weight, number(1) if n == 1 else _make("root", n)) for n, weight in value.parts.items())
    return _make("sum", (value if type(value) is int else _tidy(rational(value)), ()))


def _tidy(value: Coefficient) -> Coefficient:
    return value.numerator if value.denominator == 1 else value


def parts(term: Term) -> tuple[Coefficient, Iterable[tuple[Coefficient, Term]]]:
    """A number as its constant and its weighted atoms."""
    return (term.data[0], zip(term.data[1], term.args)) if term.op == "sum" else (0, ((1, term),))


def linear(weighted: Iterable[tuple[Coefficient, Term]], constant: Coefficient = 0) -> Term:
    weights: dict[Term, Coefficient] = {}
    for factor, term in weighted:
        offset, atoms = parts(term)
        constant += factor * offset if offset else 0
        for weight, atom in atoms:
            weights[atom] = weights.get(atom, 0) + factor * weight
    kept = tuple(sorted([atom for atom, weight in weights.items() if weight], key=_KEY))
    if len(kept) == 1 and not constant and weights[kept[0]] == 1:
        return kept[0]
    return _make("sum", (_tidy(constant), tuple([_tidy(weights[atom]) for atom in kept])), kept)


@_remembered
def _difference(a: Term, b: Term) -> Term:
    return linear([(1, a), (-1, b)])


def product(a: Term, b: Term) -> Term:
    for one, other in ((a, b), (b, a)):
        if one.constant is not None:
            return linear([(one.constant, other)])
    for one, other in ((a, b), (b, a)):
        if _is_table(one):
            return ite(one.args[0], one.args[1] * other, one.args[2] * other)
    for one, other in ((a, b), (b, a)):
        if (table := _as_table(one)) is not None:
            return table * other
    return _make("product", (), tuple(sorted((a, b), key=_KEY)))


def _is_table(term: Term) -> bool:
    """A choice among constants, by which a product stays linear."""
    return term.op == "ite" and all(arg.constant is not None or _is_table(arg) for arg in term.args[1:])


def _as_table(term: Term) -> Term | None:
    """A number that takes few values, such as a count, as a choice among them."""
    cases = _few_values(term)
    if cases is None:
        return None
    *others, (last, _) = cases.items()
    table = number(last)
    for value, when in others:
        table = ite(when, number(value), table)
    return table


@_remembered
def _few_values(term: Term) -> dict[Coefficient, Term] | None:
    """Each value with its condition, if only conditions decide among a few constants."""
    if term.op not in ("ite", "sum"):
        return None
    constant, atoms = (0, zip((1, 1), term.args[1:])) if term.op == "ite" else parts(term)
    cases: dict[Coefficient, Term] = {} if term.op == "ite" else {constant: TRUE}
    for place, (weight, atom) in enumerate(atoms):
        if (inner := _few_values(atom)) is None:
            return None
        if term.op == "ite":
            side = ~term.args[0] if place else term.args[0]
            rows = [*cases.items(), *((value, side & when) for value, when in inner.items())]
        else:
            rows = [(x + weight * y, when & also) for x, when in cases.items() for y, also in inner.items()]
        if len(values := dict.fromkeys(value for value, _ in rows)) > _MOST_VALUES:
            return None
        cases = {value: any_of(when for other, when in rows if other == value) for value in values}
    return cases


def quotient(a: Term, b: Term) -> Term:
    """Division by zero gives zero here, so whoever divides must rule it out first."""
    if a.constant == 0 or b.constant == 0:
        return number(0)
    if b.constant is not None:
        return linear([(1 / Fraction(b.constant), a)])
    if _is_table(b):
        return ite(b.args[0], a / b.args[1], a / b.args[2])
    if (table := _as_table(b)) is not None:
        return a / table
    return _make("quotient", (), (a, b))


@_remembered
def ite(condition: Term, then: Term, otherwise: Term) -> Term:
    """A number chosen by a formula."""
    if condition is TRUE or then is otherwise:
        return then
    if condition.op == "not":
        return ite(~condition, otherwise, then)
    if condition.op == "le" and (then - otherwise).args:
        # Choosing between two numbers by comparing them is a minimum or a maximum.
        for direction, gap in ((1, otherwise - then), (-1, then - otherwise)):
            if _whole(gap) is condition.args[0]:
                return _extreme([then, otherwise], direction)
    return _make("ite", (), (condition, then, otherwise))


def ranked(index: int, values: Iterable[Term]) -> Term:
    """`sorted(values)[index]`."""
    args = list(values)
    if all(arg.op == "var" and arg.data[1] is not None and arg.data[0] == args[0].data[0] for arg in args):
        return sorted(args, key=lambda arg: arg.data[1])[index]
    if all(arg.constant is not None for arg in args):
        return sorted(args, key=lambda arg: arg.data[0])[index]
    if index in (0, len(args) - 1) or len(set(args)) == 1:
        return _extreme(args, 1 if index else -1)
    return _make("rank", index, tuple(sorted(args, key=_KEY)))


def maximum(values: Iterable[Term]) -> Term:
    return _extreme(values, 1)


@_remembered
def _size(term: Term) -> Term:
    return maximum([term, -term])


def minimum(values: Iterable[Term]) -> Term:
    return _extreme(values, -1)


def _extreme(values: Iterable[Term], direction: int) -> Term:
    flat: set[Term] = set()
    for value in values:
        same_kind = value.op == "rank" and value.data == (len(value.args) - 1 if direction > 0 else 0)
        flat.update(value.args if same_kind else [value])
    args = sorted(flat, key=_KEY)
    if len(args) <= _PRUNE_UP_TO or all(arg.op == "var" and arg.data[1] is not None for arg in args):
        for arg in args[:]:
            if any(rival is not arg and _is_no_less(*(rival, arg)[::direction]) for rival in args):
                args.remove(arg)
    return args[0] if len(args) == 1 else _make("rank", len(args) - 1 if direction > 0 else 0, tuple(args))


@_remembered
def _is_no_less(a: Term, b: Term) -> bool:
    """True if the known order of variables shows it. Mostly some other atom is left over, which is quick to see."""
    left_over = set(a.args if a.op == "sum" else (a,)) ^ set(b.args if b.op == "sum" else (b,))
    return all(atom.op == "var" and atom.data[1] is not None for atom in left_over) and _never_below_zero(a - b)


def _least_value(term: Term) -> Coefficient | None:
    """A lower bound that follows from the known order of variables alone."""
    constant, atoms = parts(term)
    chains: dict[str, list[tuple[int, Coefficient]]] = {}
    for weight, atom in atoms:
        if atom.op != "var" or atom.data[1] is None:
            return None
        chains.setdefault(atom.data[0], []).append((atom.data[1], weight))
    for chain in chains.values():
        # Written over the gaps between neighbours, the term must have no negative weight and nothing left over.
        tail: Coefficient = 0
        for _, weight in sorted(chain, reverse=True):
            tail += weight
            if tail < 0:
                return None
        if tail:
            return None
    return constant


def _never_below_zero(term: Term) -> bool:
    least = _least_value(term)
    return least is not None and least >= 0


@_remembered
def _whole(term: Term) -> Term:
    """A positive multiple with coprime whole weights."""
    weights = [weight for weight, _ in parts(term)[1]]
    scale = Fraction(math.lcm(*(w.denominator for w in weights)), math.gcd(*(w.numerator for w in weights)))
    return term if scale == 1 else linear([(scale, term)])


def _inside_abs(term: Term) -> Term | None:
    is_abs = term.op == "rank" and term.data == 1 and len(term.args) == 2 and term.args[0] is -term.args[1]
    return term.args[0] if is_abs else None


def _as_count(term: Term) -> Term | None:
    """`term <= 0` as "few enough of these hold", where the term only counts formulas."""
    least, atoms = parts(term)
    raising, steps = [], set()
    for weight, atom in atoms:
        if atom.op != "ite" or atom.args[1].constant is None or atom.args[2].constant is None:
            return None
        then, otherwise = weight * atom.args[1].data[0], weight * atom.args[2].data[0]
        least += min(then, otherwise)
        steps.add(abs(then - otherwise))
        raising.append(atom.args[0] if then > otherwise else ~atom.args[0])
    if len(steps) != 1:
        return None
    return FALSE if least > 0 else ~at_least(-least // steps.pop() + 1, raising)


@_remembered
def at_most_zero(term: Term) -> Term:
    if _is_no_less(number(0), term):
        return TRUE
    if (_least_value(term) or 0) > 0:
        return FALSE
    term = _whole(term)
    if (counted := _as_count(term)) is not None:
        return counted
    if term.op == "sum" and term.data in ((0, (1, -1)), (0, (-1, 1))):
        are_squares = all(arg.op == "product" and arg.args[0] is arg.args[1] for arg in term.args)
        u, v = (arg.args[0] if are_squares else _inside_abs(arg) for arg in term.args[:: term.data[1][0]])
        if u is not None and v is not None:
            # Both |u| <= |v| and u² <= v² say (u - v)(u + v) <= 0, and the known order often fixes a factor's sign.
            return ((u <= v) & (u + v >= 0)) | ((u >= v) & (u + v <= 0))
    return _make("le", (), (term,))


def equal(a: Any, b: Any) -> Term:
    gap = number(a) - b
    if gap.constant is not None:
        return TRUE if gap.constant == 0 else FALSE
    return _make("eq", (), (min(_whole(gap), _whole(-gap), key=_KEY),))


def all_of(formulas: Iterable[Term]) -> Term:
    flat: set[Term] = set()
    for formula in formulas:
        if formula is FALSE:
            return FALSE
        flat.update(formula.args if formula.op == "and" else [formula])
    if any(formula.op == "not" and formula.args[0] in flat for formula in flat):
        return FALSE
    return flat.pop() if len(flat) == 1 else _make("and", (), tuple(sorted(flat, key=_KEY)))


def any_of(formulas: Iterable[Term]) -> Term:
    return ~all_of(~formula for formula in formulas)


def given(fact: Term) -> Term:
    """A formula that is always true, and is only there to help the solver."""
    return fact if fact is TRUE else _make("given", (), (fact,))


def tally(formulas: Sequence[Term], up_to: int) -> list[Term]:
    """Entry j says that at least j of the formulas hold, for j up to `up_to`."""
    reached = [TRUE] + [FALSE] * up_to
    for formula in formulas:
        reached[1:] = [have | (fewer & formula) for fewer, have in itertools.pairwise(reached)]
    return reached


def at_least(needed: int, formulas: Sequence[Term]) -> Term:
    spare = len(formulas) - needed
    if spare < 0:
        return FALSE
    return tally(formulas, needed)[-1] if needed <= spare else ~tally([~f for f in formulas], spare + 1)[-1]


def between(unknown: Term, low: Fraction, high: Fraction) -> Term:
    return (unknown >= low) & (unknown <= high)


def one_of(unknown: Term, values: Sequence[Any]) -> Term:
    # The bounds are implied, but they spare the solver from trying the values one by one.
    return between(unknown, values[0], values[-1]) & any_of(equal(unknown, value) for value in values)
