"""A run that exits with 0 has checked every claim, under `prove` and under pytest."""

import importlib
import json
import pkgutil
import re
import subprocess
import sys
import textwrap

import pytest
from commands import in_process

import mechproof.verify

HEADER = """\
import threading
from mechproof import *
mean = mechanism(lambda agents: sum(agents) / len(agents), name="mean")
leftmost = mechanism(lambda agents: min(agents), name="leftmost")
two = Scope(sizes=2)
"""
#: The line at which a test's own text starts.
FIRST = HEADER.count("\n") + 1
TRUE = "\nfine = holds(leftmost, 'valid', two)\n"


@pytest.fixture(scope="module", autouse=True)
def imported():
    """pytester forgets the modules that a test imports, and every test would load them again."""
    for module in pkgutil.walk_packages(mechproof.verify.__path__, "mechproof.verify."):
        if not module.name.endswith(("images", "__main__")):
            importlib.import_module(module.name)


@pytest.fixture
def gates(pytester, capsys):
    """Writes test_claims.py, and gives the status and the output of each gate."""

    def run(text, *, flags=(), only=("prove", "pytest"), **others):
        pytester.makepyfile(test_claims=HEADER + textwrap.dedent(text).strip() + TRUE)
        for name, content in others.items():
            pytester.makepyfile(**{name: HEADER + content})
        outcomes = []
        if "prove" in only:
            outcomes.append(in_process(capsys, "prove", "test_claims.py", "--jobs", "1"))
        if "pytest" in only:
            outcome = pytester.runpytest_inprocess("-p", "no:xdist", "-p", "no:hypothesispytest", *flags)
            outcomes.append((outcome.ret, outcome.stdout.str()))
        return outcomes

    return run


UNNAMED = """\
holds(mean, "sp", two)
for rule in (mean, leftmost):
    truthful = holds(rule, "sp", two)
class Theorems:
    truthful = holds(mean, "sp", two)
def make():
    holds(mean, "sp", two)
make()
__hidden = {holds(mean, "sp", two): "as a key"}
worker = threading.Thread(target=lambda: holds(mean, "sp", two))
worker.start()
worker.join()
holds(mean, "sp", two).check(jobs=1)
result = holds(mean, "sp", two).check(jobs=1)
verdict = result.verdict
"""


def test_a_false_claim_that_no_variable_holds_fails_with_its_line(gates):
    lines = {FIRST + index for index, line in enumerate(UNNAMED.splitlines()) if "holds(" in line}
    for status, printed in gates(UNNAMED):
        failed = re.findall(r"^(?:REFUTED  |FAILED \S*::)test_claims.py:(\d+)", printed, re.MULTILINE)
        assert status == 1 and set(map(int, failed)) == lines, printed


def test_claims_of_imported_modules_count_but_not_the_bundled_ones(gates):
    for status, printed in gates("import helper", helper="holds(mean, 'sp', two)"):
        assert status == 1 and f"helper.py:{FIRST}" in printed
    proved, tested = gates("import mechproof.proofs.moulin")
    assert "1 proved" in proved[1] and "1 passed" in tested[1]


