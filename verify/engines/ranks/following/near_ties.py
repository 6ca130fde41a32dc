"""The float `1 - 0.55` is just off 9/20. Once rounded, its multiples may tie wherever those of 9/20 do."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache

from mechproof.verify.smt.terms import Term, linear, parts
from mechproof.verify.smt.walks import with_args

_MAX_DENOMINATOR, _ROUNDING_ERROR = 10**5, Fraction(1, 10**15)
#: Up to this denominator, a fraction is the simplest that rounds to its float.
_MAX_RECOVERED = 10**7


def snapped(term: Term) -> Term:
    """With simple fractions for the coefficients that are just off them."""
    return _with_coefficients(term, _nearby)


def as_it_ties(term: Term) -> Term:
    """Also without the coefficients that are just off 0. Only for a last step, since a product could magnify them."""
    return _with_coefficients(term, _nearby_or_zero)


def survives_rounding(term: Term) -> bool:
    """Whether the float that is nearest to this number still stands for it."""
    return _with_coefficients(term, _recovered) is term


@lru_cache(maxsize=1 << 12)
def _with_coefficients(term: Term, change: Callable[[Fraction], Fraction]) -> Term:
    """Conditions and floors stay as they are."""
    if term.op == "sum":
        constant, atoms = parts(term)
        summands = [(change(Fraction(weight)), _with_coefficients(atom, change)) for weight, atom in atoms]
        return linear(summands, change(Fraction(constant)))
    if term.op not in ("ite", "rank", "product", "quotient"):
        return term
    return with_args(term, [_with_coefficients(arg, change) for arg in term.args])


def _nearby(value: Fraction) -> Fraction:
    simple = value.limit_denominator(_MAX_DENOMINATOR)
    return simple if abs(simple - value) < _ROUNDING_ERROR * math.ceil(abs(simple)) else value


def _nearby_or_zero(value: Fraction) -> Fraction:
    return Fraction(0) if abs(value) < _ROUNDING_ERROR else _nearby(value)


def _recovered(value: Fraction) -> Fraction:
    return value.limit_denominator(_MAX_RECOVERED)
