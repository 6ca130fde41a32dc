import csv
import json
import os
import signal
import subprocess
import sys
import time
from fractions import Fraction
from pathlib import Path
from unittest import mock

import pytest

from mechproof.models import UsageError, mechanism, sqrt
from mechproof.verify.cli import main, output
from mechproof.verify.sweep import storage
from mechproof.verify.sweep.axes import read_axes
from mechproof.verify.sweep.refining import simple_numbers
from mechproof.verify.workers import fingerprints
from mechproof.verify.workers.fingerprints import fingerprint

RULES = """
import posix
import time
from mechproof.models import mechanism
from sweep_helper import SHIFT, Order

def kth(k):
    @mechanism(name=f"=rule{k}")
    def rule(agents):
        # Asking through `os` would make this a rule that reads files, whose rows are not reused.
        while k == 2 and posix.access("hold", posix.F_OK):
            time.sleep(0.01)
        return Order.of(agents)[min(k + SHIFT, len(agents) - 1)]
    return rule

def from_a_file(k):
    return mechanism(lambda agents: sorted(agents)[int(open("shift.txt").read())])

def broken(k):
    return mechanism(lambda agents: agents[k])

def no_rule(k):
    return 1 // k
"""
HELPER = """
import enum
import pathlib

SHIFT = int(pathlib.Path("shift.txt").read_text())

class Side(enum.Enum):
    LEFT = "left"

class Order:
    names = {"a", "b", "c", Side.LEFT}

    @staticmethod
    def of(agents):
        return sorted(agents)
"""
KTH = ("rules.py:kth", "--objective", "sum", "--sizes", "3", "--csv", "out.csv", "--jobs", "1")


def forget_users_modules():
    for name in [name for name in sys.modules if name.startswith("_mechproof_") or name == "sweep_helper"]:
        del sys.modules[name]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for name, text in {"rules.py": RULES, "sweep_helper.py": HELPER, "shift.txt": "0"}.items():
        Path(name).write_text(text)
    yield
    forget_users_modules()


@pytest.fixture
def sweep(capsys, monkeypatch):
    """Runs the command as if in a new process. `sweep.checked` lists the claims that the last run worked on."""
    check_all = output.check_all

    def counted(claims, *rest):
        run.checked += [claim.statement for claim in claims]
        return check_all(claims, *rest)

    def run(*arguments):
        forget_users_modules()
        run.checked = []
        with pytest.raises(SystemExit) as stop:
            main(["sweep", *arguments])
        printed = capsys.readouterr()
        return stop.value.code, printed.out + printed.err

    monkeypatch.setattr(output, "check_all", counted)
    return run


def saved(*columns):
    with open("out.csv", newline="", encoding="utf-8") as file:
        return [tuple(row[column] for column in columns) for row in csv.DictReader(file)]


def results(printed):
    return json.loads(printed)["results"]


def test_the_best_alpha_for_moa_is_found_from_a_grid_of_fractions(sweep):
    arguments = ("quantile(alpha,1)", "--objective", "moa", "--vary", "alpha=1/4..3/4:1/4", "--all-sizes")
    status, printed = sweep(*arguments, "--refine", "3", "--csv", "out.csv")
    assert status == 0
    assert "2+sqrt(5) (4.236) at alpha = (3-sqrt(5))/2." in printed
    assert [row[:2] for row in saved("alpha", "value", "best") if row[2] == "yes"] == [("(3-sqrt(5))/2", "2+sqrt(5)")]
    before = Path("out.csv").read_bytes()
    assert sweep(*arguments, "--refine", "3", "--csv", "out.csv")[0] == 0
    assert not sweep.checked and Path("out.csv").read_bytes() == before


def test_sizes_objectives_and_a_report(sweep):
    status, printed = sweep(
        *("quantile(1/2,1/2)", "--objective", "aoa,sum", "--sizes", "1,n", "--sites", "0,0,1,1", "--vary", "n=1..2"),
        *("--json", "--report", "plot.md"),
    )
    found = [(row["objective"], row["scope"]["sizes"], row["value"], row["best"]) for row in results(printed)]
    assert status == 0
    assert found == [
        *[("aoa", [1, 1], "3", True), ("aoa", [1, 2], "7", False)],
        *[("sum", [1, 1], "3", True), ("sum", [1, 2], "5", False)],
    ]
    assert "7" in Path("plot.md").read_text()


