"""Compares verdicts for all sizes with the bounded engine and the fuzzer. Run by `make all-sizes`.

The arguments are the number of random rules, and the first seed.
"""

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


def compared(seed, folder, check=check_inline):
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

    verdict, ratio = check(holds(rule, prop, ALL)), check(distortion(rule, objective, ALL))
    others = []
    if verdict.verdict == "proved":
        others += [holds(rule, prop, small), fuzz(rule, prop, large, **effort)]
    if ratio.verdict == "proved" and not isinstance(ratio.value, float):
        others += [
            distortion(rule, objective, small, at_most=ratio.value),
            fuzz(rule, objective, large, at_most=ratio.value, **effort),
        ]
    for result in map(check, others):
        assert result.verdict != "refuted", f"Seed {seed}:\n{path.read_text()}\n{result}"
    return f"property {verdict.verdict}", f"distortion {ratio.verdict}"


if __name__ == "__main__":
    number, first = (int(argument) for argument in [*sys.argv[1:], 0][:2])
    tally = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        for done, seed in enumerate(range(first, first + number), 1):
            try:
                tally.update(compared(seed, scratch, lambda claim: claim.check(jobs=1, timeout=30)))
            except Exception as error:
                print(f"seed {seed}: {error!r}")
                tally["disagreements"] += 1
            print(f"{done} rules:", dict(sorted(tally.items())), flush=True)
    sys.exit(bool(tally["disagreements"]))
