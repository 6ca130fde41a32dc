"""The reductions for rules without pivot form: each settles what it should, and hides no counterexample."""

import itertools
import math
import random
from fractions import Fraction
from statistics import median_low

import pytest
from inline import check_inline
from step_rules import by_means, flanked, flanks, medians, nearest, random_rule

from mechproof.models import Interval, Lottery, mechanism, two_step
from mechproof.verify import Scope, distortion, holds
from mechproof.verify.encoding.shifts import Shift, without_others
from mechproof.verify.encoding.staircases import as_staircase
from mechproof.verify.encoding.unknowns import Unknowns
from mechproof.verify.engines.bounded import reductions as each
from mechproof.verify.smt.solver import is_possible
from mechproof.verify.smt.terms import equal, ite, ranked, variable
from mechproof.verify.smt.walks import Model, variables

BEYOND_PIVOTS = (
    *(each.GROUP_BY_GROUP, each.STAIRCASES, each.POSSIBLE_BALLOTS, each.UNORDERED_BALLOTS),
    *(each.ONE_LIE, each.WORST_GROUPS, each.LEADING_SIZES, each.ANY_RANK),
)


def check(rule, goal, at_most=None, **scope):
    is_property = goal in ("valid", "sp", "universal-sp")
    claim = (
        holds(rule, goal, Scope(**scope)) if is_property else distortion(rule, goal, Scope(**scope), at_most=at_most)
    )
    return check_inline(claim)


def sizes_of(result):
    return result.witness and result.witness.instance.sizes


def assert_unchanged(rule, goal, **scope):
    def summary():
        result = check(rule, goal, **scope)
        return result.verdict, result.verdict == "proved" and result.value, result.attained, sizes_of(result)

    reduced = summary()
    with each.without(*BEYOND_PIVOTS):
        assert reduced == summary()


def mean(values):
    return sum(values) / len(values)


def median(representatives):
    return median_low(representatives)


def any_group(representatives, rng):
    return rng.choice(representatives)


@pytest.mark.parametrize("seed", [2, 5, 8, 15, 19])
def test_random_rules_get_the_same_answers(seed):
    for goal in ("sp", ("aom", "aoa")[seed % 2]):
        assert_unchanged(random_rule(seed), goal, groups=2, agents=3, candidates=3)


def test_scopes_that_are_out_of_reach_shape_by_shape():
    assert check(flanked, "sp", groups=6, agents=6, candidates=3).verdict == "proved"
    phantoms = mechanism(
        lambda agents: sorted([*agents, *(Fraction(j, len(agents)) for j in range(1, len(agents)))])[len(agents) - 1],
        space=Interval(0, 1),
    )
    assert check(phantoms, "sp", agents=14).verdict == "proved"
    midpoints = mechanism(lambda groups: median_low((min(group) + max(group)) / 2 for group in groups))
    assert check(midpoints, "aom", groups=8, agents=8).value == 1


@pytest.mark.parametrize(("rule", "value"), [(flanked, 11), (by_means, Fraction(13, 3))], ids=["flanked", "by_means"])
def test_exact_values_have_the_smallest_witness(rule, value):
    result = check(rule, "aoa", groups=2, agents=3, candidates=3)
    assert (result.value, result.attained, sizes_of(result)) == (value, True, (1, 3))
    assert sizes_of(check(rule, "aoa", at_most=value - Fraction(1, 1000), groups=2, agents=3, candidates=3)) == (1, 3)


def ends(agents):
    return min(agents), max(agents)


def outermost(representatives):
    return min(left for left, _ in representatives), max(right for _, right in representatives)


def in_two(local, combine=outermost):
    return two_step(local, combine, facilities=2, cost="min")


@pytest.mark.parametrize(
    ("rule", "sizes"),
    [
        (in_two(lambda agents: (mean(agents), max(agents)) if len(agents) == 4 else ends(agents)), (4,)),
        (in_two(lambda agents: (min(agents), max(agents) + (len(agents) == 3))), (3,)),
        (in_two(lambda agents: (min(agents) - (len(agents) == 3), max(agents))), (3,)),
        (two_step(lambda agents: mean(agents[1:3] or agents), median), (3,)),
        (
            two_step(lambda agents: min(agents), lambda representatives: min(representatives[-2:], key=abs)),
            (1, 1),
        ),
        (
            in_two(
                ends, lambda representatives: representatives[0] if len(representatives) < 3 else inner(representatives)
            ),
            None,
        ),
    ],
)
def test_a_lie_that_pays_at_one_size_is_found(rule, sizes):
    assert_unchanged(rule, "sp", groups=3 if sizes is None else 2, agents=2 if sizes is None else 4)
    assert sizes is None or sizes_of(check(rule, "sp", groups=2, agents=4)) == sizes


