"""Linear functions on polytopes, exactly. The coefficients may be irrational, which z3's may not."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction

from mechproof.models.surds import Number
from mechproof.verify.core.results import Value

#: The coefficients that are not 0.
Vector = Mapping[int, Number]
#: The key of a linear function's constant part. Variables have keys from 0 up.
CONSTANT = -1


def combined(*scaled: tuple[Number | int, Vector]) -> dict[int, Number]:
    total: dict[int, Number] = {}
    for factor, vector in scaled:
        for key, coefficient in vector.items():
            total[key] = total.get(key, 0) + factor * coefficient
    return {key: coefficient for key, coefficient in total.items() if coefficient != 0}


def highest_ratio(constraints: Iterable[Vector], high: Vector, low: Vector) -> Value:
    """The supremum of `high / low` where all constraints are at most 0. There must be such a point, and `low >= 0`.

    With the constant part as one more variable, that is the maximum of `high` where `low <= 1` (Charnes and Cooper).
    The simplex method starts from the origin, and Bland's rule keeps it from cycling.
    """
    one = -2
    rows = [*(combined((-1, row)) for row in constraints), combined((1, {one: Fraction(1)}), (-1, low))]
    # The former constant and the slacks have negative keys, and are the variables that cannot be negative.
    basis = {-3 - index: row for index, row in enumerate(rows)}
    goal = dict(high)
    while rising := [key for key, coefficient in goal.items() if key >= 0 or (key != one and coefficient > 0)]:
        entering = max(rising)
        direction = 1 if goal[entering] > 0 else -1
        blocking = {key: row for key, row in basis.items() if row.get(entering, 0) * direction < 0}
        if not blocking:
            return math.inf
        leaving = min(blocking, key=lambda key: (blocking[key].get(one, 0) / abs(blocking[key][entering]), -key))
        old = basis.pop(leaving)
        pivot = old.pop(entering)
        solved = combined((1 / pivot, {leaving: Fraction(1)}), (-1 / pivot, old))
        goal = combined((goal.pop(entering), solved), (1, goal))
        for key, row in basis.items():
            if entering in row:
                basis[key] = combined((row.pop(entering), solved), (1, row))
        if entering < 0:
            basis[entering] = solved
    return goal.get(one, Fraction(0))
