"""What follows from a rule's statistics, in terms of a few named members.

Each statistic becomes a variable and two limits, such as "at most k agents lie left of it". Two arguments use them:

- No member can exceed a limit on its own.
- If some limits together leave a row over, a member has a row that none of them covers. That member gets a name.

Both hold at every size. So if the facts contradict a formula, no instance meets it.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import partial

from mechproof.models.errors import Undecided
from mechproof.verify.engines.ranks.arithmetic import rewritten, settled, within
from mechproof.verify.engines.ranks.combining import combinations, just_cover
from mechproof.verify.engines.ranks.followed import FollowedRule
from mechproof.verify.engines.ranks.members import Collection, Holds, Limit, Member, Side
from mechproof.verify.engines.ranks.sites import Sites
from mechproof.verify.engines.ranks.statistics import (
    EVERYONE,
    GROUPS,
    PLACE,
    VALUE,
    ZERO,
    Bag,
    Kind,
    Op,
    Row,
    Statistic,
    count_of,
    how_many,
    is_op,
    precedes,
    size_of,
    whole_from_zero,
)
from mechproof.verify.engines.ranks.wording import WAY_OUT
from mechproof.verify.smt.terms import FALSE, TRUE, Term, equal, ite, number, variable
from mechproof.verify.smt.walks import substitute

#: Groups name agents and sites. Members that the third round names would only name more of their own kind.
_ROUNDS = 3
_MAX_MEMBERS = 600


class Counting:
    def __init__(self, rule: FollowedRule, *, thorough: bool = False) -> None:
        """`thorough` combines limits in more ways, which proves more and takes longer."""
        self.rule, self.thorough = rule, thorough
        self.facts: list[Term] = []
        #: The facts that put two statistics of one bag in order.
        self.orders: list[Term] = []
        self.collections: dict[Term, Collection] = {}
        #: The demands on every collection of agents.
        self.of_every_agent: list[Callable[[Member], Term]] = []
        self.sites = Sites(self)
        self.resolutions: dict[Term, Term] = {}
        self._at: dict[tuple[Term, Term, Term], Term] = {}
        self._statistics: dict[tuple[Kind, Bag, Term], tuple[Term, ...]] = {}
        #: The limits that are also used by themselves.
        self._single: list[Limit] = []
        self._done: set[tuple[object, ...]] = set()
        self._names = itertools.count()
        self._members = 0
        self.facts += [self.resolved(rule.condition), self.sites.come_in_copies()]

    def fresh(self, name: str) -> Term:
        return variable(f"{name}{next(self._names)}")

    def collection(self, domain: Term) -> Collection:
        """Unless it was added with a second name, it is the same in both runs."""
        if domain not in self.collections:
            holds = (
                Holds.SITES if is_op(domain, Op.SITES) else Holds.NUMBERS if is_op(domain, Op.RANGE) else Holds.AGENTS
            )
            self.add_collection(Holds.GROUPS if domain is GROUPS else holds, (domain, domain))
        return self.collections[domain]

    def add_collection(self, holds: Holds, domains: tuple[Term, Term], *, all_may_lie: bool = False) -> Collection:
        collection = Collection(holds, domains, size_of(domains[0]), all_may_lie)
        self.collections |= dict.fromkeys(domains, collection)
        return collection

    @property
    def top(self) -> Collection:
        """The groups, or all agents for a rule that sees no groups."""
        return self.collection(GROUPS if self.rule.reads_groups else EVERYONE)

    def group_of(self, member: Member) -> Collection:
        return self.collections[member.values[0]]

    def new_member(self, collection: Collection, *, lies: bool = False, is_needed: bool = False) -> Member:
        """Any member but the liar; or with `lies`, the liar."""
        self._members += 1
        if self._members > _MAX_MEMBERS:
            raise Undecided(
                f"The proof for all sizes would name more than {_MAX_MEMBERS} agents, groups and sites. {WAY_OUT}"
            )
        first = self.fresh(collection.holds.name.lower())
        if collection.holds is Holds.NUMBERS:
            first = whole_from_zero(first)
        values = first, self.fresh("other") if lies or collection.all_may_lie else first
        exists = settled(collection.size > int(collection.liar is not None))
        member = Member(values, self.fresh("place"), exists, number(self.rule.copies), is_needed or lies)
        if collection.holds is Holds.GROUPS:
            self.add_collection(Holds.AGENTS, values, all_may_lie=collection.all_may_lie)
        elif collection.holds is Holds.NUMBERS:
            self.facts.append(~exists | (first < collection.size))
        else:
            self.facts += map(self.rule.contains, dict.fromkeys(values))
        if lies:
            collection.liar = member
        elif collection.liar and self.rule.reads_places:
            self.facts.append(~equal(member.place, collection.liar.place))
        collection.members.append(member)
        return member

    def resolved(self, term: Term) -> Term:
        """The term with a variable for each statistic."""
        return rewritten(term, self.resolutions, self._resolve)

    def at(self, term: Term, member: Member, run: int = 0) -> Term:
        key = term, member.values[run], member.place
        if key not in self._at:
            self._at[key] = self.resolved(substitute([term], {VALUE: member.values[run], PLACE: member.place})[0])
        return self._at[key]

    def rows_of(self, bag: Bag, collection: Collection, member: Member) -> Term:
        """How many rows of the bag this member gives."""
        own = [row for row in bag if row.domain in collection.domains]
        return how_many(self.at(row.guard, member, int(row.domain is not collection.domains[0])) for row in own)

    def fixed_rows(self, bag: Bag) -> Term:
        return how_many(row.guard for row in bag if row.domain is None)

    def collections_in(self, bag: Bag) -> list[Collection]:
        return list(dict.fromkeys(self.collection(row.domain) for row in bag if row.domain is not None))

    def _resolve(self, term: Term) -> Term:
        if is_op(term, Op.SIZE) and term.args[0] in self.collections:
            return self.collections[term.args[0]].size
        if not isinstance(term.data, Statistic):
            return term
        statistic = term.data.given(term.args)
        key = statistic.kind, statistic.bag, statistic.rank
        if key not in self._statistics:
            if statistic.kind is Kind.RANKED:
                self._statistics[key] = self._ranked(statistic.bag, statistic.rank)
            else:
                is_total = statistic.kind is Kind.TOTAL
                self._statistics[key] = (self.fresh("total") if is_total else self._count(statistic),)
        return self._statistics[key][statistic.column]

    def _ranked(self, bag: Bag, rank: Term) -> tuple[Term, ...]:
        total = self.resolved(count_of(bag))
        if (site := self.sites.ranked(bag, rank, total)) is not None:
            return tuple(self.at(field, site) for field in bag[0].fields)
        found = tuple(self.fresh("ranked") for _ in bag[0].fields)
        sides = {
            Side.LOW: (rank, [precedes(row.fields, found) for row in bag]),
            Side.HIGH: (total - 1 - rank, [precedes(found, row.fields) for row in bag]),
        }
        is_extreme = any(bound is ZERO for bound, _ in sides.values())
        for side, (bound, conditions) in sides.items():
            part = tuple(Row(row.domain, row.guard & condition) for row, condition in zip(bag, conditions))
            # Where there is no row of this rank, the rule raises or takes another branch, and nothing is known.
            self._add(Limit(part, ite(within(rank, total), bound, total), bag, total, side, found, is_extreme))
        return found

    def _count(self, statistic: Statistic) -> Term:
        count, bag = whole_from_zero(self.fresh("count")), statistic.bag
        whole, rest = (
            tuple(Row(row.domain, guard(row)) for row in bag) for guard in (lambda _: TRUE, lambda row: ~row.guard)
        )
        total = self.resolved(count_of(whole))
        self.facts.append(count <= total)
        self._add(Limit(bag, count, whole, total, Side.LOW, None, statistic.kind is Kind.ANY))
        self._add(Limit(rest, total - count, whole, total, Side.HIGH, None, statistic.kind is Kind.ANY))
        return count

    def _add(self, limit: Limit) -> None:
        collections = self.collections_in(limit.whole)
        if any(row.domain is None for row in limit.whole):
            # A fixed row may be the ranked one, and then only this names a member on its other side.
            self._single.append(limit)
        for collection in collections:
            collection.limits.append(limit)
            if len(collections) > 1:
                # The limit holds all the more for the rows of one collection.
                part, whole = (
                    tuple(row for row in bag if row.domain in collection.domains) for bag in (limit.part, limit.whole)
                )
                self._single.append(Limit(part, limit.bound, whole, self.resolved(count_of(whole)), limit.side))

    def conclude(self) -> list[Term]:
        """All facts, once the two arguments have been applied to everything named so far."""
        for _ in range(_ROUNDS):
            self._apply_to_members()
            for collection in list(dict.fromkeys([self.top, *self.collections.values()])):
                for limits in [*combinations(collection.limits, self._shared_rows, self.thorough), *zip(self._single)]:
                    if self._is_new(*limits):
                        self._name_the_rest(limits)
                # An instance of any size needs somebody to fill it with.
                if self._is_in_instance(collection) and all(each is collection.liar for each in collection.members):
                    self.new_member(collection)
        self._apply_to_members()
        return self.facts

    def _is_in_instance(self, collection: Collection) -> bool:
        return collection is self.top or (collection.holds is Holds.AGENTS and collection.domains[0] is not EVERYONE)

    def _is_new(self, *key: object) -> bool:
        is_new = key not in self._done
        self._done.add(key)
        return is_new

    def _apply_to_members(self) -> None:
        before = None
        while before != len(self._done):
            before = len(self._done)
            for collection in list(dict.fromkeys(self.collections.values())):
                demands = collection.demands + (self.of_every_agent if collection.holds is Holds.AGENTS else [])
                for member, demand in itertools.product(collection.members[:], demands):
                    if self._is_new(member, demand):
                        self.facts.append(~member.exists | demand(member))
                for member, limit in itertools.product(collection.members[:], collection.limits[:]):
                    if self._is_new(member, limit):
                        fact = ~member.exists | self._stays_within(limit, collection, member)
                        self.facts += [fact] if self._binds_one(limit) else []

    def _binds_one(self, limit: Limit) -> bool:
        """A limit that grows with the size binds a single member at small sizes only."""
        bounds = limit.bound.args[1:] if limit.bound.op == "ite" else [limit.bound]
        return self.thorough or limit.row is None or any(bound.constant is not None for bound in bounds)

    def _stays_within(self, limit: Limit, collection: Collection, member: Member) -> Term:
        named = {member, collection.liar} - {None}
        rows = [self.rows_of(limit.part, collection, each) for each in collection.members if each in named]
        return sum(rows, self.fixed_rows(limit.part)) <= limit.bound

    def _name_the_rest(self, limits: tuple[Limit, ...]) -> None:
        """If the limits cannot cover all rows of the first one's bag, some member has more rows than they cover."""
        whole = limits[0].whole

        def uncovered(rows_in: Callable[[Bag], Term]) -> Term:
            return rows_in(whole) - sum((rows_in(limit.part) for limit in limits), ZERO)

        def uncovered_at(collection: Collection, member: Member) -> Term:
            return uncovered(lambda bag: self.rows_of(bag, collection, member))

        spare = limits[0].total - sum((limit.bound for limit in limits), ZERO)
        involved = self.collections_in(tuple(row for limit in limits for row in limit.whole))
        liars = [(collection, collection.liar) for collection in involved if collection.liar]
        spare -= sum((uncovered_at(*liar) for liar in liars), uncovered(self.fixed_rows))
        is_left_over = settled(spare > 0)
        is_close = self.thorough and not liars and is_left_over is not TRUE and just_cover(limits, spare)
        if is_left_over is FALSE and not is_close:
            return
        if (conclusion := self._order_of(limits)) is not None:
            self.orders.append(~is_left_over | conclusion)
        else:
            conclusion = FALSE
            for collection in self.collections_in(whole):
                anybody = uncovered(lambda bag: how_many(row.guard for row in bag if row.domain in collection.domains))  # noqa: B023
                if collection.all_may_lie or (anybody > 0) is not FALSE:
                    member = self.new_member(collection)
                    conclusion |= member.exists & (uncovered_at(collection, member) > 0)
        self.facts.append(~is_left_over | conclusion)

        def unless_covered_twice(collection: Collection, member: Member) -> Term:
            """Such a member leaves more over for the others."""
            return (spare <= uncovered_at(collection, member)) | conclusion

        for collection in involved if is_close else ():
            collection.demands.append(partial(unless_covered_twice, collection))

    def _order_of(self, limits: tuple[Limit, ...]) -> Term | None:
        """A row that is neither before one statistic of its bag nor after another puts those two in order."""
        if len(limits) != 2 or limits[0].side is limits[1].side or limits[0].row is limits[1].row:
            return None
        low, high = limits if limits[0].side is Side.LOW else limits[::-1]
        if low.row is None or high.row is None or self._shared_rows(low.whole) != self._shared_rows(high.whole):
            return None
        return precedes(low.row, high.row, or_equal=True)

    def _shared_rows(self, bag: Bag) -> list[Row]:
        """The rows of everybody but the liar, with one name for a domain in which those are the same in both runs."""
        rows = [(row, self.collection(row.domain)) for row in bag if row.domain is not None]
        return [row if of.all_may_lie else row._replace(domain=of.domains[0]) for row, of in rows]