HELPER = """\
import mechproof as mp
def claim(rules):
    return [mp.holds(rule, 'valid', two) for rule in rules]
claim([leftmost])
"""


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("if __name__ == '__main__':\n    holds(mean, 'sp', two)", "only a script"),
        ("def main():\n    holds(mean, 'sp', two)\nif __name__ == '__main__':\n    main()", "only a script"),
        ("def check_it():\n    assert holds(mean, 'sp', two).check().passed", "nothing calls check_it"),
        ("def claim(rule):\n    holds(rule, 'sp', two)\ndef outer(rule):\n    claim(rule)", "nothing calls outer"),
        ("claim = lambda: holds(mean, 'sp', two)", "nothing calls claim"),
        ("import functools\nclaim = functools.partial(holds, mean, 'sp')", "nothing calls claim"),
        ("def claim(rule):\n    holds(rule, 'sp', two)\nmap(claim, [mean])", "is never read"),
        ("def claim(rule):\n    holds(rule, 'sp', two)\nclaim(leftmost)\nfor rule in []:\n    claim(rule)", "is empty"),
        ("first = next(holds(rule, 'sp', two) for rule in [leftmost, mean])", "not read to its end"),
        ("first = next(map(lambda rule: holds(rule, 'sp', two), [leftmost, mean]))", "not read to its end"),
        ("named = dict(zip('a', map(holds, [leftmost, mean], ['sp', 'sp'], [two, two])))", "not read to its end"),
        (
            "for name in ('sp', 'spp'):\n    try: holds(leftmost, name)\n    except ValueError: set().add(name)",
            "caught and ignored",
        ),
        ("def claim(name):\n    QuantileFamily().holds(name)", "nothing calls claim"),
        (
            "for name in ('sp', 'spp'):\n    try: holds(leftmost, name)\n    except Exception: pass",
            "caught and ignored",
        ),
        ("claims = [holds(rule, 'sp', two) for rule in []]", "its loop is empty"),
        ("try:\n    holds(mean, 'spp', two)\nexcept Exception:\n    pass", "an error was caught"),
        (
            "for grid in ('0..2', '0..1/2'):\n    try: holds(leftmost, 'valid', Scope(agents=2, grid=grid))\n"
            "    except Exception as error: print(error)",
            "caught and ignored",
        ),
        (
            "from contextlib import suppress\nfor name in ('sp', 'spp'):\n"
            "    with suppress(Exception): holds(leftmost, name)",
            "caught and ignored",
        ),
        (HELPER + "def more():\n    claim([mean])", "nothing calls more"),
        (HELPER + "if __name__ == '__main__':\n    list(map(claim, [[mean]]))", "only a script"),
        (HELPER + "def test_it():\n    claim([mean])\ndef test_it():\n    pass", "test_it"),
        (
            "def timed(f):\n    def inner(): return f()\n    return inner\n@timed\ndef more(): holds(mean, 'sp', two)",
            "nothing calls more",
        ),
        ("def test_it():\n    holds(mean, 'sp', two)\ndef test_it():\n    pass", "test_it"),
        ("if __name__ == '__main__':\n    assert holds(mean, 'sp', two).check().passed", "only a script"),
        ("if __name__ == '__main__':\n    holds(mean, 'sp', two).check()", "only a script"),
        ("if __name__ == '__main__':\n    claim = holds(mean, 'sp', two)\n    print(fine.check())", "only a script"),
        (
            "def passes(rule): return holds(rule, 'sp', two).check().passed\n"
            "if __name__ == '__main__':\n    raise SystemExit(not passes(mean))",
            "only a script",
        ),
        (
            "def test_it():\n    claim = holds(leftmost, 'sp', two)\n    assert claim.check().passed\n"
            "def more(scope):\n    claim = holds(mean, 'sp', scope)",
            "The claim at",
        ),
        (
            "if __name__ == '__main__':\n    c = holds(leftmost, 'sp')\n    print(c.check())\n"
            "    c = holds(mean, 'sp')",
            "only a script",
        ),
        ("if __name__ == '__main__':\n    if not holds(mean, 'sp').check().passed: quit(1)", "only a script"),
        (
            "class Gate:\n    def must(self, result): assert result.passed\n"
            "if __name__ == '__main__':\n    Gate().must(holds(mean, 'sp').check())",
            "only a script",
        ),
        (
            "import pytest\n@pytest.mark.parametrize('rule', [mean])\n"
            "def tset_it(rule): print(holds(rule, 'sp').check())",
            "nothing calls tset_it",
        ),
        ("def setup_claims(): holds(mean, 'sp', two)", "nothing calls setup_claims"),
        ("for rule in (mean, leftmost):\n    def test_it(rule=rule): holds(rule, 'sp', two)", "test_it"),
        ("assert two, holds(mean, 'sp', two).check().passed", "never made"),
        ("def passes(): return holds(mean, 'sp', two).check().passed", "nothing calls passes"),
        ("def demand(rule): assert holds(rule, 'sp', two).check().passed", "nothing calls demand"),
        ("@mechanism\ndef rule(agents):\n    return min(agents)\n    holds(rule, 'sp', two)", "below a `return`"),
        ("for rule in [mean]:\n    if rule:\n        continue\n        holds(rule, 'sp', two)", "below a `return`"),
        ("if __name__ == '__main__' and two:\n    holds(mean, 'sp', two)", "only a script"),
        ("def made(rule):\n    yield holds(rule, 'sp', two)\nlist(made(leftmost))\nmade(mean)", "is never read"),
        (
            "from concurrent.futures import ThreadPoolExecutor\nwith ThreadPoolExecutor(1) as pool:\n"
            "    pool.map(lambda name: holds(leftmost, name, two), ['sp', 'spp'])",
            "ended its thread's work",
        ),
        (
            "for name in ('sp', 'spp'):\n    try: holds(leftmost, name)\n    finally: continue",
            "caught and ignored",
        ),
    ],
)
def test_a_claim_that_was_meant_to_be_made_and_was_not_is_refused(gates, text, cause):
    for status, printed in gates(text):
        assert status == 2 and cause in " ".join(printed.split()), printed


def test_a_claim_may_be_left_out_on_purpose(gates):
    text = """
        def truthful(rule, others=()):
            for other in others:
                holds(other, "sp", two)
            return holds(rule, "valid", two)
        def thorough(rule):
            return holds(rule, "gsp", two)
        if two is None:
            thorough(mean)
        named = dict(zip(["mean"], (truthful(rule) for rule in [mean])))
        mapped = dict(zip(["mean"], map(truthful, [mean])))
        chosen = [truthful(mean) for name in ["a1"] if any(map(str.isdigit, name))]
        for rule in [mean]:
            if rule is mean:
                continue
            holds(rule, "sp", two)
        if __name__ == "__main__":
            print(fine.check())
        experiments = []
        def listed(function):
            experiments.append(function)
            return function
        @listed
        def on_request():
            holds(mean, "sp", two)
        try:
            Scope(agents=2, grid="0..1/2")
        except UsageError:
            pass
        class Row:
            def distortion(self):
                return 1
        def shown(row):
            return row.distortion()
        def test_row():
            row = Row()
            assert row.distortion() == shown(row)
    """
    for status, printed in gates(text):
        assert status == 0 and f"test_claims.py:{FIRST + 5} would make a claim" in printed, printed


def test_code_that_only_asks_may_be_left_out(gates):
    text = """
        def ratio(rule):
            return distortion(rule, "max", two).check().value
        def main():
            claim = holds(mean, "sp", two)
            print(claim.check())
        if __name__ == "__main__":
            main()
            print(holds(mean, "gsp", two).check().verdict)
        assert two, holds(mean, "sp", two).check()
        class Rule:
            def place(self, agents):
                assert agents
                return min(agents)
        def show(scope):
            print(holds(mechanism(Rule().place), "sp", scope).check())
    """
    for status, printed in gates(text):
        assert status == 0 and f"test_claims.py:{FIRST + 7} would make a claim" in printed, printed


def test_a_search_may_stop_at_its_first_find(gates):
    text = """
        assert any(holds(rule, "valid", two).check(jobs=1).passed for rule in (leftmost, mean))
        least = next(n for n in range(1, 9) if distortion(leftmost, "max", Scope(agents=n)).check(jobs=1).value > 1)
        assert least == 2
    """
    assert [status for status, _ in gates(text)] == [0, 0]


