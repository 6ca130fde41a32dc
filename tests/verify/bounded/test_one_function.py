"""A function of `groups` is cut into two steps only where that changes nothing."""

import itertools
import textwrap

import pytest
from inline import check_inline
from step_rules import from_source

from mechproof.models import Instance, UsageError
from mechproof.verify import Scope, holds
from mechproof.verify.encoding.splitting import split

SAMPLES = Instance.of([[0]]), Instance.of([[0, 1, 2]])
_numbers = itertools.count()


def rule_with(body, before=""):
    text = "from fractions import Fraction\n"
    text += f"from mechproof.models import Outcome, mechanism\n{before}\n@mechanism\ndef rule(groups):\n"
    return from_source(text + textwrap.indent(body.replace("; ", "\n"), "    ") + "\n", f"split_{next(_numbers)}.py")


@pytest.mark.parametrize(
    "body",
    [
        "return max(min(g) for g in groups)",
        "return sorted(map(max, groups))[len(groups) // 2]",
        "return min([min(g) for g in groups]) + max([max(g) for g in groups])",
        "return sorted(x for g in groups for x in (min(g), max(g)))[len(groups)]",
        "def mid(g):;  return sum(g) / len(g); return min(mid(g) for g in groups)",
        "rows, total = [], 0; for g in groups:;  row = sorted(g);  rows.append([row[0], row[-1]]);  total += row[0]; "
        "rows[0].reverse(); return rows[0][0] + total",
        "rows = []; for g in groups:;  m = min(g);  rows.append(max(g, key=lambda x: x - m)); return min(rows)",
        "rows = [sorted(g) for g in groups]; return min(r[0] for r in rows) + sum(r[-1] for r in rows) / len(rows)",
        "groups = [sorted(g) for g in groups]; k = len(groups); return max(groups[d][0] for d in range(k))",
        "ends = []; for d, group in enumerate(groups):;  ends.append(max(group) - group[0]); return max(ends)",
        "ends = []; for d in range(len(groups)):;  ends.append(max(groups[d]) - groups[d][0]); return max(ends)",
        "ends = []; for row in map(sorted, groups):;  ends.append(row[len(row) // 2]); return ends[-1]",
        "return sum(row[-1] for row in map(sorted, groups))",
        "mid = lambda g: sum(g) / len(g); return min(mid(g) for g in groups)",
        "share = 1 - Fraction(1, 3); return max(share * min(g) for g in groups)",
    ],
)
def test_the_steps_compute_what_the_function_does(body):
    rule = rule_with(body)
    parts, instance = split(rule, *SAMPLES), Instance.of([[4, 1], [7], [2, 9, 3]])
    ballots = [parts.ballot(Instance((group,))) for group in instance.groups]
    assert parts.outcome(Instance(()), ballots) == rule.apply(instance)


@pytest.mark.parametrize(
    "body",
    [
        "return min(min(g) for g in groups) + len(groups[0])",
        "return min(min(g) + len(groups) for g in groups)",
        "count = len(groups); return min(min(g) + count for g in groups)",
        "return min(min(g) + d for d, g in enumerate(groups))",
        "return min(min(g) for g in groups if len(g) < 3)",
        "return min((len(g), min(g)) for g in groups)[1]",
        "rows = []; for g in groups:;  rows.append(min(g) + len(rows)); return min(rows)",
        "rows = []; for g in groups:;  rows.append(min(g)); return min(rows) + len(g)",
        "rows = []; for g in groups:;  rows.append(min(g));  if len(g) == 2:;   break; return min(rows)",
        "rows, last = [], 0; for g in groups:;  rows.append(min(g) + last);  last = len(g); return max(rows)",
        "a, b = [], []; for g in groups:;  r = [min(g)];  a.append(r);  b.append(r); a[0][0] += 1; return b[0][0]",
        "rows = []; for g in groups:;  rows.append(min(g));  assert g; return min(rows)",
        "return min((0, 1), key=lambda site: sum(abs(site - min(g)) for g in groups))",
        "def f():;  return g[0]; return min(f() + min(g) for g in groups)",
        "def f(g):;  return min(g) + f.k; f.k = len(groups); return min(f(g) for g in groups)",
        "return min(min(group) + (len(group) == 9 and d) for d, group in enumerate(groups))",
        "return min(min(groups[d]) + (d == 0) for d in range(len(groups)))",
        "k = len(groups); k = k - 1; return min(min(groups[d]) for d in range(k))",
        "shift = 0; shift += len(groups); return min(min(g) + shift for g in groups)",
        "rows = [sorted(g) for g in groups]; return min(r[0] for r in rows) + min(g[0] for g in groups)",
        "rows = [sorted(g) for g in groups]; rows = rows[:1]; return min(r[0] for r in rows)",
        "rows = [sorted(g) * 2 for g in groups]; return min(max(r.pop() for r in rows) for _ in 'ab')",
        "rows = [sorted(g) * 2 for g in groups]; ends = (r.pop() for r in rows); return max(r[-1] for r in rows)",
        "a = (groups[d][0] for d in range(len(groups))); groups = [sorted(g) for g in groups]; "
        "return min(a) + min(g[0] for g in groups)",
    ],
)
def test_a_function_that_looks_across_groups_is_left_whole(body):
    assert split(rule_with(body, "g = [0]"), *SAMPLES) is None


