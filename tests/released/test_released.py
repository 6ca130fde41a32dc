"""What release 0.1.0 promised: its names and flags keep working, and the files that it wrote open whole.

Everything in files/ but rules.py was written by that release, and must never be written again.
"""

import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from commands import in_process

HERE = Path(__file__).parent
SCOPE = "groups agents sizes candidates sites grid interval all-sizes"
RUNNING = "timeout jobs cluster cross-check export json"
FLAGS = {
    "prove": f"bundled large only report {RUNNING}",
    "check": f"property report {SCOPE} {RUNNING}",
    "distortion": f"objective at-most equals report {SCOPE} {RUNNING}",
    "fuzz": f"property objective at-most seed rounds store no-store report {SCOPE} {RUNNING}",
    "lower-bound": "objective at-least sites groups agents sizes grid facilities cost anonymous certificate table "
    f"report {RUNNING}",
    "recheck": f"proof report {RUNNING}",
    "sweep": f"objective vary refine csv restart report {SCOPE} {RUNNING}",
    "run": "sites objective lies group-column position-column preference-column site-column one-group sheet encoding "
    f"decimal witness other report {RUNNING}",
    "list": "json",
    "table": f"output check {SCOPE} {RUNNING}",
}


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    shutil.copytree(HERE / "files", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return lambda text: in_process(capsys, *text.split(), "--jobs", "1")


def test_a_program_with_every_public_name(tmp_path):
    process = subprocess.run([sys.executable, HERE / "program.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (process.stdout, process.stderr) == ("done\n", "")


@pytest.mark.parametrize("name", FLAGS)
def test_every_flag(capsys, name):
    assert {f"--{flag}" for flag in FLAGS[name].split()} <= set(in_process(capsys, name, "--help")[1].split())


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return [(*list(row.values())[:3], row["attained"], row["verdict"]) for row in csv.DictReader(file)]


@pytest.mark.parametrize(
    ("file", "sweep", "added", "message"),
    [
        ("catalogue", "quantile(alpha,1) --objective moa --vary alpha=1/4,1/2 --all-sizes", 1, "1 of 2 rows came from"),
        ("sizes", "median --objective sum,max --vary agents=1..3 --grid 0..2", 2, "4 of 6 rows came from"),
        ("own", "rules.py:kth --objective sum --vary k=1..2 --sizes 3", 1, "worked out again"),
    ],
)
def test_a_sweep_is_extended(command, file, sweep, added, message):
    path = f"{file}_sweep.csv"
    before = rows(path)
    status, printed = command(f"sweep {sweep} --csv {path}")
    assert status == 0 and message in printed
    assert set(before) < set(rows(path)) and len(rows(path)) == len(before) + added
    assert "worked out again" not in command(f"sweep {sweep} --csv {path}")[1]


def test_a_mended_verdict_also_voids_the_rows_of_the_first_release(command, monkeypatch):
    monkeypatch.setattr("mechproof.verify.workers.fingerprints.REVISION", 2)
    status, printed = command("sweep median --objective sum,max --vary agents=1..2 --grid 0..2 --csv sizes_sweep.csv")
    assert status == 0 and "4 rows from another version" in printed


def test_the_sweep_of_another_rule_is_still_refused(command):
    assert (
        command("sweep quantile(alpha,0) --objective moa --vary alpha=1 --all-sizes --csv catalogue_sweep.csv")[0] == 2
    )


@pytest.mark.parametrize(
    ("text", "status", "message"),
    [
        ("recheck certificate.json", 0, "mom distortion at least 3"),
        ("check found.py:found --property sp --agents 1 --sites 0,0,1,1 --grid 0,49/100,1", 0, "PROVED"),
        ("run rules.py:mean witness.json --lies", 1, "gains by lying"),
        ("fuzz rules.py:mean --property sp --rounds 1 --store store", 1, "earlier run with seed 5"),
        ("table midpoint --agents 2 --check table.md", 0, "up to date"),
    ],
)
def test_a_stored_file_opens(command, text, status, message):
    outcome = command(text)
    assert outcome[0] == status and message in outcome[1], outcome[1]


@pytest.mark.parametrize(
    ("file", "text"),
    [("outcome.json", "run quantile(1/2,1/2) outcome.json"), ("witness.json", "check rules.py:mean --property sp")],
)
def test_json_keeps_its_fields(command, file, text):
    def fields(value, path=""):
        if isinstance(value, list):
            return {field for item in value for field in fields(item, path)}
        if isinstance(value, dict):
            return {field for key, item in value.items() for field in fields(item, f"{path}.{key}")}
        return {path}

    today, _ = json.JSONDecoder().raw_decode(command(f"{text} --json")[1])
    assert fields(json.loads(Path(file).read_text())) <= fields(today)