def test_a_library_may_offer_helpers_that_nothing_calls(gates, pytester, capsys):
    gates("import library", only=(), library="def truthful(rule):\n    return holds(rule, 'sp', two)")
    assert in_process(capsys, "prove", ".", "--jobs", "1")[0] == 0


CHECKED = "holds(mean, 'sp', two).check(jobs=1)"


def apart(body, then="", kind="fork.Process"):
    start = "import multiprocessing\nfork = multiprocessing.get_context('fork')\nback = fork.SimpleQueue()"
    return f"{start}\ndef work():\n    {body}\nchild = {kind}(target=work)\nchild.start()\n{then}\nchild.join()"


@pytest.mark.skipif(sys.platform != "linux", reason="the files fork")
@pytest.mark.parametrize(
    ("text", "status"),
    [
        (apart("holds(mean, 'sp', two)"), 2),
        (apart(f"back.put({CHECKED})", "back.get()"), 2),
        (apart(f"assert {CHECKED}.passed"), 2),
        (apart(f"assert {CHECKED}.passed", kind="threading.Thread"), 1),
        (apart("back.put(holds(mean, 'sp', two))", "back.get()"), 1),
        (apart(f"back.put({CHECKED})", "assert back.get().verdict == 'refuted'"), 0),
    ],
    ids=["dropped", "ignored", "lost assertion", "lost in a thread", "sent back", "examined"],
)
@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_claim_in_another_process_or_thread(gates, text, status):
    for found, printed in gates(text):
        assert found == status and (status != 2 or "another process" in " ".join(printed.split())), printed


def test_a_test_that_passes_without_its_claims_fails(gates):
    text = f"""
        import pytest, subprocess, sys
        def test_empty_loop():
            for rule in []:
                holds(rule, "sp", two)
        @pytest.mark.parametrize("rule", [])
        def test_no_parameters(rule):
            holds(rule, "sp", two)
        def test_swallowed():
            try:
                assert {CHECKED}.passed
            except AssertionError:
                print("oh")
        def test_timed():
            assert {CHECKED}.seconds < 1000
        def test_skipped_too_late():
            holds(mean, "sp", two)
            pytest.skip()
        def test_only_shown():
            if not {CHECKED}.passed:
                print("oh")
            assert two
        def test_script():
            subprocess.run([sys.executable, "-c", "from mechproof import *; holds(quantile(1, 1), 'sp')"])
        def test_an_expected_error():
            with pytest.raises(UsageError):
                holds(mean, "spp", two)
    """
    ((_, printed),) = gates(text, only=["pytest"])
    assert re.search("5 failed, 2 passed, 1 skipped, .*2 errors", printed), printed


def test_skips_and_parameters_hide_no_claim(gates):
    text = """
        import dataclasses, pytest, unittest
        class Case(unittest.TestCase):
            def test_skip_fails(self):
                holds(mean, "sp", two)
                self.skipTest("no plots")
            def test_early_skip(self):
                self.skipTest("no plots")
                holds(mean, "sp", two)
        @pytest.fixture
        def claim():
            return holds(mean, "sp", two)
        @pytest.fixture
        def plotter():
            pytest.skip()
        def test_skipping_fixture_fails(claim, plotter):
            assert claim.check().passed
        @pytest.mark.parametrize("given", [holds(mean, "sp", two)])
        @pytest.mark.skipif(False, reason="does not apply")
        def test_skipped_parameter_fails(given):
            pytest.skip()
        @pytest.mark.skip
        @pytest.mark.parametrize("given", [holds(mean, "sp", two)])
        def test_marked(given):
            pass
        @pytest.mark.parametrize("name", ["valid", "sp"])
        def test_always_empty_fails(name):
            for rule in []:
                holds(rule, name, two)
        @pytest.mark.parametrize("rules", [[], [leftmost]])
        def test_once_empty(rules):
            for rule in rules:
                holds(rule, "valid", two)
        @pytest.mark.parametrize("rule", [])
        def test_no_parameters_fails(truthful, rule):
            assert truthful(rule)
        @dataclasses.dataclass
        class Row:
            claim: object
        @pytest.mark.parametrize("row", [Row(holds(mean, "sp", two))])
        def test_row(row):
            assert row.claim.check(jobs=1).verdict == "refuted"
    """
    fixture = "import pytest\n@pytest.fixture\ndef truthful():\n    return lambda rule: holds(rule, 'sp', two).check()"
    ((_, printed),) = gates(text, only=["pytest"], conftest=fixture)
    failed = re.findall(r"^(?:FAILED|ERROR) \S*::(test_[\w.]+)", printed, re.MULTILINE)
    assert sorted(failed) == sorted(re.findall(r"test_\w+_fails", text)), printed
    ((status, printed),) = gates(text, only=["pytest"], flags=["test_claims.py::test_once_empty[rules0]"])
    assert status == 0, printed


def test_a_file_may_do_nothing_but_assert_a_refutation(pytester, capsys):
    pytester.makepyfile(test_claims=f"{HEADER}assert {CHECKED}.verdict == 'refuted'")
    status, printed = in_process(capsys, "prove", "test_claims.py", "--report", "out.md")
    assert status == 0 and f"test_claims.py:{FIRST}" in printed
    pytester.runpytest_inprocess("-p", "no:xdist", "-p", "no:hypothesispytest").assert_outcomes(passed=1)


