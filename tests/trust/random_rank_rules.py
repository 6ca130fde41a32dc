"""Random rules of the kind that proofs for all sizes reach, as source text."""

HEADER = """
import bisect, heapq, math
from fractions import Fraction
from statistics import median_high, median_low
import numpy as np
from mechproof.models import Interval, mechanism, two_step
"""
SHARES = ("Fraction(1, 3)", "Fraction(1, 2)", "Fraction(2, 3)", "Fraction(3, 4)", "0.25", "0.3")
METHODS = ("lower", "higher", "nearest", "inverted_cdf")


def _near(draw):
    """The source of `near(x, candidates)`, in one of many styles. Some break ties to the right."""
    less, sign = draw.choice(["<", "<="]), draw.choice(["", "-"])
    bodies = [
        ["return min(candidates, key=lambda site: abs(site - x))"],
        [f"return min(candidates, key=lambda site: ((site - x) ** 2, {sign}site))"],
        ["return heapq.nsmallest(1, candidates, key=lambda site: abs(site - x))[0]"],
        ["return candidates[np.argmin([abs(site - x) for site in candidates])]"],
        ["first, *_ = sorted(candidates, key=lambda site: abs(site - x))", "return first"],
        ["gaps = [abs(site - x) for site in candidates]", "return candidates[gaps.index(min(gaps))]"],
        [f"return min((abs(site - x), {sign}i, site) for i, site in enumerate(candidates))[2]"],
        [
            "best, least = None, math.inf",
            "for site in candidates:",
            f"    if abs(site - x) {less} least:",
            "        best, least = site, abs(site - x)",
            "return best",
        ],
        [
            "best = candidates[0]",
            f"for site in candidates{draw.choice(['', '[1:]'])}:",
            f"    if abs(site - x) {less} abs(best - x):",
            "        best = site",
            "return best",
        ],
        [
            "for site in candidates:",
            f"    if x {less} site:",
            "        break",
            "else:",
            "    site = candidates[-1]",
            "return site",
        ],
    ]
    return "def near(x, candidates):\n" + "".join(f"    {line}\n" for line in draw.choice(bodies))


def _rank(draw, items):
    size, share = f"len({items})", draw.choice(SHARES)
    return draw.choice(
        [
            f"({size} - 1) // 2",
            f"{size} // {draw.randint(2, 4)}",
            f"-1 - {size} // 3",
            f"max(1, math.ceil({share} * {size})) - 1",
            f"math.floor({share} * ({size} - 1))",
            f"round({share} * ({size} - 1))",
            f"min(1, {size} - 1)",
            f"{size} % 2 - 1",
        ]
    )


def _statistic(draw, items):
    return draw.choice(
        [
            *(f"{name}({items})" for name in ("min", "max", "median_low", "median_high")),
            *[f"sorted({items})[{_rank(draw, items)}]"] * 3,
            f"sorted({items}, reverse=True)[{_rank(draw, items)}]",
            f"median_low([*{items}, {draw.choice(['0', '1', '0, 1'])}])",
            f"min([x for x in {items} if x >= Fraction(1, 2)], default=1)",
            f"sorted({items})[len({items}) // 2 :][0]",
            f"median_{draw.choice(['low', 'high'])}([-math.inf, *{items}, math.inf])",
            f"heapq.nlargest(2, {items}).pop()",
            f"{items}[sorted(range(len({items})), key=lambda i: {items}[i])[{_rank(draw, items)}]]",
            f"np.sort({items})[{_rank(draw, items)}]",
            f"np.quantile({items}, {draw.choice([0.25, 0.5, 0.75])}, method={draw.choice(METHODS)!r})",
        ]
    )


def _condition(draw, items):
    size = f"len({items})"
    return draw.choice(
        [
            f"{size} {draw.choice(['>=', '==', '<'])} {draw.randint(2, 6)}",
            f"{size} % {draw.randint(2, 4)} == 0",
            f"{draw.randint(2, 3)} * sum(x <= 0.5 for x in {items}) {draw.choice(['>', '>='])} {size}",
            f"len([x for x in {items} if x < 0.25]) > len([x for x in {items} if x > 0.75])",
            f"2 * bisect.bisect_{draw.choice(['left', 'right'])}(sorted({items}), 0.5) < {size}",
            f"any(x > 0.75 for x in {items})",
            f"3 * np.sum(np.array({items}) > 0.5) > {size}",
            f"{_statistic(draw, items)} < 0.5",
        ]
    )


def _point(draw, items, *, selects=False):
    """With `selects`, it is built from the items without arithmetic."""
    first, second = _statistic(draw, items), _statistic(draw, items)
    forms = [first, first, f"max({first}, {second})", f"({first} if {_condition(draw, items)} else {second})"]
    others = [f"({first} + {second}) / 2", f"min({first}, 0.5)", f"(0 if {_condition(draw, items)} else 1)"]
    return draw.choice(forms if selects else forms + others)


def random_rule(draw):
    """The source of a module that defines `rule`."""
    has_sites, has_groups = draw.random() < 0.4, draw.random() < 0.3
    header = f"{HEADER}\n{_near(draw)}"
    space = draw.choice(["", ", space=Interval(0, 1)"])
    inputs = "agents, candidates" if has_sites else "agents"
    point = _point(draw, "agents")
    point = f"near({point}, candidates)" if has_sites else point
    if has_groups:
        final = _point(draw, "representatives", selects=True)
        steps = f"def local({inputs}):\n    return {point}\n\ndef final(representatives):\n    return {final}\n"
        return f"{header}\n{steps}\nrule = two_step(local, final{space})\n"
    setting = 'utility="min"' if space and draw.random() < 0.3 else f'cost="{draw.choice(["min", "max", "sum"])}"'
    if not has_sites and draw.random() < 0.3:
        point, setting = f"{point}, {_point(draw, 'agents')}", f"{setting}, facilities=2"
    return f"{header}\n@mechanism({setting}{space})\ndef rule({inputs}):\n    return {point}\n"
