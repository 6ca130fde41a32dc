"""Proofs for all sizes with copies, in other spaces and with utilities, and the steps that they share."""

from collections import Counter
from fractions import Fraction
from functools import partial
from statistics import median_low

import pytest
from inline import check_inline
from rank_rules import closest

from mechproof.models import Graph, Instance, Interval, mechanism, two_step
from mechproof.models.errors import Undecided
from mechproof.models.settings import Setting
from mechproof.verify import Scope, distortion, holds
from mechproof.verify.core.properties import PROPERTIES, Essence
from mechproof.verify.core.runs import Run
from mechproof.verify.engines.ranks import vertices
from mechproof.verify.engines.ranks.arithmetic import can_hold
from mechproof.verify.engines.ranks.counting import Counting
from mechproof.verify.engines.ranks.followed import followed, on_points
from mechproof.verify.engines.ranks.pairs import holds_on_two
from mechproof.verify.engines.ranks.violations import harm_to_agents, ways_to_be_invalid
from mechproof.verify.smt.solver import is_possible
from mechproof.verify.smt.terms import TRUE, variable

ALL = Scope(all_sizes=True)


def with_copies(copies):
    return Scope(all_sizes=True, copies=copies)


def thorough_facts_allow(rule, build):
    """A witness is often found before these facts are stated, which would hide a false one."""
    counting, formula, _ = build(Counting(followed(rule, ALL), thorough=True))
    return can_hold(formula, *counting.conclude())


def nearest_few(facilities):
    @mechanism(facilities=facilities)
    def rule(agents, candidates):
        middle = median_low(agents)
        return sorted(candidates, key=lambda site: abs(site - middle))[:facilities]

    return rule


@pytest.mark.parametrize(("facilities", "copies"), [(2, 1), (3, 2)])
def test_a_site_has_no_more_entries_than_its_copies(facilities, copies):
    result = check_inline(distortion(nearest_few(facilities), "max", with_copies(copies)))
    assert (result.verdict, result.value, result.attained) == ("proved", 3, False)
    assert set(Counter(result.witness.instance.candidates).values()) == {copies}


def test_one_copy_makes_the_sites_distinct():
    @mechanism
    def needs_distinct_sites(agents, candidates):
        if len(candidates) > 1 and candidates[0] == candidates[1]:
            raise ValueError
        return candidates[0]

    verdicts = [check_inline(holds(needs_distinct_sites, "valid", scope)).verdict for scope in (ALL, with_copies(1))]
    assert verdicts == ["refuted", "proved"]


def test_the_number_of_entries_is_a_multiple_of_the_copies():
    @mechanism
    def needs_pairs(agents, candidates):
        return None if len(candidates) % 2 else candidates[0]

    verdicts = [check_inline(holds(needs_pairs, "valid", with_copies(copies))).verdict for copies in (2, 3)]
    assert verdicts == ["proved", "refuted"]


def test_spare_sites_in_a_witness_keep_to_the_copies():
    @mechanism(space=Interval(0, 1))
    def fails_at_14_entries(agents, candidates):
        return None if len(candidates) == 14 and candidates[-1] == 0.5 else closest(min(agents), candidates)

    witness = check_inline(holds(fails_at_14_entries, "valid", with_copies(2))).witness
    assert sorted(Counter(witness.instance.candidates).values()) == [2] * 7


def test_a_scope_without_instances_proves_nothing():
    rule = mechanism(lambda agents, candidates: candidates[:3], facilities=3, space=Graph([(0, 1)]))
    assert check_inline(holds(rule, "sp", with_copies(1))).verdict == "undecided"


@pytest.mark.parametrize(("edges", "verdict"), [([(0, 1), (1, 2)], "proved"), ([(0, 2), (2, 1)], "refuted")])
def test_the_median_on_a_graph(edges, verdict):
    rule = mechanism(lambda agents: median_low(agents), space=Graph(edges))
    assert check_inline(holds(rule, "sp", ALL)).verdict == verdict