@pytest.mark.parametrize("start", ["class Claims:", "class TestClaims:\n    def __init__(self): pass", "def test_a():"])
def test_a_test_that_pytest_does_not_collect(gates, start):
    ((status, printed),) = gates(f"{start}\n    def test_it(self):\n        holds(mean, 'sp', two)", only=["pytest"])
    assert status == 2 and "does not collect test_it" in printed


def test_a_claim_that_is_never_made_does_not_hide_behind_another_on_its_line(gates):
    for status, printed in gates("claims = [fails(mean, 'sp', two)] + [holds(rule, 'sp', two) for rule in []]"):
        assert status == 2 and "was never made" in printed
    for status, _ in gates("claim = fails(mean, 'sp', two) if two else holds(mean, 'sp', two)"):
        assert status == 0


def test_a_test_that_cannot_fail_has_not_examined_its_result(gates):
    slips = [
        "return result.passed",
        "assert [each.passed for each in [result]]",
        "assert f'{result.verdict} == proved'",
        "assert str(result)",
        "if not result.passed: AssertionError('why')",
        "ok = result.passed\n    assert two, ok",
        "ok = result.passed\n    assert lambda: ok",
        "ok = [result.passed]\n    assert map(bool, ok)",
        "import io\n    result.verdict == 'proved'\n    assert io.StringIO().getvalue() == ''",
        "assert result.verdict not in ['REFUTED', 'UNDECIDED']",
        "if not result.passed: print(result)",
        "assert (result.passed, 'why')",
        "assert result.verdict == 'proved' or 'survived'",
        "assert result.verdict != 'failed'",
        "passes = lambda: result.passed\n    assert two\n    passes()",
        "def passes(): return result.passed\n    assert two\n    passes()",
        "all(each.passed for each in [result])",
        "import logging; logging.log(20, result.verdict)",
        "rows = []\n    rows.append(result.verdict)\n    print(rows)\n    assert two",
        "ok = True\n    assert ok\n    ok = result.passed",
        "ok = result.passed\n    ok = True\n    assert ok",
        "assert not result.passed\n    for rule in (mean, leftmost):\n"
        "        ok = holds(rule, 'sp', two).check(jobs=1).passed\n        print(ok)\n    assert ok",
    ]
    start = "result = holds(mean, 'sp', two).check(jobs=1)"
    text = "".join(f"def test_{place}():\n    {start}\n    {slip}\n" for place, slip in enumerate(slips))
    ((status, printed),) = gates(text, only=["pytest"])
    assert status == 1 and f"{len(slips)} failed" in printed


def test_a_result_may_be_examined_in_a_roundabout_way(gates):
    ways = [
        "if result.passed: pytest.fail('proved')",
        "if not result.passed: return\n    raise RuntimeError",
        "unittest.TestCase().assertEqual(result.verdict, 'refuted')",
        "same(result.verdict, 'refuted')",
        "assert [each for each in [result] if not each.passed]",
        "def verdict(): return result.verdict\n    found = verdict()\n    assert found == 'refuted'",
        "bad = []\n    if not result.passed: bad.append(1)\n    total = len(bad)\n    assert total == 1",
        "table = {name: result.verdict for name in 'a'}\n    for each in table.values(): assert each == 'refuted'",
        "ok = result.passed\n    ok = ok and True\n    assert not ok",
        "for each in (holds(leftmost, 'sp', two).check(jobs=1), result):\n        ok = each.passed\n    assert not ok",
        "seen = [result.verdict]\n    for rule in (mean, leftmost):\n"
        "        more = [*seen, holds(rule, 'sp', two).check(jobs=1).verdict]\n        seen = more\n"
        "    assert seen.count('refuted') == 2",
        "ok, rules = result.passed, [leftmost, mean]\n    while not ok:\n"
        "        ok = holds(rules.pop(), 'sp', two).check(jobs=1).passed\n    assert not rules",
        "import csv, io\n    text = io.StringIO()\n    writer = csv.writer(text)\n"
        "    writer.writerow([result.verdict])\n    assert 'refuted' in text.getvalue()",
        "assert any(map(lambda line: 'Agent' in line, result.witness.story))",
        "try: holds(mean, 'spp')\n    except ValueError: assert not result.passed",
        "try: holds(mean, 'spp')\n    except ValueError: pass\n    else: assert False\n    assert not result.passed",
    ]
    start = "result = holds(mean, 'sp', two).check(jobs=1)"
    text = "".join(f"def test_{place}():\n    {start}\n    {way}\n" for place, way in enumerate(ways))
    ((status, printed),) = gates(f"import pytest, unittest\ndef same(a, b): assert a == b\n{text}", only=["pytest"])
    assert status == 0 and f"{len(ways) + 1} passed" in printed, printed


def test_a_test_may_examine_what_its_helper_prints(gates):
    text = f"""
        def show():
            print({CHECKED})
        def test_it(capsys):
            show()
            assert "REFUTED" in capsys.readouterr().out
    """
    assert [status for status, _ in gates(text, only=["pytest"])] == [0]


@pytest.mark.parametrize(
    ("text", "status"),
    [
        (f"if {CHECKED}.passed:\n    raise RuntimeError", 0),
        (f"def expect(result):\n    if result.passed: raise RuntimeError\nexpect({CHECKED})", 0),
        (f"try:\n    if not {CHECKED}.passed: raise RuntimeError\nexcept RuntimeError: pass", 1),
        (f"def demand():\n    if not {CHECKED}.passed: raise KeyError\ntry: demand()\nexcept KeyError: pass", 1),
    ],
)
def test_a_raise_examines_a_result_at_import_unless_it_is_caught(gates, text, status):
    assert [found for found, _ in gates(text)] == [status, status]


