"""Python's arithmetic on unknown numbers.

Floats are read exactly, as everywhere. But `ceil(0.1 * 30)` is 4 in Python, so where a float that was computed from
sizes ties with a whole number or with another float, the proof has to hold whichever way it was rounded.
"""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

from mechproof.models.surds import Surd
from mechproof.verify.engines.ranks.arithmetic import floor_of, is_irrational, times
from mechproof.verify.engines.ranks.following.near_ties import as_it_ties, snapped, survives_rounding
from mechproof.verify.engines.ranks.following.paths import Obstacle, Paths
from mechproof.verify.engines.ranks.following.values import (
    Index,
    Num,
    Type,
    as_num,
    is_infinite,
    is_truth,
    made,
    require_meant_exactly,
    truth,
)
from mechproof.verify.engines.ranks.statistics import Op, how_many
from mechproof.verify.smt.terms import FALSE, TRUE, Term, applied, equal, ite, number, parts
from mechproof.verify.smt.walks import subterms

Operation = Callable[..., object]

_FIELD = (operator.add, operator.sub, operator.mul, operator.truediv)
_MAX_POWER = 4
_BITS = 64
_EXACT_OR_NOT = "arithmetic that is exact in some cases and on floats in others"


def calculated(paths: Paths, operation: Operation, left: object, right: object) -> object:
    if operation in (operator.and_, operator.or_) and is_truth(left) and is_truth(right):
        formulas = [~equal(as_num(side).term, 0) for side in (left, right)]
        return truth(formulas[0] & formulas[1] if operation is operator.and_ else formulas[0] | formulas[1])
    if operation in (operator.add, operator.sub) and (is_infinite(left) or is_infinite(right)):
        return operation(*_beside_infinity(left, right))
    if operation is operator.rshift and as_num(left).type is Type.INT and type(right) is int and 0 <= right < _BITS:
        return calculated(paths, operator.floordiv, left, 2**right)
    if operation in _FIELD:
        return _in_field(paths, operation, left, right)
    if operation is operator.pow and type(right) is int and 1 <= right <= _MAX_POWER:
        power = as_num(left) if is_truth(left) else left
        for _ in range(right - 1):
            power = _in_field(paths, operator.mul, power, left)
        return power if right <= 2 else rounded_its_own_way(paths, power)
    if operation not in (operator.floordiv, operator.mod):
        raise Obstacle(f"the operator `{operation.__name__.strip('_')}` on an unknown number")
    a, b = as_num(left), as_num(right)
    kind = max(a.type, b.type)
    if kind is Type.SURD or a.may_be is not None or b.may_be is not None:
        raise Obstacle("`//` or `%` on a root, or on a number whose type differs from case to case")
    if kind is Type.FLOAT and (a.roundings or b.roundings or Type.FRACTION in (a.type, b.type)):
        raise Obstacle("`//` or `%` on a rounded float")
    a, b = replace(a, type=Type.EXACT), replace(b, type=Type.EXACT)  # The quotient is no float, so it has no near ties.
    whole = floor_of(as_num(_in_field(paths, operator.truediv, a, b)).term)
    if operation is operator.floordiv:
        return made(whole, Type.FLOAT if kind is Type.FLOAT else Type.INT)
    return made(a.term - as_num(_in_field(paths, operator.mul, Num(whole, Type.INT), b)).term, kind)


