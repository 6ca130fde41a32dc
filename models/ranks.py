"""Rank rules: a pivot agent in each group speaks for it, and a pivot group decides."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from typing import Any

from mechproof.models.errors import UsageError, require_switch, unknown_name
from mechproof.models.expressions import as_meant, parse_number
from mechproof.models.mechanisms import Step, TwoStep
from mechproof.models.surds import Number

TIES = ("left", "right")


def rank(share: Any, size: int) -> int:
    """The index of the ceil(share * size)-th leftmost of `size` items; share 0 gives the leftmost."""
    share = as_meant(share)
    if share < 0:
        raise UsageError("A share must lie in [0, 1]. The rightmost item has the share 1.")
    place: int = ceil(share * size)
    return max(1, place) - 1


def nearest_sites(position: Any, candidates: Sequence[Any], number: int = 1, ties: str = "left") -> tuple[Any, ...]:
    """The `number` candidate entries nearest to `position`, nearest first. `candidates` must be ascending."""
    if ties not in TIES or number < 0:
        raise UsageError('nearest_sites takes a number of sites, and ties="left" or ties="right".')
    ordered = candidates if ties == "left" else candidates[::-1]
    return tuple(sorted(ordered, key=lambda site: abs(position - site))[:number])


def strike_out(site: Any, queue: Sequence[Any]) -> tuple[Any, ...]:
    """`queue` without its first entry at `site`, or else without its last entry."""
    kept, struck = [], False
    for place in range(len(queue) - 1):
        struck = any([struck, queue[place] == site])
        kept.append(queue[place + 1] if struck else queue[place])
    return tuple(kept)


@dataclass(frozen=True)
class Ranks:
    """The parameters of a rank rule, and its two steps."""

    alpha: Number
    beta: Number
    facilities: int
    ties: str

    def pivot_sites(self, agents: Sequence[Any], candidates: Sequence[Any]) -> tuple[Any, ...]:
        return nearest_sites(self.pivot(agents)[0], candidates, self.facilities, self.ties)

    def pivot(self, agents: Sequence[Any]) -> tuple[Any, ...]:
        return (sorted(agents)[rank(self.alpha, len(agents))],) * self.facilities

    def final_step(self, representatives: Sequence[Sequence[Any]]) -> tuple[Any, ...]:
        """Build at the beta-quantile of the groups' bids. Each group bids its best choice that is still free."""
        queues = [tuple(choices) for choices in representatives]
        built = []
        for _ in range(self.facilities):
            site = sorted([queue[0] for queue in queues])[rank(self.beta, len(queues))]
            built.append(site)
            queues = [strike_out(site, queue) for queue in queues]
        return tuple(built)


class RankRule(TwoStep):
    """A member of the Quantile family, whose `ranks` fix its behaviour at every size."""

    _SETTLED = (*TwoStep._SETTLED, "alpha", "beta", "ties")

    def __init__(self, name: str, ranks: Ranks, *, candidates: bool, cost: str) -> None:
        local = Step(ranks.pivot_sites, ("agents", "candidates")) if candidates else Step(ranks.pivot, ("agents",))
        steps = (local, Step(ranks.final_step, ("representatives",)))
        super().__init__(name, steps, {"facilities": ranks.facilities, "cost": cost})
        self.ranks = ranks


def quantile(
    alpha: object, beta: object, *, ties: str = "left", facilities: int = 2, cost: str = "max", candidates: bool = True
) -> RankRule:
    """The (alpha, beta)-Quantile mechanism of Xu, Liu and Fang.

    Each group names the candidates nearest to its ceil(alpha * n)-th leftmost agent, and each facility goes to the
    ceil(beta * k)-th leftmost bid. `ties` picks the "left" or "right" of two equally near candidates.
    With `candidates=False`, a group names that agent's own position.
    """
    if ties not in TIES:
        raise unknown_name("tie rule", ties, TIES)
    require_switch("candidates", candidates)
    ranks = Ranks(_share("alpha", alpha), _share("beta", beta), facilities, ties)
    options = {"ties": ties, "facilities": facilities, "cost": cost, "candidates": candidates}
    defaults = quantile.__kwdefaults__ or {}
    changed = [f"{key}={value!r}" for key, value in options.items() if value != defaults[key]]
    name = f"quantile({','.join([str(ranks.alpha), str(ranks.beta), *changed])})"
    return RankRule(name, ranks, candidates=candidates, cost=cost)


def _share(name: str, given: object) -> Number:
    share = parse_number(given)
    if not 0 <= share <= 1:
        raise UsageError(f"{name} must lie in [0, 1], not {share}. Try 1/2 for the median.")
    return share
