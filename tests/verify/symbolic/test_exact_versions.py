"""Each exact version against the real function: on numbers for seeded rows with ties, and on symbols."""

import linecache
import math
import operator
import random
import warnings
from fractions import Fraction

import pytest

from mechproof.models import mechanism
from mechproof.models.numbers import exact
from mechproof.verify import holds
from mechproof.verify.smt.terms import variable
from mechproof.verify.smt.walks import Model
from mechproof.verify.symbolic.exact.numpy_calls import VERSIONS
from mechproof.verify.symbolic.exact.scalars import FUNCTIONS
from mechproof.verify.symbolic.following import follow
from mechproof.verify.symbolic.paths import untraced

METHODS = [
    "linear",
    "lower",
    "higher",
    "nearest",
    "midpoint",
    "inverted_cdf",
    "averaged_inverted_cdf",
    "closest_observation",
    "hazen",
    "weibull",
    "interpolated_inverted_cdf",
    "median_unbiased",
    "normal_unbiased",
]
#: `x` is a tuple of positions, `a` the same as an array, and `m` the table of their differences from 0 and 1.
CASES = f"""
np.array(x), np.asarray([x, x]).T, np.asanyarray(x, dtype=np.float64), np.array(x[0], ndmin=2), a.astype(int)
np.zeros(2), np.ones((1, 2), int), np.full(2, x[0]), np.full_like([1, 2], x[0]), np.zeros_like(a), np.ones_like(a)
np.empty(2).shape, np.empty_like(m).shape, np.shape(m), np.size(m), np.ndim(x), np.isscalar(x[0]), np.isscalar(a)
np.arange(3), np.arange(0, 1, 0.25), np.linspace(x[0], 1, 3), np.linspace(0, 1, 4, False), np.fromiter(x, float)
np.concatenate([x, [1]]), np.stack([a, a], 1), np.hstack([a, 0]), np.vstack([a, x]), np.column_stack([a, x])
np.append(a, 2), np.insert(a, 0, 7), np.insert([1, 2], 1, x[0]), np.delete(a, 0), np.r_[0, a], np.take(a, [0, -1])
np.reshape(m, -1), m.reshape(2, -1), np.ravel(m), m.flatten(), np.transpose(m), np.squeeze(a[None]), np.copy(a)
np.expand_dims(a, 0), np.swapaxes(m, 0, 1), np.moveaxis(m, 0, 1), np.atleast_1d(x[0]), np.atleast_2d(a), np.diagonal(m)
np.flip(a), np.fliplr(m), np.flipud(m), np.roll(a, 1), np.tile(a, 2), np.repeat(a, 2), np.broadcast_to(a, (2, a.size))
np.split(a, [1]), np.array_split(a, 2), a[::-1], m[:, 0], m[-1], a[[0, 0]], m[..., None].shape, len(m), a.tolist()
np.hsplit(m, 2), np.vsplit(m, 1), np.rot90(m), np.ascontiguousarray(m.T), a.argmin().item(), a.argmax().astype(float)
a[a > 0], np.where(a > 0)[0], np.nonzero(a > 0), np.flatnonzero(a > 0), np.argwhere(a > 0), m[a > 0]
np.where(a > 0, a, 1), np.select([a < 0, a < 1], [a, 2 * a], 5), np.clip(a, 0, 1), a.clip(max=0), np.clip(x[0], 0, None)
a + 1, 1 - a, a * 0.5, a / 4, -a, +a, abs(a), a**2, x[0] - a, x + a, np.square(a), np.fabs(a), np.sign(a)
np.add(x, x), np.subtract(x, 1), np.multiply(x, 3), np.divide(x, 2), np.negative(x), np.positive(x), np.power(x, 2)
a // 0.75, a % 1, np.floor_divide(x, 2), np.remainder(x, 2), np.floor(a), np.ceil(a), np.trunc(a), np.rint(a)
np.round(a), np.around(a / 2, 1), a.round(), np.absolute(x), np.copysign(2, a - 9), np.hypot(a, 0), np.sqrt(a**2)
1 / a, np.isfinite(1 / a), np.isinf(1 / a), np.isnan(a / a)
a < 0, a <= x[0], a == 1, a != x[-1], 0 > a, ~(a > 0), (a > 0) & (a < 1), (a > 0) | (a < 0), (a > 0) ^ (a < 1)
np.less(x, 0), np.less_equal(x, 0), np.greater(x, 0), np.greater_equal(x, 0), np.equal(x, 0), np.not_equal(x, 0)
np.logical_and(a, a < 1), np.logical_or(a, 0), np.logical_xor(a, 1), np.logical_not(a), np.invert(a > 0), 1 in a
np.bitwise_and(a > 0, True), np.bitwise_or(a > 0, False), np.bitwise_xor(a > 0, True), (a > 0) + (a < 1), (a > 0) * a
np.minimum(a, 1), np.maximum(a, x[0]), np.fmin(a, np.nan), np.fmax(a, 0), np.maximum(a, -np.inf)
np.isclose(a, 1), np.isclose(a, x[0], atol=0.5), np.allclose(a, x[0], rtol=0.5), np.array_equal(a, a[::-1])
np.interp(a, [-1, 0, 1], [0, 2, 1]), np.interp(x[0], [0, 1], [0, 1], left=5, right=6)
np.sum(a), m.sum(axis=1), m.sum(0, keepdims=True), np.sum(a > 0), np.prod(a[:1]), np.cumsum(a), m.cumsum(1), np.diff(a)
np.mean(a), m.mean(0), np.average(a, weights=range(1, a.size + 1)), np.var(a), np.std(a[:1]), (a > 0).mean()
np.dot(a, np.ones(a.size)), m @ [1, 2], np.matmul([1, 2], m.T), np.outer(a, [1, 2]), np.subtract.outer(a, [0, 1])
np.linalg.norm(a, 1), np.linalg.norm(a, np.inf), np.linalg.norm(x[0] - 1), np.linalg.norm(m[:, :1], axis=1)
np.maximum.accumulate(a), np.minimum.reduce(m), np.add.reduce(a > 0), np.apply_along_axis(np.max, 1, m)
np.any(a > 0), np.all(a), (m > 0).any(1), np.count_nonzero(a > 0), np.isin(a, [0, 1]), np.isin([1], a, invert=True)
np.bincount(np.abs(m).argmin(1), minlength=2), np.bincount(a > 0), np.bincount(a > 0, weights=a, minlength=2)
np.sort(a), np.sort(m, axis=0), np.argsort(a, kind="stable"), a[np.argsort(-a, kind="stable")], np.lexsort((-a, abs(a)))
np.take_along_axis(m, np.argsort(abs(m), axis=1, kind="stable"), 1)
np.partition(a, a.size // 2)[a.size // 2], a[np.argpartition(a, 0)[0]], np.sort(np.partition(a, -1)[:-1])
np.min(a), np.max(m, axis=1), np.amin(m), np.amax(x), a.min(), np.ptp(a), np.argmin(a), a.argmax(), abs(m).argmin(0)
x[np.argmin(abs(a - 1))], x[int(np.argmax(a))], np.argmin(np.where(a > 0, a, np.inf))
np.median(a), np.median(m, axis=0), np.median([*x, np.inf, -np.inf]), np.quantile(m, [0.25, 1], axis=1)
[np.quantile(a, np.arange(9) / 8, method=method) for method in {METHODS}], np.percentile(a, 50)
np.nanmin([*x, np.nan]), np.nanmax(a), np.nanmedian([np.nan, *x]), np.nanquantile(a, 0.5), np.nanpercentile(a, 25)
np.nanmean([*x, np.nan]), np.nansum(a), np.nanargmin([np.nan, *x]), np.nanargmax(a)
np.searchsorted(np.sort(a), 1), np.searchsorted([0, 1], a, side="right"), np.digitize(a, [0, 1], right=True)
np.unique(a), np.unique(a, return_index=True, return_inverse=True, return_counts=True)
np.union1d(a, [1]), np.intersect1d(a, [0, 1]), np.setdiff1d(a, [0])
x - np.mean(x), np.median(x) + list(x), x == np.max(x), a[0] != x, x < a[-1], np.min(a) >= x, x / np.max(a + 9)
np.vectorize(abs)(a), np.vectorize(lambda v, w: max(v, w))(a, 0), np.vectorize(max, otypes=[float])(m, 0)
np.any([None]), np.count_nonzero(["", "a"]), np.isscalar(None)
changed(a), np.pad(a, (1, 2), constant_values=5), np.max(a, initial=0), np.ceil(a[0]).astype(int), a.max().clip(0, 1)
float(x[0]), float(x[0] > 0), float("inf") > x[0], isinstance(float(x[0]), float), np.float64(x[0]), a[0].item()
math.fabs(x[0]), math.fsum(x), math.isclose(x[0], x[-1], rel_tol=0.5), math.isclose(x[0], 0, abs_tol=0.5)
math.isfinite(x[0]), math.isinf(x[0]), math.isnan(x[0]), math.copysign(x[0], x[-1] - 0.25), math.pow(x[0], 2)
math.fmod(x[0], 0.75), math.modf(x[-1]), math.sqrt(x[0] ** 2), math.hypot(x[0] - 1), math.dist(x[:1], x[-1:])
statistics.fmean(x), statistics.stdev([x[0]] * 2), statistics.pstdev(x[:1]), math.sqrt(2), np.exp(-np.arange(2))
sorted(set(x)), len({{*x, 1}}), min(set(x)), max(frozenset(x)), sum(set(x)), x[0] in {{0, 1}}, sorted(list(set(x)))
sorted(set(x) - {{x[0]}}), sorted(set(x) & {{0, 1}}), set(x) <= {{0, 1}}, sorted({{0, 1}} - set(x)), set(x) == {{x[0]}}
sorted({{abs(v) for v in x}}), min(set(x), key=lambda v: (abs(v), v)), sum(2 * v for v in set(x))
Counter(x)[1], Counter(x).most_common(), list(Counter(x).elements()), statistics.mode(x), statistics.multimode(x)
list({{v: i for i, v in enumerate(x)}}.items()), list(dict.fromkeys(x)), {{0: 5, x[0]: 6}}[0], TABLE.get(x[0], 9)
tallied(x), reordered(x), (7, 0) in Counter(x).items(), list({{33, 1, 65, 97, 2, 129, 5}})
a[np.argsort(a)], np.sort(abs(a))[np.argsort([2, 1, np.inf])[0] - 1], list(m.flat), m.flat[:2] * 2, LEAST(a)
[is_view(t) for t in (m.T + 1, np.array(m.T), m.T.copy(), m.T.astype(int), np.sort(m, 0), np.zeros_like(m.T), m + 1)]
np.apply_along_axis(lambda row: max(0, row[0]), 1, m), (a > 0).astype(np.int32), statistics.fmean(data=x)
copied(x), list(set(set(range(0, 200, 8)))), np.abs(a > 0), np.full_like(np.union1d([1], []), 0.5), boxed(x)
""".strip().splitlines()
HEADER = """
import copy, math, statistics
from collections import Counter, OrderedDict, defaultdict
import numpy as np

TABLE = {0: 3, 1: 4}
LEAST = np.vectorize(lambda v: min(v, 0.5))

def is_view(table):
    table.ravel()[0] = 77
    return table[0, 0] == 77

def copied(x):
    first = {0} | set(x[:1])
    second = copy.copy(first)
    second.add(9)
    return len(first), len(second)

def boxed(x):
    rows = np.empty(1, dtype=object)
    with np.errstate(divide="ignore"):
        rows[0] = [1 / np.array(x)[:1]]
    return len(rows[0]), rows[0][0]

def reordered(x):
    places = OrderedDict((v, place) for place, v in enumerate(x))
    places.move_to_end(x[0])
    places.move_to_end(x[-1], last=False)
    return list(places.items()), places.popitem(last=False), list(OrderedDict.fromkeys(x))

def changed(a):
    b, counts = a.copy(), np.zeros(2, dtype=int)
    view = b[1:]
    view += 1
    b[b > 1] = 1
    b[np.argmin(b)] = 5
    counts[np.argmax([a[0], 0])] += 1
    counts[0] = counts[0] + a[-1]
    b.sort()
    return a, b, counts

def tallied(x):
    votes, members, seen = Counter(), defaultdict(list), set()
    for place, v in enumerate(x):
        votes[max(v, 0)] += 1
        members[v].append(place)
        seen.add(v)
    seen.discard(1)
    return list(votes.items()), members.pop(x[0]), list(members), len(seen), max(votes, key=votes.get)
"""
SPOTS = [Fraction(value) for value in (-1, "-1/4", 0, "1/2", 1, "3/2")]
UNKNOWNS = tuple(map(variable, "abc"))
#: These stand for the floats that are no numbers.
CODES = {"inf": 1001, "-inf": 1002, "nan": 1003}


