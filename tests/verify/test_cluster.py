"""A real Dask cluster on the loopback interface, whose workers share no folder with the client."""

import contextlib
import functools
import json
import linecache
import os
import posix
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from example_rules import group_mean, plain_quantile

from mechproof.models import UsageError, mechanism, quantile
from mechproof.verify import Claim, Scope, Verdict, distortion, holds
from mechproof.verify.core.questions import Question
from mechproof.verify.core.tasks import Batch, Options
from mechproof.verify.usercode.loading import load_rule
from mechproof.verify.workers import cluster as cluster_module
from mechproof.verify.workers import origins
from mechproof.verify.workers.processes import Spawns
from mechproof.verify.workers.scheduler import check_all
from mechproof.verify.workers.serving import Task

pytest.importorskip("distributed")

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
FRUGAL = {"DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False", "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s"}
NO_MECHPROOF = "import sys; sys.modules['mechproof'] = None; from dask.__main__ import main; main()"
WITH_MECHPROOF = "from dask.__main__ import main; main()"


def eventually(condition, seconds=90):
    end = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < end, "the cluster never got there"
        time.sleep(0.05)
    return found


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Dask:
    """`dask scheduler` and `dask worker`, as the manual starts them. The scheduler has no mechproof."""

    def __init__(self, folder):
        self.folder = folder
        self.processes = []
        card = folder / "scheduler.json"
        self.scheduler = self._start(NO_MECHPROOF, "scheduler", "--port", "0", "--scheduler-file", str(card))
        eventually(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        self.address = json.loads(card.read_text())["address"]

    def _start(self, program, *arguments):
        log = self.folder / f"{len(self.processes)}.log"
        with log.open("w") as stream:
            command = [sys.executable, "-c", program, *arguments, *LOOPBACK]
            variables = os.environ | FRUGAL | {"DASK_TEMPORARY_DIRECTORY": str(self.folder)}
            process = psutil.Popen(command, cwd=self.folder, env=variables, stdout=stream, stderr=stream)
        process.log = log
        self.processes.append(process)
        return process

    def worker(self, *flags, program=WITH_MECHPROOF):
        process = self._start(program, "worker", self.address, *flags)
        eventually(lambda: "Registered to" in process.log.read_text())
        return process

    def close(self):
        for process in self.processes:
            with contextlib.suppress(psutil.NoSuchProcess):
                for member in [process, *process.children(recursive=True)]:
                    with contextlib.suppress(psutil.NoSuchProcess):
                        member.kill()
            process.wait()


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with contextlib.closing(Dask(tmp_path_factory.mktemp("cluster"))) as started:
        started.worker("--nthreads", "2", "--nanny")
        yield started


def remote(dask, *claims, **options):
    return check_all(claims, Options(cluster=dask.address, **{"timeout": 120, **options}))


class Errand(Question):
    """Runs `function(item)` for each item, and lists the answers."""

    scope = Scope()
    statement = "errands"

    def __init__(self, function, items):
        self.function, self.items = function, items

    def plan(self):
        answers = yield Batch(run_errand, self.items)
        return self.result(Verdict.PROVED, details={"answers": answers})


def errands(function, items):
    return Claim(Errand(function, items), Errand.plan)


def run_errand(claim, item):
    return claim.function(item)


def sign(folder):
    Path(folder, f"{os.getpid()}-{os.getppid()}").touch()


def signatures(folder, running=None):
    """(child, its worker) for each process that has signed."""
    assert not (running and running.done()), running.result()
    return [tuple(map(int, file.name.split("-"))) for file in folder.glob("[0-9]*-*")]


def spin(folder):
    sign(folder)
    while True:
        time.sleep(0.01)


@mechanism
def written_in_a_test(agents):
    return sum(agents) / len(agents)


@mechanism
def an_end_by_lot(agents, rng):
    return rng.choice([min(agents), max(agents)])


def test_results_equal_the_local_ones_and_queries_come_home(dask, tmp_path, monkeypatch):
    pytest.importorskip("cvc5")
    small = Scope(sizes=(1, 2), candidates=3)
    claims = [
        holds(plain_quantile, "sp", small),
        holds(group_mean, "sp", small),
        distortion(plain_quantile, "aoa", small),
        holds(written_in_a_test, "sp"),
        distortion(an_end_by_lot, "max", Scope(agents="2..2"), ex_ante=True, at_most="1/2"),
        distortion(quantile("1/3", 1), "moa", Scope(all_sizes=True)),
    ]
    # A fork would inherit what earlier tests left here: kept answers, and a z3 context that picks other models.
    monkeypatch.setattr("mechproof.verify.workers.scheduler.local_workers", Spawns)
    here = check_all(claims, Options(jobs=1, export=tmp_path / "here"))
    there = remote(dask, *claims, jobs=1, cross_check=True, export=tmp_path / "there")
    assert [result.verdict for result in there] == ["proved", "refuted", "proved", "refuted", "refuted", "proved"]
    assert "lottery" in there[4].to_json()["witness"]
    assert [result.to_json() for result in there] == [result.to_json() for result in here]
    exported = [{file.name: file.read_text() for file in (tmp_path / side).iterdir()} for side in ("here", "there")]
    assert exported[0] and exported[0] == exported[1]


RULES = """
import enum
import functools
import near_helper
from mechproof.models import mechanism

class Side(enum.Enum):
    LOW = 0

@functools.cache
def middle(size):
    return 0 if size < 3 else 1 + middle(size - 2)

@mechanism
def sound(agents):
    from late_package import late_helper
    return late_helper.pick(near_helper.ordered(agents), middle(len(agents)) + Side.LOW.value)

@mechanism
def crashes(agents):
    return near_helper.inverse(agents[0])
"""


@pytest.fixture
def rule_files(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "late_package").mkdir()
    (tmp_path / "late_package/late_helper.py").write_text("def pick(items, place):\n    return items[place]\n")
    (tmp_path / "near_helper.py").write_text("ordered = sorted\ndef inverse(x):\n    return 1 / x  # far away\n")
    (tmp_path / "rules.py").write_text(RULES)
    yield tmp_path
    for name in ("near_helper", "late_package", "late_package.late_helper"):
        sys.modules.pop(name, None)


def test_rule_files_travel_with_their_helpers_and_source(dask, rule_files):
    claims = [holds(load_rule(f"{rule_files}/rules.py:{name}"), "sp") for name in ("sound", "crashes")]
    # The workers have a module of the same name, which must not be used.
    (dask.folder / "near_helper.py").write_text("ordered = list\ndef inverse(x):\n    return 0\n")
    sound, crashes = remote(dask, *claims, jobs=1)
    assert (sound.verdict, crashes.verdict) == ("proved", "refuted")
    assert "# far away" in " ".join(crashes.witness.story)


def test_source_travels_when_no_disk_has_it(dask, tmp_path):
    file = tmp_path / "gone.py"
    file.write_text("import linecache\ndef line(at):\n    return linecache.getline(line.__code__.co_filename, at)\n")
    namespace = {"__file__": str(file), "__name__": "gone"}
    exec(compile(file.read_text(), str(file), "exec"), namespace)
    linecache.getlines(str(file))
    file.unlink()
    (result,) = remote(dask, errands(namespace["line"], [2]))
    assert result.details["answers"] == ["def line(at):\n"]


def test_rule_files_reach_a_spawned_local_child(rule_files):
    claim = holds(load_rule(f"{rule_files}/rules.py:sound"), "sp")
    batch = next(claim.plan())
    with contextlib.closing(Spawns([claim.question], Options())) as workers:
        workers.start(Task(7, 0, batch.function, next(iter(batch.items))))
        ((ticket, answer),) = workers.wait(90)
    assert ticket == 7 and not isinstance(answer, Exception)


SCRIPT = """
import sys
from mechproof.models import mechanism
from mechproof.verify import holds

class Counter:
    calls = []

@mechanism
def leftmost(agents):
    return min(agents)

@mechanism
def remembers(agents):
    Counter.calls.append(1)
    return min(agents)

for rule in (leftmost, remembers):
    print(holds(rule, "sp").check(cluster=sys.argv[1], jobs=1).verdict)
"""


def test_rules_of_a_script_travel(dask, tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "script.py", dask.address], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout.split(), done.stderr) == (["proved", "undecided"], "")