def test_rules_are_compared_within_each_scope(sweep):
    _, printed = sweep("rules.py:kth", "--objective", "sum", "--vary", "k=0,1", "--vary", "agents=2,3", "--json")
    found = [(*row["parameters"].values(), row["value"], row["best"]) for row in results(printed)]
    assert found == [("0", "2", "1", True), ("0", "3", "2", False), ("1", "2", "1", True), ("1", "3", "1", True)]


def test_names_that_the_call_leaves_out_become_keywords(sweep):
    _, printed = sweep(
        *("quantile(a,beta=1-a)", "--objective", "mom", "--vary", "a=sqrt(2)/2", "--vary", "ties=right,left"),
        *("--sizes", "1", "--candidates", "2", "--json"),
    )
    assert [row["rule"] for row in results(printed)] == [
        "quantile(sqrt(2)/2,(2-sqrt(2))/2,ties='right')",
        "quantile(sqrt(2)/2,(2-sqrt(2))/2)",
    ]


def test_a_wider_range_reuses_rows_and_a_narrower_one_keeps_them(sweep):
    fresh = sweep(*KTH, "--vary", "k=0..1", "--json")
    assert sweep(*KTH, "--vary", "k=0..1", "--json") == fresh and not sweep.checked
    assert "2 of 3 rows came from out.csv" in sweep(*KTH, "--vary", "k=0..2")[1]
    assert sweep.checked == ["sum distortion of =rule2"]
    assert len(results(sweep(*KTH, "--vary", "k=2", "--json")[1])) == 1 and not sweep.checked
    assert saved("k", "value", "best", "rule", "format") == [
        ("0", "2", "no", "'=rule0", "mechproof-sweep-1"),
        ("1", "1", "yes", "'=rule1", "mechproof-sweep-1"),
        ("2", "2", "no", "'=rule2", "mechproof-sweep-1"),
    ]


def test_catalogue_rows_outlive_an_upgrade_and_a_doubted_one_stays_until_it_is_replaced(sweep, monkeypatch):
    catalogue = ("median", "--objective", "sum", "--vary", "agents=1..2", "--csv", "median.csv")
    sweep(*catalogue)
    sweep(*KTH, "--vary", "k=1..2")
    monkeypatch.setattr(storage, "own_digest", lambda: "the next release")
    assert sweep(*catalogue)[0] == 0 and not sweep.checked
    with monkeypatch.context() as patch:
        patch.setattr(fingerprints, "REVISION", 0)
        patch.setattr(storage, "own_digest", lambda: "one that mends a verdict")
        assert sweep(*catalogue)[0] == 0 and len(sweep.checked) == 2
    before = Path("out.csv").read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(output, "check_all", mock.Mock(side_effect=KeyboardInterrupt))
        assert sweep(*KTH, "--vary", "k=1..2")[0] == 3 and Path("out.csv").read_bytes() == before
    status, printed = sweep(*KTH, "--vary", "k=0..1")
    assert (status, len(sweep.checked)) == (0, 3) and "2 rows from another version" in printed
    assert saved("value") == [("2",), ("1",), ("2",)]


def test_the_row_of_a_rule_that_reads_a_file_is_not_reused(sweep):
    for shift, value in (("1", "1"), ("0", "2")):
        Path("shift.txt").write_text(shift)
        Path("reader.py").write_text("from mechproof import mechanism\n" + RULES[RULES.index("def from_a_file") :])
        assert sweep("reader.py:from_a_file", *KTH[1:], "--vary", "k=0")[0] == 0 and saved("value") == [(value,)]


