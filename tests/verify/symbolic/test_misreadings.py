"""Code that the stand-ins could take for something else than Python and numpy compute."""

import itertools
import logging

import numpy as np
import pytest
from inline import check_inline

from mechproof.models import mechanism
from mechproof.verify import Scope, fuzz, holds
from mechproof.verify.symbolic.exact.arrays import as_array
from mechproof.verify.symbolic.exact.order import VERSIONS

PAIR = Scope(agents=2)
STABLE = 'kind="stable"'
SIDES = {"left", "right"}
HALF = np.sqrt(0.25)
SMALL = np.array([100, 100], dtype=np.int8)
SAME = np.vectorize(lambda x: x)


def weighted_median(agents, weights):
    order = np.argsort(agents)
    below = np.cumsum(np.array(weights)[order])
    return np.array(agents)[order][np.searchsorted(below, below[-1] / 2)]


def nearest(kind):
    def rule(agents, candidates):
        sites = np.array(candidates)
        return sites[np.argsort(abs(sites - min(agents)), kind=kind)[0]]

    return mechanism(rule)


@pytest.mark.parametrize(
    "rule",
    [
        mechanism(lambda agents: np.array(agents)[np.argsort(agents)][0]),
        mechanism(lambda agents: agents[np.argpartition(agents, 0)[0]]),
        mechanism(weighted_median, weights=(1, 2)),
        nearest("stable"),
        mechanism(lambda agents: agents[np.argmin(agents).item()]),
        mechanism(lambda agents: SAME(agents).min()),
        mechanism(lambda agents: min(agents) * isinstance(np.argmin(agents), int | np.integer)),
        mechanism(lambda agents: min(agents) * len(min(SIDES)) / 4),
    ],
)
def test_what_has_one_meaning_is_proved(rule):
    assert check_inline(holds(rule, "sp", PAIR)).verdict == "proved"


@pytest.mark.parametrize("kind", [None, "quicksort"])
def test_a_tie_that_matters_asks_for_a_stable_sort(kind):
    assert STABLE in check_inline(holds(nearest(kind), "sp", PAIR)).reason


def test_the_fuzzer_tries_other_orders_of_ties():
    rule = mechanism(lambda agents: sorted(agents)[np.argsort(np.zeros(len(agents)))[0]])
    assert STABLE in check_inline(fuzz(rule, "sp", PAIR, rounds=1, store=None)).reason


def test_the_fuzzer_tries_other_orders_in_a_cost():
    rule = mechanism(lambda agents: min(agents), cost=lambda distances: distances[0] * (1 + np.argsort([0, 0])[0]))
    assert STABLE in check_inline(fuzz(rule, "sp", PAIR, rounds=1, store=None)).reason


def test_a_rare_tie_is_noticed_where_every_instance_is_run():
    def rule(agents):
        keys = [0, getattr(agents[0], "numerator") != 137]  # noqa: B009 - symbols cannot follow this
        return np.argsort(keys)[0]

    assert STABLE in check_inline(holds(mechanism(rule), "valid", Scope(agents=1, grid="0..140"))).reason


def cuts_a_label(agents):
    labels = np.full(2, "left")
    labels[0] = "right"
    return agents[0] if labels[0] == "right" else -agents[0]


def writes_through_a_view(agents):
    counts = np.zeros(2, dtype=int)
    np.real(counts)[0] = 1
    return agents[0] * (1 - 2 * counts[0])


def grows_a_shared_set(agents):
    shared = {0}
    seen = [shared]
    seen[0] |= {agents[0]}
    return agents[0] if len(shared) == 1 else -agents[0]


def catches_a_division(agents):
    with np.errstate(divide="raise"):
        try:
            return agents[0] * (1 / np.zeros(1) > 0)[0]
        except FloatingPointError:
            return -agents[0]


def matches_a_count(agents):
    match np.sum([1, 2]):
        case int():
            return agents[0]
    return -agents[0]


class Shift:
    pass


