"""From a model of the facts to an outline of real instances: how often each named member has to occur.

Nothing here is trusted. An outline counts only once the rule has been evaluated or replayed on it.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property

from mechproof.models.spaces import Space
from mechproof.models.surds import Number, Surd
from mechproof.verify.engines.ranks.arithmetic import Linearised, times
from mechproof.verify.engines.ranks.counting import Counting
from mechproof.verify.engines.ranks.members import Collection, Holds, Member
from mechproof.verify.engines.ranks.outlines import Crowd, Groups, Outline, Times
from mechproof.verify.engines.ranks.shares import Mixture
from mechproof.verify.engines.ranks.statistics import ZERO, whole_from_zero
from mechproof.verify.smt.solver import hint
from mechproof.verify.smt.terms import TRUE, Term, all_of, any_of, equal, ite, linear, number, parts
from mechproof.verify.smt.walks import Model, substitute, subterms, variables

_MAX_SIZE = 10**6
_MAX_SITES = 2000
#: How far a multiplicity may stray from its share of t. The last allows for conditions such as `n % 1000 == 7`.
_STRAYS = (2, 5000)
_MULTIPLES_TRIED = 20_000


class Realising:
    def __init__(self, counting: Counting, formula: Term, placement: Sequence[Term] | None) -> None:
        self._counting, self._placement = counting, placement
        self._linearised = Linearised()
        self._formula = formula
        self._collections = [counting.top]
        if counting.top.holds is Holds.GROUPS:
            self._collections += map(counting.group_of, counting.top.members)
        self._collections += [
            each for each in dict.fromkeys(counting.collections.values()) if each.holds is Holds.NUMBERS
        ]
        members = [member for collection in self._collections for member in collection.members]
        self._times = {member: whole_from_zero(counting.fresh("times")) for member in members}
        #: What a counterexample of any size would meet.
        self.query = self._linearised.query(formula, *counting.facts)

    def _is_used(self, collection: Collection) -> Term:
        top = self._counting.top
        groups = top.members if top.holds is Holds.GROUPS else []
        return all_of(self._times[group] > 0 for group in groups if self._counting.group_of(group) is collection)

    def _exact_counts(self, collection: Collection) -> Iterator[Term]:
        counting = self._counting
        yield equal(collection.size, linear((1, self._times[member]) for member in collection.members))
        for member in collection.members:
            own = self._times[member]
            yield (
                equal(own, 1)
                if member is collection.liar
                else own > 0
                if member.is_needed
                else member.exists | (own <= 0)
            )
        for limit in collection.limits:
            rows = [
                ite(counting.at(row.guard, member, int(row.domain is not of.domains[0])), self._times[member], ZERO)
                for row in limit.part
                if row.domain is not None and (of := counting.collection(row.domain)) in self._collections
                for member in of.members
            ]
            yield sum(rows, counting.fixed_rows(limit.part)) <= limit.bound

    @cached_property
    def _real(self) -> list[Term]:
        exact = [~self._is_used(each) | all_of(self._exact_counts(each)) for each in self._collections]
        return [*self.query, *self._linearised.query(*exact)]

    def _positions(self, model: Model, query: Sequence[Term]) -> dict[Term, Term]:
        return {
            each: number(model[each])
            for each in variables(*query)
            if each.op == "var" and each not in self._linearised.roots
        }

    def _solved(self, model: Model, wishes: Sequence[Term], size: Term, *, may_move: bool = False) -> Model | None:
        """Small multiplicities for the model's positions; with `may_move`, for any positions."""
        size, *wishes = map(self._linearised, [size, *wishes])
        query = [*self._real, *wishes]
        if may_move and (moved := hint(*query)):
            model = moved
        positions = self._positions(model, query)
        size, *query = substitute([size, *query], positions)
        query = [formula for formula in dict.fromkeys(query) if formula is not TRUE]
        best, least = hint(*query), 0
        while best and least < best[size]:
            # The first guesses are small, since the first model can be huge.
            guess = min((least + best[size]) // 2, 4 * least + 8)
            smaller = hint(*query, size <= guess)
            best, least = (smaller, least) if smaller else (best, guess + 1)
        return best and Model({**model.assignment, **best.assignment})

    def _size(self) -> Term:
        sites = self._counting.sites.collection
        return linear((1, term) for term in [*self._times.values(), *([sites.size] if sites else [])])

    def smallest(self, model: Model, mixtures: Sequence[Mixture] = (), *, may_move: bool = False) -> Outline | None:
        """One instance. Its shares are exactly those of the mixtures."""
        wishes = [~self._is_used(each.collection) | self._in_proportion(each, 0) for each in mixtures]
        found = self._solved(model, wishes, self._size(), may_move=may_move)
        return None if found is None else self._outline(found, {}, 0)

    def families(self, model: Model, mixtures: Sequence[Mixture], growing: Collection | None) -> Iterator[Outline]:
        """Outlines whose shares are, or tend to, those of the mixtures. The collection `growing` has to grow."""
        chosen = {
            mixture.collection: dict(zip(mixture.members, shares))
            for mixture in mixtures
            for condition, shares in mixture.options
            if model[condition]
        }
        t = _large_multiple([share for shares in chosen.values() for share in shares.values()], self.query)
        no_ties = [~equal(gap, 0) for gap in self._linearised.ties]
        for stray, slack, more in [(_STRAYS[0], 0, no_ties), (_STRAYS[1], 1, no_ties), (_STRAYS[1], 1, [])]:
            wishes, offsets = list(more), []
            for mixture in mixtures:
                collection, shares = mixture.collection, chosen[mixture.collection]
                own = [self._times[member] - round(shares.get(member, 0) * t) for member in collection.members]
                # At t itself, a root times the size would be too near a whole number to tell its floor.
                is_clear = (
                    ~equal(collection.size, t) if any(isinstance(share, Surd) for share in shares.values()) else TRUE
                )
                grows = all_of(abs(offset) <= stray for offset in own) & is_clear
                stays = self._in_proportion(mixture, slack) & (collection.size <= min(_MAX_SIZE, t // 2))
                wishes.append(~self._is_used(collection) | (grows if collection is growing else grows | stays))
                offsets += [
                    ite(collection.size > t // 2, abs(offset) + 10, self._times[member])
                    for offset, member in zip(own, collection.members)
                ]
            others = [
                self._times[member] for each in self._collections if each not in chosen for member in each.members
            ]
            if found := self._solved(model, wishes, linear((1, term) for term in [*offsets, *others])):
                large = {each: shares for each, shares in chosen.items() if self._value(found, each.size) > t // 2}
                yield self._outline(
                    found, {member: share for shares in large.values() for member, share in shares.items()}, t
                )

    def _in_proportion(self, mixture: Mixture, slack: int) -> Term:
        options = []
        for condition, shares in mixture.options:
            wanted = dict(zip(mixture.members, shares))
            gaps = [
                self._times[each] - times(mixture.collection.size, wanted.get(each, 0))
                for each in mixture.collection.members
            ]
            options.append(condition & all_of((gap <= slack) & (gap >= -slack) for gap in gaps))
        return any_of(options)

    def _value(self, model: Model, term: Term) -> Fraction:
        return Fraction(model[self._linearised(term)])

    def _outline(self, model: Model, growth: dict[Member, Number], t: int) -> Outline:
        counting = self._counting

        def occurring(collection: Collection) -> list[tuple[Member, Times]]:
            found = []
            for member in sorted(collection.members, key=lambda member: model[member.place]):
                count, share = int(self._value(model, self._times[member])), growth.get(member, Fraction(0))
                found += [(member, Times(count - round(share * t), share))] if count else []
            return found

        def crowds(agents: Collection) -> tuple[Crowd, ...]:
            return tuple(
                Crowd(often, *(self._value(model, each) for each in agent.values)) for agent, often in occurring(agents)
            )

        if counting.top.holds is Holds.GROUPS:
            groups = tuple(Groups(often, crowds(counting.group_of(group))) for group, often in occurring(counting.top))
        else:
            groups = (Groups(Times(1), crowds(counting.top)),)
        placement = None if self._placement is None else tuple(self._value(model, point) for point in self._placement)
        return Outline(groups, self._sites(model, groups), placement)

    def _sites(self, model: Model, groups: Sequence[Groups]) -> tuple[Fraction, ...] | None:
        rule, collection = self._counting.rule, self._counting.sites.collection
        if collection is None:
            return None
        entries: Counter[Fraction] = Counter()
        for site in collection.members:
            if model[self._linearised(site.exists)]:
                entries |= Counter({self._value(model, site.values[0]): int(self._value(model, site.entries))})
        # The rule may ask for more candidates than it names. Those go far off, or on the second attempt to a
        # site that is named already.
        points = [*entries, *(x for kind in groups for crowd in kind.crowds for x in (crowd.position, crowd.report))]
        spares: Iterator[Fraction] = (x for x in _spare_points(rule.setting.space, points) if x not in entries)
        if not rule.exact_copies:
            spares = itertools.repeat(points[0] if self._counting.thorough else next(spares, points[0]))
        missing = min(int(self._value(model, collection.size)), _MAX_SITES) - entries.total()
        for spare in itertools.islice(spares, max(0, missing) // rule.copies):
            entries[spare] += rule.copies
        return tuple(sorted(entries.elements()))


def _spare_points(space: Space, taken: Sequence[Fraction]) -> Iterator[Fraction]:
    """Distinct points of the space. On the line, they lie far right of those taken."""
    if space.points:
        return iter(space.points)
    if space.ends:
        low, high = space.ends
        return (low + (high - low) / step for step in range(2, 2 * _MAX_SITES))
    return map(Fraction, itertools.count(math.ceil(3 * max(taken) - 2 * min(taken)) + 1))


def _large_multiple(shares: Sequence[Number], query: Sequence[Term]) -> int:
    """A value of t beyond the rule's constants, at which the shares and the rule's fractions of a size are whole."""
    sums = [
        term for term in subterms(query) if term.op == "sum" and all(atom.op == "int" for _, atom in parts(term)[1])
    ]
    divisors = [abs(weight.numerator) * weight.denominator for term in sums for weight, _ in parts(term)[1]]
    pieces = [share.parts if isinstance(share, Surd) else {1: share} for share in shares]
    period = math.lcm(
        *(each for each in divisors if each <= _MAX_SIZE),
        *(part.denominator for piece in pieces for part in piece.values()),
    )
    roots = {radicand for piece in pieces for radicand in piece} - {1}
    if roots:
        return period * min(
            range(_MULTIPLES_TRIED // 2, _MULTIPLES_TRIED), key=lambda multiple: distance_from_whole(roots, multiple)
        )
    return period * (
        10 * _MAX_SIZE + 4 * math.ceil(max((abs(Fraction(parts(term)[0])) for term in sums), default=Fraction(0)))
    )


def distance_from_whole(radicands: set[int], multiple: int) -> float:
    """Only for choosing what to try."""
    return max(abs(math.remainder(math.sqrt(radicand) * multiple, 1)) for radicand in radicands)