def test_children_are_reused_and_end_with_the_run(dask):
    (result,) = remote(dask, errands(lambda _: os.getpid(), range(6)), jobs=1)
    (child,) = set(result.details["answers"])
    eventually(lambda: is_gone(child), 30)


def test_the_hard_stop_kills_the_task(dask, tmp_path):
    with contextlib.closing(cluster_module.Cluster([Errand(spin, ())], Options(cluster=dask.address))) as workers:
        workers.start(Task(0, 0, run_errand, tmp_path))
        ((child, _),) = eventually(lambda: signatures(tmp_path))
        workers.cancel(0)
        eventually(lambda: is_gone(child), 30)
    (result,) = remote(dask, errands(spin, [tmp_path]), timeout=1)
    assert result.verdict == "undecided" and "timeout of 1 s" in result.reason


def test_the_tasks_of_a_killed_client_are_stopped(dask, tmp_path):
    here = Path(__file__).parent
    program = (
        f"import sys; sys.path += {[str(here), str(here.parent)]!r}; from test_cluster import errands, spin; "
        f"errands(spin, [{str(tmp_path)!r}]).check(cluster={dask.address!r})"
    )
    with subprocess.Popen([sys.executable, "-c", program]) as client:
        try:
            (child, _), *_ = eventually(lambda: signatures(tmp_path))
        finally:
            client.kill()
    eventually(lambda: is_gone(child), 30)


