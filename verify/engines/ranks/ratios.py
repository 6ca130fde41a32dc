"""A formula that any instance would meet on which the outcome is worse than some placement by more than a ratio.

The *high* value is the outcome's cost, or the rival placement's utility. The *low* value is the other one.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from mechproof.models.objectives import Aggregate, Objective
from mechproof.models.surds import Number, Surd, sqrt
from mechproof.verify.engines.ranks.arithmetic import enclosure
from mechproof.verify.engines.ranks.counting import Counting
from mechproof.verify.engines.ranks.members import Collection, Member
from mechproof.verify.engines.ranks.shares import Mixture, Polytope
from mechproof.verify.engines.ranks.statistics import ZERO
from mechproof.verify.smt.terms import TRUE, Term, all_of, any_of, ite, linear

#: A sum of terms, each times the root of its key.
WithRoots = dict[int, Term]


def weighted(scaled: Iterable[tuple[Number | int, WithRoots]]) -> WithRoots:
    total: WithRoots = {}
    for factor, value in scaled:
        for radicand, term in value.items():
            product = factor * sqrt(radicand)
            for root, weight in product.parts.items() if isinstance(product, Surd) else [(1, product)]:
                total[root] = total.get(root, ZERO) + term * weight
    return total


def may_be_positive(value: WithRoots) -> Term:
    """A sum is linear in each root. So if it is positive, it is so with a rational on one side of each."""
    corners = itertools.product(*(list(enclosure(radicand)) if radicand > 1 else [Fraction(1)] for radicand in value))
    return any_of(linear(zip(corner, value.values())) > 0 for corner in corners)


class Sample(NamedTuple):
    """Stands for the two values of a collection. Given weights for them, some sample's difference is no less."""

    high: WithRoots
    low: WithRoots
    #: The mixtures that it rests on.
    mixtures: tuple[Mixture, ...] = ()

    def excess(self, ratio: Number | int) -> WithRoots:
        return weighted([(1, self.high), (-ratio, self.low)])


