"""Rules with numpy, floats and sets, from the claim to the verdict."""

import contextlib
import functools
import json
import math
import pickle
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from inline import check_inline
from numpy import quantile

from mechproof.models import Interval, Lottery, UsageError, mechanism
from mechproof.models.rounding import refusals
from mechproof.verify import Scope, distortion, fails, fuzz, holds
from mechproof.verify.usercode.purity import require_deterministic

LINE, GRID = Scope(agents=3), Scope(agents=3, grid="0..2")
PHANTOMS = np.array([0.1, 0.7])
NEEDS = {"line": lambda rule: holds(rule, "sp", LINE), "grid": lambda rule: holds(rule, "sp", GRID)}
NEEDS["fuzz"] = lambda rule: fuzz(rule, "sp", LINE, rounds=1, store=None)


def imports_inside(agents):
    from numpy import asarray, isfinite

    row = asarray(agents, dtype=float)
    return row[isfinite(row)].max()


def cancels_out(agents):
    row = [float(x) / 3 for x in agents]
    return (sum(row) - sum(sorted(row)[1:])) * 3


def nearest_site(agents, candidates):
    return candidates[np.argmin((np.array(candidates) - np.max(agents)) ** 2)]


@functools.cache
def shifted(x):
    return x + 1


@pytest.mark.parametrize(
    "function",
    [
        imports_inside,
        cancels_out,
        nearest_site,
        lambda agents: agents[np.argmin(np.abs(agents - np.max(agents)))],
        lambda agents: np.vectorize(abs)(np.array(agents) - min(agents)).max() + min(agents),
        lambda agents: quantile(np.append(agents, PHANTOMS), 0.5, method="lower"),
        lambda agents: math.fabs(min(agents) - max(agents)) + min(agents),
    ],
)
def test_a_strategyproof_rule_is_proved_and_says_how(function):
    proved, fuzzed = (check_inline(NEEDS[engine](mechanism(function))) for engine in ("line", "fuzz"))
    assert (proved.verdict, fuzzed.verdict) == ("proved", "survived")
    assert all("exact arithmetic" in result.notes[-1] for result in (proved, fuzzed))


@pytest.mark.parametrize(
    ("function", "verdict"),
    [
        (lambda agents: sorted(set(agents))[-1], "proved"),
        (lambda agents: round(max(agents), 1), "proved"),
        (lambda agents: min(map(shifted, agents)) - 1, "proved"),
        (lambda agents: Lottery({min(agents): 0.5, max(agents): 0.5}), "refuted"),
        (lambda agents: Lottery({x: k / len(agents) for x, k in Counter(agents).items()}), "proved"),
        (lambda agents: Counter(agents).most_common(1)[0][0], "refuted"),
    ],
)
def test_sets_dicts_and_rounding_on_an_interval(function, verdict):
    result = check_inline(holds(mechanism(function, space=Interval(0, 1)), "sp", LINE))
    assert (result.verdict, result.notes) == (verdict, ())


def swallows_the_refusal(agents):
    try:
        return math.exp(min(agents))
    except Exception:
        return min(agents)


def catches_what_numpy_never_raises(agents):
    try:
        return min(np.mean(agents), np.max(agents) / 0)
    except ZeroDivisionError:
        return min(agents)


def lacks_a_library(agents):
    import no_such_library

    return no_such_library.median(agents)


@pytest.mark.parametrize("engine", NEEDS)
@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda agents: next(iter(set(agents))), "order of a set"),
        (lambda agents: max({x for x in agents}, key=agents.count), "order of a set"),
        (lambda agents: np.partition([*agents, 0, 9], -1)[1], "order of a set or a partition"),
        (lambda agents: np.tanh(agents).max(), "numpy.tanh"),
        (lambda agents: np.array(agents).view(int)[0], "`.view`"),
        (lambda agents: agents[np.any(agents).item() - 1], "on floats it runs"),
        (lambda agents: max(agents) if ~np.any(np.array(agents) > 1) else np.mean(agents), "`~`"),
        (lambda agents: math.sqrt(abs(min(agents)) + 2) ** 2 - 2, "irrational"),
        (lambda agents: np.mean(agents) + (min(agents) in {0.1, 0.3}), "float such as 0.1"),
        (lambda agents: min(agents) + np.sum(np.argmin(agents) == [0, 1]), "with a list or a tuple"),
        (lambda agents: min(agents) if np.all(np.isfinite(agents)) is True else np.mean(agents), "`is`"),
        (lambda agents: min(agents) + (np.any([1]) + np.any([1])), "`+`"),
        (lambda agents: np.mean(agents) if isinstance(np.min(agents), np.number) else 0, "type of a single"),
        (lambda agents: min(agents) + (np.full(1, 2**63 - 1) + 1 > 0)[0], "overflows"),
        (catches_what_numpy_never_raises, "catches a ZeroDivisionError"),
        (swallows_the_refusal, "into a float"),
        (lacks_a_library, "Install"),
    ],
)
def test_what_is_out_of_reach_is_undecided(function, cause, engine):
    result = check_inline(NEEDS[engine](mechanism(function)))
    assert (result.verdict, cause in result.reason) == ("undecided", True), result.reason