def check(rule, prop):
    return check_inline(holds(rule, prop, Scope(groups=3, agents=3)))


@pytest.mark.parametrize(
    ("body", "before", "sizes"),
    [
        ("return min(sum(g) / 3 if len(g) == 3 else min(g) for g in groups)", "", (3,)),
        ("return min(min(g) for g in groups) + (len(groups) == 3)", "", (1, 1, 1)),
        ("return min(len(g) if len(g) == 3 else min(g) for g in groups) - 0 / (len(groups) - 3)", "", (1, 1, 1)),
        (
            "SHIFT[0] = len(groups) // 3; rows = [min(g) + SHIFT[0] for g in groups]; SHIFT[0] = 0; return min(rows)",
            "SHIFT = [0]",
            (1, 1, 1),
        ),
    ],
)
def test_what_happens_at_one_size_is_found(body, before, sizes):
    assert check(rule_with(body, before), "sp").witness.instance.sizes == sizes


HELPERS = """
STACK = []
def push(x):
    STACK.append(x)
    return x
class Firsts(list):
    def append(self, rows):
        list.append(self, rows[0][0])
def attempt(read):
    try:
        return read()
    except NameError:
        return 0
"""


@pytest.mark.parametrize(
    "body",
    [
        "rows = []; for g in groups:;  r = [sum(g) / len(g)];  rows.extend(r);  r[0] = min(g); return min(rows)",
        "a, b = [], []; for g in groups:;  r = [sum(g) / len(g), min(g)];  a += r;  b.append(r.pop(0)); return max(a)",
        "a, b = Firsts(), []; for g in groups:;  r = [sum(g) / len(g)];  a.append([r]);  r[0] = min(g);  "
        "b.append(min(g)); return min(a)",
        "a = [push(min(g)) for g in groups]; return min([2 * STACK.pop() - min(g) for g in groups])",
        "a = []; for g in groups:;  x = min(g) + attempt(lambda: last);  last = 1;  a.append(x); return max(a)",
        "return max(map(lambda g, seen=[]: seen.append(min(g)) or sum(seen) / len(seen), groups))",
        "return max(x for g in groups for x in [min(g) + attempt(lambda: last)] for last in [1])",
    ],
)
def test_what_a_pass_changes_afterwards_hides_no_lie(body):
    assert check(rule_with(body, HELPERS), "sp").verdict == "refuted"


def test_sorted_groups_are_not_followed_shape_by_shape():
    rule = rule_with("rows = [sorted(g) for g in groups]; return max(r[len(r) // 2] for r in rows)")
    assert check_inline(holds(rule, "sp", Scope(groups=6, agents=6))).verdict == "proved"


def test_agents_are_not_put_in_order_for_a_pass_that_the_rest_has_changed():
    body = "ON[0] = len(groups) > 1; rows = [2 * g[0] - min(g) if ON[0] else min(g) for g in groups]; ON[0] = False; "
    assert check(rule_with(body + "return min(rows)", "ON = [False]"), "pareto").verdict == "refuted"


def test_a_pass_that_raises_counts_only_where_it_is_reached():
    rule = rule_with("return next(min(g) + 0 / (len(g) - 2) for g in groups)")
    assert check_inline(holds(rule, "valid", Scope(sizes="1,2"))).verdict == "proved"
    assert check(rule, "valid").witness.instance.sizes == (2,)


def test_the_representatives_are_those_that_the_function_names():
    swapped = rule_with("rows = [min(g) for g in groups]; return Outcome(min(rows), representatives=rows[::-1])")
    assert check(swapped, "p2").verdict == "refuted"
    with pytest.raises(UsageError, match="names none"):
        check(rule_with("return min(min(g) for g in groups)"), "p2")