def both_versions(case):
    """The function as written, and the copy of it that a claim runs."""
    body = f"def rule(agents):\n    x = agents\n    a = np.array(x)\n    m = a[:, None] - [0, 1]\n    return {case}\n"
    file, namespace = f"case_{CASES.index(case)}.py", {}
    linecache.cache[file] = (0, None, (HEADER + body).splitlines(keepends=True), file)
    exec(compile(HEADER + body, file, "exec"), namespace)
    return namespace["rule"], holds(mechanism(namespace["rule"]), "valid").question.rule.steps[0].function


def flat(value):
    """The numbers in it, each row led by its length."""
    if type(value) in (list, tuple) or (hasattr(type(value), "ndim") and value.ndim):
        return [len(value), *[leaf for part in value for leaf in flat(part)]]
    if hasattr(type(value), "ndim"):
        value = value.item()
    return [CODES[str(value)] if type(value).__name__ == "float" and not math.isfinite(value) else value]


def pad(value):
    """Every path must give as many results."""
    leaves = [leaf + exact(0) for leaf in flat(value)]
    return (len(leaves), *leaves, *[0] * (200 - len(leaves)))


def rows(seed, lengths):
    draw = random.Random(seed)
    return [draw.choices(SPOTS, k=length) for length in lengths]


