"""A claim means what its code meant when it was made."""

import json
import pickle
import sys
import textwrap
import zlib

import pytest
from commands import in_process
from inline import check_inline

from mechproof.models import UsageError, mechanism
from mechproof.verify import Scope, holds, recheck
from mechproof.verify.core.runs import run_rule
from mechproof.verify.core.sources import is_installed
from mechproof.verify.usercode.loading import load_file
from mechproof.verify.workers.packing import Packer

HEADER = """
import argparse, collections, contextvars, dataclasses, enum, functools, math, threading, types, typing
import numpy as np
from mechproof import *
from mechproof.models import catalogue

PAIR = Scope(agents=2)

def blend(agents, share):
    return min(agents) + share * (max(agents) - min(agents))
"""
#: Statements that set a share of 1/2, an expression that reads it, and a statement that makes it 0.
HOLDERS = {
    "global": ("share = 0.5", "share", "share = 0"),
    "dict": ("config = {'a': [0.5]}", "config['a'][0]", "config['a'][0] = 0"),
    "set": ("shares = {0.5}", "min(shares)", "shares.add(0)"),
    "deque": ("queue = collections.deque([0.5])", "queue[0]", "queue.appendleft(0)"),
    "defaultdict": ("table = collections.defaultdict(int, a=0.5)", "table['a']", "table['a'] = 0"),
    "proxy": ("raw = {1: 0.5}; view = types.MappingProxyType(raw)", "view[1]", "raw[1] = 0"),
    "namespace": ("args = argparse.Namespace(share=0.5)", "args.share", "args.share = 0"),
    "array": ("row = np.array([0.5, 1])", "row[0]", "row[0] = 0"),
    "bound method": ("config = {1: 0.5}; get = config.get", "get(1)", "config[1] = 0"),
    "partial": ("row = [0.5]; first = functools.partial(min, row)", "first()", "row[0] = 0"),
    "default": ("def get(row=[0.5]): return row[0]", "get()", "get.__defaults__[0][0] = 0"),
    "keyword default": ("def get(*, x=0.5): return x", "get()", "get.__kwdefaults__['x'] = 0"),
    "function attribute": ("def get(): return get.x\nget.x = 0.5", "get()", "get.x = 0"),
    "code": ("def get(): return 0.5", "get()", "get.__code__ = (lambda: 0).__code__"),
    "closure": (
        "def make(x):\n def put(y):\n  nonlocal x\n  x = y\n return (lambda: x), put\nget, put = make(0.5)",
        "get()",
        "put(0)",
    ),
    "class attribute": ("class Config: share = 0.5", "Config.share", "Config.share = 0"),
    "method": (
        "share = 0.5\nclass A:\n @property\n def x(self): return share\nclass B(A):\n def get(self): return super().x"
        "\nb = B()",
        "b.get()",
        "share = 0",
    ),
    "slots": ("@dataclasses.dataclass(slots=True)\nclass C: x: float\nc = C(0.5)", "c.x", "c.x = 0"),
    "named tuple": ("class T(typing.NamedTuple): row: list\nt = T([0.5])", "t.row[0]", "t.row[0] = 0"),
    "keyed by objects": (
        "@dataclasses.dataclass(frozen=True)\nclass K:\n n: int\n def get(self): return table[self]"
        "\ntable = {K(1): 0.5}",
        "K(1).get()",
        "table[K(1)] = 0",
    ),
    "cache": ("share = 0\n@functools.cache\ndef get(): return share\nget()\nshare = 0.5", "get()", "share = 0"),
    "cached settings": ("get = functools.cache(lambda: {1: 0}); get()[1] = 0.5", "get()[1]", "get()[1] = 0"),
    "cached object": (
        "class C: x = 0\n@functools.lru_cache(1)\ndef get(): return C()\nget().x = 0.5",
        "get().x",
        "get().x = 0",
    ),
    "subclass of Counter": ("class C(collections.Counter): x = 0\nc = C(); c.x = 0.5", "c.x", "c.x = 0"),
    "cached property": (
        "class C:\n x = 0.5\n @functools.cached_property\n def y(self): return self.x\nc = C()",
        "c.y",
        "C.x = 0",
    ),
    "dispatch": ("share = 0.5\n@functools.singledispatch\ndef get(x): return share", "get(1)", "share = 0"),
    "module": ("import knobs", "knobs.share", "knobs.share = 0"),
    "module's function": ("import knobs; from knobs import get", "get()", "knobs.share = 0"),
    "late import": ("def get():\n from knobs import share\n return share", "get()", "import knobs; knobs.share = 0"),
    "helper below": ("config = [0.5]", "get()", "config[0] = 0\ndef get(): return config[0]"),
}
FOLDER = "import pathlib; folder = pathlib.Path(__file__).parent"
#: These cannot be copied. The last entry is the variable that the refusal names.
WATCHED = {
    "enum": (
        "share = 0.5\nclass E(enum.Enum):\n A = 1\n def get(self): return share",
        "E.A.get()",
        "share = 0",
        "share",
    ),
    "view": ("config = {1: 0.5}; values = config.values()", "min(values)", "config[1] = 0", "values"),
    "environment": ("import os", "0 if os.getenv('NO_SHARE') else 0.5", "os.environ['NO_SHARE'] = '1'", "os.environ.*"),
    "environment by a variable": (
        "from os import environ, getenv; key = 'SHARE'",
        "0 if getenv(f'NO_{key}') else 0.5",
        "environ['NO_SHARE'] = '1'",
        "os.environ.*",
    ),
    "file": (
        "import pathlib; file = pathlib.Path(__file__).parent / 'share.txt'; file.write_text('0.5')",
        "float(file.read_text())",
        "file.write_text('0.0')",
        ".*share.txt",
    ),
    "file with a computed name": (
        f"{FOLDER}; (folder / 'n1').write_text('0.5')",
        "float(open(f'{folder}/n{2 - 1}').read())",
        "(folder / 'n1').write_text('0.0')",
        ".*n1",
    ),
    "file behind a cache": (
        f"{FOLDER}; file = folder / 'n'; file.write_text('5'); get = functools.cache(lambda: int(file.read_text()))",
        "get() / 10",
        "file.write_text('0')",
        ".*n",
    ),
    "removed file": (
        f"{FOLDER}; file = folder / 'on'; file.touch()",
        "0.5 if file.exists() else 0",
        "file.unlink()",
        ".*on",
    ),
    "listed folder": (
        f"{FOLDER} / 'd'; folder.mkdir()",
        "0 if list(folder.iterdir()) else 0.5",
        "(folder / 'x').touch()",
        ".*d",
    ),
    "database": (
        f"{FOLDER}; import sqlite3; db = sqlite3.connect(folder / 'db'); db.execute('pragma user_version = 1')",
        "sqlite3.connect(folder / 'db').execute('pragma user_version').fetchone()[0] / 2",
        "db.execute('pragma user_version = 0')",
        ".*db",
    ),
    "whole environment": (
        "import os",
        "0 if dict(os.environ)['NO_SHARE'] else 0.5",
        "os.environ['NO_SHARE'] = '1'",
        "os.environ.*",
    ),
    "logger": (
        "import logging; log = logging.getLogger(__name__); log.setLevel(10)",
        "0.5 if log.isEnabledFor(10) else 0",
        "log.setLevel(30)",
        "a logger's level",
    ),
    "compiled wrapper": (
        "sign = 1; key = functools.cmp_to_key(lambda a, b: sign * (a - b))",
        "max([0, 0.5], key=key)",
        "sign = -1",
        "sign",
    ),
    "module by name": ("import knobs", "__import__('knobs').share", "knobs.share = 0", ".*knobs.*share"),
    "module by an importer's alias": (
        "import knobs; from importlib import import_module as find; knobs.table = {1: 0.5}",
        "find('kno' + 'BS'.lower()).table[1]",
        "knobs.table[1] = 0",
        ".*knobs.*table",
    ),
    "module that is not loaded yet": (
        "import importlib",
        "importlib.import_module('knobs').share",
        "import knobs; knobs.share = 0",
        ".*knobs.*share",
    ),
    "library's variable": ("import shelf", "shelf.get()", "shelf.put(0)", "shelf._share"),
    "library's dict": ("from shelf import get", "get()", "import shelf; shelf.TABLE['a'] = 0", "shelf.TABLE"),
    "library's object": (
        "def get():\n import shelf\n return shelf.get()",
        "get()",
        "import shelf; shelf.box.x = 0",
        "Box.x",
    ),
    "new folder": (f"{FOLDER} / 'd'", "0 if folder.is_dir() else 0.5", "folder.mkdir()", ".*d"),
    "removed match": (
        f"{FOLDER}; import glob; file = folder / 'on'; file.touch()",
        "0.5 if glob.glob(str(file)) else 0",
        "file.unlink()",
        ".*on",
    ),
    "new match": (
        f"{FOLDER} / 'd'; (folder / 'e').mkdir(parents=True)",
        "0 if list(folder.rglob('*.json')) else 0.5",
        "(folder / 'e' / 'a.json').touch()",
        ".*e",
    ),
    "table of modules": ("import sys; share = 0.5", "sys.modules[__name__].share", "share = 0", "sys.*share"),
    "thread-local": ("local = threading.local(); local.x = 0.5", "local.x", "local.x = 0", "local.x"),
    "context": ("knob = contextvars.ContextVar('knob', default=0.5)", "knob.get()", "knob.set(0)", "knob"),
}
#: An installed library with three settings, a cache and a counter.
SHELF = """
class Box: pass
_share, TABLE, box, CACHE, calls = 0.5, {"a": 1}, Box(), {}, 0
box.x = 1
def put(share):
    global _share
    _share = share
def _product():
    return _share * TABLE["a"] * box.x
def get():
    return _product()
def cached(key):
    global calls
    calls += 1
    CACHE[key] = 0
    return CACHE[key]
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    (tmp_path / "site-packages").mkdir()
    (tmp_path / "site-packages" / "shelf.py").write_text(SHELF)
    (tmp_path / "knobs.py").write_text("share = 0.5\ndef get():\n    return share\n")
    monkeypatch.setenv("NO_SHARE", "")
    monkeypatch.setattr(sys, "path", [*sys.path, str(tmp_path / "site-packages")])

    def loaded(text):
        (tmp_path / "case.py").write_text(HEADER + textwrap.dedent(text))
        return load_file(tmp_path / "case.py")

    yield loaded
    for name in ("knobs", "shelf"):
        sys.modules.pop(name, None)


def two_claims(setup, expression, change):
    rule = f"rule = mechanism(lambda agents: blend(agents, {expression}))"
    return "\n".join([setup, rule, "before = holds(rule, 'sp', PAIR)", change, "after = holds(rule, 'sp', PAIR)"])


def verdicts(*claims):
    return [check_inline(claim).verdict for claim in claims]


@pytest.mark.parametrize("holder", HOLDERS)
def test_a_later_change_does_not_reach_the_claim(load, holder):
    case = load(two_claims(*HOLDERS[holder]))
    assert verdicts(case.before, case.after) == ["refuted", "proved"]


@pytest.mark.parametrize("holder", ["closure", "method", "cache", "module", "late import", "helper below"])
def test_the_meaning_survives_packing(load, holder):
    case = load(two_claims(*HOLDERS[holder]))
    case.before.require_current()
    contents = pickle.loads(zlib.decompress(Packer().parcel([case.before.question])))[1]
    (question,), _ = pickle.loads(pickle.loads(contents)[2])
    assert run_rule(question.rule, case.Instance.of([[0, 2]])).facilities == (1,)


@pytest.mark.parametrize("holder", WATCHED)
def test_what_cannot_be_copied_is_watched(load, holder):
    case = load(two_claims(*WATCHED[holder][:3]))
    with pytest.raises(UsageError, match=f"`{WATCHED[holder][3]}` has changed"):
        case.before.check(jobs=1)
    assert case.after.check(jobs=1).verdict == "proved"


@pytest.mark.parametrize(
    ("setup", "expression"),
    [
        ("import io; source = io.StringIO('0')", "int(source.getvalue())"),
        ("source = open(__file__)", "source.seek(0) * len(source.read())"),
        ("import sqlite3; source = sqlite3.connect(':memory:')", "source.execute('select 0').fetchone()[0]"),
    ],
)
def test_an_open_stream_or_connection_is_refused(load, setup, expression):
    case = load(two_claims(setup, expression, ""))
    with case.source, pytest.raises(UsageError, match="reads through `source`"):
        case.before.check()


def test_a_rule_may_write_a_log_and_keep_a_connection_that_it_does_not_use(load):
    setup = f"""{FOLDER}; import logging, sqlite3
