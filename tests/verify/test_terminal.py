"""The command line on other people's machines: slips, pipes, narrow and old consoles, and spawned workers."""

import json
import os
import re
import subprocess
import sys
import time

import pytest
from commands import in_process

import mechproof
from mechproof import Scope, UsageError, catalogue, holds
from mechproof.verify.cli import progress, terminal
from mechproof.verify.core.jobs import Job
from mechproof.verify.core.questions import Question
from mechproof.verify.core.tasks import Batch, Options, report_progress
from mechproof.verify.reports.wrapping import wrapped
from mechproof.verify.workers import processes, scheduler

MEDIAN = catalogue.lookup("median")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def python(*arguments, **variables):
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=os.environ | variables, capture_output=True, encoding="cp1252", timeout=120)


def test_the_short_imports_are_the_public_names():
    for part in (mechproof.models, mechproof.verify):
        assert all(getattr(mechproof, name) is getattr(part, name) for name in part.__all__)
        assert set(part.__all__) <= set(dir(mechproof)) & set(mechproof.__all__)
    assert re.match(r"\d+\.\d+", mechproof.__version__) and not hasattr(mechproof, "hold")


def test_a_repr_is_short():
    result = holds(catalogue.lookup("midpoint"), "sp").check(jobs=1)
    assert repr(result).startswith("<refuted: midpoint") and max(len(repr(result)), len(repr(result.witness))) <= 160


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["check", "midpoint", "--agents", "3", "--agents=1"], "more than once"),
        (["distortion", "median", "--objective", "max", "--at-most", "1", "--at-most", "2"], "more than once"),
        (["prove", "--bundled", "--only", "a", "--only", "b"], "more than once"),
        (["prove", "--bundled", "--only", ""], "--only is empty"),
        (["prove", "--bundled", ""], "argument is empty"),
        (["check", "median", "--cluster", " "], "--cluster is empty"),
        (["check", "median", "--export", "--cross-check"], "has no value"),
        (["check", "median", "--property", "valid,"], "names nothing"),
        (["check", "midpoint", "--grid", "0,1,4..2"], "is empty"),
        (["fuzz", "midpoint", "--ex-ante"], "for an objective"),
        (["prove", "--bundled", "."], "no .py file"),
    ],
)
def test_slips_are_refused(capsys, arguments, message):
    status, printed = in_process(capsys, *arguments)
    assert status == 2 and message in printed


@pytest.mark.parametrize(
    "options",
    [{"timeout": "5"}, {"timeout": True}, {"jobs": 1.5}, {"cross_check": "no"}, {"export": ""}, {"cluster": ""}],
)
def test_options_of_the_wrong_type_are_refused(options):
    with pytest.raises(UsageError, match=next(iter(options))):
        holds(MEDIAN, "sp").check(**options)


@pytest.mark.parametrize(
    "slip",
    [
        lambda: mechproof.distortion(MEDIAN, "max", at_most=True),
        lambda: mechproof.fuzz(MEDIAN, "sp", store=""),
        lambda: mechproof.recheck("proof.json", "", at_least=99),
        lambda: mechproof.recheck("proof.json", facilities=1),
        lambda: mechproof.lower_bound("aoa", sites="0,0,1,1", anonymous="no"),
        lambda: mechproof.objective(additive="no"),
        lambda: catalogue.lookup("quantile(1,1,candidates=false)"),
    ],
)
def test_arguments_are_not_read_as_something_else(slip):
    with pytest.raises(UsageError):
        slip()


def test_the_timeout_covers_loading(capsys, tmp_path):
    (tmp_path / "slow.py").write_text("while True:\n    try:\n        pass\n    except Exception:\n        pass")
    status, printed = in_process(capsys, "prove", "slow.py", "--timeout", "0.05", "--json")
    (result,) = json.loads(printed)["results"]
    assert (status, result["verdict"]) == (3, "undecided") and "while loading slow.py" in result["reason"]


def test_the_timeout_stops_compiled_code_in_a_file_that_loads(cli, tmp_path):
    (tmp_path / "slow.py").write_text("import itertools\nsum(itertools.repeat(0))")
    process = cli("prove", "slow.py", "--timeout", "0.05")
    assert process.returncode == 3 and "while loading slow.py" in process.stderr


def test_a_closed_pipe_changes_neither_the_status_nor_the_report(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "mechproof", "check", "median", "--sizes", "2", "--jobs", "1", "--report", "a.md"]
    process = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, timeout=120)
    os.close(writer)
    assert (process.returncode, process.stderr) == (0, b"") and "2 proved" in (tmp_path / "a.md").read_text()


