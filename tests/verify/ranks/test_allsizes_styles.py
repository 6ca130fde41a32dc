"""The many ways to write one rule. With unknown sizes, each must be read as Python runs it."""

import bisect
import heapq
import math
import operator
from dataclasses import replace
from fractions import Fraction
from statistics import median_low

import pytest
from inline import check_inline
from read_and_run import outcomes

from mechproof.models import mechanism
from mechproof.models.errors import Undecided
from mechproof.verify import Scope, distortion, holds
from mechproof.verify.engines.ranks import replays
from mechproof.verify.engines.ranks.followed import followed

ALL = Scope(all_sizes=True)
LEFTMOST = mechanism(lambda agents: min(agents))


def kept_with_its_distance(x, sites):
    best, least = None, math.inf
    for site in sites:
        distance = abs(site - x)
        if distance < least:
            best, least = site, distance
    return best


def last_of_the_nearest(x, sites):
    best = None
    for site in sites:
        if best is None or abs(site - x) <= abs(best - x):
            best = site
    return best


def kept_from_the_first(x, sites):
    best = sites[0]
    for site in sites[1:]:
        if abs(site - x) < abs(best - x) or (abs(site - x) == abs(best - x) and site > best):
            best = site
    return best


def kept_by_index(x, sites):
    best = 0
    for index in range(1, len(sites)):
        if abs(sites[index] - x) < abs(sites[best] - x):
            best = index
    return sites[best]


def between_both_ends(x, sites):
    low, high = math.inf, x
    for site in sites:
        low = min(low, site)
        if site > high:
            high = site
    return 3 * low + high


def first_to_the_right(x, sites):
    chosen, skipped = sites[-1], 7
    for site in sites:
        if site > x:
            chosen = site
            break
    else:
        skipped = 0
    return chosen + skipped


def flagged(x, sites):
    is_passed = False
    for site in sites:
        if site > x:
            is_passed = True
    return x + is_passed


def by_least_distance(x, sites):
    distances = [abs(site - x) for site in sites]
    return sites[distances.index(min(distances))]


def nearer_neighbour(x, sites):
    left = max((site for site in sites if site <= x), default=-math.inf)
    right = min((site for site in sites if site >= x), default=math.inf)
    return left if x - left <= right - x else right


def after_two_are_taken(x, sites):
    rest = list(sites)
    if len(rest) < 3:
        return x
    rest.remove(min(rest, key=lambda site: abs(site - x)))
    rest.pop()
    return max((abs(site - 2), site) for site in rest)[1]


def without_the_ends(x, sites):
    first, *middle, last = sorted([x, x, *sites])
    return first + 3 * last + 9 * middle.pop() + len(middle)


def with_a_front(x, sites):
    listed = list(sites)
    listed.insert(0, x)
    return listed[~(len(listed) >> 1)]


def unpacked_after_the_keywords(x, sites):
    def last(*points, dropped):
        return points[-1] - dropped

    points = [x, sites[0], 3 * x]
    return last(*points, dropped=points.pop())


STYLES = [
    unpacked_after_the_keywords,
    kept_with_its_distance,
    last_of_the_nearest,
    kept_from_the_first,
    kept_by_index,
    between_both_ends,
    first_to_the_right,
    flagged,
    by_least_distance,
    nearer_neighbour,
    after_two_are_taken,
    without_the_ends,
    with_a_front,
    lambda x, sites: sites[min(range(len(sites)), key=lambda index: (abs(sites[index] - x), -index))],
    lambda x, sites: min((abs(site - x), index, site) for index, site in enumerate(sorted(sites)))[2],
    lambda x, sites: max(zip([abs(site - x) for site in sites], sites))[1],
    lambda x, sites: min(sites, key=lambda site: (site - x) ** 2),
    lambda x, sites: heapq.nlargest(2, sites, key=lambda site: abs(operator.sub(site, x)))[-1],
    lambda x, sites: bisect.bisect_left(sites, x) + 10 * bisect.bisect_right(sites, x),
    lambda x, sites: min(sorted([math.inf, x, *sites, -math.inf], reverse=True)[2], max(x, *sites)),
    lambda x, sites: median_low(next(zip(*[(-site, x) for site in sites]))),
]


def at_the_median(choose):
    return mechanism(lambda agents, candidates: choose(median_low(agents), candidates))


