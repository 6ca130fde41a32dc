"""For each built-in property, formulas that a counterexample of any size would meet."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from mechproof.models.scalars import Scalar
from mechproof.models.settings import Setting
from mechproof.verify.core.properties import Property
from mechproof.verify.engines.ranks.counting import Counting
from mechproof.verify.engines.ranks.followed import FollowedRule, on_points
from mechproof.verify.engines.ranks.members import Holds, Member
from mechproof.verify.engines.ranks.pairs import all_may_lie, holds_on_two
from mechproof.verify.engines.ranks.sites import repeats
from mechproof.verify.engines.ranks.statistics import EVERYONE, GROUPS, Kind, Row, count_of
from mechproof.verify.smt.terms import TRUE, Term, all_of, equal, variable
from mechproof.verify.smt.walks import substitute

_OTHER_RUN = {GROUPS: variable("other groups"), EVERYONE: variable("everyone else")}


class Violation(NamedTuple):
    counting: Counting
    formula: Term
    placement: tuple[Term, ...] | None = None


#: Builds a violation on a new `Counting`.
Builder = Callable[[Counting], Violation]


def ways_to_be_invalid(rule: FollowedRule) -> Iterator[Builder]:
    yield lambda counting: Violation(counting, counting.resolved(counting.rule.raises))
    if rule.representatives:
        yield _names_no_placement
    yield _builds_no_placement
    if rule.representatives:
        yield _builds_what_nobody_names


def _is_placement(counting: Counting, points: list[Term]) -> Term:
    return all_of(map(counting.rule.contains, points)) & counting.sites.fit(points)


def _names_no_placement(counting: Counting) -> Violation:
    group = counting.new_member(counting.top, is_needed=True)
    named = [counting.at(point, group) for point in counting.rule.representatives or ()]
    return Violation(counting, ~_is_placement(counting, named))


def _builds_no_placement(counting: Counting) -> Violation:
    return Violation(counting, ~_is_placement(counting, list(map(counting.resolved, counting.rule.facilities))))


def _builds_what_nobody_names(counting: Counting) -> Violation:
    rule, enough = counting.rule, []
    for index, facility in enumerate(rule.facilities):
        named = count_of([Row(GROUPS, equal(point, facility)) for point in rule.representatives or ()], Kind.ANY)
        enough.append(named >= (repeats(rule.facilities, index) if rule.setting.constrained else 1))
    return Violation(counting, ~counting.resolved(all_of(enough)))


def harm_to_agents(prop: Property, counting: Counting) -> Violation:
    """For a property about a lie or a better placement.

    If it fails, there is one agent, the liar or one who gains, with whom it fails on every pair of agents.
    """
    rule, versus = counting.rule, prop.versus
    if versus.is_lie:
        for holds, domain in ((Holds.GROUPS, GROUPS), (Holds.AGENTS, EVERYONE)):
            counting.add_collection(holds, (domain, _OTHER_RUN[domain]), all_may_lie=all_may_lie(prop))
    one_lies = versus.is_lie and not all_may_lie(prop)
    agent = _any_agent(counting, lies=one_lies)
    before = tuple(map(counting.resolved, rule.facilities))
    after = (
        tuple(map(counting.resolved, substitute(rule.facilities, _OTHER_RUN)))
        if versus.is_lie
        else counting.sites.placement()
    )
    holds_for = _on_two_agents(prop, rule.setting.maximise)

    def fails_with(other: Member) -> Term:
        costs = [rule.cost(each.values[0], placement) for placement in (before, after) for each in (agent, other)]
        return ~holds_for(*agent.values, *other.values, *costs)

    if not one_lies:
        counting.of_every_agent.append(fails_with)
    return Violation(counting, fails_with(agent), None if versus.is_lie else after)


def _any_agent(counting: Counting, *, lies: bool) -> Member:
    """She is one of everyone, and one of her group."""
    agent = counting.new_member(counting.collection(EVERYONE), lies=lies, is_needed=True)
    if counting.rule.reads_groups:
        group = counting.group_of(counting.new_member(counting.top, lies=lies, is_needed=True))
        in_group = counting.new_member(group, lies=lies, is_needed=True)
        in_group.values = agent.values
    return agent


def _on_two_agents(prop: Property, maximise: bool) -> Callable[..., Term]:
    """The property in terms of two agents' positions and reports, and of their costs before and after.

    The real cost stays out of it, since following that on all these points at once can take exponentially many paths.
    """

    def holds(truth: Scalar, report: Scalar, others_truth: Scalar, others_report: Scalar, *costs: Scalar) -> object:
        def given_cost(position: Scalar, facilities: tuple[Scalar, ...]) -> Scalar:
            return facilities[0] if position == truth else facilities[1]

        setting = Setting(2, given_cost, ("position", "facilities"), "given", maximise)
        return holds_on_two(prop, setting, (truth, others_truth), (report, others_report), costs[:2], costs[2:])

    return on_points(holds, 8, lambda point: TRUE, f"The property {prop.name}")