def test_the_group_that_gains_most_from_the_optimum_need_not_be_the_happiest():
    rule = two_step(
        lambda agents: 1 if 2 * sum(x <= 0.5 for x in agents) > len(agents) else 0,
        lambda representatives: median_low(representatives),
        utility="min",
        space=Interval(0, 1),
    )
    assert check_inline(distortion(rule, "mom", ALL)).value == 2


def test_neighbouring_ranks_are_worst_at_a_small_size():
    @mechanism(facilities=2, cost="sum")
    def median_and_next(agents):
        ordered, middle = sorted(agents), (len(agents) - 1) // 2
        return ordered[middle], ordered[min(middle + 1, len(agents) - 1)]

    result = check_inline(distortion(median_and_next, "sum", ALL))
    assert (result.value, result.attained, len(result.witness.instance.agents)) == (Fraction(3, 2), True, 3)


@pytest.mark.parametrize(("few", "is_false"), [(1, False), (2, True)])
def test_the_first_site_is_the_nearest_only_if_it_is_the_only_one(few, is_false):
    @mechanism
    def first_of_few(agents, candidates):
        return candidates[0] if len(candidates) <= few else closest(min(agents), candidates)

    assert thorough_facts_allow(first_of_few, partial(harm_to_agents, PROPERTIES["unanimous"])) == is_false


@pytest.mark.parametrize(("skipped", "is_false"), [(0, False), (1, True)])
def test_no_site_lies_between_a_point_and_the_site_whose_rank_is_the_count_before_it(skipped, is_false):
    @mechanism
    def next_site(agents, candidates):
        rank = sum(site < min(agents) for site in candidates) + skipped
        if rank < len(candidates) and any(min(agents) <= site < candidates[rank] for site in candidates):
            raise ValueError
        return candidates[0]

    assert thorough_facts_allow(next_site, next(ways_to_be_invalid(followed(next_site, ALL)))) == is_false


def test_a_value_may_be_attained_by_one_large_instance():
    rule = mechanism(lambda agents: max(agents) if len(agents) == 100 else median_low(agents))
    result = check_inline(distortion(rule, "sum", ALL))
    assert (result.value, result.attained) == (99, True)


def first_at_23(agents):
    return agents[0] if len(agents) == 23 else min(agents)


@pytest.mark.parametrize("prop", ["anonymous", "p1"])
def test_an_order_that_matters_at_one_size_is_refuted_there(prop):
    rule = two_step(first_at_23, lambda representatives: min(representatives))
    assert 23 in check_inline(holds(rule, prop, ALL)).witness.instance.sizes


def test_the_solver_notices_a_vertex_that_is_left_out(monkeypatch):
    types, caps = ((0, 0), (0, 1), (1, 0)), (Fraction(1, 7), Fraction(2, 7))
    assert vertices.uppermost(types, caps) == [{(1, 0): caps[0], (0, 1): caps[1], (0, 0): Fraction(4, 7)}]
    monkeypatch.setattr(vertices, "distributions", lambda types, caps: [])
    with pytest.raises(Undecided, match="vertices"):
        vertices.uppermost.__wrapped__(types, caps)


@pytest.mark.parametrize("name", [name for name, prop in PROPERTIES.items() if prop.essence is Essence.TWO_AGENTS])
def test_a_violation_among_three_agents_shows_on_one_of_them_with_each_other(name):
    prop, everyone = PROPERTIES[name], range(3)

    def shows_on_two(*values):
        truths, reports, before, after = (values[start : start + 3] for start in range(0, 12, 3))

        def any_cost(position, facilities):
            return facilities[0] if position == truths[0] else facilities[1] if position == truths[1] else facilities[2]

        setting = Setting.of(facilities=3, cost=any_cost)
        runs = Run.sure(setting, Instance((truths,)), before), Run.sure(setting, Instance((reports,)), after)
        pairs = [
            [
                holds_on_two(prop, setting, (truths[i], truths[j]), (reports[i], reports[j]), before, after)
                for j in everyone
            ]
            for i in everyone
        ]
        return prop.holds_on(*runs) | (not all([any(row) for row in pairs]))

    shown = on_points(shows_on_two, 12, lambda point: TRUE, name)
    assert not is_possible(~shown(*(variable(f"x{index}") for index in range(12))))