def inner(representatives):
    return min(right for _, right in representatives), representatives[-1][1]


def test_a_lie_that_pays_in_one_branch_or_for_one_group_is_found():
    def local(agents, rng):
        return mean(agents) if len(agents) == 3 and rng.random() < 0.9 else rng.choice(agents)

    assert sizes_of(check(two_step(local, any_group), "sp", groups=2, agents=3)) == (3,)
    last_pushes = mechanism(
        lambda groups: min([min(group) for group in groups][:2]) - sum([max(g) for g in groups][2:])
    )
    assert sizes_of(check(last_pushes, "sp", groups=3, agents=2)) == (1, 1, 1)


def test_a_lie_that_pays_only_in_the_second_place_is_found():
    def second_overshoots(values):
        return min(values[0], values[1] + 1) if len(values) > 1 else values[0]

    within = two_step(lambda agents: second_overshoots(agents), median)
    across = two_step(lambda agents: min(agents), lambda representatives: second_overshoots(representatives))
    assert [sizes_of(check(rule, "sp", groups=2, agents=2)) for rule in (within, across)] == [(2,), (1, 1)]


def test_lotteries_do_not_multiply_out():
    drawn = two_step(
        lambda agents, candidates, rng: nearest(rng.choice(agents), candidates), any_group, facilities=2, cost="max"
    )
    assert check(drawn, "sp", groups=4, agents=4, candidates=3).verdict == "proved"

    def thirds(agents):
        return Lottery([(min(agents), 1 / 4), (max(agents), 1 / 4), (mean(ends(agents)), 1 / 2)])

    only_in_expectation = two_step(thirds, any_group)
    assert check(only_in_expectation, "sp", groups=4, agents=4).verdict == "proved"
    assert check(only_in_expectation, "universal-sp", groups=2, agents=2).verdict == "refuted"


def test_chances_that_depend_on_the_reports_are_not_taken_branch_by_branch():
    def leaning(agents):
        chance = Fraction(1, 4) if max(agents) - min(agents) > 1 else Fraction(3, 4)
        return Lottery([(min(agents), chance), (max(agents), 1 - chance)])

    assert check(mechanism(leaning), "sp", agents=2).verdict == "refuted"
    assert check(two_step(leaning, any_group), "sp", agents=2).verdict == "refuted"


def test_a_rule_that_is_invalid_at_one_size_is_found():
    def crossed(representatives):
        lefts, rights = zip(*representatives)
        return (max(lefts), min(rights)) if len(lefts) == 3 else medians(representatives)

    def twice(agents, candidates):
        return flanks(agents, candidates)[:1] * 2 if len(agents) == 3 else flanks(agents, candidates)

    for rule, sizes in (
        (two_step(flanks, crossed, facilities=2), (1, 1, 1)),
        (two_step(twice, medians, facilities=2), (3,)),
    ):
        for goal in ("sp", "aom"):
            result = check(rule, goal, groups=len(sizes), agents=sizes[0], candidates=3)
            assert (sizes_of(result), result.witness.is_invalid) == (sizes, True)


def test_a_rank_that_leaves_the_space_at_one_size_is_found():
    outside = mechanism(
        lambda agents: sorted([*agents, *[2] * len(agents)])[len(agents) - (len(agents) != 6)], space=Interval(0, 1)
    )
    assert sizes_of(check(outside, "valid", agents=7)) == (6,)


def test_many_ranks_of_one_list_stay_between_its_ends():
    def clamped(agents):
        row = sorted(agents)
        return max(min(x, Fraction(len(row) - place, len(row))) for place, x in enumerate(row))

    def widened(agents):
        row = sorted(agents)
        return 2 * row[2] - row[-3]

    rules = [mechanism(rule, space=Interval(0, 1)) for rule in (clamped, widened)]
    assert [check(rule, "valid", sizes="9").verdict for rule in rules] == ["proved", "refuted"]


def test_a_choice_becomes_a_staircase_only_if_it_is_one_for_all_candidates():
    unknowns, agent = Unknowns(flanked.setting, Scope(candidates=3)), variable("agent")
    left, middle, right = sites = unknowns.candidates(3)
    nearer = ite(abs(agent - left) <= abs(agent - middle), left, middle)
    choice = ite(abs(agent - nearer) <= abs(agent - right), nearer, right)
    stairs = ite(2 * agent <= left + middle, left, ite(2 * agent <= middle + right, middle, right))
    assert as_staircase(unknowns, choice, sites) is stairs
    uneven = ite(right - middle > 5 * (middle - left), left, choice)
    assert as_staircase(unknowns, uneven, sites) is uneven