class Comparison:
    def __init__(self, counting: Counting, objective: Objective) -> None:
        self.counting, self._rule = counting, counting.rule
        self.within, self.across = objective.within, objective.across
        outcome = tuple(map(counting.resolved, self._rule.facilities))
        self.placement = counting.sites.best_placement()
        self._placements = (self.placement, outcome) if self._rule.setting.maximise else (outcome, self.placement)
        self._polytopes: dict[Collection, Polytope] = {}
        self._maxima: dict[Collection, Sample] = {}
        #: The group, or for a rule that sees no groups the agent, that accounts for the whole objective.
        self.worst: Member | None = None
        #: Under a maximum over the groups, the low value is at least any mean of the worst group's and another's.
        #: Here is the worst group again, for some weights of its own low value; and the others.
        self._again: dict[int, Sample] = {}
        self._others: list[Sample] = []
        counting.conclude()
        top = counting.top
        if not self._rule.reads_groups and (objective.ignores_groups or self.within is self.across is Aggregate.MAX):
            self._sample = self._of_agents(top)
        elif self._rule.reads_groups and self.across is Aggregate.AVERAGE:
            self._sample = self._of_groups(top)
        else:
            self._from_the_worst(top)
        counting.conclude()

    def _from_the_worst(self, top: Collection) -> None:
        """A sum is an average with unknown weights, and so is an average over groups that the rule cannot see."""
        counting, rivals = self.counting, top.members[:]
        self.worst = counting.new_member(top, is_needed=True)
        counting.conclude()
        if not self._rule.reads_groups:
            self._sample = self._of_agent(self.worst)
            if self.across is Aggregate.MAX:
                # No group's average is above the highest, so neither is the average of all agents.
                self._again, self._others = {1: self._sample}, [self._of_agents(top)]
                # The agent with the worst group's highest excess need not be the one with its highest ratio.
                self._sample = self._of_agent(counting.new_member(top, is_needed=True))
                self._again |= {0: self._of_agent(counting.new_member(top))} if counting.thorough else {}
            return
        self._sample = self._of_agents(counting.group_of(self.worst))
        if self.across is Aggregate.MAX:
            weights = (0,) if self.within is Aggregate.MAX else (1, 0) if counting.thorough else (1,)
            self._again = {weight: self._of_agents(counting.group_of(self.worst)) for weight in weights}
            self._others = [self._of_agents(counting.group_of(rival)) for rival in rivals]

    def _of_agent(self, agent: Member) -> Sample:
        high, low = (self._rule.cost(agent.values[0], placement) for placement in self._placements)
        return Sample({1: high}, {1: low})

    def _of_agents(self, agents: Collection, with_room_in: int | None = None) -> Sample:
        if self.within is not Aggregate.MAX:
            mixture = self._polytope(agents).mixture(with_room_in=with_room_in)
            return _average(mixture, list(map(self._of_agent, mixture.members)))
        if agents not in self._maxima:
            highest_low = self.counting.fresh("low")
            agents.demands.append(lambda agent: self._of_agent(agent).low[1] <= highest_low)
            worst = self.counting.new_member(agents, is_needed=True)
            self._maxima[agents] = Sample(self._of_agent(worst).high, {1: highest_low})
        return self._maxima[agents]

    def _of_groups(self, groups: Collection, with_room_in: int | None = None) -> Sample:
        mixture = self._polytope(groups).mixture(with_room_in=with_room_in)
        self.counting.conclude()
        return _average(mixture, [self._of_agents(self.counting.group_of(group)) for group in mixture.members])

    def _polytope(self, collection: Collection) -> Polytope:
        if collection not in self._polytopes:
            self._polytopes[collection] = Polytope(self.counting, collection)
        return self._polytopes[collection]

    def _excesses(self, ratio: Number) -> list[WithRoots]:
        """All are positive where the ratio is exceeded."""
        against_others = [
            weighted([(1, again.excess(weight)), (weight - ratio, other.low)])
            for (weight, again), other in itertools.product(self._again.items(), self._others)
        ]
        return [self._sample.excess(ratio), *against_others]

    def exceeds(self, ratio: Number) -> Term:
        """For a ratio from 1 up."""
        return all_of(map(may_be_positive, self._excesses(ratio)))

    def alternatives(self) -> list[Term]:
        """Some of these holds. Where averages are nested, the solver is quicker on one outer vertex at a time."""
        is_nested = self.worst is None and len(self._sample.mixtures) > 1
        return self._sample.mixtures[0].vertices if is_nested else [TRUE]

    def mixtures(self) -> list[tuple[Mixture, ...]]:
        """The shares that a real instance could take from a model. A collection can follow only one mixture."""
        others = tuple(mixture for other in self._others for mixture in other.mixtures)
        samples = [*(again for again in self._again.values() if again.mixtures), self._sample]
        return [sample.mixtures + others for sample in samples]

    def reaches(self, ratio: Fraction | float) -> Term:
        """For infinity, or for a ratio above 1 at which `exceeds` is ruled out. This adds to the facts.

        The real shares are then a mean of vertices that all have this ratio. If no size reaches some cap, one of these
        vertices lies below that cap. A bound from more thorough counting is not enough: some vertices here may exceed
        it, and make up for others that fall short.
        """
        counting, top = self.counting, self.counting.top
        any_member = partial(counting.new_member, is_needed=isinstance(ratio, float))
        loser = self._of_agent(any_member(counting.group_of(any_member(top)) if self._rule.reads_groups else top))
        conditions = [loser.high[1] > loser.low[1]]
        if isinstance(ratio, float):
            counting.of_every_agent.append(lambda agent: self._of_agent(agent).low[1] <= 0)
        else:
            excesses = self._excesses(ratio)
            if self.worst is None and top in self._polytopes:
                sample = self._of_groups if self._rule.reads_groups else self._of_agents
                excesses += [sample(top, limit).excess(ratio) for limit in self._polytopes[top].strict_limits]
            conditions += [excess[1] >= 0 if set(excess) == {1} else TRUE for excess in excesses]
        counting.conclude()
        return all_of(conditions)


def _average(mixture: Mixture, samples: Sequence[Sample]) -> Sample:
    def of(values: list[WithRoots]) -> WithRoots:
        result: WithRoots = {}
        for condition, shares in mixture.options:
            option = weighted(zip(shares, values))
            result = (
                {root: ite(condition, option.get(root, ZERO), result.get(root, ZERO)) for root in option | result}
                if result
                else option
            )
        return result or {1: ZERO}

    inner = tuple(each for sample in samples for each in sample.mixtures)
    return Sample(of([sample.high for sample in samples]), of([sample.low for sample in samples]), (mixture, *inner))
