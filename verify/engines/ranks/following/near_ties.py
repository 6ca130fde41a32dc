"""The float `1 - 0.55` is just off 9/20. Once rounded, its multiples may tie wherever those of 9/20 do."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import lru_cache

from mechproof.verify.smt.terms import Term, linear, parts
from mechproof.verify.smt.walks import with_args

_MAX_DENOMINATOR, _ROUNDING_ERROR = 10**5, Fraction(1, 10**15)


@lru_cache(maxsize=1 << 12)
def snapped(term: Term) -> Term:
    """With simple fractions for the coefficients that are just off them. Conditions and floors stay as they are."""
    if term.op == "sum":
        constant, atoms = parts(term)
        return linear([(_nearby(weight), snapped(atom)) for weight, atom in atoms], _nearby(constant))
    if term.op not in ("ite", "rank", "product", "quotient"):
        return term
    return with_args(term, list(map(snapped, term.args)))


def _nearby(value: Fraction | int) -> Fraction | int:
    simple = Fraction(value).limit_denominator(_MAX_DENOMINATOR)
    return simple if abs(simple - value) < _ROUNDING_ERROR * math.ceil(abs(simple)) else value
