"""Kanellopoulos, Voudouris and Zhang, "Truthful Two-Facility Location with Candidate Locations".

Every agent approves both facilities. Neither the rules' wording nor their values are confirmed.
"""

from collections.abc import Sequence
from typing import Any

from mechproof.models import mechanism, nearest_sites, rank, sqrt
from mechproof.models.catalogue import lookup
from mechproof.verify import Scope, distortion, fails, holds

by_median, by_statistics = lookup("two_nearest_to_median"), lookup("two_statistics")
all_sizes, small = Scope(all_sizes=True), Scope(agents=4, candidates=4)

# The two candidates nearest to the median are strategyproof, and within 3 for the sum, met exactly.
median_truthful = holds(by_median, "sp", all_sizes)
median_sum = distortion(by_median, "sum", all_sizes, equals=3)

# The (sqrt(2) - 1)-statistic rule is within 1 + sqrt(2) = 2.414. It approaches that as the size grows: five agents give
# 7/3, and large/ has 12/5, 41/17 and the limit.
statistics_bound = distortion(by_statistics, "sum", small, at_most=1 + sqrt(2))
statistics_five = distortion(by_statistics, "sum", Scope(sizes=5, candidates=4), equals="7/3")

# As the catalogue words it, it is not strategyproof. With agents at 1, 2 and candidates 0, 1, 3, both choose 1, and
# the right one adds 3. The left one does better by reporting 0.
statistics_manipulable = fails(by_statistics, "sp", small)


@mechanism(facilities=2, cost="sum")
def left_adds_the_spare(agents: Sequence[Any], candidates: Sequence[Any]) -> Any:
    ordered = sorted(agents)
    first, spare = nearest_sites(ordered[rank(sqrt(2) - 1, len(agents))], candidates, 2)
    (second,) = nearest_sites(ordered[rank(2 - sqrt(2), len(agents))], candidates)
    return first, spare if second == first else second


# Nor does it help to let the left one add her second choice instead.
other_wording_manipulable = fails(left_adds_the_spare, "sp", small)
