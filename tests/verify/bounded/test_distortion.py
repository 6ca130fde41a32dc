import math
from fractions import Fraction

import example_rules as rules
import pytest
from brute_force import BruteForce
from inline import check_inline, without_reductions

from mechproof.models import Interval, UsageError, mechanism, objective, quantile, sqrt, two_step
from mechproof.verify import Scope, distortion

GOLDEN = (3 - sqrt(5)) / 2


def check(rule, goal, at_most=None, equals=None, **scope):
    return check_inline(distortion(rule, goal, Scope(**scope), at_most=at_most, equals=equals))


@pytest.mark.parametrize(
    ("rule", "goal", "sizes", "value", "attained"),
    [
        *(
            (rule, *row)
            for rule in (rules.plain_quantile, quantile("1/2", "1/2"))
            for row in [
                ("aoa", "2,2", 7, True),
                ("aoa", "3,3", 5, True),
                ("aoa", "3,3,3", Fraction(7, 2), True),
                ("sum", "1,5", 11, True),
            ]
        ),
        (quantile(1, 1), "mom", "2,2", 3, False),
        (quantile(0, 0), "mom", "2,2", 3, True),
        (quantile(GOLDEN, 1), "moa", "5,5", 4, True),
        (quantile(1, GOLDEN), "aom", "2,2,2", 4, False),
        (rules.median, "sum", "4", 1, True),
        (rules.median, "max", "4", 2, True),
        (rules.extremes, "sum", "5", 3, True),
        (rules.median_of_medians, "aoa", "2,2", 3, True),
        (mechanism(lambda agents: 0), "sum", "2", math.inf, True),
        (mechanism(lambda agents: agents[0] + (agents[0] != agents[1])), "sum", "2", math.inf, False),
    ],
)
def test_known_values(rule, goal, sizes, value, attained):
    result = check(rule, goal, sizes=sizes)
    assert (result.verdict, result.value, result.attained) == ("proved", value, attained)
    ratio = result.witness.ratio
    assert ratio == value if attained else min(1000, value - Fraction(1, 100)) < ratio < value


@pytest.mark.parametrize(
    ("bound", "verdict"),
    [
        (7, "proved"),
        ("6.999999999", "refuted"),
        ("sqrt(49.0001)", "proved"),
        ("sqrt(48.9999)", "refuted"),
        (0.5, "refuted"),
    ],
)
def test_bounds_are_sharp(bound, verdict):
    assert check(rules.plain_quantile, "aoa", at_most=bound).verdict == verdict


def test_a_supremum_that_is_not_attained_is_still_the_least_bound():
    verdicts = [check(quantile(1, 1), "mom", at_most=bound, sizes="2,2").verdict for bound in (3, "3-1/10**12")]
    assert verdicts == ["proved", "refuted"]


def test_a_value_that_a_small_shape_approaches_may_be_attained_by_a_larger_one():
    result = check(quantile("2/3", 1), "max", groups=2, agents=3)
    assert (result.value, result.attained, len(result.witness.instance.agents)) == (3, True, 3)


def test_equals_needs_both_halves():
    assert [check(rules.median, "max", equals=value).verdict for value in (1, 2, 3)] == ["refuted", "proved", "refuted"]


def test_an_invalid_rule_has_no_distortion():
    for bound in (None, 100):
        result = check(rules.divides_by_spread, "sum", at_most=bound)
        assert (result.verdict, result.value) == ("refuted", None)


FARTHEST = two_step(
    lambda agents, candidates: max(candidates, key=lambda c: abs(c - min(agents))),
    lambda representatives: min(representatives),
)
RULES = [
    rules.plain_quantile,
    rules.group_mean,
    rules.first_group_differs,
    quantile(1, 0, cost="sum"),
    quantile(0, 1, cost="min"),
    FARTHEST,
]


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.name)
def test_agrees_with_brute_force_on_a_grid(rule):
    scope = {"groups": 2, "agents": 2, "sites": [0, 1, 3, 3]}
    truth = BruteForce(rule, [0, 2, 3], **scope)
    goals = ["aoa", "moa", "aom", "sum"]
    assert [check(rule, goal, grid="0,2,3", **scope).value for goal in goals] == list(map(truth.distortion, goals))


@pytest.mark.parametrize("goal", ["aoa", "moa", "aom", "sum"])
@pytest.mark.parametrize(
    "rule", [*RULES[:3], quantile("1/3", 1), quantile(1, 0, facilities=1)], ids=lambda rule: rule.name
)
def test_reductions_change_nothing(rule, goal):
    reduced = check(rule, goal, sizes="3,1", candidates=3)
    with without_reductions():
        plain = check(rule, goal, sizes="3,1", candidates=3)
    assert (reduced.verdict, reduced.value, reduced.attained) == ("proved", plain.value, plain.attained)


def test_tabulated_distortion():
    assert (
        check(rules.uses_a_set, "sum", grid="0..2").value
        == BruteForce(rules.uses_a_set, [0, 1, 2], 1, 3).distortion("sum")
        == 2
    )
    assert check(rules.uses_a_set, "sum").verdict == "undecided"


def test_a_users_objective_is_not_taken_for_symmetric():
    leftmost = mechanism(lambda agents: min(agents))
    assert check(leftmost, lambda costs: 3 * costs[0] + costs[1], sizes="2").value == 3


def test_additive_error_and_utilities():
    unit = Interval(0, 1)
    assert check(mechanism(lambda agents: min(agents), space=unit), "envy", sizes="2").value == 1
    far_end = mechanism(lambda agents: int(2 * sum(x <= 0.5 for x in agents) >= len(agents)), utility="sum", space=unit)
    assert check(far_end, "sum", sizes="2").value == 3


def test_objectives_that_make_no_sense_are_refused():
    with pytest.raises(UsageError, match="negative"):
        check(rules.median, lambda costs: sum(costs) - 1)
    with pytest.raises(UsageError, match="raises"):
        check(rules.median, objective(lambda costs: costs[7]))
