"""Rules that read several order statistics or a mean of each group, and seeded random ones of that kind."""

import linecache
import math
import random
from statistics import median_low

from mechproof.models import two_step


def nearest(point, candidates):
    return tuple(sorted(candidates, key=lambda site: abs(site - point))[:2])


def flanks(agents, candidates):
    ordered, depth = sorted(agents), math.ceil(len(agents) / 3) - 1
    return min(nearest(ordered[depth], candidates)), max(nearest(ordered[-1 - depth], candidates))


def medians(representatives):
    return tuple(median_low(pair[side] for pair in representatives) for side in (0, 1))


def around_mean(agents, candidates):
    return nearest(sum(agents) / len(agents), candidates)


def middle_pair(representatives):
    first = median_low(near for near, _ in representatives)
    return first, median_low(far if near == first else near for near, far in representatives)


flanked = two_step(flanks, medians, facilities=2, cost="max", name="flanked")
by_means = two_step(around_mean, middle_pair, facilities=2, cost="max", name="by_means")

_POINTS = [
    "min(xs)",
    "max(xs)",
    "median_low(xs)",
    "sorted(xs)[len(xs) // 3]",
    "sorted([*xs, Fraction(1), Fraction(2)])[len(xs) // 2 + 1]",
    "sum(xs) / len(xs)",
    "(min(xs) + max(xs)) / 2",
    "(2 * min(xs) + max(xs)) / 3",
    "(max(xs) if len(xs) == 2 else min(xs))",
    "(sum(xs) / 3 if len(xs) == 3 else max(xs))",
    "xs[-1]",
]
_FINALS = ["min(ys)", "max(ys)", "median_low(ys)", "median_low(ys)", "ys[0]", "max(ys) if len(ys) == 2 else min(ys)"]
_BALLOTS = {
    "free": ("low(g)", "pick(named)", 1),
    "free pair": ("(low(g), high(g))", "pick([a for a, _ in named]), other([b for _, b in named])", 2),
    "site": ("near(low(g), candidates)[0]", "pick(named)", 1),
    "far site": ("near(low(g), candidates)[-1]", "pick(named)", 1),
    "sites": (
        "(min(near(low(g), candidates)[:2]), max(near(high(g), candidates)[:2]))",
        "pick([a for a, _ in named]), pick([b for _, b in named])",
        2,
    ),
}


def source(seed):
    draw = random.Random(seed)
    kind = draw.choice(list(_BALLOTS))
    ballot, final, facilities = _BALLOTS[kind]
    sites = ", candidates" * ("site" in kind)
    setting = f"facilities={facilities}, cost={draw.choice(['max', 'max', 'sum', 'min'])!r}"
    setting += ", space=Interval(0, 3)" * (draw.random() < 0.2)
    low, high = draw.choice([draw.choices(_POINTS, k=2), ["min(xs)", "max(xs)"], draw.choices(_POINTS[:4], k=2)])
    form = draw.choice(["steps", "comprehension", "loop"])
    bodies = {
        "comprehension": f"named = [{ballot} for g in groups]",
        "loop": f"named = []\n    for g in groups:\n        cast = {ballot}\n        named.append(cast)",
    }
    whole = f"@mechanism({setting})\ndef rule(groups{sites}):\n    {bodies.get(form)}\n    return {final}"
    steps = f"""def local(agents{sites}):
    g = agents
    return {ballot}
def combine(representatives):
    named = representatives
    return {final}
rule = two_step(local, combine, {setting})"""
    return f"""from fractions import Fraction
from statistics import median_low
from mechproof.models import Interval, mechanism, two_step
def low(xs): return {low}
def high(xs): return {high}
def pick(ys): return {draw.choice(_FINALS)}
def other(ys): return {draw.choice(_FINALS)}
def near(x, sites): return sorted({draw.choice(["sites", "sites[::-1]"])}, key=lambda site: abs(site - x))
{steps if form == "steps" else whole}
"""


def from_source(text, filename):
    linecache.cache[filename] = (len(text), None, text.splitlines(keepends=True), filename)
    namespace = {"__name__": "step_rule"}
    exec(compile(text, filename, "exec"), namespace)
    return namespace["rule"]


def random_rule(seed):
    return from_source(source(seed), f"step_rule_{seed}.py")