@pytest.mark.parametrize("seed", range(6))
def test_every_real_lie_is_among_the_shifts(seed):
    draw, (liar, lie, *others) = random.Random(seed), map(variable, ["liar", "lie", "p", "q", "r"])
    inner = [ranked(place, [liar, *others[:2]]) for place in range(3)]
    row = [*draw.sample([liar, 2 - liar, *inner], 2), *others[1:]]
    value = tuple(ranked(place, row) for place in draw.sample(range(4), 2))
    shift = without_others(Shift(value, (liar,), (lie,)), others, "rank")
    assert not set(others).intersection(variables(*shift.before))
    for spots in draw.sample(list(itertools.product(range(3), repeat=5)), 40):
        model = Model(dict(zip([liar, lie, *others], spots)))
        real = [model[term] for term in (liar, lie, *value, *shift.after(value))]
        assert is_possible(*shift.facts, *map(equal, (liar, lie, *shift.before, *shift.after(shift.before)), real))


@pytest.mark.parametrize("goal", ["aoa", "aom", "moa", "sum"])
@pytest.mark.parametrize(
    "local",
    [
        lambda agents: (max(agents) if len(agents) == 2 else median_low(agents),) * 2,
        lambda agents: (mean(agents), mean(agents)),
        lambda agents: ((3 * min(agents) + max(agents)) / 4,) * 2,
    ],
    ids=["one size differs", "mean", "uneven mean"],
)
def test_no_size_and_no_group_that_matters_is_left_out(local, goal):
    assert_unchanged(two_step(local, medians, facilities=2, cost="max"), goal, groups=2, agents=3)


def test_a_size_is_outdone_only_by_one_that_casts_the_same_ballots():
    result = check(two_step(lambda agents: min(agents) + (len(agents) == 2), median), "aoa", groups=2, agents=3)
    assert (result.value, sizes_of(result)) == (math.inf, (2,))


def test_the_smallest_witness_is_found_where_leading_sizes_come_in_another_order():
    rule = two_step(
        lambda agents: max(agents) if len(agents) == 3 else min(agents),
        lambda representatives: representatives[0] if len(representatives) == 3 else max(representatives),
    )
    assert sizes_of(check(rule, "aoa", at_most=4, groups=3, agents="2..4")) == (2, 3)


def test_agents_do_not_gather_where_that_would_help_the_rule():
    assert_unchanged(in_two(ends), "aoa", groups=1, agents=4, interval="0,1")
    assert_unchanged(two_step(ends, medians, facilities=2, cost="sum"), "aoa", groups=1, agents=4)
    assert_unchanged(two_step(lambda agents: mean(agents), median, space=Interval(0, 1)), "aoa", groups=2, agents=3)
    assert_unchanged(two_step(lambda agents: mean(ends(agents)), median), "aoa", groups=2, agents=3, grid="0,1,3")


def test_a_mean_of_few_agents_lets_the_others_gather_in_large_groups():
    result = check(two_step(lambda agents: mean(ends(agents)), median), "aoa", groups=5, agents=8)
    assert (result.value, sizes_of(result)) == (8, (1, 8))


@pytest.mark.parametrize("goal", ["aoa", "mom"])
def test_under_the_sum_cost_the_best_entries_are_neighbours_only_if_all_is_added_up(goal):
    rule = mechanism(lambda agents, candidates: nearest(min(agents), candidates), facilities=2, cost="sum")
    value = check(rule, goal, sizes="2", sites="0,4,10", grid="0,10").value
    with each.without(each.FEWER_RIVALS):
        assert value == check(rule, goal, sizes="2", sites="0,4,10", grid="0,10").value
    assert goal == "aoa" or value == Fraction(8, 5)


@pytest.mark.parametrize("leans_left", [True, False])
def test_an_attained_value_is_told_from_an_approached_one_with_many_groups(leans_left):
    def local(agents, candidates):
        return min(candidates if leans_left else candidates[::-1], key=lambda site: abs(site - min(agents)))

    result = check(two_step(local, lambda representatives: min(representatives)), "aoa", sizes="1,1,2", candidates=2)
    assert (result.value, result.attained) == (11, leans_left)


def test_agents_gather_between_the_ranks_of_a_mean():
    assert_unchanged(two_step(lambda agents: mean(sorted(agents)[1:3]), median), "aoa", groups=2, agents="4..4")


def test_groups_are_put_in_order_only_if_the_final_rule_ignores_it():
    first_decides = two_step(lambda agents: mean(ends(agents)), lambda representatives: representatives[0])
    assert_unchanged(first_decides, "aoa", groups=2, agents=3)
