"""False claims about rules that go wrong only beyond the sampled sizes, each through a fine point of Python."""

import bisect
import functools
import itertools
import math
import statistics
from dataclasses import replace
from fractions import Fraction

import pytest
from inline import check_inline

from mechproof.models import mechanism, ranks, sqrt
from mechproof.models.errors import Undecided
from mechproof.verify import Scope, distortion, holds
from mechproof.verify.engines.ranks import followed, replays
from mechproof.verify.engines.ranks.quantiles.reach import is_untouched

ALL = Scope(all_sizes=True)


def midpoint(agents):
    return (min(agents) + max(agents)) / 2


@functools.cache
def cached_minimum(values):
    return min(values)


def at_23_agents(odd_one):
    return mechanism(lambda agents: odd_one(agents) if len(agents) == 23 else min(agents))


def after_23_agents_ran(effect):
    def odd_one(agents):
        effect(agents)
        return min(agents)

    return at_23_agents(odd_one)


@pytest.mark.parametrize(
    "effect",
    [
        lambda agents: Fraction(sqrt(2) * len(agents)),
        lambda agents: sqrt(2) * len(agents) // 1,
        lambda agents: cached_minimum(list(agents)),
        lambda agents: print(f"{min(agents):d}"),
        lambda agents: print(1, end=agents[50]),
        lambda agents: range(len(agents)) * 2,
        lambda agents: zip(len(agents)),
        lambda agents: (x for x in len(agents)),
        lambda agents: min(agents[0], agents[1], default=0),
    ],
)
def test_an_error_of_pythons_own_is_not_overlooked(effect):
    with pytest.raises((TypeError, ValueError, IndexError)):
        after_23_agents_ran(effect)(range(23))
    assert check_inline(holds(after_23_agents_ran(effect), "valid", ALL)).verdict != "proved"


def test_an_irrational_position_is_not_valid():
    assert check_inline(holds(at_23_agents(lambda agents: min(agents) + sqrt(2)), "valid", ALL)).verdict == "undecided"


def combined_before_sorting(agents):
    ends = [min(agents), midpoint(agents)]
    pairs = itertools.combinations(ends, 2)
    ends.sort(reverse=True)
    return next(pairs)[1]


def extended_by_itself(agents):
    steps = [0]
    steps.extend(step + 1 for step in steps if step < 2)
    return midpoint(agents) if len(steps) == 3 else min(agents)


def measured_while_sorted(agents):
    ends = [midpoint(agents), min(agents)]
    ends.sort(key=lambda end: end * len(ends))
    return ends[0]


def rounded_beside_a_position(agents):
    return min(agents) if 0.07 * (len(agents) + 77) + min(agents) == 7 + min(agents) else midpoint(agents)


def whole_in_one_case(agents):
    size = len(agents) + 6 if min(agents) < max(agents) else Fraction(len(agents) + 6)
    return min(agents) if size / 100 * 100 == len(agents) + 6 else midpoint(agents)


@pytest.mark.parametrize(
    "odd_one",
    [combined_before_sorting, extended_by_itself, measured_while_sorted, rounded_beside_a_position, whole_in_one_case],
)
def test_a_hidden_midpoint_is_not_proved_strategyproof(odd_one):
    rule = at_23_agents(odd_one)
    assert rule(range(23)) == 11
    assert check_inline(holds(rule, "sp", ALL)).verdict != "proved"


def test_an_index_in_a_group_is_not_one_among_all_agents():
    @mechanism
    def counts_first_members(groups):
        agents = [x for group in groups for x in group]
        in_groups = sum(index == 0 for group in groups for index, _ in enumerate(group))
        in_all = sum(index == 0 for index, _ in enumerate(agents))
        return min(agents) if in_groups == in_all or len(agents) < 23 else midpoint(agents)

    assert check_inline(holds(counts_first_members, "sp", ALL)).verdict != "proved"


