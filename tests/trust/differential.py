"""Solver, brute force and fuzzer on one random rule. `make differential` runs this over many seeds."""

import random
import sys
from collections import Counter
from functools import partial
from multiprocessing import Pool

import pytest
import random_rules
import random_settings
from brute_force import BruteForce
from inline import check_inline, without_reductions

from mechproof.models import UsageError
from mechproof.verify import Scope, distortion, fuzz, holds

GRID = [0, 1, 2]
FAMILIES = {"sure": random_rules.source, "settings": random_settings.source}


def compare(seed, family="sure"):
    """Assert that the three agree, and count the verdicts."""
    draw, rule = random.Random(-seed), random_rules.random_rule(seed, FAMILIES[family])
    bounds = {"groups": 2, "agents": 2} if rule.grouped else {"groups": 1, "agents": 3}
    if rule.setting.weights or rule.setting.predicted:
        bounds = {"groups": 2, "agents": 1} if rule.grouped and draw.random() < 0.5 else {"groups": 1, "agents": 2}
    if rule.setting.constrained:
        free = [{"candidates": 3}] * (family == "sure" or not rule.grouped)
        bounds |= draw.choice([*free, {"sites": [0, 0, 2, 2]}, {"sites": [0, 1, 2]}])
    truth = BruteForce(rule, GRID, **bounds)
    others = ["gsp", "strong-gsp", "anonymous", "unanimous", "pareto"] + ["p1", "p2", "p3"] * 2 * rule.grouped
    others += ["universal-sp"] * 3 * (family != "sure")
    is_also_unreduced = seed % 4 == 0
    tally = Counter(unreduced=int(is_also_unreduced))
    if not truth.runs:
        with pytest.raises(UsageError, match="no instance"):
            check_inline(holds(rule, "sp", Scope(grid=GRID, **bounds)))
        return tally + Counter(empty=1)
    for name in ("sp", draw.choice(others)):
        tally += compare_property(rule, name, truth, bounds, seed, is_also_unreduced)
    if truth.holds("valid"):
        # Weighted groups can put the optimum of moa between the brute force's placements.
        grouped = ["aoa", "mom", "aom", "sum"] + ["moa"] * (not rule.setting.weights)
        objective = draw.choice(grouped if rule.grouped else ["sum", "max"])
        ex_ante = family != "sure" and draw.random() < 0.3
        if rule.setting.predicted and draw.random() < 0.5:
            bounds |= {"prediction": "correct"}
        tally += compare_distortion(rule, objective, ex_ante, truth, bounds, seed, is_also_unreduced)
    return tally


def verdict(claim):
    """A question that is not a proper one, as with universal-sp where chances vary, has the verdict "refused"."""
    try:
        return check_inline(claim).verdict
    except UsageError:
        return "refused"


def is_beyond_plain(rule, verdict):
    """Groups that draw can be followed only step by step, which is one of the reductions."""
    return verdict == "undecided" and rule.grouped and "rng" in rule.steps[0].inputs


def compare_property(rule, name, truth, bounds, seed, is_also_unreduced):
    is_true = truth.holds(name)
    on_grid = verdict(holds(rule, name, Scope(grid=GRID, **bounds)))
    # An invalid rule whose chances vary may be refused before it is refuted.
    if is_true is None or (on_grid == "refused" and name == "universal-sp" and not truth.holds("valid")):
        assert on_grid in ("refused", "refuted"), (seed, name, on_grid)
        return Counter(refused=1)
    assert on_grid == ("proved" if is_true else "refuted"), (seed, name, on_grid)
    on_line = verdict(holds(rule, name, Scope(**bounds)))
    if on_line == "refused" and name == "universal-sp":
        return Counter(refused=1)
    assert on_line == "refuted" or (is_true and on_line == "proved"), (seed, name, on_line)
    if is_also_unreduced:
        with without_reductions():
            plain = verdict(holds(rule, name, Scope(**bounds)))
        assert plain == on_line or is_beyond_plain(rule, plain), (seed, name)
    fuzzed = verdict(fuzz(rule, name, Scope(**bounds), seed=seed, rounds=1, store=None))
    assert fuzzed == "survived" or on_line == "refuted", (seed, name, fuzzed)
    return Counter([f"grid {on_grid}", f"line {on_line}", f"fuzzer {fuzzed}"])


def compare_distortion(rule, objective, ex_ante, truth, bounds, seed, is_also_unreduced):
    def exact_value(**more):
        return check_inline(distortion(rule, objective, Scope(**bounds, **more), ex_ante=ex_ante))

    is_correct = "prediction" in bounds
    worst = truth.distortion(objective, ex_ante=ex_ante, correct_prediction=is_correct)
    on_grid = exact_value(grid=GRID).value
    # A correct prediction may lie between the points of the grid, where the brute force has none.
    assert on_grid >= worst if is_correct and not rule.setting.constrained else on_grid == worst, (seed, objective)
    supremum = exact_value()
    assert supremum.verdict != "undecided", (seed, objective, supremum)
    if is_also_unreduced:
        with without_reductions():
            plain = exact_value()
        if not is_beyond_plain(rule, plain.verdict):
            assert (plain.value, plain.attained) == (supremum.value, supremum.attained), (seed, objective)
    if supremum.verdict == "proved":
        fuzzed = check_inline(fuzz(rule, objective, Scope(**bounds), ex_ante=ex_ante, seed=seed, rounds=1, store=None))
        assert max(worst, fuzzed.value) <= supremum.value, (seed, objective)
    return Counter(distortions=1)


def attempt(family, seed):
    try:
        return compare(seed, family) + Counter(rules=1)
    except Exception as error:
        print(f"{family} seed {seed}: {error!r}\n{FAMILIES[family](seed)}", flush=True)
        return Counter(disagreements=1)


if __name__ == "__main__":
    family, *seeds = sys.argv[1:]
    with Pool(maxtasksperchild=1) as pool:
        counts = pool.imap_unordered(partial(attempt, family), range(*map(int, seeds)), chunksize=10)
        total = sum(counts, Counter())
    print(f"{family}:", ", ".join(f"{name}: {number}" for name, number in sorted(total.items())))
    sys.exit(bool(total["disagreements"]))
