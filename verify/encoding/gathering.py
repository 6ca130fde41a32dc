"""The worst group that casts a given ballot: its agents gather at the rival placement, as far as the ballot lets them.

One group is *as bad as* another if the rival costs it no more, and the outcome's excess over that is no less. Putting
it in the other's place then lowers no ratio above 1. Where the objective takes the maximum over the groups, it is the
outcome's cost that must be no less. Nothing here is assumed: a guess is used only once the solver has proved it.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from mechproof.models.instances import Points
from mechproof.models.objectives import Aggregate, Objective
from mechproof.verify.encoding.packing import Nested, replaced
from mechproof.verify.encoding.placements import aggregated, cost_at
from mechproof.verify.encoding.readings import Weights, ascending_picks, sure_reading
from mechproof.verify.encoding.subjects import Subject
from mechproof.verify.encoding.symmetry import is_impossible
from mechproof.verify.encoding.unknowns import Unknowns
from mechproof.verify.smt.terms import TRUE, Term, all_of, ascending, equal, linear, maximum, minimum, number, variable

#: Where the rival placement costs least.
CENTRE = variable("centre")
#: A lemma on the sum over more agents than this would take longer than it saves.
_MAX_SUMMED = 6
_MAX_TRIES = 3


class Group(NamedTuple):
    """Agents in ascending order, in terms of a few ascending variables and CENTRE."""

    names: tuple[Term, ...]
    agents: Points
    #: The statistics that the group rule reads, in terms of the names.
    statistics: Points
    #: When the agents are in order and in the scope, and do have these statistics.
    exists: Term = TRUE

    def at(self, values: Sequence[Term], centre: Term = CENTRE) -> Group:
        return Group(*replaced(tuple(self), (self.names, CENTRE), (tuple(values), centre)))


def centre_of(unknowns: Unknowns, rival: Points) -> Term:
    middle = (minimum(rival) + maximum(rival)) / 2
    ends = unknowns.scope.interval or unknowns.setting.space.ends
    return maximum([number(ends[0]), minimum([middle, number(ends[1])])]) if ends else middle


@cache
def worst_group(subject: Subject, objective: Objective, size: int, sites: int) -> Group | None:
    """Every group of this size casts the ballot of one of these, which is as bad."""
    reading = sure_reading(subject, size, sites)
    return reading and _worst_group(subject.unknowns, objective, reading.statistics)


@cache
def _worst_group(unknowns: Unknowns, objective: Objective, statistics: tuple[Weights, ...]) -> Group:
    agents = ascending("a", len(statistics[0]))
    for guess, values in _guesses(objective, statistics, agents):
        guess = guess._replace(exists=_exists(unknowns, guess, statistics))
        if _is_worst(unknowns, objective, guess, values, statistics):
            return guess
    names = _names(len(agents))
    return Group(names, names, tuple(_mean(weights, names) for weights in statistics))


def _names(length: int) -> tuple[Term, ...]:
    return ascending("kept", length)


def _mean(weights: Weights, agents: Points) -> Term:
    return linear(zip(weights, agents))


def _guesses(objective: Objective, statistics: tuple[Weights, ...], agents: Points) -> Iterator[tuple[Group, Points]]:
    """Each with the values that its names take for these agents. Those with fewer names come first."""
    weights, size = statistics[0], len(agents)
    if max(weights) < 1 and objective.within is Aggregate.MAX:
        if weights[0] == weights[-1] == Fraction(1, 2):
            yield Group(_names(1), _names(1) * size, _names(1)), (_mean(weights, agents),)
        yield _between_ends(weights), (agents[0], _mean(weights, agents), agents[-1])
    elif max(weights) < 1:
        yield _stretched(weights), (_mean(weights, agents),)
    ends = (0, size - 1) if objective.within is Aggregate.MAX else ()
    kept = [rank for rank in range(size) if rank in ends or any(each[rank] for each in statistics)]
    if len(kept) < size:
        yield _between_ranks(objective, kept, statistics), tuple(agents[rank] for rank in kept)


def _between_ranks(objective: Objective, kept: Sequence[int], statistics: tuple[Weights, ...]) -> Group:
    """The agents between two kept ranks are one class. In a maximum they do not count, and join the lower one."""
    named = dict(zip(kept, _names(len(kept))))

    def position(rank: int) -> Term:
        below = [named[each] for each in kept if each <= rank][-1:]
        above = [named[each] for each in kept if each >= rank][:1]
        if rank in named or objective.within is Aggregate.MAX:
            return below[0]
        return maximum([*below, minimum([CENTRE, *above])])

    agents = tuple(map(position, range(len(statistics[0]))))
    return Group(_names(len(kept)), agents, tuple(_mean(weights, agents) for weights in statistics))


def _stretched(weights: Weights) -> Group:
    """All are at the centre, but for the fewest outermost agents who can bring the mean to its value."""
    (mean,) = names = _names(1)
    counted = [rank for rank, weight in enumerate(weights) if weight]
    left = minimum([CENTRE, CENTRE + (mean - CENTRE) / weights[counted[0]]])
    right = maximum([CENTRE, CENTRE + (mean - CENTRE) / weights[counted[-1]]])
    ranks = range(len(weights))
    return Group(names, tuple(left if x <= counted[0] else right if x >= counted[-1] else CENTRE for x in ranks), names)


def _between_ends(weights: Weights) -> Group:
    """The inner agents are all at the one point that gives the mean its value."""
    low, mean, high = names = _names(3)
    share = sum(weights[1:-1])
    inner = (mean - low * weights[0] - high * weights[-1]) / share if share else low
    return Group(names, (low, *[inner] * (len(weights) - 2), high), (mean,))


def _exists(unknowns: Unknowns, group: Group, statistics: tuple[Weights, ...]) -> Term:
    """Those conditions that do not hold anyway."""
    points, free = tuple(dict.fromkeys(group.agents)), unknowns.group("a", len(set(group.agents)))
    conditions = [
        all_of(low <= high for low, high in itertools.pairwise(group.agents)),
        all_of(equal(_mean(weights, group.agents), value) for weights, value in zip(statistics, group.statistics)),
        replaced(all_of(unknowns.ranges(free)), free, points),
    ]
    return all_of(each for each in conditions if not is_impossible(~each, *unknowns.ranges(group.names)))


def _placements(unknowns: Unknowns) -> tuple[Points, Points]:
    """Any outcome and any rival. A standard cost ignores the order of the facilities."""
    return ascending("built", unknowns.setting.facilities), ascending("rival", unknowns.setting.facilities)


def _is_as_bad(unknowns: Unknowns, objective: Objective, group: Points, other: Points) -> Term:
    assert objective.within
    (built, rival), (other_built, other_rival) = (
        [
            aggregated(objective.within, [cost_at(unknowns.setting, x, at) for x in agents])
            for at in _placements(unknowns)
        ]
        for agents in (group, other)
    )
    if objective.across is Aggregate.MAX:
        return (rival <= other_rival) & (built >= other_built)
    return (rival <= other_rival) & (built - rival >= other_built - other_rival)


def _is_worst(
    unknowns: Unknowns, objective: Objective, guess: Group, values: Points, statistics: tuple[Weights, ...]
) -> bool:
    size = len(guess.agents)
    agents, rival = ascending("a", size), _placements(unknowns)[1]
    group, ranges = guess.at(values, centre_of(unknowns, rival)), unknowns.ranges(agents)
    if not is_impossible(
        ~(group.exists & replaced(all_of(unknowns.ranges(guess.names)), guess.names, values)), *ranges
    ):
        return False
    if objective.within is Aggregate.MAX:
        return is_impossible(~_is_as_bad(unknowns, objective, group.agents, agents), *ranges)
    if len(set(statistics[0])) == 1:
        # For a plain mean, it is enough that of two agents one can go to the centre while the other keeps their sum.
        pair, centre = unknowns.group("a", 2), centre_of(unknowns, rival)
        return is_impossible(~_is_as_bad(unknowns, objective, (centre, pair[0] + pair[1] - centre), pair))
    # A sum is as bad if each part is. Those who move to keep a mean at its value have to be taken together.
    moved = [rank for rank in range(size) if group.agents[rank] is not agents[rank]]
    bearing = {guess.agents[rank] for rank in moved if statistics[0][rank]} - {CENTRE}
    together = [rank for rank in moved if statistics[0][rank] or guess.agents[rank] in bearing]
    parts = [[rank] for rank in range(size) if rank not in together] + [together] * bool(together)
    lemmas = (
        _is_as_bad(unknowns, objective, *(tuple(row[rank] for rank in part) for row in (group.agents, agents)))
        for part in parts
    )
    return len(together) <= _MAX_SUMMED and is_impossible(~all_of(lemmas), *ranges)


def ballot_of(subject: Subject, group: Group, sites: int) -> Nested:
    reading = sure_reading(subject, len(group.agents), sites)
    assert reading
    return reading.at(group.statistics)


def is_outdone(subject: Subject, objective: Objective, size: int, other: int, site_counts: Sequence[int]) -> bool:
    """Whether every group of this size casts the ballot of some group of the other size that is as bad."""
    for sites in site_counts:
        ours, theirs = (worst_group(subject, objective, each, sites) for each in (size, other))
        if not (ours and theirs):
            return False
        ballot = ballot_of(subject, ours, sites)
        picks = (pick for pick in _picks(ours, theirs) if ballot_of(subject, theirs.at(pick), sites) == ballot)
        tries = itertools.islice(picks, _MAX_TRIES)
        if not any(_outdoes(subject.unknowns, objective, theirs.at(pick), ours) for pick in tries):
            return False
    return True


def _picks(ours: Group, theirs: Group) -> Iterator[Points]:
    """Values for their names, from ours. Where they keep many ranks, only copying our agents is tried."""
    times, rest = divmod(len(theirs.names), len(ours.names))
    if not rest:
        yield tuple(name for name in ours.names for _ in range(times))
    if len(ours.names) < len(theirs.names) <= 4 and rest + len(ours.names) > 1:
        yield from ascending_picks(ours.names, len(theirs.names))


@cache
def _outdoes(unknowns: Unknowns, objective: Objective, group: Group, other: Group) -> bool:
    centre = centre_of(unknowns, _placements(unknowns)[1])
    agents, exists, others, other_exists = replaced(
        (group.agents, group.exists, other.agents, other.exists), CENTRE, centre
    )
    is_as_bad = _is_as_bad(unknowns, objective, agents, others)
    return is_impossible(~(exists & is_as_bad), other_exists, *unknowns.ranges(other.names))