def _in_field(paths: Paths, operation: Operation, left: object, right: object) -> object:
    a, b = as_num(left), as_num(right)
    if max(a.type, b.type) is Type.FLOAT:
        a, b = _as_meant(a), _as_meant(b)
    if operation is operator.truediv:
        paths.fail_if(equal(b.term, 0))
    if max(a.type, b.type) >= Type.EXACT:
        require_meant_exactly(a, b)
    may_be = _root_beside_float(paths, operation, a, b) or _plainest_result(operation, a, b)
    if isinstance(right, Surd) and operation in (operator.mul, operator.truediv):
        return Num(times(a.term, right if operation is operator.mul else 1 / right), Type.SURD)
    if isinstance(left, Surd) and operation is operator.mul:
        return Num(times(b.term, left), Type.SURD)
    term = operation(a.term, b.term)
    assert isinstance(term, Term)
    if _nonlinear(term) - _nonlinear(a.term, b.term):
        paths.approximate("a product or a quotient of two unknown numbers")
    kind = max(a.type, b.type)
    if kind is Type.INT and operation is operator.truediv:
        kind = Type.FLOAT
    if kind is not Type.FLOAT:
        return made(term, kind) if may_be in (None, kind) else Num(term, kind, may_be=may_be)
    roundings = max(a.roundings, b.roundings)
    if not _is_scaling(operation, b):
        roundings = 2 if roundings else int(operation is operator.truediv)
    if Type.FRACTION in (a.type, b.type):
        roundings = 2
    history = applied(Op.UNKNOWN, number(_FIELD.index(operation)), a.term, a.history, b.term, b.history)
    return as_float(term, roundings, history)


def as_float(term: Term, roundings: int, history: Term) -> Num:
    """The result of an operation that gives a float."""
    return _as_meant(Num(term, Type.FLOAT, roundings if survives_rounding(term) else 2, history))


def _as_meant(num: Num) -> Num:
    """A float that is just off a simpler number is that number, rounded in some way."""
    if num.type is not Type.FLOAT or snapped(num.term) is num.term:
        return num
    return Num(snapped(num.term), Type.FLOAT, 2, num.error if num.roundings else num.term)


def _plainest_result(operation: Operation, a: Num, b: Num) -> Type | None:
    """The result's type if the operands turn out not to be exact. Python must not round it then."""
    if a.may_be is None and b.may_be is None:
        return None
    kind = max(a.plainest, b.plainest)
    if kind is Type.INT and operation is operator.truediv:
        kind = Type.FLOAT
    if kind is Type.FLOAT and not (_is_scaling(operation, b) and survives_rounding(a.term)):
        raise Obstacle(_EXACT_OR_NOT)
    return kind


def _root_beside_float(paths: Paths, operation: Operation, a: Num, b: Num) -> Type | None:
    """Where its roots cancel, a number is a Fraction, and the result a float. Python must not round it then."""
    root, other = (a, b) if a.type is Type.SURD else (b, a)
    if root.type is not Type.SURD or other.plainest is not Type.FLOAT:
        return None
    if paths.simplified(is_irrational(root.term)) is TRUE:
        return None
    is_shift = operation in (operator.add, operator.sub) and other.type is Type.FLOAT and not other.roundings
    if root.may_be is not None or not (is_shift or _is_scaling(operation, b)):
        raise Obstacle(_EXACT_OR_NOT)
    return Type.FLOAT


def _nonlinear(*terms: Term) -> set[Term]:
    return {term for term in subterms(terms) if term.op in ("product", "quotient")}


def _is_scaling(operation: Operation, right: Num) -> bool:
    """By a power of two, which rounds nothing."""
    value = right.term.constant if operation in (operator.mul, operator.truediv) else None
    return value is not None and (abs(value.numerator) * value.denominator).bit_count() == 1


def rounded_its_own_way(paths: Paths, value: object) -> object:
    """For a float that Python gets by other steps than those followed, so that it need not equal their result."""
    if isinstance(value, Num) and value.roundings > 1:
        return replace(value, history=applied(Op.UNKNOWN, paths.fresh(), value.history))
    return value


def negated(value: object) -> object:
    if isinstance(value, Index):
        return Index(value.domain, -value.member, -value.place, not value.is_negated)
    num = as_num(value)
    return replace(num, term=-num.term, history=applied(Op.UNKNOWN, num.history) if num.roundings else num.history)


def absolute(value: object, /) -> object:
    num = as_num(value)
    return replace(num, term=abs(num.term), history=applied(Op.UNKNOWN, num.history, num.term))


def _beside_infinity(*sides: object) -> list[float]:
    """Sums and comparisons with an infinity treat every finite number alike."""
    ends = [side if isinstance(side, float) else 0.0 for side in sides]
    if any(map(math.isnan, ends)) or not all(is_infinite(side) or as_num(side).type < Type.SURD for side in sides):
        raise Obstacle("a root beside an infinity, or NaN")
    return ends


