"""Where each of numpy's methods puts a quantile."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction


def _plotted(alpha: Fraction, beta: Fraction) -> Callable[[int, Fraction], Fraction]:
    return lambda n, q: (n + 1 - alpha - beta) * q + alpha - 1


#: The place of the q-quantile among n sorted values, from 0. A place between two values interpolates.
#: The methods are those of Hyndman and Fan, "Sample quantiles in statistical packages".
PLACES: dict[str, Callable[[int, Fraction], Fraction | int]] = {
    "lower": lambda n, q: math.floor((n - 1) * q),
    "higher": lambda n, q: math.ceil((n - 1) * q),
    "nearest": lambda n, q: round((n - 1) * q),
    "inverted_cdf": lambda n, q: math.ceil(n * q) - 1,
    "closest_observation": lambda n, q: round(n * q) - 1,
    "midpoint": lambda n, q: Fraction(math.floor((n - 1) * q) + math.ceil((n - 1) * q), 2),
    "averaged_inverted_cdf": lambda n, q: Fraction(math.ceil(n * q) - 1 + math.floor(n * q), 2),
    "linear": _plotted(Fraction(1), Fraction(1)),
    "interpolated_inverted_cdf": _plotted(Fraction(0), Fraction(1)),
    "hazen": _plotted(Fraction(1, 2), Fraction(1, 2)),
    "weibull": _plotted(Fraction(0), Fraction(0)),
    "median_unbiased": _plotted(Fraction(1, 3), Fraction(1, 3)),
    "normal_unbiased": _plotted(Fraction(3, 8), Fraction(3, 8)),
}
