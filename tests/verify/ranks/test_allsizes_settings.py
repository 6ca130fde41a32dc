"""Proofs for all sizes with copies, in other spaces and with utilities."""

from collections import Counter
from statistics import median_low

import pytest
from inline import check_inline
from rank_rules import closest

from mechproof.models import Graph, Interval, mechanism, two_step
from mechproof.verify import Scope, distortion, holds

ALL = Scope(all_sizes=True)


def with_copies(copies):
    return Scope(all_sizes=True, copies=copies)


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