def at_most(left: object, right: object) -> Term:
    if is_infinite(left) or is_infinite(right):
        return TRUE if operator.le(*_beside_infinity(left, right)) else FALSE
    a, b = as_num(left), as_num(right)
    gap = a.term - b.term
    roundings, types = max(a.roundings, b.roundings), (a.type, b.type)
    if max(types) >= Type.EXACT:
        require_meant_exactly(a, b)
        is_rounded = roundings or Type.FLOAT in (a.may_be, b.may_be)
        if is_rounded and Type.FRACTION in (a.plainest, b.plainest):
            raise Obstacle("a comparison that is between a Fraction and a float in some cases")
    if max(types) >= Type.EXACT or roundings == 0 or (roundings == 1 and Type.FRACTION not in types):
        return _not_positive(gap)
    gap = as_it_ties(snapped(a.term) - snapped(b.term))
    return _not_positive(gap) & (~_not_positive(-gap) | (applied(Op.ROUNDING, gap, a.error - b.error) <= 0))


def are_equal(left: object, right: object) -> Term:
    both = at_most(left, right) & at_most(right, left)
    if is_infinite(left) or is_infinite(right):
        return both
    a, b = as_num(left), as_num(right)
    return both if a.roundings or b.roundings else equal(a.term, b.term)


def _not_positive(gap: Term) -> Term:
    """A share such as `count / len(agents)` is compared with a constant by multiplying out."""
    constant, atoms = parts(gap)
    match list(atoms):
        case [(weight, share)] if share.op == "quotient":
            top, bottom = share.args
            scaled = top * weight + bottom * constant
            return ((bottom > 0) & (scaled <= 0)) | ((bottom < 0) & (scaled >= 0))
    return gap <= 0


def _as_it_ties(num: Num) -> Term:
    return as_it_ties(num.term) if num.roundings > 1 else num.term


def floored(value: object, /) -> object:
    num = as_num(value)
    if num.type is Type.INT:
        return num
    term = _as_it_ties(num)
    whole = floor_of(term)
    if num.roundings > 1:
        gap = term - whole
        whole -= how_many([(gap <= 0) & (applied(Op.ROUNDING, gap, num.error) < 0)])
    return made(whole, Type.INT)


def ceiled(value: object, /) -> object:
    return made(-as_num(floored(negated(value))).term, Type.INT)


def truncated(paths: Paths, value: object, /) -> object:
    down, up = (as_num(side(value)).term for side in (floored, ceiled))
    term = _as_it_ties(num := as_num(value))
    is_tied = equal(term, 0) if num.roundings > 1 else FALSE
    down = ite(paths.simplified(is_tied), number(0), down)  # From either side, a tie with 0 gives 0.
    return made(ite(paths.simplified(term >= 0), down, up), Type.INT)


def rounded(value: object, /) -> object:
    """Halves go to the even neighbour."""
    num = as_num(value)
    raised = _as_it_ties(num) + Fraction(1, 2)
    whole = floor_of(raised)
    gap = raised - whole
    is_odd = whole > floor_of(whole / 2) * 2
    goes_down = applied(Op.ROUNDING, gap, applied(Op.UNKNOWN, num.error)) < 0 if num.roundings > 1 else is_odd
    return made(whole - how_many([(gap <= 0) & goes_down]), Type.INT)


def require_format(value: object, spec: str) -> None:
    """Only the formats that suit an int, a float and a position alike."""
    num = as_num(value)
    if {num.type, num.plainest} & {Type.FRACTION, Type.SURD} or not re.fullmatch(r"\d{0,2}(\.\d{1,2})?[efg%]", spec):
        raise Obstacle(f"the format `{spec}`")


def made_exact(num: Num) -> object:
    if num.type is Type.SURD:
        raise Obstacle("a position that may be irrational")
    require_meant_exactly(num)
    return made(num.term, Type.EXACT)