@pytest.mark.parametrize("value", ["1", "'inf'", "'sqrt(2)'", "approx(1)", "'refuted'"])
def test_a_claim_is_not_compared_with_a_number_or_a_verdict(gates, value):
    for status, printed in gates(f"from pytest import approx\ntight = distortion(leftmost, 'max', two) == {value}"):
        assert status == 2 and "A claim is not a" in printed


def test_a_skip_does_not_examine_a_result(gates):
    text = f"import unittest\ndef test_it():\n    if not {CHECKED}.passed: raise unittest.SkipTest('slow')"
    ((status, printed),) = gates(text, only=["pytest"])
    assert status == 1 and "its result was ignored" in printed


def test_a_loop_may_define_tests_that_it_keeps(gates):
    text = """
        for name in ("sp", "valid"):
            def test_it(name=name):
                holds(leftmost, name, two)
            globals()[f"test_{name}"] = test_it
        def setup_module():
            holds(leftmost, "sp", two)
    """
    assert [status for status, _ in gates(text, only=["pytest"])] == [0]


@pytest.mark.parametrize(
    "reading", ['if "{0.shares[0]}".format(self) == "1":', "match self:\n  case Rule(shares=[1]):"]
)
def test_a_list_of_the_base_class_is_watched_however_the_rule_names_it(gates, reading):
    text = (
        "class Rule:\n shares = [1]\n def __init_subclass__(cls): assert cls.shares\n"
        "def place(self, agents):\n " + reading + " return mean(agents)\n return min(agents)\n"
        "class First(Rule): place = place\n"
        "claim = holds(mechanism(First().place), 'sp', two)\nRule.shares[0] = 0"
    )
    for _, printed in gates(text):
        assert "has changed" in printed, printed


@pytest.mark.parametrize(
    ("home", "others"), [("Rule.known", "[]"), ("known", "[]"), ("known", "known"), ("Rule.known", "listed(self)")]
)
def test_a_later_subclass_counts_only_if_the_rule_reads_their_list(gates, home, others):
    text = f"""
        import operator
        known, listed = [], operator.attrgetter("known")
        class Rule:
            known = []
            def __init_subclass__(cls):
                {home}.append(cls)
        class First(Rule):
            def place(self, agents):
                return max(agents) if len({others}) == 1 else min(agents)
        claim = holds(mechanism(First().place), "sp", two)
        class Second(Rule):
            pass
    """
    for status, printed in gates(text):
        assert status == 0 if others == "[]" else "has changed" in printed, printed


def test_a_new_combination_of_flags_changes_no_claim(gates):
    text = """
        import enum
        Side = enum.Flag("Side", "LEFT RIGHT")
        claim = holds(mechanism(lambda agents: min(agents) if Side.LEFT else 0), "sp", two)
        other = ~Side.LEFT
    """
    assert [status for status, _ in gates(text)] == [0, 0]


def test_an_asserted_refutation_passes(gates):
    text = """
        import dataclasses, pickle
        result = holds(mean, "sp", two).check(jobs=1)
        assert result.verdict == "refuted"
        assert pickle.loads(pickle.dumps(result)) == result == dataclasses.replace(result)
    """
    assert [status for status, _ in gates(text)] == [0, 0]


@pytest.mark.parametrize(
    "lazy",
    [
        "(holds(rule, 'sp', two) for rule in [mean])",
        "map(truthful, [mean])",
        "zip(['a'], (truthful(rule) for rule in [mean]))",
    ],
)
def test_claims_that_are_not_made_yet_are_refused(gates, lazy):
    for status, printed in gates(f"def truthful(rule):\n    return holds(rule, 'sp', two)\nlater = {lazy}"):
        assert status == 2 and "Make it a list" in printed


def test_a_map_that_has_been_read_is_no_obstacle(gates):
    text = "lazy = map(lambda rule: holds(rule, 'valid', two), [mean])\nclaims = list(lazy)"
    assert [status for status, _ in gates(text)] == [0, 0]


def test_prove_refuses_a_test_that_makes_claims_through_a_helper(gates):
    text = "from helper import truthful\ndef test_it():\n    truthful(mean)"
    ((status, printed),) = gates(text, only=["prove"], helper="def truthful(rule):\n    return holds(rule, 'sp')")
    assert status == 2 and f"test_claims.py:{FIRST + 2} is inside test_it" in printed


def test_keys_that_read_alike_lose_no_claim(gates):
    text = "both = {1: holds(mean, 'sp', two), '1': holds(leftmost, 'sp', two)}"
    assert [status for status, _ in gates(text)] == [1, 1]


TESTS = """
    import pytest

    def test_unchecked_fails():
        holds(mean, "sp", two)

    def test_unchecked_but_true_passes():
        holds(leftmost, "sp", two)

    def test_ignored_fails():
        holds(mean, "sp", two).check(jobs=1)

    def test_forgotten_assert_fails():
        result = holds(mean, "sp", two).check(jobs=1)
        print(result)
        result.verdict == "proved"

    def test_bare_verdict_fails():
        assert holds(mean, "sp", two).check(jobs=1).verdict

    def test_examined_passes():
        witness = holds(mean, "sp", two).check(jobs=1).witness
        assert witness.is_lie

    @pytest.mark.mechproof_unchecked
    def test_marked_passes():
        assert "mean" in holds(mean, "sp", two).statement

    @pytest.fixture
    def forgotten():
        return holds(mean, "sp", two)

    def test_fixture_fails(forgotten):
        pass

    @pytest.fixture(scope="module")
    def shared():
        return holds(mean, "sp", two)

    def test_first_user_passes(shared):
        pass

    def test_second_user_passes(shared):
        assert not shared.check(jobs=1).passed

    @pytest.mark.parametrize("claim", [holds(mean, "sp", two)])
    def test_parameter_passes(claim):
        assert not claim.check(jobs=1).passed

    @pytest.mark.parametrize("claim", [holds(mean, "sp", two)])
    def test_parameter_fails(claim):
        pass
"""