def falls_back(agents):
    with contextlib.suppress(TypeError):
        return json.loads(json.dumps(sum(agents) / len(agents)))
    return min(agents)


@pytest.mark.parametrize("engine", ["grid", "fuzz"])
@pytest.mark.parametrize("function", [falls_back, lambda agents: sum(agents) if type(agents[0]) is float else 0])
def test_a_branch_that_only_exact_numbers_take_proves_nothing(function, engine):
    assert "another on floats" in check_inline(NEEDS[engine](mechanism(function))).reason


def test_a_fuzzed_property_is_followed_too():
    def is_outside(run):
        return ~np.all(np.array(run.agents) >= run.facilities[0])

    claim = fuzz(mechanism(lambda agents: min(agents)), is_outside, LINE, rounds=1, store=None)
    assert "`~`" in check_inline(claim).reason


def test_a_distance_is_no_truth_value():
    with pytest.raises(UsageError, match="a position or a distance"):
        check_inline(holds(mechanism(lambda agents: min(agents)), lambda run: 1 + abs(run.facilities[0]), LINE))


def test_a_sample_that_is_out_of_reach_says_nothing_of_determinism():
    rule = holds(mechanism(lambda agents: math.sqrt(max(agents))), "sp", LINE).question.rule
    refusals.clear()
    require_deterministic(rule, LINE)
    assert refusals == []


def test_a_missing_library_proves_no_failure():
    assert check_inline(fails(mechanism(lacks_a_library), "valid", LINE)).verdict == "undecided"


@pytest.mark.parametrize(
    "function",
    [
        lambda agents: np.sort(agents)[1],
        lambda agents: np.max(agents - min(agents)),
        lambda agents: np.max(agents - float(np.min(agents))),
        lambda agents: np.max(agents - np.array([np.min(agents)]).tolist()[0]),
        lambda agents: np.concatenate([x] for x in agents)[0],
        lambda agents: np.take(agents, np.zeros(1)),
        lambda agents: (np.array(agents) @ 1)[0],
        lambda agents: np.select([np.array(agents)], [agents])[0],
        lambda agents: np.fromiter(agents, float, 2)[0],
    ],
)
def test_a_real_fault_is_still_one(function):
    assert check_inline(holds(mechanism(function), "valid", LINE)).witness.is_invalid


@pytest.mark.parametrize("engine", NEEDS)
def test_a_tuple_is_compared_with_numpys_scalar_cell_by_cell(engine):
    rule = mechanism(lambda agents: np.mean(agents) if np.sum(agents == np.max(agents)) == 1 else min(agents))
    assert check_inline(NEEDS[engine](rule)).verdict == "refuted"


@pytest.mark.parametrize("root", [lambda x: x**0.5, math.sqrt, np.sqrt, lambda x: pow(Fraction(x), 1 / 2)])
def test_a_rounded_root_refutes_nothing(root):
    def length(costs):
        return root(sum(cost * cost for cost in costs))

    left, pair = mechanism(lambda agents: min(agents)), Scope(agents=2)
    assert check_inline(fuzz(left, length, pair, at_most="sqrt(2)", rounds=1, store=None)).verdict == "undecided"
    exact_root = mechanism(lambda agents: min(agents), cost=lambda distances: root(distances[0] ** 2))
    assert check_inline(distortion(exact_root, "max", pair)).value == 2


def test_a_note_says_when_floats_hide_the_effect():
    nudged = mechanism(lambda agents: 1 + (float(min(agents)) - 1) + (max(agents) - min(agents)) * 1e-30)
    hidden, shown = (
        check_inline(holds(rule, "sp", Scope(agents=2, grid="1..3")))
        for rule in (nudged, mechanism(lambda agents: np.mean(agents)))
    )
    assert (hidden.verdict, shown.verdict) == ("refuted", "refuted")
    assert ["hides" in result.notes[-1] for result in (hidden, shown)] == [True, False]


def test_an_array_that_keeps_state_is_noticed():
    calls = np.zeros(1)

    def counts(agents):
        calls[0] += 1
        return min(agents)

    assert "keeps state" in check_inline(holds(mechanism(counts), "sp", LINE)).reason


@pytest.mark.parametrize("function", [lambda agents: np.random.choice(agents), lambda agents: np.random.rand()])
def test_numpys_generator_is_still_seen_to_be_random(function):
    assert check_inline(holds(mechanism(function), "sp", LINE)).verdict == "undecided"


@pytest.mark.parametrize("function", [imports_inside, cancels_out, lambda agents: np.clip(min(agents), *PHANTOMS)])
def test_the_exact_meaning_is_sent_along(function):
    claim = pickle.loads(pickle.dumps(holds(mechanism(function), "sp", LINE)))
    assert check_inline(claim).verdict == "proved"
