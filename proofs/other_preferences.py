"""Obnoxious facilities and dual preferences among groups, and agents who approve only some facilities."""

from collections.abc import Sequence
from statistics import median_low
from typing import Any

from mechproof.models import Interval, two_step
from mechproof.models.catalogue import lookup
from mechproof.verify import Scope, distortion, fails, holds

groups = Scope(groups=2, agents=2)
pairs = Scope(agents=2, candidates=3)


def median_representative(representatives: Sequence[Any]) -> Any:
    return median_low(representatives)


def distributed(name: str, **setting: Any) -> Any:
    """Each group runs a catalogue rule on [0, 1], and the median of the answers wins."""
    return two_step(lookup(name), median_representative, name=f"distributed {name}", space=Interval(0, 1), **setting)


# Obnoxious: voting for an end, in each group and then among them, is strategyproof. Its ratio rises from 3 to 7.
obnoxious_vote = distributed("opposite_majority", utility="min")
obnoxious_truthful = holds(obnoxious_vote, "sp", Scope(all_sizes=True))
obnoxious_ratio = distortion(obnoxious_vote, "aoa", Scope(all_sizes=True), equals=7)
obnoxious_manipulable = fails(distributed("farthest_end", utility="min"), "sp", groups)


def near_or_far(distances: Sequence[Any], preference: str) -> Any:
    return 1 - distances[0] if preference == "near" else distances[0]


# Dual preferences: the same vote is strategyproof, though an agent can lie about both her position and her wish.
dual = {"utility": near_or_far, "preferences": ["near", "far"]}
dual_vote = distributed("dual_majority", private=["position", "preference"], **dual)
dual_truthful = holds(dual_vote, "sp", Scope(sizes=(1, 2)))
dual_manipulable = fails(distributed("dual_optimum('position')", **dual), "sp", groups)

# Approvals: each facility at the median of its approvers is optimal, and no lone agent gains by any lie. Two can gain,
# each by approving the other's facility.
approvals_optimal = distortion(lookup("approver_medians"), "sum", Scope(agents=3), equals=1)
approvals_truthful = holds(lookup("approver_medians"), "sp", Scope(agents=3))
approvals_traded = fails(lookup("approver_medians"), "gsp", Scope(agents=3))

# With candidates the facilities compete. Choosing in turn is strategyproof only while the approvals are public.
public_approvals = holds(lookup("approvers_in_turn('position')"), "sp", pairs)
private_approvals = fails(lookup("approvers_in_turn('preference')"), "sp", pairs)
