from fractions import Fraction

import pytest
from brute_force import COSTS, OBJECTIVES
from example_rules import midpoint, plain_quantile
from hypothesis import given
from hypothesis import strategies as st

from mechproof.models import Circle, Graph, Instance, Interval, Outcome, UsageError, mechanism, quantile, two_step
from mechproof.models.objectives import as_objective
from mechproof.verify.optimum.best import best_placement

groups = st.lists(st.lists(st.integers(0, 8), min_size=1, max_size=4), min_size=1, max_size=4)
sites = st.lists(st.integers(0, 8), min_size=2, max_size=5)


def test_a_rule_stays_callable():
    assert midpoint([0, 0.1]) == Fraction(1, 20)
    assert plain_quantile([[0.5, 1], [1, 1]], [1, 0, 0, 1]) == Outcome((0, 0), ((0, 0), (1, 1)))


@given(groups, sites)
def test_quantile_is_the_plain_rule(profile, candidates):
    assert quantile("1/2", 0.5)(profile, candidates) == plain_quantile(profile, candidates)


def test_tie_rules():
    assert [quantile(0, 0, ties=side)([[1]], [0, 0, 2, 2]).facilities for side in ("left", "right")] == [(0, 0), (2, 2)]


@given(groups, sites, st.sampled_from(list(OBJECTIVES)), st.sampled_from(list(COSTS)))
def test_the_optimum_is_the_best_of_all_placements(profile, candidates, goal, cost):
    pairs = [(a, b) for place, a in enumerate(candidates) for b in candidates[:place]]
    values = [
        OBJECTIVES[goal]([[COSTS[cost](abs(x - w) for w in pair) for x in row] for row in profile]) for pair in pairs
    ]
    assert best_placement(
        quantile(0, 0, cost=cost).setting, as_objective(goal), Instance.of(profile, candidates)
    ).value == min(values)


def test_spaces():
    assert Circle().distance(Fraction(1, 10), Fraction(9, 10)) == Fraction(1, 5)
    assert Graph([(0, 1, 5), (1, 2), (0, 2)]).distance(0, 1) == 2


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: mechanism(lambda agent: 0), "Did you mean 'agents'"),
        (lambda: mechanism(lambda agents: 0, facilites=2), "Did you mean 'facilities'"),
        (lambda: mechanism(lambda agents: 0, cost="maximum"), "Did you mean 'max'"),
        (lambda: mechanism(lambda agents: 0, facilities=0), "from 1 to"),
        (lambda: mechanism(lambda agents: 0, cost=min), "in quotes"),
        (lambda: mechanism(lambda *args: 0), "functools.wraps"),
        (lambda: mechanism(2), "by keyword"),
        (lambda: mechanism(lambda agents, preferences: 0), "List the possible ones"),
        (lambda: two_step(lambda agents: 0, lambda reps: 0), "Choose from: representatives"),
        (lambda: quantile(2, 0), r"alpha must lie in \[0, 1\]"),
        (lambda: Graph([(0, 1), (2, 3)]), "No path"),
        (lambda: Instance.of([[]]), "every group needs an agent"),
    ],
)
def test_mistakes_are_named(build, message):
    with pytest.raises(UsageError, match=message):
        build()


def test_a_rule_that_is_made_again_keeps_the_options_that_are_not_named():
    shunned = mechanism(lambda agents: min(agents), utility="min", space=Interval(0, 1))
    assert mechanism(shunned, name="renamed").setting == shunned.setting
    wanted = mechanism(shunned, cost="sum").setting
    assert (wanted.maximise, wanted.space) == (False, Interval(0, 1))