SCRIPT = """
import multiprocessing, os
from mechproof import Scope, holds, mechanism

@mechanism
def mean(agents):
    return sum(agents) / len(agents)

def verdict(name):
    return str(holds(mean, name, Scope(sizes=2)).check(jobs=1).verdict)

with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.map(verdict, ["valid"]))
multiprocessing.set_start_method("spawn")
del os.fork
print(holds(mean, "sp", Scope(sizes=2)).check(jobs=1))

from mechproof.verify.cli import main
main(["list"])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the script forks")
def test_a_script_without_a_guard_in_a_pool_and_spawned_on_an_old_console(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    process = python("script.py", PYTHONIOENCODING="cp1252")
    assert (process.returncode, process.stderr) == (0, "")
    assert process.stdout.startswith("['proved']\nREFUTED  mean") and process.stdout.count("REFUTED") == 1
    assert "--*--" in process.stdout and "?" not in process.stdout


@pytest.mark.parametrize(
    ("method", "platform", "threads", "kind"),
    [
        (None, "linux", 1, "Forks"),
        (None, "linux", 2, "Spawns"),
        (None, "darwin", 1, "Spawns"),
        ("forkserver", "linux", 1, "Spawns"),
        ("fork", "linux", 2, "Forks"),
    ],
)
def test_nothing_forks_where_that_is_unsafe(monkeypatch, method, platform, threads, kind):
    for name in ("Forks", "Spawns"):
        monkeypatch.setattr(processes, name, lambda *_, name=name: name)
    with monkeypatch.context() as patch:
        patch.setattr(processes.multiprocessing, "get_start_method", lambda allow_none: method)
        patch.setattr(processes.sys, "platform", platform)
        patch.setattr(processes.threading, "active_count", lambda: threads)
        assert processes.local_workers([], None) == kind


def test_a_new_process_never_checks_the_original_of_a_replaced_function(monkeypatch):
    monkeypatch.setattr(mechproof.models.ranks, "rank", lambda share, size: 0)
    with pytest.raises(UsageError, match=r"ranks\.rank has been replaced"):
        processes.Spawns([], Options())


@pytest.mark.parametrize("columns", [80])
@pytest.mark.parametrize(
    "command",
    [
        "list",
        "list quantile",
        "distortion quantile(1,1) --objective mom --sizes 1,2 --sites 0,1/3,1000 --jobs 1",
        "sweep quantile(a,1) --vary a=(3-sqrt(5))/2,(sqrt(13)-1)/6 --objective moa --sizes 1 --jobs 1",
    ],
)
def test_a_narrow_terminal_breaks_no_word(capsys, monkeypatch, command, columns):
    def words(text):
        return {word for word in re.split(r"[\s,:─]+", re.sub(r"; [\d.]+\s+s\]", "", text)) if len(word) > 1}

    whole = in_process(capsys, *command.split())[1]
    monkeypatch.setattr(terminal, "width", lambda stderr=False: columns)
    narrow = in_process(capsys, *command.split())[1]
    assert words(narrow) <= words(whole)
    assert all(len(line) <= columns or " " not in line.strip() for line in narrow.splitlines()[1:])
    assert len(words(narrow)) > 0.8 * len(words(whole))


def test_a_long_list_breaks_after_commas_but_a_number_does_not():
    assert wrapped("at 1/3,2/3,1,4/3 for 1,000,000", 8) == ["at 1/3,", "2/3,1,", "4/3 for", "1,000,000"]


def test_an_invalid_rule_shows_its_witness_once(capsys, tmp_path):
    (tmp_path / "rules.py").write_text("from mechproof import mechanism\nbad = mechanism(lambda agents: agents[1])")
    status, printed = in_process(capsys, "check", "rules.py:bad", "--property", "valid,sp,pareto", "--jobs", "1")
    assert (status, printed.count("REFUTED"), printed.count("IndexError")) == (1, 3, 1)


def test_prove_prints_a_verdict_before_the_next_claim_starts(capsys, tmp_path, monkeypatch):
    (tmp_path / "claims.py").write_text(
        "from mechproof import *\n"
        "first = holds(mechanism(lambda agents: 0), 'valid', Scope(sizes=1))\n"
        "second = holds(mechanism(lambda agents: 1), 'valid', Scope(sizes=1))"
    )
    events = []
    start = processes.Forks.start
    monkeypatch.setattr(processes.Forks, "start", lambda self, task: (events.append(task.question), start(self, task)))
    monkeypatch.setattr(terminal, "show_row", lambda result: events.append(result.name))
    assert in_process(capsys, "prove", "claims.py", "--jobs", "1")[0] == 0
    assert list(dict.fromkeys(events)) == [0, "first", 1, "second"]


class Reporting(Question):
    scope, statement = Scope(), "the search ends"

    def plan(self):
        yield Batch(report_and_wait)


def report_and_wait(question, item):
    report_progress("bounds up to 3")
    time.sleep(600)


@pytest.mark.parametrize("kind", [processes.Forks, processes.Spawns])
def test_what_a_long_task_reports_is_kept_when_it_is_stopped(monkeypatch, kind):
    def interrupt(status):
        if status() == "covered bounds up to 3":
            raise KeyboardInterrupt

    monkeypatch.setattr(scheduler, "local_workers", kind)
    with pytest.raises(scheduler.Interrupted) as stop:
        scheduler.check_all([Job(Reporting(), Reporting.plan)], Options(timeout=120, jobs=1), on_wait=interrupt)
    assert stop.value.results[0].reason == "Interrupted. Covered so far: bounds up to 3."


def test_progress_shows_on_a_terminal_only(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_PAUSE", 0)
    command = ("check", "median", "--sizes", "2", "--jobs", "1")
    assert "done" not in in_process(capsys, *command)[1]
    monkeypatch.setattr(type(sys.stderr), "isatty", lambda _: True)
    assert re.search(r"\r1/\d done, \d+ s: \w+", in_process(capsys, *command)[1])


@pytest.mark.parametrize(
    ("typed", "offer"),
    [
        ("low", "lower-bound"),
        ("check midp", "midpoint"),
        ("check rules.py : mi", "mine"),
        ("check rules.py : mine --property ano", "anonymous"),
        ("check rul", "rules.py:mine"),
        ("check median --property valid,par", "valid,pareto"),
        ("nonsense --he", "--help"),
    ],
)
def test_completion(capsys, monkeypatch, tmp_path, typed, offer):
    (tmp_path / "rules.py").write_text("raise SystemExit\ndef mine(agents): ...")
    monkeypatch.setenv("_MECHPROOF_COMPLETE", "bash_complete")
    monkeypatch.setenv("COMP_WORDS", f"mechproof {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    assert f"plain,{offer}\n" in in_process(capsys)[1]
