"""The finite domain on which the two rules are left unknown."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from mechproof.models import UsageError
from mechproof.models.costs import COSTS
from mechproof.models.errors import count, unknown_name
from mechproof.models.settings import Setting
from mechproof.verify.core.scope import Scope
from mechproof.verify.engines.lower.points import MAX_POINTS, Point, default_grid, read_positions, small_eps

#: The sizes that a group in one place of an instance may have.
Pool = tuple[int, ...]

MAX_PROFILES = 200_000
MAX_CHOICES = 200
#: A rough count of the clauses about either rule. At the limit they take a few gigabytes.
MAX_CLAUSES = 20_000_000

NEEDS_SITES = (
    "A lower bound needs fixed candidates: give sites, as in --sites 0,0,1,1. Keeping a continuous mechanism's "
    "outcomes on a grid would prove nothing about the mechanisms that leave it."
)


@dataclass(frozen=True)
class Domain:
    sites: tuple[Fraction, ...]
    grid: tuple[Point, ...]
    facilities: int
    cost: str
    #: Any number of groups up to this, each with one of `sizes`. None for exactly the groups in `sizes`.
    groups: int | None
    sizes: tuple[int, ...]
    #: If any are listed, the domain holds these instances alone.
    instances: tuple[tuple[tuple[Point, ...], ...], ...] = ()
    #: Only in a proof for all sizes may a site hold eps. Then these are the sites, and `sites` only names them.
    spots: tuple[Point, ...] = ()

    @classmethod
    def of(
        cls,
        *,
        sites: object,
        facilities: int,
        cost: str,
        groups: int | None = None,
        agents: int | None = None,
        sizes: object = None,
        grid: object = None,
        instances: Iterable[Iterable[object]] | None = None,
    ) -> Domain:
        if sites is None:
            raise UsageError(NEEDS_SITES)
        if not isinstance(cost, str) or cost not in COSTS:
            raise unknown_name("cost", cost, COSTS)
        Setting.of(facilities=facilities)
        scope = Scope(sites=sites, sizes=sizes, agents=agents)
        Scope(groups=groups)
        places = tuple(map(Fraction, scope.sites))
        if len(places) < facilities:
            raise UsageError(
                f"{facilities} facilities do not fit on {count(len(places), 'site')}. "
                f"Give at least {facilities}; a site may repeat, as in 0,0."
            )
        if instances is not None:
            if any(given is not None for given in (groups, agents, sizes, grid)):
                raise UsageError("Listed instances are the whole domain. Leave out groups, agents, sizes and grid.")
            domain = cls.listing(places, facilities, cost, instances)
        else:
            points = default_grid(places, facilities, cost) if grid is None else read_positions("grid", grid)
            allowed = scope.sizes or tuple(range(1, (agents or 3) + 1))
            most = None if scope.sizes and groups is None else groups or 2
            allowed = tuple(sorted(set(allowed))) if most else allowed
            domain = cls(places, tuple(sorted(set(points))), facilities, cost, most, allowed)
        domain._require_small()
        return domain

    @classmethod
    def listing(
        cls, sites: tuple[Fraction, ...], facilities: int, cost: str, instances: Iterable[Iterable[object]]
    ) -> Domain:
        try:
            listed = tuple(tuple(read_positions("a group", group) for group in groups) for groups in instances)
        except TypeError:
            listed = ()
        if not listed or not all(listed):
            raise UsageError('Give each instance as a list of groups, as in [[[0]], [["1/2-eps"], [1]]].')
        profiles = [group for groups in listed for group in groups]
        grid = tuple(sorted({point for group in profiles for point in group}))
        sizes = tuple(sorted(set(map(len, profiles))))
        return cls(sites, grid, facilities, cost, max(map(len, listed)), sizes, listed)

    def spot(self, site: Fraction) -> Point:
        """Where the site is."""
        return self.spots[self.sites.index(site)] if self.spots else Point(site)

    def with_sites(self, spots: Sequence[Point]) -> Domain:
        eps = small_eps([*spots, *self.grid], self.facilities)
        has_eps = any(spot.slope for spot in spots)
        return replace(self, sites=tuple(spot.at(eps) for spot in spots), spots=tuple(spots) if has_eps else ())

    def with_plain_sites(self) -> Domain:
        """Where a site holds eps, the same domain with a small number for eps everywhere."""
        if not self.spots:
            return self
        eps = small_eps([*self.spots, *self.grid], self.facilities)
        return replace(self, grid=tuple(Point(point.at(eps)) for point in self.grid), spots=())

    def _require_small(self) -> None:
        choices = _ordered_choices([self.sites.count(site) for site in set(self.sites)][:MAX_CHOICES], self.facilities)
        if len(set(self.sites)) > MAX_CHOICES or choices > MAX_CHOICES:
            raise UsageError(f"A group has over {MAX_CHOICES} ways to choose its representatives. Use fewer sites.")
        if len(self.grid) > MAX_POINTS:
            raise UsageError(f"The grid of a lower bound may have {MAX_POINTS} points. Use fewer.")
        surroundings = math.comb(choices + len(self.shapes[-1]) - 1, choices)
        if surroundings * choices**2 * len(set(self.sites)) ** 2 > MAX_CLAUSES:
            raise UsageError("The final rule has too many entries for the search. Use fewer groups or fewer sites.")
        profiles = sum(math.comb(len(self.grid) + size - 1, size) for size in set(self.sizes))
        lies = profiles * min(len(self.grid), max(self.sizes)) * choices**2
        if (profiles > MAX_PROFILES or lies > MAX_CLAUSES) and not self.instances:
            raise UsageError(
                "The group rule has too many entries for the search. Use a smaller grid, fewer sites or smaller "
                "groups; --groups 2 --sizes 1,2,8 allows a few sizes only."
            )

    @property
    def shapes(self) -> list[tuple[Pool, ...]]:
        """Fewest groups first."""
        if self.groups is None:
            return [tuple((size,) for size in sorted(self.sizes))]
        return [(self.sizes,) * number for number in range(1, self.groups + 1)]

    @property
    def has_eps(self) -> bool:
        return any(point.slope for point in (*self.grid, *self.spots))

    @property
    def every_size(self) -> bool:
        """Whether the sizes are all those up to the largest."""
        return self.groups is not None and self.sizes[-1] == len(self.sizes)

    def describe(self) -> str:
        groups = "1 group" if self.groups == 1 else f"at most {self.groups} groups"
        if self.instances:
            return f"{count(len(self.instances), 'listed instance')}, sites {listed(self.sites)}"
        if self.groups is None:
            shape = f"sizes {listed(self.sizes)}"
        elif self.every_size:
            shape = f"{groups} of at most {self.sizes[-1]}"
        else:
            shape = f"{groups} of {' or '.join(filter(None, [listed(self.sizes[:-1]), str(self.sizes[-1])]))}"
        return f"{shape}, sites {listed(self.sites)}, grid {listed(self.grid)}"

    def to_json(self) -> dict[str, object]:
        fields: dict[str, object] = {"sites": list(map(str, self.sites)), "grid": list(map(str, self.grid))}
        if self.instances:
            fields["instances"] = [[list(map(str, group)) for group in groups] for groups in self.instances]
        else:
            fields |= {"groups": self.groups} if self.groups else {}
            fields |= {"agents": self.sizes[-1]} if self.every_size else {"sizes": list(self.sizes)}
        return fields | {"text": self.describe()}


def listed(values: Sequence[object]) -> str:
    return ",".join(map(str, values))


def _ordered_choices(copies: Sequence[int], length: int) -> int:
    """How many sequences of this length use each site at most as often as it is a candidate."""
    ways = [1] + [0] * length
    for most in copies:
        ways = [sum(math.comb(n, new) * ways[n - new] for new in range(min(most, n) + 1)) for n in range(length + 1)]
    return ways[length]