class Mirror(Shift):
    pass


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda agents: agents[0] * (np.ones(1, np.int32) * 2**30 * 2 > 0)[0], "overflows"),
        (lambda agents: agents[0] * (np.sum([2**40]) * 2**40 > 0), "of this size"),
        (lambda agents: (np.array(agents[:1]) * SMALL)[0], "int8"),
        (lambda agents: np.array(agents, dtype=np.float16)[0], "float16"),
        (lambda agents: agents[0] * np.square([True])[0], "int8"),
        (lambda agents: agents[0] * isinstance(np.argmin(agents), int), "type of a single"),
        (lambda agents: agents[0] * (np.any([1]) * np.any([1])), "`*`"),
        (lambda agents: agents[0] if ~(agents[0] > HALF) else -agents[0], "`~`"),
        (lambda agents: [agents[0], agents[0]][np.any(agents)], "Run as written"),
        (lambda agents: agents[0] + np.empty(1, dtype=int)[0], "before it is written"),
        (lambda agents: agents[0] * np.arange(1, 1.3, 0.1).size / 3, "rounding error"),
        (lambda agents: agents[0] + np.quantile(range(26), 0.28, method="higher") - 7, "rounding error"),
        (lambda agents: agents[0] * len(max(SIDES, key=bool)) / 4, "order of a set"),
        (lambda agents: -agents[0] if Shift.__subclasses__() else agents[0], "__subclasses__"),
        (lambda agents: agents[0] * np.interp(0, [0, 1], [1, np.inf]), "not finite"),
        (catches_a_division, "set to raise"),
        (cuts_a_label, "may cut"),
        (writes_through_a_view, "numpy.real"),
        (matches_a_count, "type of a single"),
    ],
)
def test_what_numpy_or_python_computes_otherwise_is_undecided(function, cause):
    if cause == "Run as written":
        pytest.importorskip("numpy", minversion="2.3", reason="Earlier releases take a truth value as an index.")
    result = check_inline(holds(mechanism(function), "valid", Scope(agents=1)))
    assert (result.verdict, cause in result.reason) == ("undecided", True), result.reason


def test_a_set_that_is_changed_under_another_name_proves_nothing():
    assert check_inline(holds(mechanism(grows_a_shared_set), "sp", Scope(agents=1))).verdict == "refuted"


def stored_among_quotients(agents):
    row = np.array([np.mean(agents) // 1000, 0])
    row[0] = np.mean(agents) / 1000
    return min(agents) + row[0]


@pytest.mark.parametrize("grid", [None, "0..2"])
@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        (stored_among_quotients, "`//`"),
        (lambda agents: min(agents) + np.full_like([np.max(agents) // 9], np.mean(agents) / 9)[0], "`//`"),
        (lambda agents: min(agents) if np.zeros(1, "int32").dtype == np.int64 else np.mean(agents), "int32"),
        (lambda agents: min(agents) if isinstance(agents[0], np.float64) else np.mean(agents), "float64"),
    ],
)
def test_a_type_that_exact_numbers_do_not_keep_is_undecided(rule, reason, grid):
    result = check_inline(holds(mechanism(rule), "sp", Scope(agents=2, grid=grid)))
    assert result.verdict == "undecided"
    assert reason in result.reason


@pytest.mark.parametrize("method", ["linear", "lower"])
def test_quantiles_lie_in_memory_as_numpys_do(method):
    tables = [np.ones(shape, order=order) for shape in ((2, 3), (2, 3, 4)) for order in "CF"]
    for table, shares, axis in itertools.product(tables, (0.5, [0.25, 0.5]), (0, 1)):
        ours = VERSIONS["quantile"](as_array(table), shares, axis, method=method).cells
        assert ours.flags.c_contiguous == np.quantile(table, shares, axis, method=method).flags.c_contiguous


def test_a_rule_may_log_positions(caplog):
    caplog.set_level(logging.INFO)
    logger = logging.getLogger(__name__)

    def rule(agents):
        logger.info("%s", agents[0])
        logger.info(f"{agents} and {agents[0]:.2f}")
        logging.getLogger("other").info("%.2f", agents[0])
        logging.info("%s", agents)
        return min(agents)

    assert check_inline(holds(mechanism(rule), "sp", PAIR)).verdict == "proved"