def test_a_cross_check_does_not_trust_rows_that_had_none(sweep):
    pytest.importorskip("cvc5")
    sweep(*KTH, "--vary", "k=1")
    for expected in (1, 0):
        sweep(*KTH, "--vary", "k=1", "--cross-check")
        assert len(sweep.checked) == expected and saved("cross_checked") == [("yes",)]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_resuming_after_a_signal(sweep, stop):
    Path("hold").touch()
    command = [sys.executable, "-c", "from mechproof.verify.cli import main; main()", "sweep", *KTH, "--vary", "k=0..2"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        while not (os.path.exists("out.csv") and saved("verdict").count(("proved",)) == 2):
            assert process.poll() is None
            time.sleep(0.05)
        process.send_signal(stop)
        printed = process.communicate()[0]
    if stop == signal.SIGINT:
        assert process.returncode == 3 and "Best of the finished rows" in printed
    Path("hold").unlink()
    assert sweep(*KTH, "--vary", "k=0..2")[0] == 0
    assert sweep.checked == ["sum distortion of =rule2"]
    assert saved("value") == [("2",), ("1",), ("2",)]


def test_resuming_after_a_timeout(sweep):
    sweep(*KTH, "--vary", "k=1")
    Path("hold").touch()
    status, printed = sweep(*KTH, "--vary", "k=1..2", "--timeout", "0.3")
    assert status == 3 and "timeout" in printed
    assert saved("verdict", "value") == [("proved", "1"), ("undecided", "")]
    Path("hold").unlink()
    assert sweep(*KTH, "--vary", "k=1..2")[0] == 0 and len(sweep.checked) == 1


@pytest.mark.parametrize(
    ("file", "old", "new", "flags"),
    [
        ("rules.py", "k + SHIFT", "SHIFT + k", ()),
        ("rules.py", "import time", "import time  # a remark", ()),
        ("sweep_helper.py", "sorted(agents)", "list(agents)", ()),
        ("shift.txt", "0", "1", ()),
        ("out.csv", "0,sum,2,", "0,sum,1,", ()),
        ("rules.py", "", "", ("--objective", "max")),
        ("rules.py", "", "", ("--grid", "0..2")),
    ],
)
def test_other_rows_are_neither_mixed_in_nor_lost(sweep, file, old, new, flags):
    sweep(*KTH, "--vary", "k=0")
    Path(file).write_bytes(Path(file).read_bytes().replace(old.encode(), new.encode()))
    before = Path("out.csv").read_bytes()
    arguments = [KTH[0], *KTH[3 if "--objective" in flags else 1 :], *flags, "--vary", "k=0"]
    status, printed = sweep(*arguments)
    assert status == 2 and "--restart" in printed and Path("out.csv").read_bytes() == before
    assert sweep(*arguments, "--restart")[0] == 0 and len(sweep.checked) == 1


@pytest.mark.parametrize("content", [b"group,position\n1,2\n", b"\xff\x00", b"k,format\n0,mechproof-sweep-2\n"])
def test_a_foreign_file_is_never_overwritten(sweep, content):
    Path("out.csv").write_bytes(content)
    status, printed = sweep(*KTH, "--vary", "k=0", "--restart")
    assert status == 2 and "another path" in printed and Path("out.csv").read_bytes() == content


def test_a_file_that_changes_meanwhile_is_left_alone(sweep, monkeypatch):
    check_all = output.check_all

    def meddling(*arguments):
        Path("out.csv").write_text("mine")
        return check_all(*arguments)

    monkeypatch.setattr(output, "check_all", meddling)
    assert sweep(*KTH, "--vary", "k=0")[0] == 2 and Path("out.csv").read_text() == "mine"


def test_an_invalid_rule_is_refuted_and_never_best(sweep):
    arguments = ("rules.py:broken", *KTH[1:], "--vary", "k=0,5", "--json")
    status, printed = sweep(*arguments)
    good, bad = results(printed)
    assert status == 1 and good["best"] and not bad["best"]
    assert bad["verdict"] == "refuted" and "IndexError" in bad["reason"] and bad["witness"]["groups"]
    assert sweep(*arguments) == (status, printed) and not sweep.checked


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("quantile(a,1)", "Nothing to sweep over"),
        ("quantile(a,1) --vary a=0..2", "must lie in [0, 1]"),
        ("quantile(1,1) --vary gamma=0,1", "gamma"),
        ("quantile(1,1) --vary agents=1/2,1", "whole number"),
        ("quantile(1,1) --vary agents=1,2 --agents 2", "both fixed and varied"),
        ("quantile(1,1) --vary agents=1,2 --all-sizes", "not both"),
        ("quantile(1,1) --vary agents=1,2 --refine 1", "one numeric parameter"),
        ("quantile(agents,1) --vary agents=0,1", "another name"),
        ("quantile(value,1) --vary value=0,1 --csv out.csv", "column value"),
        ("quantile(a,1) --vary a=0,1 --csv .", "not a plain file"),
        ("quantile(a,1) --vary a=0,1 --report out.xml", "suffix"),
        ("rules.py:kth --vary j=0,1", "Cannot call kth(j=0)"),
        ("rules.py:no_rule --vary k=0", "ZeroDivisionError"),
        ("rules.py:no_rule --vary k=1", "does not return a rule"),
    ],
)
def test_bad_usage(sweep, arguments, message):
    status, printed = sweep(*arguments.split(), "--objective", "sum")
    assert status == 2 and message in printed and not sweep.checked


