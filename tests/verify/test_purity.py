import argparse
import functools
import itertools
import logging
import random
import sys
import time

import pytest
from inline import check_inline

from mechproof.models import mechanism, two_step
from mechproof.models.errors import Undecided
from mechproof.verify import Scope, holds
from mechproof.verify.usercode.loading import load_file
from mechproof.verify.usercode.purity import Snapshot

calls = 0
history = []
ticks = itertools.count()
dice = random.Random(1)
log = logging.getLogger(__name__)
SHARES = {"median": 2}


def rarely_random(agents):
    return min(agents) + (random.random() < 1e-12)


def has_dice(agents):
    return min(agents) + (dice.random() < 1e-12)


def imports_chance(agents):
    from random import random

    return min(agents) + (random() < 1e-12)


def reads_the_clock(agents):
    return min(agents) + (time.time() < 0)


def counts_calls(agents):
    global calls
    calls += 1
    return min(agents) + (calls > 10**9)


def remembers_one_spot(agents):
    if agents[0] == 4321:
        history.append(1)
    return min(agents) + (len(history) > 10**9)


def draws_tickets(agents):
    return min(agents) + (next(ticks) > 10**9)


def has_a_memory(agents, seen=[]):  # noqa: B006
    seen.append(0)
    return min(agents)


def closure():
    turn = 0

    def alternates(agents):
        nonlocal turn
        turn += 1
        return min(agents) + (turn > 10**9)

    return alternates


@pytest.mark.parametrize("scope", [Scope(agents=2), Scope(agents=2, grid="0,4321")], ids=["line", "grid"])
@pytest.mark.parametrize(
    ("function", "message"),
    [
        *((function, "random") for function in (rarely_random, has_dice, imports_chance, reads_the_clock)),
        *(
            (function, "keeps state")
            for function in (counts_calls, remembers_one_spot, draws_tickets, has_a_memory, closure())
        ),
    ],
)
def test_an_impure_rule_is_never_proved(function, message, scope):
    result = check_inline(holds(mechanism(function), "sp", scope))
    assert (result.verdict, message in result.reason) == ("undecided", True)


@functools.cache
def place(size):
    return size // SHARES["median"]


def test_constants_caches_and_logging_are_no_state():
    @mechanism
    def chatty(agents):
        log.debug("called")
        sys.stderr.write("")
        time.sleep(0)
        return sorted(agents)[place(len(agents))]

    assert check_inline(holds(chatty, "sp")).verdict == "proved"


def test_steps_may_not_pass_notes():
    sizes = []

    def local(agents):
        sizes.append(len(agents))
        return min(agents)

    def combine(representatives):
        is_uneven = len(set(sizes[-len(representatives) :])) > 1
        sizes.clear()
        return max(representatives) if is_uneven else min(representatives)

    assert "keeps state" in check_inline(holds(two_step(local, combine), "p3")).reason


class Config:
    _many = False

    @functools.cached_property
    def options(self):
        return {}


@pytest.mark.parametrize("holder", [Config, argparse.Namespace(), logging.Logger("mine"), mechanism(lambda agents: 0)])
def test_an_attribute_of_any_object_is_state(monkeypatch, holder):
    snapshot = Snapshot(lambda: holder._many)
    monkeypatch.setattr(holder, "_many", True, raising=False)
    with pytest.raises(Undecided, match="keeps state"):
        snapshot.require_unchanged()


@pytest.mark.parametrize(
    "options",
    [functools.cache(lambda _: {}), functools.lru_cache(lambda _: {}), lambda _, config=Config(): config.options],  # noqa: B008
)
def test_a_cache_may_grow_but_its_results_may_not_change(options):
    snapshot = Snapshot(options)
    for key in range(2):
        options(key)
        snapshot.require_unchanged()
    options(1)["many"] = True
    with pytest.raises(Undecided, match="keeps state"):
        snapshot.require_unchanged()


#: An installed library that does some of its work at the first call.
LAZY = """
def compiled(*args):
    exec(compile("def real(x): return x", "<generated>", "exec"), globals())
    compiled.__code__ = real.__code__
    return real(*args)
def tabled(x, table={}):
    return table.setdefault("zero", 0) + x
def ticks(x, calls=[]):
    calls.append(0)
    return x
class Graph:
    def __init__(self):
        self._edges, self._cache = {}, {}
    def size(self):
        return self._cache.setdefault("size", len(self._edges))
    def link(self):
        self._edges[0] = 1
        return 0
def __getattr__(name):
    if name != "late":
        raise AttributeError(name)
    return globals().setdefault(name, 0)
def __dir__():
    return ["late"]
"""


@pytest.mark.parametrize(
    ("body", "verdict"),
    [
        ("return min(agents) + lazy.compiled(0)", "proved"),
        ("return min(agents) + lazy.tabled(0)", "proved"),
        ("return min(agents) + lazy.late", "proved"),
        ("return min(agents) + graph.size()", "proved"),
        ("import colorsys; return min(agents) + (colorsys.ONE_THIRD > 1)", "proved"),
        ("return min(agents) + lazy.ticks(0)", "undecided"),
        ("return min(agents) + graph.link()", "undecided"),
        ("return min(agents) + lazy.tabled(0, mine)", "undecided"),
    ],
)
def test_only_a_library_may_change_at_the_first_call(tmp_path, monkeypatch, body, verdict):
    (tmp_path / "site-packages").mkdir()
    (tmp_path / "site-packages" / "lazy.py").write_text(LAZY)
    (tmp_path / "case.py").write_text(f"import lazy\ngraph, mine = lazy.Graph(), {{}}\ndef rule(agents):\n    {body}\n")
    monkeypatch.syspath_prepend(tmp_path / "site-packages")
    monkeypatch.delitem(sys.modules, "colorsys", raising=False)
    try:
        result = check_inline(holds(mechanism(load_file(tmp_path / "case.py").rule), "sp", Scope(agents=2)))
    finally:
        del sys.modules["lazy"]
    assert (result.verdict, "keeps state" in (result.reason or "")) == (verdict, verdict == "undecided")