def test_claims_inside_tests(gates):
    (refused, why), (status, printed) = gates(TESTS, flags=["-v"])
    assert refused == 2 and f"test_claims.py:{FIRST + 3}" in why and "pytest" in why
    lines = [line for line in printed.splitlines() if line.startswith("test_claims.py::")]
    assert status == 1 and len(lines) == 13 and f"test_claims.py:{FIRST + 3} was left unchecked" in printed
    assert all(("FAILED" in line) == ("_fails" in line) for line in lines), printed


def test_a_shared_fixture_and_a_conftest_answer_for_their_claims(gates):
    text = "import pytest\n@pytest.fixture(scope='session')\ndef shared():\n    holds(mean, 'sp', two)\n"
    ((_, printed),) = gates(
        text + "def test_it(shared):\n    pass", only=["pytest"], conftest="holds(mean, 'gsp', two)"
    )
    assert re.search("1 failed, 2 passed, .*1 error", printed) and f"conftest.py:{FIRST}" in printed


SHARED = "@pytest.fixture(scope='module')\ndef shared():\n    return holds(mean, 'sp', two)\n"
EXEMPT = SHARED + "@pytest.mark.mechproof_unchecked\ndef test_a(shared): pass\n"


@pytest.mark.parametrize(
    ("text", "status"),
    [
        (SHARED + "def test_a(shared): pass\n@pytest.mark.xfail\ndef test_b(): assert False", 1),
        (SHARED + "@pytest.mark.xfail\ndef test_a(shared): assert shared.check(jobs=1).passed", 0),
        (EXEMPT + "def test_b(shared): pass", 1),
        (EXEMPT + "def test_b(): pass", 0),
        ("@pytest.mark.xfail\ndef test_a():\n    import helper\n    assert False", 1),
        ("@pytest.mark.xfail\ndef test_a():\n    import helper", 1),
        ("@pytest.mark.xfail\ndef test_a(): holds(mean, 'sp', two)", 0),
        ("def test_a(): pickle.dumps(holds(mean, 'sp', two))", 1),
        ("def test_a(): assert not pickle.loads(pickle.dumps(holds(mean, 'sp', two))).check(jobs=1).passed", 0),
        (f"def shown():\n    '>>> {CHECKED}.passed\\nFalse'".replace("'sp'", '"sp"'), 0),
    ],
)
def test_an_excuse_covers_only_the_claims_of_its_own_test(gates, text, status):
    flags = ["--doctest-modules", "test_claims.py"]
    helper = "holds(mean, 'sp', two)"
    ((found, printed),) = gates(f"import pickle, pytest\n{text}", only=["pytest"], flags=flags, helper=helper)
    assert found == status, printed


@pytest.mark.skipif(sys.platform != "linux", reason="the file forks")
def test_a_claim_that_is_sent_to_a_worker_is_answered_there(gates):
    text = """
        import multiprocessing
        def verdict(claim):
            return claim.check(jobs=1).verdict
        def test_it():
            with multiprocessing.get_context("fork").Pool(1) as pool:
                assert pool.map(verdict, [holds(mean, "sp", two)]) == ["refuted"]
    """
    ((status, printed),) = gates(text, only=["pytest"])
    assert status == 0, printed


@pytest.mark.parametrize(("rule", "status"), [("mean", 1), ("leftmost", 0)])
def test_a_claim_in_the_last_hook_is_checked(gates, rule, status):
    ((found, _),) = gates("", only=["pytest"], conftest=f"def pytest_unconfigure():\n    holds({rule}, 'sp', two)")
    assert found == status


def test_selecting_by_keyword_leaves_out_only_what_it_says(gates):
    for word, summary in (("fine", "1 passed, 1 deselected"), ("not fine", "1 failed, 1 deselected")):
        ((_, printed),) = gates("holds(mean, 'sp', two)", only=["pytest"], flags=["-k", word])
        assert summary in printed


def test_xdist_checks_unnamed_claims_and_notices_workers_that_disagree(pytester):
    order = "import os\nnames = ['valid', 'anonymous'][::1 if os.environ['PYTEST_XDIST_WORKER'] == 'gw0' else -1]\n"
    claims = "holds(mean, 'sp', two)\nboth = [holds(leftmost, name, two) for name in names]"
    pytester.makepyfile(test_claims=HEADER + order + claims)
    printed = pytester.runpytest_subprocess("-n", "2", "-p", "no:hypothesispytest").stdout.str()
    assert "mean is not strategyproof" in printed and "different orders" in printed


def test_a_thread_cannot_make_a_claim_after_the_end(tmp_path):
    late = "def late():\n    threading.main_thread().join()\n    holds(mean, 'sp', two)\n"
    (tmp_path / "claims.py").write_text(HEADER + late + "threading.Thread(target=late).start()" + TRUE)
    command = [sys.executable, "-m", "mechproof", "prove", "claims.py", "--jobs", "1"]
    process = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert process.returncode == 2 and f"claims.py:{FIRST + 2}" in process.stderr


def test_a_folder_says_what_it_leaves_out_and_counts_an_imported_file_once(pytester, capsys):
    files = {"base": "holds(leftmost, 'sp', two)", "user": "import base", "conftest": TRUE, ".old/claims": TRUE}
    files["__drafts/claims"] = "if two is None:\n    holds(mean, 'sp', two)"
    for name, text in files.items():
        (pytester.path / name).parent.mkdir(exist_ok=True)
        (pytester.path / f"{name}.py").write_text(HEADER + text)
    status, printed = in_process(capsys, "prove", ".", "--json", "--jobs", "1")
    results, end = json.JSONDecoder().raw_decode(printed)
    assert status == 0 and [result["name"] for result in results["results"]] == [f"base.py:{FIRST}", "conftest.fine"]
    assert "hidden folder .old" in printed[end:] and f"claims.py:{FIRST + 1} would make a claim" in printed[end:]


