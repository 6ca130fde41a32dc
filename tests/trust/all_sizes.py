"""Compares verdicts for all sizes with the bounded engine and the fuzzer. Run by `make all-sizes`.

The arguments are the number of random rules, and the first seed.
"""

import multiprocessing
import random
import runpy
import sys
import tempfile
from collections import Counter
from pathlib import Path

from inline import check_inline
from random_rank_rules import random_rule

from mechproof.verify import Scope, distortion, fuzz, holds

ALL = Scope(all_sizes=True)
SECONDS = 30


def compared(seed, folder):
    """The verdicts for all sizes on one property and one objective. Raises AssertionError if another engine objects."""
    draw = random.Random(seed)
    path = Path(folder, f"rank_rule_{seed}.py")
    path.write_text(random_rule(draw))
    rule = runpy.run_path(str(path))["rule"]
    prop = draw.choice(["sp", "sp", "gsp", "strong-gsp", "pareto", "unanimous"])
    objective = draw.choice(["aoa", "moa", "aom", "mom"] if rule.grouped else ["sum", "sum", "max"])
    sites = {"candidates": 2} if rule.setting.constrained else {}
    small = Scope(groups=2, agents=2, **sites) if rule.grouped else Scope(agents=4, **sites)
    large = Scope(groups=5, agents=7) if rule.grouped else Scope(agents=13)
    effort = {"seed": seed, "rounds": 1, "store": None}

    verdict, ratio = check_inline(holds(rule, prop, ALL)), check_inline(distortion(rule, objective, ALL))
    others = []
    if verdict.verdict == "proved":
        others += [holds(rule, prop, small), fuzz(rule, prop, large, **effort)]
    if ratio.verdict == "proved" and not isinstance(ratio.value, float):
        others += [
            distortion(rule, objective, small, at_most=ratio.value),
            fuzz(rule, objective, large, at_most=ratio.value, **effort),
        ]
    for result in map(check_inline, others):
        assert result.verdict != "refuted", f"Seed {seed}:\n{path.read_text()}\n{result}"
    return f"property {verdict.verdict}", f"distortion {ratio.verdict}"


def outcomes(seeds, folder):
    """One process checks rule after rule. It is replaced when it takes too long, since z3 cannot be interrupted."""
    pending = list(seeds)
    while pending:
        with multiprocessing.Pool(1) as pool:
            while pending:
                seed = pending.pop(0)
                try:
                    yield pool.apply_async(compared, (seed, folder)).get(SECONDS)
                except multiprocessing.TimeoutError:
                    print(f"Seed {seed} ran out of time.")
                    yield ["out of time"]
                    break
                except Exception as error:
                    print(f"Seed {seed}: {error!r}")
                    yield ["disagreements"]


if __name__ == "__main__":
    number, first = (int(argument) for argument in [*sys.argv[1:], 0][:2])
    tally = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        for done, outcome in enumerate(outcomes(range(first, first + number), scratch), 1):
            tally.update(outcome)
            print(f"{done} rules:", dict(sorted(tally.items())), flush=True)
    sys.exit(bool(tally["disagreements"]))