def test_a_dead_child_or_a_file_read_leaves_the_claim_undecided(dask, tmp_path):
    (tmp_path / "weights.txt").write_text("1")
    claims = errands(os._exit, [9]), errands(lambda file: file.read_text(), [tmp_path / "weights.txt"])
    died, read = remote(dask, *claims, jobs=1)
    assert died.verdict == "undecided" and "exited with status 9" in died.reason
    assert read.verdict == "undecided" and "weights.txt" in read.reason


def test_a_worker_with_other_code_is_refused(dask, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(UsageError, match="another mechproof"):
        patch.setattr(origins, "own_digest", lambda: "edited")
        remote(dask, errands(abs, [1]))
    monkeypatch.setattr(psutil, "__version__", "0.1")
    with pytest.raises(UsageError, match="another release of psutil"):
        remote(dask, errands(psutil.pid_exists, [1]))


def test_what_cannot_travel_is_refused(dask):
    numbers = (number for number in range(3))
    with pytest.raises(UsageError, match=r"cannot be sent.*generator"):
        remote(dask, errands(lambda _: next(numbers), [1]))
    with pytest.raises(UsageError, match="`globals`"):
        remote(dask, errands(lambda name: globals()[name], ["RULES"]))


def square_when_released(folder, number):
    if number >= 2:
        sign(folder)
        # Asking through `os` or `Path` would make this a rule that reads files, which no cluster runs.
        eventually(lambda: posix.access(folder / "go", posix.F_OK))
    return number * number


def test_a_killed_worker_loses_no_result(dask, tmp_path):
    victim = dask.worker("--nthreads", "1", "--no-nanny")
    squares = errands(functools.partial(square_when_released, tmp_path), range(12))
    with ThreadPoolExecutor() as pool:
        running = pool.submit(remote, dask, squares, holds(group_mean, "sp", Scope(sizes=2)), jobs=6)
        try:
            (child,) = eventually(
                lambda: [child for child, parent in signatures(tmp_path, running) if parent == victim.pid]
            )
            victim.kill()
            eventually(lambda: is_gone(child), 30)
        finally:
            (tmp_path / "go").touch()
        squares, refuted = running.result()
    assert squares.details["answers"] == [number * number for number in range(12)]
    assert refuted.verdict == "refuted"


def test_a_broken_cluster_is_explained(tmp_path, monkeypatch):
    claim = errands(spin, [tmp_path])
    with contextlib.closing(Dask(tmp_path)) as dask:
        with monkeypatch.context() as patch, pytest.raises(UsageError, match=r"no workers.*dask worker"):
            patch.setattr(cluster_module, "PATIENCE", 2)
            remote(dask, claim)
        bare = dask.worker("--nthreads", "1", "--no-nanny", program=NO_MECHPROOF)
        with pytest.raises(UsageError, match=r"cannot import mechproof.*pip install"):
            remote(dask, claim)
        with monkeypatch.context() as patch:
            patch.setattr(cluster_module, "VACANCY", 0)
            patch.setattr(cluster_module.Cluster, "_inspect_workers", lambda _: (bare.kill(), bare.wait()))
            (result,) = remote(dask, claim)
        assert result.verdict == "undecided" and "has had no worker" in result.reason
        dask.worker("--nthreads", "1", "--no-nanny")
        with ThreadPoolExecutor() as pool:
            running = pool.submit(remote, dask, claim)
            ((child, _),) = eventually(lambda: signatures(tmp_path, running))
            dask.scheduler.kill()
            (result,) = running.result()
        assert result.verdict == "undecided" and "was lost" in result.reason
        eventually(lambda: is_gone(child), 30)


def test_a_bad_address_is_explained():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{ours.getsockname()[1]}", "nonsense://127.0.0.1"):
            with pytest.raises(UsageError, match=r"No Dask scheduler answers.*dask scheduler"):
                holds(plain_quantile, "sp").check(cluster=address, timeout=1)


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(UsageError, match=r"pip install distributed"):
        holds(plain_quantile, "sp").check(cluster="never used")
