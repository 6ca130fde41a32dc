"""Assumptions, feasible placements, weights, predictions, least sizes and copies."""

from fractions import Fraction

import example_rules as examples
import fuzz_rules as hard
import pytest
from example_rules import lower_median

from mechproof import Interval, Scope, UsageError, fuzz, mechanism


def checked(rule, target, scope=None, **options):
    return fuzz(rule, target, scope, **options).check(jobs=1)


def witness_against(rule, target, scope=None, **options):
    """The witness, which a second search has to find in the store."""
    found, again = (checked(rule, target, scope, seed=seed, **options) for seed in (1, 2))
    assert found.verdict == "refuted", str(found)
    assert "earlier run" in again.notes[0] and again.witness.story == found.witness.story
    return found.witness


def between_the_medians(agents):
    return (lower_median(agents) - lower_median([-x for x in agents])) / 2


def test_the_rule_is_run_only_where_its_assumption_holds():
    odd = mechanism(between_the_medians, assumes=lambda agents: len(agents) % 2 == 1)
    assert checked(odd, "sp", Scope(agents=9), rounds=2).verdict == "survived"
    second = mechanism(
        lambda agents: sorted(set(agents))[1], assumes=lambda agents: len(set(agents)) == len(agents) > 1
    )
    assert checked(second, "sp", Scope(agents=9), rounds=2).verdict == "survived"
    assert checked(second, "max", rounds=1).value == 2


def test_both_profiles_of_a_witness_meet_the_assumption():
    def spread_out(agents):
        return len(agents) >= 3 and max(agents) - min(agents) >= 10

    witness = witness_against(mechanism(lambda agents: hard.mean(agents), assumes=spread_out), "sp", Scope(agents=8))
    assert len(witness.instance.agents) == 3
    assert spread_out(witness.instance.agents) and spread_out(witness.other.agents)


@pytest.mark.parametrize("target", ["sp", "valid", "sum"])
def test_an_assumption_that_nothing_meets_is_a_usage_error(target):
    with pytest.raises(UsageError, match="assum"):
        checked(mechanism(lambda agents: 0, assumes=lambda agents: min(agents) > max(agents)), target, rounds=1)


def test_an_assumption_that_the_draws_miss_is_undecided():
    narrow = mechanism(lambda agents: 0, assumes=lambda agents: all(7654321 < x < 7654322 for x in agents))
    result = checked(narrow, "sp", rounds=1)
    assert result.verdict == "undecided" and "no instance" in result.reason


def test_an_assumption_that_leaves_no_lie_does_not_survive():
    with pytest.raises(UsageError, match="lie"):
        checked(mechanism(lambda agents: 0, assumes=lambda agents: sum(agents) == 0), "sp", rounds=1)


def outside_the_gap(facilities):
    return not 1 < facilities[0] < 3


def test_feasible_binds_the_rule_and_the_optimum():
    options = {"space": Interval(0, 4), "feasible": outside_the_gap}
    assert witness_against(mechanism(lambda agents: min(agents), **options), "valid").instance.agents == (2,)
    careful = mechanism(lambda agents: min(*agents, 1) if min(agents) <= 2 else max(min(agents), 3), **options)
    assert checked(careful, "unanimous", rounds=1).verdict == "survived"
    assert checked(careful, "sum", Scope(agents=1), rounds=1).value == 1
    assert outside_the_gap(witness_against(careful, "max", at_most=2).better)


def test_weights_are_drawn_kept_by_a_liar_and_shrunk():
    assert checked(hard.unweighted_median, "sum", rounds=1).value == 3
    witness = witness_against(hard.mean_if_a_heavy_agent, "sp", Scope(agents=9))
    assert witness.instance.weights == witness.other.weights
    assert sorted(witness.instance.weights[0]) == [1, 3]


def test_robustness_and_consistency():
    assert checked(hard.trusts_within_range, "max", rounds=1).value == 2
    assert checked(hard.trusts_within_range, "max", Scope(prediction="correct"), rounds=1).value == 1
    assert checked(hard.trusts_within_range, "sp", rounds=1).verdict == "survived"


def test_no_prediction_is_correct_where_no_placement_is_feasible():
    rule = mechanism(
        lambda agents, candidates, prediction: prediction,
        feasible=lambda facilities, agents: facilities[0] <= agents[0],
    )
    scope = Scope(agents=2, sites=[0, 1], interval=(-4, 4), prediction="correct")
    assert checked(rule, "max", scope, rounds=1).value == 1


def test_a_prediction_is_fixed_while_an_agent_lies():
    rule = mechanism(lambda agents, prediction: (min(agents) + prediction) / 2)
    witness = witness_against(rule, "sp")
    assert witness.instance.prediction == witness.other.prediction


def test_the_worst_of_several_correct_predictions_is_reached():
    rule = mechanism(lambda agents, prediction: prediction if prediction in agents else 2 * max(agents) - min(agents))
    witness = witness_against(rule, "sum", Scope(agents=4, prediction="correct"), at_most=1)
    low, high = sorted(witness.instance.agents)
    assert low < witness.instance.prediction[0] < high


def test_an_invalid_instance_keeps_its_prediction_correct():
    rule = mechanism(lambda agents, prediction: 1 / (len(set(agents)) - 2))
    witness = witness_against(rule, "max", Scope(prediction="correct"), at_most=10**30)
    assert witness.instance.prediction == (Fraction(min(witness.instance.agents) + max(witness.instance.agents), 2),)


def test_least_sizes_bind_the_search_and_the_witness():
    assert witness_against(examples.group_mean, "sp", Scope(groups="2..9", agents="4..9")).instance.sizes == (4, 4)
    third = mechanism(lambda agents: sorted(agents)[2])
    for target in ("sp", "sum"):
        assert checked(third, target, Scope(agents="3..6"), rounds=2).verdict == "survived"


def test_copies_bind_the_search_and_the_witness():
    assert checked(examples.same_site_twice, "valid", Scope(copies=2), rounds=1).verdict == "survived"
    sites = witness_against(examples.group_mean, "sp", Scope(copies=3)).candidates
    assert [sites.count(site) for site in sites] == [3] * 6
