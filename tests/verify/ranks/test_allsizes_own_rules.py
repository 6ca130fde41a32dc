"""Rules in plain Python, for all sizes: what is proved, what is refuted, and that nothing is extrapolated."""

import math
import statistics
from fractions import Fraction

import pytest
import rank_rules as rules
from inline import check_inline

from mechproof.models import Instance, Interval, Lottery, mechanism, quantile, sqrt
from mechproof.models.objectives import OBJECTIVES
from mechproof.verify import Scope, distortion, holds
from mechproof.verify.engines.ranks.followed import followed
from mechproof.verify.engines.ranks.following.library import Library
from mechproof.verify.engines.ranks.suprema import bounds
from mechproof.verify.optimum.replay import measured

ALL = Scope(all_sizes=True)
HALF = Fraction(1, 2)
#: No sample has so many agents, so only the argument itself can find a fault there.
UNSAMPLED = 1200


def decided(rule, prop, scope=ALL):
    return check_inline(holds(rule, prop, scope))


@pytest.mark.parametrize(
    ("rule", "true", "false"),
    [
        (rules.lower_median, "sp gsp strong-gsp anonymous unanimous pareto", ""),
        (rules.both_ends, "sp gsp", ""),
        (rules.site_of_median, "sp gsp unanimous", "strong-gsp pareto"),
        (rules.emptier_half, "sp", ""),
        (rules.spread_phantoms, "sp", ""),
        (rules.middle_of_ranges, "anonymous", "sp gsp"),
        (rules.medians_in_one, "sp p1 p2 p3", ""),
        (rules.median_between_ends, "sp unanimous pareto", ""),
        (rules.at_share(0.3), "sp", ""),
        (mechanism(lambda agents: agents[0]), "sp", "anonymous"),
    ],
)
def test_properties(rule, true, false):
    expected = dict.fromkeys(true.split(), "proved") | dict.fromkeys(false.split(), "refuted")
    assert {name: decided(rule, name).verdict for name in expected} == expected


@pytest.mark.parametrize(
    ("rule", "name", "value", "attained"),
    [
        (rules.lower_median, "sum", 1, True),
        (rules.lower_median, "max", 2, True),
        (rules.lower_median, "aoa", math.inf, False),
        (rules.both_ends, "sum", math.inf, False),
        (rules.site_of_median, "sum", 3, False),
        (rules.emptier_half, "sum", 3, False),
        (rules.middle_of_ranges, "aom", 1, True),
        (rules.medians_in_one, "aoa", 7, True),
        (rules.at_share(Fraction(1, 4)), "sum", 3, True),
        (rules.golden, "moa", 2 + sqrt(5), None),
    ],
)
def test_exact_values_come_with_replayed_instances(rule, name, value, attained):
    result = check_inline(distortion(rule, name, ALL))
    assert (result.verdict, result.value, result.attained) == ("proved", value, attained)
    ratio = measured(rule, OBJECTIVES[name], result.witness.instance).ratio
    assert ratio == value if attained else min(value * Fraction(9, 10), 9) < ratio < value