def test_ranges_are_exact_sorted_and_free_of_repeats():
    (values,) = read_axes(["a = 0.1..0.4:0.1, (3-sqrt(5))/2, 1/5"]).values()
    assert values == (Fraction(1, 10), Fraction(1, 5), Fraction(3, 10), (3 - sqrt(5)) / 2, Fraction(2, 5))


@pytest.mark.parametrize("text", ["a", "a=", "2=1", "a=1..0", "a=0..1:0", "a=0..1/2", "a=0..1:1e-9", "a=1,,2"])
def test_bad_ranges(text):
    with pytest.raises(UsageError):
        read_axes([text])


def test_refining_proposes_the_simplest_numbers_in_a_gap():
    assert simple_numbers(Fraction(7, 5), Fraction(3, 2)) == [Fraction(10, 7), sqrt(2)]
    assert all(sqrt(2) < value < sqrt(3) for value in simple_numbers(sqrt(2), sqrt(3)))


def test_fingerprints_see_closures_and_distrust_what_they_cannot_read():
    def shifted(by):
        return mechanism(lambda agents: min(agents) + by)

    assert fingerprint(shifted(1)) == fingerprint(shifted(1)) != fingerprint(shifted(2))
    opaque = shifted(number for number in (1, 2))
    assert fingerprint(opaque) != fingerprint(opaque)


CHANCE = """
from mechproof import Lottery, mechanism

def trusting(trust):
    @mechanism
    def rule(agents, prediction):
        low, high = min(agents), max(agents)
        return Lottery([(min(max(prediction, low), high), trust), (low, (1 - trust) / 2), (high, (1 - trust) / 2)])
    return rule
"""
TRUSTING = ("chance.py:trusting", "--objective", "max", "--agents", "2..2", "--jobs", "1", "--csv", "out.csv")


def test_consistency_and_robustness_in_one_sweep(sweep):
    Path("chance.py").write_text(CHANCE)
    status, printed = sweep(*TRUSTING, "--vary", "trust=0..1:1/2", "--prediction", "both", "--report", "plot.html")
    assert status == 0 and [line.split()[0] for line in printed.splitlines() if line.endswith("unbeaten")] == ["1"]
    assert saved("prediction", "value")[2:] == [("any", "2"), ("correct", "3/2"), ("any", "2"), ("correct", "1")]
    page = Path("plot.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("chance.py:trusting", "2 agents, real line", "trust = 1/2", "consistency"))
    assert sweep(*TRUSTING, "--vary", "trust=1", "--vary", "prediction=correct")[0] == 0 and not sweep.checked


def test_rows_ex_ante_are_not_those_after_the_draw(sweep):
    Path("chance.py").write_text(CHANCE)
    assert "ex-ante max distortion" in sweep(*TRUSTING, "--vary", "trust=0", "--ex-ante")[1]
    assert saved("objective", "value") == [("ex-ante max", "1")]
    assert sweep(*TRUSTING, "--vary", "trust=0")[0] == 2


@pytest.mark.parametrize(
    ("setup", "place"),
    [
        ("get = functools.cache(lambda: {})", "get()['shift']"),
        ("class Tally(collections.Counter): pass\ntally = Tally()", "tally.shift"),
        ("class Thin:\n def __getstate__(self): return {}\nthin = Thin()", "thin.shift"),
    ],
)
def test_a_setting_that_pickle_misses_is_part_of_the_fingerprint(sweep, setup, place):
    Path("rules.py").write_text(
        f"import collections, functools\nfrom mechproof import mechanism\n{setup}\n"
        f"{place} = int(open('shift.txt').read())\n"
        f"def kth(k): return mechanism(lambda agents: sorted(agents)[{place}])"
    )
    assert sweep(*KTH, "--vary", "k=0")[0] == 0 and sweep.checked
    assert sweep(*KTH, "--vary", "k=0")[0] == 0 and not sweep.checked
    Path("shift.txt").write_text("1")
    assert sweep(*KTH, "--vary", "k=0")[0] == 2
