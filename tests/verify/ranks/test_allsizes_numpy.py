"""Rules that are written with numpy, for all sizes."""

import statistics
from fractions import Fraction

import numpy as np
import pytest
from inline import check_inline
from read_and_run import outcomes

from mechproof.models import mechanism
from mechproof.models.errors import Undecided
from mechproof.verify import Scope, distortion, holds
from mechproof.verify.engines.ranks import replays
from mechproof.verify.engines.ranks.followed import followed

ALL = Scope(all_sizes=True)
METHODS = ("lower", "higher", "nearest", "inverted_cdf", "midpoint", "linear")


def on_arrays(function):
    return mechanism(lambda agents, candidates: function(np.array(agents), np.asarray(candidates, dtype=float)))


def quantile_by(method, share):
    return lambda xs, sites: np.quantile(xs, share, method=method)


@pytest.mark.parametrize(
    "function",
    [
        *(quantile_by(method, share) for method in METHODS for share in (0, 0.375, 1)),
        lambda xs, sites: np.sort(xs)[::-1][xs.size // 3],
        lambda xs, sites: np.flip(np.sort(xs))[int(np.ceil(xs.shape[0] / 4)) - 1],
        lambda xs, sites: np.median(np.append(xs, [1, 2.5])),
        lambda xs, sites: np.percentile(np.concatenate([xs, sites]), [25, 75], method="higher")[1],
        lambda xs, sites: sites[np.abs(sites - np.median(xs)).argmin()],
        lambda xs, sites: sites[int(np.argmax(-((sites - xs.min()) * 2)))],
        lambda xs, sites: xs[(xs >= np.median(xs)) & ~(xs > xs.max())].min(),
        lambda xs, sites: np.sort(xs)[np.sort(xs) <= np.median(xs)][-1],
        lambda xs, sites: np.sort(xs)[[0, -1]].sum() + np.sum(xs > 2) + 10 * np.count_nonzero(xs),
        lambda xs, sites: xs[(xs > 9) ** 1].max(),
        lambda xs, sites: np.clip(xs, 1, 3).max() + np.minimum(abs(xs - 2), 1).min(),
        lambda xs, sites: np.searchsorted(sites, xs.max()) + 10 * np.searchsorted(sites, xs.min(), side="right"),
        lambda xs, sites: xs.tolist()[0] + (1 if (xs < 1).any() else 2 if np.all(xs != 3) else 4),
        lambda xs, sites: (xs.min(), 9)[np.argmax([np.sum(xs < 2), np.sum(xs > 2)])],
        lambda xs, sites: sites[np.argmax(sites >= xs.max())] + 10 * xs[np.argmin(xs < 2)],
        lambda xs, sites: np.clip(xs, None, 3).max() + 10 * xs.clip(min=1).min(),
        lambda xs, sites: np.append(1, xs)[xs.size // 2] + 10 * sites.searchsorted(xs.max()),
        lambda xs, sites: np.concatenate([[1, 2], xs[xs > 2], [xs.min()], sites])[3],
        lambda xs, sites: np.median(np.sort(xs)[1:-1]) if xs.size > 2 else xs[0],
        lambda xs, sites: np.sum([1 for x in xs if x > 2]) + 10 * np.count_nonzero([x > 3 for x in xs if x > 2]),
    ],
)
def test_it_is_read_as_numpy_runs_it(function, monkeypatch):
    monkeypatch.setattr(replays, "_SAMPLES", 24)
    # The samples are halves, with which floats compute exactly.
    both = outcomes(on_arrays(function), "agents", "candidates", convert=lambda given: list(map(float, given)))
    read, real = zip(*both)
    assert list(map(float, read)) == list(real)
    assert len(set(real)) > 2


def test_joining_the_groups_gives_all_agents():
    rule = mechanism(lambda groups: np.quantile(np.concatenate(groups), 0.5, method="lower"))
    assert check_inline(holds(rule, "sp", ALL)).verdict == "proved"
    assert check_inline(distortion(rule, "sum", ALL)).value == 1


def test_a_median_is_followed_only_where_its_row_cannot_be_empty():
    def beyond(bound):
        return on_arrays(lambda xs, sites: sites[0] + (0 * np.median(xs[xs >= bound(xs)]) if xs.size == 2000 else 0))

    filled = beyond(lambda xs: xs.max())
    maybe_empty = beyond(lambda xs: 2)
    assert check_inline(holds(filled, "sp", ALL)).verdict == "proved"
    assert check_inline(holds(maybe_empty, "sp", ALL)).verdict != "proved"


def test_the_site_nearest_to_the_median_has_its_known_answers():
    def nearest(method):
        return on_arrays(lambda xs, sites: sites[np.argmin(np.abs(sites - np.quantile(xs, 0.5, method=method)))])

    verdicts = [check_inline(holds(nearest(method), "sp", ALL)).verdict for method in ("lower", "linear")]
    assert verdicts == ["proved", "refuted"]
    assert check_inline(distortion(nearest("lower"), "sum", ALL)).value == 3


def test_a_rank_that_numpy_may_round_either_way_is_not_taken_exactly():
    @mechanism
    def rule(agents):
        exactly = sorted(agents)[(7 * len(agents) + 99) // 100 - 1]
        return exactly if np.quantile(agents, 0.07, method="inverted_cdf") == exactly else np.mean(agents)

    assert rule.steps[0].function(list(map(float, range(100)))) == 49.5
    assert check_inline(holds(rule, "sp", ALL)).verdict != "proved"


def shifted_through_a_view(xs, sites):
    view = xs[:]
    view += 1
    return xs.min()


def added_to_a_list(xs, sites):
    listed = [0]
    listed += xs
    return len(listed)


def counted_from_false(xs, sites):
    count = False
    for x in xs:
        count += x > 2
    return count + 0


def written_to(xs, sites):
    xs[0] = 0
    return xs.min()


@pytest.mark.parametrize(
    "function",
    [
        shifted_through_a_view,
        added_to_a_list,
        written_to,
        counted_from_false,
        lambda xs, sites: (xs.min() > 0) + (xs.max() > 0),
        lambda xs, sites: ((xs > 0) + (xs > 1)).sum(),
        lambda xs, sites: ~(xs.min() > 0),
        lambda xs, sites: (0, 1)[xs.min() > 0],
        lambda xs, sites: (0, 1)[(xs.min() > 0) :][0],
        lambda xs, sites: sorted(xs, reverse=xs.min() > 0)[0],
        lambda xs, sites: round(xs.min() > 0),
        lambda xs, sites: abs(np.array([True])[0]) + (xs.max() > 0),
        lambda xs, sites: max(xs.min() > 0, 0) + (xs.max() > 0),
        lambda xs, sites: xs[[x > 1 if xs.size > 2 else 0 for x in xs]].size,
        lambda xs, sites: statistics.mean([np.sum(xs > 0), 1]),
        lambda xs, sites: statistics.mean([np.sum(xs > 0), 0.5]),
        lambda xs, sites: ((xs > 0) ** 2 * 100 * 2).max(),
        lambda xs, sites: xs[np.sum([0 for x in xs if x > 0])],
        lambda xs, sites: xs[np.array([0 for x in xs if x > 0]).sum()],
        lambda xs, sites: xs[np.append([0], [0 for x in xs if x > 0])[0]],
        lambda xs, sites: np.quantile(xs, Fraction(1, 4), method="lower"),
        lambda xs, sites: np.concatenate(row for row in (xs, sites)).min(),
        lambda xs, sites: xs.clip(a_min=0, a_max=1).min(),
        lambda xs, sites: 1 if xs else 0,
        lambda xs, sites: 1 if 0 < xs < 1 else 0,
        lambda xs, sites: (xs - sites).min(),
        lambda xs, sites: (np.sort(xs) - xs).min(),
        lambda xs, sites: xs[np.sort(xs) > 0].min(),
        lambda xs, sites: xs[xs.min() > 0],
        lambda xs, sites: np.array(xs, dtype=int).min(),
        lambda xs, sites: np.ceil(np.array([xs.size * 0.07]).max()),
        lambda xs, sites: np.min(xs, 0),
        lambda xs, sites: np.argsort(xs)[0],
    ],
)
def test_where_numpy_has_ways_of_its_own_the_line_is_named(function):
    with pytest.raises(Undecided, match=r"cannot follow .* line \d+"):
        followed(on_arrays(function), ALL)
