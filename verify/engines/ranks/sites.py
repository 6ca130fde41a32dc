"""The first few candidates in some order, such as the two nearest to a point, among any number of candidates.

Every named site is a rival of every choice: it is no better, or it was chosen before with all its entries.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from mechproof.models.costs import farthest
from mechproof.verify.engines.ranks.arithmetic import remainder, settled, within
from mechproof.verify.engines.ranks.members import Collection, Member
from mechproof.verify.engines.ranks.statistics import PLACE, VALUE, Bag, Row, how_many, mentioning, precedes, size_of
from mechproof.verify.smt.terms import TRUE, Term, all_of, equal, number

if TYPE_CHECKING:
    from mechproof.verify.engines.ranks.counting import Counting

MAX_RANK = 8


class Sites:
    def __init__(self, counting: Counting) -> None:
        self._counting, self._rule = counting, counting.rule
        #: For each order, the entries so far. The copies of a site follow each other.
        self._chosen: dict[Row, list[Member]] = {}

    @property
    def collection(self) -> Collection | None:
        return None if self._rule.free_sites is None else self._counting.collection(self._rule.free_sites)

    def come_in_copies(self) -> Term:
        return equal(remainder(size_of(self._rule.free_sites), self._rule.copies), 0)

    def ranked(self, bag: Bag, rank: Term, total: Term) -> Member | None:
        """The site of this rank; None unless the bag has one row for each entry, and the rank is near an end."""
        row, collection = bag[0], self.collection
        if (
            not collection
            or len(bag) > 1
            or row.domain is not collection.domains[0]
            or mentioning([row.guard, *row.fields], [PLACE])
        ):
            return None
        fields = row.fields if VALUE in row.fields else (*row.fields, VALUE)
        if rank.constant is None:
            rank, fields = total - 1 - rank, tuple(-field for field in fields)
        if rank.constant is None or not 0 <= rank.constant < MAX_RANK:
            return None
        order = row._replace(fields=fields)
        chosen = self._chosen.setdefault(order, [])
        while len(chosen) <= rank.constant:
            chosen += [self._next(collection, order, tuple(chosen), total)] * self._rule.copies
        return chosen[int(rank.constant)]

    def _next(self, collection: Collection, order: Row, before: tuple[Member, ...], total: Term) -> Member:
        at = self._counting.at
        site = self._counting.new_member(collection)
        site.exists = within(number(len(before)), total)
        self._give_entries(site, _taken(site, before) + self._rule.copies)

        def precedes_it(rival: Member) -> Term:
            return precedes(*([at(field, each) for field in order.fields] for each in (rival, site)))

        def is_no_better(rival: Member) -> Term:
            is_better = all_of([site.exists, at(order.guard, rival), precedes_it(rival)])
            return ~is_better | (rival.entries <= _taken(rival, before))

        is_last = site.exists & settled(total <= len(before) + self._rule.copies)

        def is_used_up(rival: Member) -> Term:
            taken = _taken(rival, (*before, *[site] * self._rule.copies))
            return ~(is_last & at(order.guard, rival)) | (rival.entries <= taken)

        collection.demands += [is_no_better, is_used_up] if self._counting.thorough else [is_no_better]
        is_in_turn = all_of(precedes_it(last) | equal(last.values[0], site.values[0]) for last in before[-1:])
        self._counting.facts.append(~site.exists | (at(order.guard, site) & is_in_turn))
        return site

    def placement(self, size: int = 0) -> tuple[Term, ...]:
        """Any placement that is allowed, of `size` facilities or by default of all."""
        counting, collection, size = self._counting, self.collection, size or self._rule.setting.facilities
        if collection is None:
            points = tuple(counting.fresh("rival") for _ in range(size))
            counting.facts += [*map(self._rule.contains, points), self.fit(points)]
            return points
        sites = [counting.new_member(collection, is_needed=True) for _ in range(size)]
        for index, site in enumerate(sites):
            if index >= self._rule.copies:
                self._give_entries(site, _taken(site, sites[:index]) + 1)
        return tuple(site.values[0] for site in sites)

    def _give_entries(self, site: Member, least: Term) -> None:
        if self._rule.exact_copies:
            self._counting.facts.append(~site.exists | (least <= self._rule.exact_copies))
        else:
            site.entries = least

    def best_placement(self) -> tuple[Term, ...]:
        """Any placement of a kind among which, for each allowed placement, one costs no agent more."""
        setting = self._rule.setting
        if not setting.is_standard:
            return self.placement()
        has_room = not setting.constrained or (self.collection and self._rule.copies >= setting.facilities)
        if setting.cost is farthest and has_room:
            # Nobody's farthest facility gets farther when all move to the first one.
            return self.placement(1) * setting.facilities
        points = self.placement()
        self._counting.facts += [left <= right for left, right in itertools.pairwise(points)]
        return points

    def fit(self, points: Sequence[Term]) -> Term:
        """True at least where the named sites show that each point has an entry of its own."""
        if not self._rule.setting.constrained:
            return TRUE
        return all_of(repeats(points, index) <= self._entries_at(point) for index, point in enumerate(points))

    def _entries_at(self, point: Term) -> Term:
        if self.collection is None:
            return how_many(equal(point, site) for site in self._rule.sites or ())
        entries = self._counting.fresh("entries")
        self.collection.demands.append(partial(_has_at_most, entries, point))
        return entries


def repeats(points: Sequence[Term], index: int) -> Term:
    """How many of the points up to this one are where it is."""
    return how_many(equal(point, points[index]) for point in points[: index + 1])


def _taken(site: Member, before: Sequence[Member]) -> Term:
    return how_many(equal(site.values[0], each.values[0]) for each in before)


def _has_at_most(entries: Term, point: Term, site: Member) -> Term:
    return ~equal(site.values[0], point) | (site.entries <= entries)