def test_a_value_that_one_small_size_attains_and_large_ones_approach_is_attained():
    @mechanism(space=Interval(0, 1), utility="min")
    def two_quorums(agents):
        ordered, n = sorted([*agents, 0]), len(agents)
        return 0 if sorted(agents)[n // 2] > 2 / 3 or ordered[-2 - 2 * n // 3] > 1 / 3 else 1

    worst = Instance.of([[Fraction(2, 3), Fraction(2, 3), 1]])
    assert measured(two_quorums, OBJECTIVES["sum"], worst).ratio == Fraction(7, 2)
    result = check_inline(distortion(two_quorums, "sum", ALL))
    assert (result.verdict, result.value, result.attained) == ("proved", Fraction(7, 2), True)


def test_a_bound_holds_at_the_value_and_fails_just_below():
    at, below = (check_inline(distortion(rules.emptier_half, "sum", ALL, at_most=bound)) for bound in (3, "2.999"))
    assert (at.verdict, below.verdict) == ("proved", "refuted")
    assert Fraction("2.999") < below.witness.ratio < 3


@pytest.mark.parametrize(
    ("is_odd_one", "size"),
    [
        (lambda n: n >= 23, 23),
        (lambda n: n % 1000 == 0, 1000),
        (lambda n: n == 777, 777),
    ],
)
def test_a_rule_that_changes_at_some_number_of_agents_is_refuted_there(is_odd_one, size):
    result = decided(rules.median_unless(is_odd_one), "sp")
    assert (result.verdict, len(result.witness.instance.agents)) == ("refuted", size)


def test_so_is_one_that_changes_at_some_number_of_groups_or_candidates():
    assert len(decided(rules.changes_at_9_groups, "sp").witness.groups) == 9
    assert len(decided(rules.changes_at_11_candidates, "sp").witness.candidates) == 11


def test_a_change_beyond_all_replays_is_not_proved_away():
    rule = rules.median_unless(lambda n: n == 10**12)
    assert decided(rule, "sp").verdict == "undecided"
    assert check_inline(distortion(rule, "sum", ALL, at_most=1)).verdict == "undecided"


def test_a_ratio_that_occurs_at_small_sizes_only_is_not_taken_for_a_limit():
    @mechanism
    def leftmost_of_few(agents):
        return min(agents) if len(agents) <= 6 else statistics.median_low(agents)

    assert check_inline(distortion(leftmost_of_few, "sum", ALL)).value == 5


def test_a_float_may_round_either_way():
    @mechanism
    def rounds_up(agents):
        exact = -(-len(agents) * 7 // 100)
        return min(agents) if math.ceil(0.07 * len(agents)) == exact else (min(agents) + max(agents)) / 2

    assert math.ceil(0.07 * 100) == 8
    assert decided(rounds_up, "sp").verdict != "proved"


def test_an_error_at_one_size_makes_the_rule_invalid():
    @mechanism
    def overruns(agents):
        return sorted(agents)[40 * (len(agents) // 40)]

    result = decided(overruns, "sp")
    assert result.witness.is_invalid
    assert len(result.witness.instance.agents) == 40


def test_a_rank_in_a_branch_not_taken_says_nothing_of_the_size():
    @mechanism
    def sixth_or_midpoint(groups):
        return min(sorted(group)[5] if len(group) > 5 else (min(group) + max(group)) / 2 for group in groups)

    assert decided(sixth_or_midpoint, "sp").verdict == "refuted"


def test_two_ranks_may_be_taken_by_one_agent():
    @mechanism
    def fails_if_medians_meet(agents):
        if len(agents) == UNSAMPLED and statistics.median_low(agents) == statistics.median_high(agents):
            raise ValueError
        return min(agents)

    assert decided(fails_if_medians_meet, "valid").verdict == "refuted"


def test_a_site_that_is_taken_twice_at_one_size_is_found():
    @mechanism(facilities=2)
    def crowded(agents, candidates):
        first, second = sorted(candidates, key=lambda site: abs(site - min(agents)))[:2]
        return first, first if len(agents) == UNSAMPLED else second

    assert len(decided(crowded, "valid").witness.instance.agents) == UNSAMPLED


def test_given_sites_and_copies_narrow_the_scope():
    @mechanism(facilities=2)
    def twice(agents, candidates):
        return (rules.closest(min(agents), candidates),) * 2

    scopes = [
        ALL,
        *(Scope(all_sizes=True, **given) for given in ({"copies": 2}, {"sites": "0,0,1,1"}, {"sites": "0,0,1"})),
    ]
    assert [decided(twice, "valid", scope).verdict for scope in scopes] == ["refuted", "proved", "proved", "refuted"]
    assert check_inline(distortion(rules.site_of_median, "max", Scope(all_sizes=True, sites="0,0"))).value == 1
    assert check_inline(distortion(rules.site_of_median, "max", Scope(all_sizes=True, sites="0,1,5"))).value == 3


def test_the_obstacle_is_named_with_its_line():
    reason = decided(rules.by_hash, "sp").reason
    assert "a call of `hash`" in reason
    assert "rank_rules.py, line" in reason


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (mechanism(lambda agents, rng: rng.choice(agents)), "lotteries"),
        (mechanism(lambda agents: Lottery([(min(agents), 0.5), (max(agents), 0.5)])), "lotteries"),
        (mechanism(lambda agents: min(agents), weights=[1, 3]), "weights"),
        (mechanism(lambda agents, prediction: prediction), "prediction"),
        (
            mechanism(lambda agents: min(agents), feasible=lambda facilities, agents: facilities[0] in agents),
            "feasible",
        ),
        (
            mechanism(
                lambda agents: min(agents),
                assumes=lambda groups: len(groups[0]) >= 9,
            ),
            "assumes",
        ),
    ],
)
def test_other_settings_are_undecided_and_say_why(rule, cause):
    result = decided(rule, "valid")
    assert result.verdict == "undecided"
    assert cause in result.reason


@pytest.mark.parametrize(("alpha", "beta", "name"), [(HALF, HALF, "aoa"), (Fraction(1, 3), 1, "moa"), (1, HALF, "aom")])
def test_quantile_gets_the_same_value_as_from_its_closed_forms(alpha, beta, name):
    rule = quantile(alpha, beta, facilities=1)
    found = bounds(followed(rule, ALL), OBJECTIVES[name])
    assert found.lower == found.upper == check_inline(distortion(rule, name, ALL)).value


def test_a_rule_that_the_terms_misread_is_not_proved(monkeypatch):
    monkeypatch.setattr(Library, "middle", lambda self, offset, data: self.extreme(False, data))
    assert "another outcome" in decided(rules.site_of_median, "sp").reason