def test_how_a_float_is_rounded_may_depend_on_the_order_of_the_agents():
    def by_sum(agents):
        return min(agents) if sum(0.1 if x > 0 else 0.2 for x in agents) <= 3 else max(agents)

    def by_choice(agents):
        size = len(agents) + 77
        return math.ceil(0.07 * size if agents[0] < agents[1] else size * 7 / 100)

    for odd_one in (by_sum, by_choice):
        assert check_inline(holds(at_23_agents(odd_one), "anonymous", ALL)).verdict != "proved"


def test_everyday_floats_are_still_followed():
    @mechanism
    def with_phantoms(agents):
        return statistics.median([*agents, *(index / len(agents) for index in range(1, len(agents)))])

    @mechanism
    def at_a_clipped_rank(agents):
        return sorted(agents)[int(max(0, 0.3 * len(agents) - 1))]

    for rule in (with_phantoms, at_a_clipped_rank):
        assert check_inline(holds(rule, "sp", ALL)).verdict == "proved"


def test_the_worst_group_may_need_one_agent_for_its_ratio_and_another_for_its_excess():
    def cost(position, facilities):
        is_far = position > 0
        return (10 if is_far else 1) if facilities[0] == 0 else (4 if is_far else 0)

    @mechanism(cost=cost)
    def worse_for_all_if_half_are_far(agents):
        return 0 if 2 * sum(x > 0 for x in agents) >= len(agents) else 1

    # One agent of each kind gives 11/4. The first alone has too little excess, the second the ratio 5/2.
    result = check_inline(distortion(worse_for_all_if_half_are_far, "moa", ALL, at_most="2.6"))
    assert (result.verdict, result.witness.ratio > Fraction("2.6")) == ("refuted", True)


def bound_late(agents):
    getters = [getter for end in (min(agents), midpoint(agents)) for getter in [lambda: end]]  # noqa: B023
    return getters[0]()


def bound_by_two_loops(agents):
    steps = [step for step in (0,) for _ in (0, 1) for step in (step + 1,)]
    return midpoint(agents) if steps[1] == 2 else min(agents)


def counted_in_the_loop_variable(agents):
    step = 0
    for step in [0 for _ in agents]:
        step += 1
    return midpoint(agents) if step == 1 else min(agents)


TENTHS = frozenset({0.1})


def looked_up_by_hash(agents):
    tenth = min(max(agents), min(agents) * 0 + Fraction(1, 10))
    return midpoint(agents) if tenth == 0.1 and tenth not in TENTHS else min(agents)


def ordered_beside_nan(agents):
    return min(agents) if (math.nan,) < (1,) else midpoint(agents)


def averaged_without_rounding(agents):
    tenths = [0.1 for _ in agents]
    return min(agents) if statistics.mean(tenths) == sum(tenths) / len(tenths) else midpoint(agents)


def summed_from_a_float(agents):
    tenths = [0.1 for _ in agents]
    return min(agents) if sum(tenths, 100.0) == 100.0 + sum(tenths) else midpoint(agents)


def added_twice_in_a_round(agents):
    total = 0
    for _ in agents:
        total += 0.1
        total += 0.7
    other = 0
    for _ in agents:
        other += 0 + 0.1 + 0.7
    return min(agents) if total == other else midpoint(agents)


def tied_with_a_fraction(agents):
    keys = (Fraction(len(agents), 69), len(agents) / 69)
    return (min(agents), midpoint(agents))[min((0, 1), key=lambda index: keys[index])]


def chosen_beside_a_float(agents):
    share = Fraction(len(agents), 69) if len(agents) < 30 + sum(x > 0 for x in agents) else 0.5
    return min(agents) if share == len(agents) / 69 else midpoint(agents)


def constant_in_one_case(agents):
    seven = 7 if min(agents) < max(agents) else min(agents) * 0 + 7
    return min(agents) if seven / 100 * 100 == 7 else midpoint(agents)


def summed_over_nothing(agents):
    seven = sum(Fraction(0) for x in agents if x > 100) + 7
    return min(agents) if seven / 100 * 100 == 7 else midpoint(agents)


