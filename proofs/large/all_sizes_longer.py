"""Claims for all sizes that take more than a few seconds each."""

from mechproof.models import sqrt
from mechproof.models.catalogue import lookup
from mechproof.verify import Scope, distortion, holds

ALL_SIZES, DOUBLED = Scope(all_sizes=True), Scope(all_sizes=True, copies=2)
third_flanks, end_flanks = lookup("third_flanks"), lookup("end_flanks")

# Average-of-Average on doubled sites: 5, which meets the lower bound.
aoa_is_5 = distortion(third_flanks, "aoa", DOUBLED, equals=5)

# The flanks are distributed mechanisms, which is what the lower bounds speak of.
distributed = [holds(rule, name, DOUBLED) for rule in (end_flanks, third_flanks) for name in ("p1", "p2", "p3")]

# Spanning the thirds is valid and strategyproof on any candidates.
span_truthful = holds(lookup("span"), "sp", ALL_SIZES)

# The (sqrt(2) - 1)-statistic rule of Kanellopoulos, Voudouris and Zhang tends to its bound.
statistics_sum = distortion(lookup("two_statistics"), "sum", ALL_SIZES, equals=1 + sqrt(2))

# The sums of these rules grow with the number of agents, without bound.
unbounded = {
    name: distortion(lookup(name), "sum", ALL_SIZES, equals="inf")
    for name in ("circle_dictator", "extremes", "nearest_to_extremes")
}