@pytest.mark.parametrize("choose", STYLES)
def test_a_choice_among_the_candidates_is_read_as_it_runs(choose, monkeypatch):
    monkeypatch.setattr(replays, "_SAMPLES", 24)
    read, real = zip(*outcomes(at_the_median(choose), "agents", "candidates"))
    assert read == real
    assert len(set(real)) > 2


@pytest.mark.parametrize(
    "function",
    [
        lambda groups: median_low(groups[-1]),
        lambda groups: sorted(max(groups, key=len))[len(min(groups, key=len)) - 1],
        lambda groups: max(sorted(map(sorted, groups), key=median_low)[len(groups) // 2]),
        lambda groups: median_low([*groups[0], *max(groups, key=lambda group: min(group) - max(groups[0]))]),
        lambda groups: sorted(sum(groups, ()))[sum(len(group) for group in groups) // 2],
    ],
)
def test_a_chosen_group_is_read_as_it_runs(function):
    read, real = zip(*outcomes(mechanism(function), "groups"))
    assert read == real


@pytest.mark.parametrize("choose", [kept_with_its_distance, kept_by_index, by_least_distance])
def test_the_nearest_site_has_its_known_distortion_in_every_style(choose):
    assert check_inline(distortion(at_the_median(choose), "sum", ALL)).value == 3


def test_the_largest_group_may_decide_but_not_the_one_that_is_closest_together():
    largest = mechanism(lambda groups: median_low(max(groups, key=len)))
    closest = mechanism(lambda groups: median_low(min(groups, key=lambda group: max(group) - min(group))))
    assert [check_inline(holds(rule, "sp", ALL)).verdict for rule in (largest, closest)] == ["proved", "refuted"]


def counted_by_index(agents):
    on_the_left = 0
    for index in range(len(agents)):
        if agents[index] <= 2:
            on_the_left += 1
    return max(agents) if 2 * on_the_left > len(agents) else min(agents)


def filled_in(agents):
    ends = [None, None]
    ends[-1], ends[0] = max(agents), min(agents)
    return 3 * ends[0] + ends[1]


@pytest.mark.parametrize(
    "function",
    [
        counted_by_index,
        filled_in,
        lambda agents: agents[sorted(range(len(agents)), key=lambda index: agents[index])[len(agents) // 3]],
        lambda agents: min((abs(x - 2), x) for _, x in enumerate(agents))[1],
        lambda agents: max(zip(sorted(agents), [abs(x - 2) for x in sorted(agents)]), key=lambda pair: pair[1])[0],
    ],
)
def test_indices_into_the_agents_are_read_as_they_run(function):
    read, real = zip(*outcomes(mechanism(function), "agents"))
    assert read == real
    assert len(set(real)) > 2


def test_nested_loops_that_append_give_the_agents_in_their_order():
    def gathered(groups):
        everyone = [7]
        for group in groups:
            for x in group:
                if x > 1:
                    everyone.append(x)
        return everyone[len(everyone) // 2] + 10 * everyone[-1]

    read, real = zip(*outcomes(mechanism(gathered), "groups"))
    assert read == real
    assert len(set(real)) > 2


def test_a_loop_over_the_indices_of_the_groups_has_the_known_distortion():
    rule = mechanism(lambda groups: median_low(median_low(groups[index]) for index in range(len(groups))))
    assert check_inline(distortion(rule, "aoa", ALL)).value == 3


@pytest.mark.parametrize(
    "odd_one",
    [
        lambda groups, agents: agents[min(range(len(groups[0])), key=lambda index: groups[0][index])],
        lambda groups, agents: sorted(agents)[agents.index(min(agents))],
        lambda groups, agents: min(zip(sorted(agents), agents))[1],
        lambda groups, agents: min(zip([x for x in agents if x >= max(agents)], agents))[1],
    ],
)
def test_an_index_into_one_list_does_not_point_into_another(odd_one):
    rule = mechanism(lambda groups, agents: odd_one(groups, agents) if len(agents) == 2000 else min(agents))
    assert check_inline(holds(rule, "anonymous", ALL)).verdict != "proved"


def test_indices_into_different_groups_are_compared_as_numbers():
    def leftmost_comes_early(group):
        return min(enumerate(group), key=lambda pair: pair[1])[0]

    terms = followed(mechanism(lambda groups: min(min(groups, key=leftmost_comes_early))), ALL)
    assert "the index of an item" in terms.approximated[0]


def test_an_assert_that_pytest_has_rewritten_is_named():
    def rule(agents):
        assert agents
        return min(agents)

    with pytest.raises(Undecided, match="move it out of the test file"):
        followed(mechanism(rule), ALL)


def better_by_a_margin(x, sites):
    best = None
    for site in sites:
        if best is None or abs(site - x) < abs(best - x) - 1:
            best = site
    return best


def compared_with_the_one_before(x, sites):
    best, last = x, math.inf
    for site in sites:
        if abs(site - x) < last:
            best = site
        last = abs(site - x)
    return best


def changed_only_later(x, sites):
    best, second = None, x
    for site in sites:
        if best is not None:
            second = best
        best = site
    return second


def without_the_first(x, sites):
    best = x
    for site in sites[1:]:
        best = max(best, site)
    return best


def stopped_when_near(x, sites):
    best = math.inf
    for site in sites:
        best = min(best, abs(site - x))
        if best < 1:
            break
    return best


def failing_once_one_is_kept(x, sites):
    best = None
    for site in sites:
        if best == site:
            raise ValueError
        best = site
    return best


def stopped_after_another(x, sites):
    before = x
    for site in sites:
        if site > x:
            break
        before = site
    return before


def counted_until_stopped(x, sites):
    count = 0
    for site in sites:
        if site > x:
            break
        count += 1
    return count


def halved_after_the_first(x, sites):
    count = None
    for _ in sites:
        count = 1 if count is None else 2 / 2
    return (x, x + 1)[count]


def set_in_an_inner_loop(x, sites):
    chosen = x
    for site in sites:
        for other in sites:
            if other > site + 10:
                chosen = list(sites)
    return chosen


def set_in_an_inner_loop_before_a_break(x, sites):
    chosen = x
    for site in sites:
        if site > x:
            for other in sites:
                chosen = [other, *sites]
            break
    return chosen


def read_by_a_function_of_one_round(x, sites):
    for site in [None, *sites]:
        if site is None:
            read = lambda: x  # noqa: E731
            break
    x = sites[0]
    return read()


def unsorted_rest(x, sites):
    rest = [abs(site - x) for site in sites]
    rest.remove(min(rest))
    return rest[0]


@pytest.mark.parametrize(
    "choose",
    [
        better_by_a_margin,
        compared_with_the_one_before,
        changed_only_later,
        without_the_first,
        stopped_when_near,
        failing_once_one_is_kept,
        stopped_after_another,
        counted_until_stopped,
        halved_after_the_first,
        set_in_an_inner_loop,
        set_in_an_inner_loop_before_a_break,
        read_by_a_function_of_one_round,
        unsorted_rest,
        lambda x, sites: min([(site, x) for site in sites] + [math.inf])[0],
        lambda x, sites: x if max(x, Fraction(1, 10)) >= 0.1 else 0,
        lambda x, sites: LEFTMOST([site > x for site in sites]),
        lambda x, sites: bisect.bisect(sites[::-1], x),
        lambda x, sites: x if min(range(len(sites))) else 0,
        lambda x, sites: sites[::-1][min(range(len(sites)))],
        lambda x, sites: sites[-max(range(len(sites)))],
    ],
)
def test_what_only_looks_like_those_is_an_obstacle(choose):
    with pytest.raises(Undecided, match=r"cannot follow .* line \d+"):
        followed(at_the_median(choose), ALL)


def test_a_chosen_group_inside_a_loop_is_an_obstacle():
    with pytest.raises(Undecided, match=r"whole group.* line \d+"):
        followed(mechanism(lambda groups: min(min(groups[index - 1]) for index in range(len(groups)))), ALL)


def removed_twice(agents):
    rest = list(agents)
    rest.remove(agents[0])
    rest.remove(agents[0])


@pytest.mark.parametrize("effect", [removed_twice, lambda agents: max(*[x for x in agents if x <= min(agents)])])
def test_an_error_at_one_size_is_found(effect):
    @mechanism
    def rule(agents):
        if len(agents) == 40:
            effect(agents)
        return min(agents)

    assert check_inline(holds(rule, "valid", ALL)).verdict == "refuted"


@pytest.mark.parametrize("is_rare", [lambda xs: len(xs) % 1000 == 0, lambda agents: max(agents) > 500])
def test_a_misreading_is_noticed_at_a_size_or_a_position_that_the_code_names(is_rare):
    def rarely(choose):
        return mechanism(lambda agents: choose(agents) if is_rare(agents) else min(agents))

    with pytest.raises(Undecided, match="another outcome"):
        replays.sampled_fault(replace(followed(rarely(min), ALL), rule=rarely(max)))