def expected(real, row):
    with warnings.catch_warnings(action="ignore"):
        return pytest.approx(list(map(float, flat(real(tuple(map(float, row)))))), abs=1e-12)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case[:24])
def test_agrees_with_the_real_function(case):
    if "closest_observation" in case or "np.any([None])" in case:
        pytest.importorskip("numpy", minversion="2.1", reason="Earlier releases of numpy give other results here.")
    real, version = both_versions(case)
    for row in rows(case, [1, 2, 3, 4, 5, 6, 8] * 2):
        assert list(map(float, flat(version(tuple(map(exact, row)))))) == expected(real, row), row

    def padded(*agents):
        value = version(agents)
        with untraced():
            return operator.call(pad, value)  # This keeps `pad` from being followed as a rule's code.

    followed = follow(padded, UNKNOWNS, [(x >= -1) & (x <= 2) for x in UNKNOWNS])
    for row in rows(case, [3] * 12):
        model = Model(dict(zip(UNKNOWNS, row)))
        length, *leaves = (model[term] for term in followed.value)
        assert list(map(float, leaves[:length])) == expected(real, row), row


def test_every_version_has_a_case():
    names = [name for name in (*VERSIONS, *(name for _, name in FUNCTIONS)) if "." not in name]
    assert [name for name in names if f".{name}(" not in "".join(CASES)] == []