class Config: pass
config = Config(); config.share, config.source = 0, sqlite3.connect(":memory:")
def get():
    logging.getLogger(__name__).debug("called")
    with open(folder / "log", "a") as log:
        print("called", file=log)
    return config.share"""
    case = load(two_claims(setup, "get()", "logging.getLogger(__name__).setLevel(20)"))
    assert [claim.check(jobs=1).verdict for claim in (case.before, case.after)] == ["proved", "proved"]


@pytest.mark.parametrize(
    "parts",
    [
        ("import shelf", "shelf.cached(1)", "shelf.cached(2); shelf.put(1)"),
        (
            "import logging; log = logging.getLogger('mine')",
            "0 * log.isEnabledFor(10)",
            "logging.getLogger('another').setLevel(40)",
        ),
        (FOLDER, "len(list(folder.glob('*.json')))", "(folder / 'results.csv').touch()"),
        (FOLDER, "0 * len(list(folder.iterdir()))", "(folder / '.pytest_cache').mkdir()"),
        (FOLDER, "1 - folder.is_dir()", "folder.mkdir(exist_ok=True); (folder / 'x').touch()"),
        ("import importlib", "0 * importlib.import_module('knobs').share", "import knobs; share = 1"),
    ],
)
def test_a_change_to_what_the_code_does_not_read(load, parts):
    assert load(two_claims(*parts)).before.check(jobs=1).verdict == "proved"


@pytest.mark.parametrize(("most", "verdict"), [(2, "proved"), (1, "refuted")])
def test_an_assertion_that_pytest_has_rewritten(monkeypatch, most, verdict):
    @mechanism
    def left(agents):
        assert len(agents) <= most
        return min(agents)

    # pytest sets this anew for each test, so it differs between a module's claim and its check.
    with monkeypatch.context() as patch:
        patch.setattr("_pytest.assertion.util._reprcompare", None)
        claim = holds(left, "sp", Scope(agents=2))
    assert verdicts(claim) == [verdict]


def test_a_project_is_no_library_for_the_name_of_its_folder():
    assert is_installed(pytest.__file__)
    assert not is_installed("/home/me/my-packages/helper.py")


def test_a_certificate_that_is_overwritten_after_its_claim(tmp_path):
    (tmp_path / "proof.json").write_text("{}")
    claim = recheck(tmp_path / "proof.json")
    (tmp_path / "proof.json").write_text("[]")
    with pytest.raises(UsageError, match="has changed"):
        claim.check(jobs=1)


@pytest.mark.parametrize(
    "claim",
    [
        "holds(middle, lambda run: run.facilities[0] - min(run.agents) <= knob * 9, Scope(agents=2, grid='0..2'))",
        "holds(mechanism(lambda agents: inner(agents)), 'sp', PAIR)",
        "holds(mechanism(left, cost=lambda distances: distances[0] * (2 * knob - 1)), 'sp', PAIR)",
        "holds(mechanism(left, space=Bent()), 'sp', PAIR)",
        "distortion(middle, lambda costs: max(costs) + (1 - knob) * min(costs) * 9, PAIR, at_most=1)",
        "QuantileFamily(beta=1).distortion('mom', at_most=lambda alpha: 1 + 2 * knob)",
    ],
)
def test_a_loop_over_a_parameter_works(load, claim):
    case = load(f"""
        left = lambda agents: min(agents)
        middle = mechanism(lambda agents: blend(agents, 0.5))
        inner = mechanism(lambda agents: blend(agents, (1 - knob) / 2))
        class Bent(type(middle.setting.space)):
            def distance(self, a, b):
                return abs(a - b) * (2 * knob - 1)
        claims = []
        for knob in (0, 1):
            claims.append({claim})
    """)
    assert verdicts(*case.claims) == ["refuted", "proved"]


@pytest.mark.parametrize("change", ["rule.steps = left.steps", "rule.apply = left.apply", "rule.setting = other"])
def test_a_rule_that_is_changed_afterwards(load, change):
    case = load(f"""
        left = mechanism(lambda agents: min(agents))
        other = mechanism(left, cost=lambda distances: 0).setting
        rule = mechanism(lambda agents: blend(agents, 0.5))
        before = holds(rule, "sp", PAIR)
        {change}
        after = holds(rule, "sp", PAIR)
    """)
    assert verdicts(case.before, case.after) == ["refuted", "proved"]


def test_a_helper_that_a_loop_defines_below_the_claim(load):
    case = load("""
        claims = []
        for share in (0.5, 0):
            claims.append(holds(mechanism(lambda agents: helper(agents)), "sp", PAIR))
            def helper(agents):
                return blend(agents, share)
    """)
    assert verdicts(*case.claims) == ["refuted", "proved"]


def test_preferences_stay_the_users_own_objects(load):
    case = load("""
        @dataclasses.dataclass(frozen=True)
        class Taste:
            sign: int
        rule = mechanism(
            lambda agents: min(agents),
            preferences=[Taste(1), Taste(-1)],
            cost=lambda distances, preference: distances[0] * (1 if preference == Taste(1) else -1),
        )
        claim = holds(rule, "sp", PAIR)
    """)
    result = case.claim.check(jobs=1)
    assert result.verdict == "refuted", result.reason
    assert case.Taste(-1) in result.witness.instance.preferences[0]


def test_claims_on_an_unchanged_rule_share_one_copy():
    shares = [0]
    rule = mechanism(lambda agents: min(agents) + shares[0])
    first, second = (holds(rule, prop, Scope(agents=2)).question for prop in ("sp", lambda run: True))
    shares[0] = 1
    assert first.rule is second.rule is not holds(rule, "sp").question.rule
    assert first.prop.is_built_in


def test_a_claim_pickles_with_its_meaning(load):
    case = load(two_claims(*HOLDERS["global"]))
    assert verdicts(*pickle.loads(pickle.dumps([case.before, case.after]))) == ["refuted", "proved"]


def test_an_apply_that_replaces_the_two_steps_is_followed(load):
    case = load("""
        rule = two_step(lambda agents: min(agents), lambda representatives: min(representatives))
        rule.apply = lambda instance: blend(instance.agents, 0.5)
        claim = holds(rule, "sp", Scope(groups=1, agents=2))
    """)
    assert verdicts(case.claim) == ["refuted"]


def test_a_sweep_whose_function_sets_a_variable(load, capsys):
    case = load("""
        config = {}
        def family(share):
            config["share"] = share
            return mechanism(lambda agents: blend(agents, config["share"]))
    """)
    flags = ["--vary", "share=0,1/2", "--objective", "sum,max", "--agents", "2", "--jobs", "1", "--json"]
    rows = json.loads(in_process(capsys, "sweep", f"{case.__file__}:family", *flags)[1])["results"]
    assert [row["value"] for row in rows] == ["1", "1", "2", "1"]