ON_PATH = "import sys\nsys.path.append(__file__[:-9] + 'lib')\nimport rules\nholds(rules.rule, 'sp', two)"
TASTES = """
import enum
Pace = enum.Enum("Pace", "SLOW FAST")
def paced(distances, preference): return preference.value * distances[0]
rule = mechanism(mean, cost=paced, preferences=list(Pace))
"""
TASTED = "import tastes\nfails(tastes.rule, 'sp', two)"
BY_SETTING = "import settings\nholds(mean if settings.blend else leftmost, 'sp', two)"


@pytest.mark.parametrize(
    ("files", "status", "message"),
    [
        (
            {"a/claims": ON_PATH, "a/lib/rules": "rule = leftmost", "b/claims": ON_PATH, "b/lib/rules": "rule = mean"},
            1,
            "1 proved, 1 refuted",
        ),
        (
            {"a": f"import settings\nsettings.blend = 0\n{BY_SETTING}", "b": BY_SETTING, "settings": "blend = 1"},
            1,
            "1 proved, 1 refuted",
        ),
        ({"a": TASTED, "b": TASTED, "tastes": TASTES}, 0, "2 proved"),
        ({"a": "import base", "b": "import base", "base": "holds(leftmost, 'sp', two)"}, 0, "1 proved"),
        (
            {"p/__init__": "", "p/q/__init__": "", "p/r": "x = mean", "p/q/c": "from ..r import x\nfails(x, 'sp')"},
            0,
            "1 proved",
        ),
        ({"a": f"import argparse\nargparse.ArgumentParser().parse_args(){TRUE}"}, 0, "1 proved"),
    ],
    ids=["import path", "settings", "classes in a witness", "shared claims", "relative import", "arguments"],
)
def test_each_file_is_proved_as_if_it_ran_alone(pytester, capsys, monkeypatch, files, status, message):
    monkeypatch.setattr(sys, "argv", ["mechproof", "prove"])
    pytester.makepyfile(**{name: HEADER + text for name, text in files.items()})
    found, printed = in_process(capsys, "prove", ".", "--jobs", "1")
    assert found == status and message in printed, printed


def test_a_notebook_is_not_read_as_a_file_without_claims(pytester, capsys):
    paths = [pytester.makepyfile(HEADER + TRUE), pytester.makefile(".ipynb", '{"cells": []}')]
    status, printed = in_process(capsys, "prove", *map(str, paths))
    assert status == 2 and "Export it first" in " ".join(printed.split())


# Claims that could be read as other than their author meant them.
FALSE_FILES = {
    "a property reads a loop's variable": """
        span = mechanism(space=Interval(0, 1))(lambda agents: max(agents))
        claims = []
        for slack in (0, 1):
            claims.append(holds(span, requirement(lambda run: run.facilities[0] <= min(run.agents) + slack), two))
    """,
    "a dict of settings changes later": """
        knobs = {"blend": 1 / 3}
        blended = mechanism(lambda agents: (1 - knobs["blend"]) * max(agents) + knobs["blend"] * min(agents))
        before = holds(blended, "sp", two)
        knobs["blend"] = 0
        after = holds(blended, "sp", two)
    """,
    "an inner rule's variable changes later": """
        blend = 1 / 3
        core = mechanism(lambda agents: (1 - blend) * max(agents) + blend * min(agents))
        shell = mechanism(lambda agents: core(agents))
        before = holds(shell, "sp", two)
        blend = 0
        after = holds(shell, "sp", two)
    """,
    "a class is registered with an abstract one": """
        import abc
        class Smooth(abc.ABC): pass
        class Mode: pass
        Smooth.register(Mode)
        holds(mechanism(lambda agents: mean(agents) if issubclass(Mode, Smooth) else min(agents)), "sp", two)
    """,
    "a rule returns a dict": """
        pair = mechanism(facilities=2, cost="min")(lambda agents: {0: mean(agents), 1: min(agents)})
        truthful = holds(pair, "sp", Scope(sizes=3))
    """,
}
REFUSED_FILES = {
    "a range loses its end": 'truthful = holds(mean, "sp", Scope(agents=2, grid="1..3/2"))',
    "a scope has wishes": 'truthful = holds(leftmost, "sp", Scope(agents=2, wishes="min cost"))',
    "a lower bound has a space": 'bound = lower_bound("mom", Scope(sites="0,0,1,1", space=Circle(2)), at_least=2)',
    "a scope has a space": 'truthful = holds(leftmost, "sp", Scope(agents=2, space=Circle(1)))',
}
TRUE_FILES = {
    "a rule returns classes of its own": """
        class Built(Outcome): pass
        class Even(Lottery):
            def __init__(self, outcomes):
                super().__init__([(outcome, 1 / len(outcomes)) for outcome in outcomes])
        holds(mechanism(lambda agents: Even([Built(agent) for agent in agents])), "sp", two)
        holds(two_step(lambda agents: Even(agents), lambda representatives: representatives[0]), "sp", two)
    """,
    "welfare is negative far from the optimum": """
        closeness = mechanism(utility=lambda distances: 2 - distances[0])(lambda agents: min(agents))
        optimal = distortion(closeness, "sum", Scope(agents=2, grid="0,2"), equals=1)
    """,
    "preferences are objects": """
        import collections, dataclasses
        Pace = collections.namedtuple("Pace", "factor")
        Load = dataclasses.make_dataclass("Load", ["factor"])
        def scaled(distances, preference):
            return preference.factor * distances[0]
        def if_needed(distances, preference):
            return distances[0] * (preference >= {"bus"})
        kinds = [(scaled, [Pace(1), Pace(3)]), (scaled, [Load(1), Load(3)]), (if_needed, [{"bus"}, {"tram"}])]
        claims = [holds(mechanism(lambda agents: min(agents), cost=c, preferences=p), "sp", two) for c, p in kinds]
    """,
}