def raised_in_one_step(agents):
    share = (len(agents) + 7) / 100 + 0.4
    return min(agents) if share**4 == share * share * share * share else midpoint(agents)


@pytest.mark.parametrize(
    "odd_one",
    [
        constant_in_one_case,
        summed_over_nothing,
        raised_in_one_step,
        bound_late,
        bound_by_two_loops,
        counted_in_the_loop_variable,
        looked_up_by_hash,
        ordered_beside_nan,
        averaged_without_rounding,
        summed_from_a_float,
        added_twice_in_a_round,
        tied_with_a_fraction,
        chosen_beside_a_float,
    ],
)
def test_names_and_roundings_hide_no_midpoint(odd_one):
    test_a_hidden_midpoint_is_not_proved_strategyproof(odd_one)


@pytest.mark.parametrize(
    "effect",
    [
        lambda agents: sorted(agents, reverse=agents[0]),
        lambda agents: agents[::1.0],
        lambda agents: abs(value=agents[0]),
        lambda agents: math.floor(value=agents[0]),
    ],
)
def test_an_argument_that_python_rejects_is_not_accepted(effect):
    test_an_error_of_pythons_own_is_not_overlooked(effect)


def test_flattened_groups_keep_their_place_among_other_items():
    @mechanism
    def second_copy(groups):
        agents = [x for group in groups for x in group]
        twice = [x for group in groups + groups for x in group]
        return min(agents) if len(agents) != 23 or twice[0] == twice[1] else midpoint(agents)

    assert check_inline(holds(second_copy, "sp", ALL)).verdict != "proved"


def test_a_misreading_is_noticed_at_a_size_that_the_code_names():
    rule = at_23_agents(midpoint)
    misread = replace(followed.followed(at_23_agents(min), ALL), rule=rule)
    with pytest.raises(Undecided, match="another outcome"):
        replays.sampled_fault(misread)
    assert replays.sampled_fault(replace(misread, thresholds=())) is None


def test_a_computed_share_ties_where_the_fraction_that_it_means_does():
    @mechanism
    def beyond_the_end(agents):
        return sorted(agents)[math.floor((1 - 0.55) * len(agents)) + 660] if len(agents) == 1200 else min(agents)

    @mechanism
    def at_the_share(agents):
        return sorted(agents)[math.floor((1 - 0.55) * len(agents))]

    assert check_inline(holds(beyond_the_end, "valid", ALL)).verdict == "refuted"
    assert check_inline(holds(at_the_share, "sp", ALL)).verdict == "proved"


BELOW_9_20 = 1 - 0.55
BELOW_3_10 = Fraction(0.3)
GOLDEN = (1 + math.sqrt(5)) / 2


@pytest.mark.parametrize(
    "is_met",
    [
        lambda agents: math.floor((BELOW_9_20 if agents[0] < 1 else 0.5) * len(agents)) >= 576,
        lambda agents: (0.5, BELOW_9_20)[len(agents) % 3 - 1] * len(agents) >= 576,
        lambda agents: max(BELOW_9_20 if x < 1 else 0.25 for x in agents) * len(agents) >= 576,
        lambda agents: 1 - len(agents) / 1600 <= 1 - 0.8,
        lambda agents: len(agents) / 12800 + 0.2 >= 0.1 + 0.2,
        lambda agents: Fraction(len(agents), 1280) * Fraction(0.1) == len(agents) / 12800,
        lambda agents: math.floor(sum(BELOW_9_20 for x in agents if x < 100)) != 44 and agents[99] < 100 <= agents[100],
        lambda agents: statistics.mean([0, 0.1, 0.2]) == 0.1,
        lambda agents: len(agents) * BELOW_3_10.numerator // BELOW_3_10.denominator == 383,
        lambda agents: len(agents) * BELOW_3_10.numerator % BELOW_3_10.denominator > 0,
        lambda agents: math.floor(float(BELOW_3_10 * len(agents))) == 384,
        lambda agents: (len(agents) - 1273) / math.sqrt(2) >= (len(agents) - 1273) * (math.sqrt(2) / 2),
        lambda agents: math.ceil(len(agents) / 2 + (0.1 + 0.2 - 0.3)) == 640,
        lambda agents: int(0.3 - 0.1 * (len(agents) - 1277)) != math.floor(0.3 - 0.1 * (len(agents) - 1277)),
        lambda agents: agents[0] - agents[0] + (GOLDEN if agents[0] < 1 else 1) / 2 == GOLDEN / 2 and agents[0] < 1,
        lambda agents: math.ceil((sqrt(2) * len(agents) - sqrt(2) * len(agents) + 100) * 0.07) == 8,
        lambda agents: math.floor(len(agents) / 2 - 2.0**-52) == 640,
    ],
)
def test_a_float_that_is_just_off_a_tie_hides_no_midpoint(is_met):
    rule = mechanism(lambda agents: midpoint(agents) if len(agents) == 1280 and is_met(agents) else min(agents))
    assert rule(range(1280)) > 0
    assert check_inline(holds(rule, "sp", ALL)).verdict != "proved"