@pytest.mark.parametrize(
    ("text", "status"),
    [
        pytest.param(text, status, id=name)
        for files, status in ((TRUE_FILES, 0), (FALSE_FILES, 1), (REFUSED_FILES, 2))
        for name, text in files.items()
    ],
)
def test_both_gates_agree_with_the_author(gates, text, status):
    for found, printed in gates(text):
        assert found == status, printed


def test_a_metaclass_is_watched(gates):
    text = """
        class Settings(type):
            blend = True
        class Mine(metaclass=Settings): pass
        holds(mechanism(lambda agents: mean(agents) if Mine.blend else min(agents)), "sp", two)
        Settings.blend = False
    """
    for status, printed in gates(text):
        assert status != 0 and "`Settings.blend` has changed" in printed


def test_a_rounded_root_refutes_nothing(gates):
    text = """
        def length(costs):
            return sum(cost * cost for cost in costs) ** 0.5
        bounded = fuzz(leftmost, length, two, at_most=sqrt(2), rounds=2, store=None)
    """
    (status, proved), (_, tested) = gates(text)
    assert status in (0, 3) and "REFUTED" not in proved + tested and "length distortion" in proved


SP = "def sp(rule, prop='sp'): return holds(rule, prop, two)\nsp(leftmost)\n"
METHOD = "class TestAll:\n def sp(self, rule): holds(rule, 'sp', two)\n def test_a(self): self.sp(leftmost)\n"
FACTORY = "@pytest.fixture\ndef sp(): return lambda rule: holds(rule, 'sp', two)\ndef test_a(sp): sp(leftmost)\n"
TASK = "import asyncio\nasync def task(): sp(mean, 'spp')\nasync def main():\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SP + "map(sp, [mean])", "never made"),
        (SP + "import itertools\nitertools.starmap(sp, [(mean,)])", "never made"),
        (SP + "threading.Thread(target=sp, args=[mean])", "never made"),
        (SP + TASK + " await asyncio.gather(task(), return_exceptions=True)\nasyncio.run(main())", "ended its task"),
        (SP + "try: sp(mean, 'spp')\nexcept* Exception: pass", "caught and ignored"),
        (METHOD + " def tset_b(self): self.sp(mean)", "nothing calls tset_b"),
        (METHOD + " def test_a(self): self.sp(leftmost)", "second definition"),
        (FACTORY + "def check_b(sp): sp(mean)", "nothing calls check_b"),
        ("@pytest.fixture\ndef sp(): holds(mean, 'sp', two)\n" + FACTORY, "second definition"),
    ],
)
def test_a_helper_that_has_run_does_not_hide_a_lost_claim(gates, text, cause):
    ((status, printed),) = gates("import pytest\n" + text, only=["pytest"])
    assert status != 0 and cause in printed


def test_the_error_of_a_task_may_be_expected(gates):
    text = SP + TASK + " try: await asyncio.create_task(task())\n except UsageError: pass\nasyncio.run(main())"
    assert [status for status, _ in gates(text)] == [0, 0]


def test_classes_that_differ_only_in_name_make_different_claims(gates):
    text = """
        class Left: pass
        class Mean: pass
        rule = mechanism(lambda agents: min(agents) if kind.__name__ == "Left" else mean(agents))
        for kind in (Left, Mean):
            holds(rule, "sp", two)
    """
    assert [status for status, _ in gates(text)] == [1, 1]


@pytest.mark.parametrize("first_line", ["pass", "import settings"])
def test_a_module_that_runs_again_with_other_settings_is_proved_again(pytester, capsys, first_line):
    pytester.makepyfile(
        settings="blend = False",
        shared=HEADER + "import settings\nholds(mechanism(lambda agents: below(agents)), 'sp', two)\n"
        f"def below(agents):\n {first_line}\n return mean(agents) if settings.blend else min(agents)",
        one="import shared",
        other="import settings\nsettings.blend = True\nimport shared",
    )
    assert in_process(capsys, "prove", "one.py", "other.py", "--jobs", "1")[0] == 1


def test_a_conftest_may_import_mechproof_among_other_modules(pytester, capsys):
    pytester.makepyfile(
        claims=HEADER + TRUE, conftest="import os, mechproof as m\nm.fails(m.mechanism(lambda agents: 0), 'valid')"
    )
    assert in_process(capsys, "prove", ".", "--jobs", "1")[0] == 1


@pytest.mark.parametrize(
    "text",
    [
        "import types\nGraph(types.MappingProxyType({(0, 1): 5}))",
        "mechanism(leftmost, preferences=[(1,)], private={'position': True, 'preference': False})",
    ],
)
def test_the_values_of_a_mapping_are_not_dropped(gates, text):
    ((status, printed),) = gates(text, only=["prove"])
    assert status == 2 and "lose its values" in printed


def test_a_cached_getter_may_hold_a_connection(gates):
    text = """
        import functools, sqlite3
        get = functools.cache(lambda: {"base": sqlite3.connect(":memory:")})
        get()
        holds(mechanism(lambda agents: min(agents) + get()["base"].execute("select 0").fetchone()[0]), "sp", two)
    """
    assert [status for status, _ in gates(text, only=["prove"])] == [0]