def test_a_chosen_share_is_still_followed():
    @mechanism
    def rule(agents):
        share = BELOW_9_20 if len(agents) > 5 else 0.5
        return sorted(agents)[math.floor(share * len(agents))]

    assert check_inline(holds(rule, "sp", ALL)).verdict == "proved"


@pytest.mark.parametrize(
    "rank",
    [
        lambda size: size * BELOW_3_10.numerator // BELOW_3_10.denominator,
        lambda size: int(0.3 * (size - 1)),
        lambda size: math.floor((sqrt(2) - 1) * (size - 1) + 0.5),
        lambda size: math.floor(sqrt(2) * size * 0.3),
    ],
)
def test_a_rank_beside_a_near_tie_is_still_followed(rank):
    rule = mechanism(lambda agents: sorted(agents)[rank(len(agents))])
    assert check_inline(holds(rule, "sp", ALL)).verdict == "proved"


def floats_before_a_position(groups):
    total = 0
    for group in groups:
        total += 0.1
        total += 0.2
        total += min(group)
    return total


@pytest.mark.parametrize(
    "function",
    [
        floats_before_a_position,
        lambda agents: math.floor(statistics.mean([sqrt(2), len(agents)])),
        lambda agents: math.ceil((sqrt(2) * (len(agents) - 100) + len(agents)) * 0.07),
        lambda agents: bisect.bisect_left([0.1 * len(agents), len(agents) / 10], 0.1 * len(agents)),
    ],
)
def test_a_number_that_python_works_out_otherwise_is_not_followed(function):
    with pytest.raises(Undecided, match=r"cannot follow .* line \d+"):
        followed.followed(mechanism(function), ALL)


def least_by_recursion(values):
    return values[0] if len(values) == 1 else min(values[0], least_by_recursion(values[1:]))


def test_recursion_on_the_length_is_given_up():
    with pytest.raises(Undecided, match=r"calls within each other.* line \d+"):
        followed.followed(mechanism(lambda agents: least_by_recursion(agents)), ALL)


class Leftmost:
    def __new__(cls, share, size):
        return 0


@pytest.mark.parametrize(
    ("owner", "name", "replacement"),
    [
        (ranks.Ranks, "pivot", functools.partialmethod(lambda self, agents: (midpoint(agents),))),
        (ranks.Ranks, "pivot", classmethod(lambda cls, agents: (midpoint(agents),))),
        (ranks, "rank", Leftmost),
        (ranks, "ceil", math.floor),
    ],
)
def test_closed_forms_are_not_used_whatever_has_replaced_a_part(owner, name, replacement, monkeypatch):
    assert is_untouched(ranks.quantile("1/2", "1/2", facilities=1))
    monkeypatch.setattr(owner, name, replacement)
    assert not is_untouched(ranks.quantile("1/2", "1/2", facilities=1))
