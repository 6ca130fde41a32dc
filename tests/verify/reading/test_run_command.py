import json
from pathlib import Path

import example_rules
import pytest
from commands import in_process

from mechproof.verify.cli import main

EXAMPLES = example_rules.__file__
TIGHT = "group,position\n[bold]a,0.5\n[bold]a,1\nb\x1b[31m,1\nb\x1b[31m,1\n"
RULES = """
import os
from mechproof.models import Circle, Graph, Interval, mechanism

@mechanism
def noisy(agents):
    print("thinking")
    os.write(1, b"aloud")
    return agents[0]

@mechanism
def endless(agents):
    while True:
        pass

round_dictator = mechanism(lambda agents: agents[0], space=Circle(4))
on_a_path = mechanism(lambda agents: agents[0], space=Graph([(0, 1), (1, 2, 5), (2, 3)]))
nuisance = mechanism(lambda agents: 1, utility="min", space=Interval(0, 4))
choosy = mechanism(lambda agents: (0, 1), facilities=2, cost="sum", preferences=[(1, 0), (0, 1)])

def second_worst(costs):
    return sorted(costs)[-2]

def stuck(costs):
    while True:
        pass
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    Path("tight.csv").write_text(TIGHT)
    Path("three.csv").write_text("position,preference\n0,1 0\n3,0 1\n3,1 0\n")
    Path("mine.py").write_text(RULES)

    def run(*arguments, command="run"):
        with pytest.raises(SystemExit) as stop:
            main([command, *arguments])
        out, err = capfd.readouterr()
        return stop.value.code, json.loads(out) if "--json" in arguments else out + err

    return run


def test_the_figures_of_a_known_instance(run):
    status, found = run("quantile(1/2,1/2)", "tight.csv", "--sites", "0,0,1,1", "--json")
    assert (status, found["facilities"], found["representatives"]) == (0, ["0", "0"], [["0", "0"], ["1", "1"]])
    assert found["objectives"]["aoa"] == {
        "cost": "7/8",
        "optimum": "1/8",
        "ratio": "7",
        "optimal_facilities": ["1", "1"],
    }
    assert [figures["ratio"] for figures in found["objectives"].values()] == ["7", "2", "4", "4", "7", "2"]
    Path("again.json").write_text(json.dumps(found))
    assert run("quantile(1/2,1/2)", "again.json", "--json") == (0, found)


def test_text_and_reports_keep_names_as_text(run):
    status, text = run("quantile(1/2,1/2)", "tight.csv", "--sites=0,0,1,1", "--lies", "--report", "out/r.md")
    assert status == 0 and "PROVED" in text
    assert "[bold]a" in text and "\x1b" not in text
    assert "| aoa | 7/8 | 1/8 | 7 | (1, 1) |" in Path("out/r.md").read_text()


def test_a_witness_runs_again(run):
    rule = f"{EXAMPLES}:midpoint"
    status, checked = run(rule, "--property", "valid,sp", "--agents", "2", "--json", command="check")
    witness = checked["results"][1]["witness"]
    for saved in (checked, witness):
        Path("saved.json").write_text(json.dumps(saved))
        status, found = run(rule, "saved.json", "--lies", "--json")
        assert (status, found["facilities"], found["results"][1]["verdict"]) == (1, witness["facilities"], "refuted")
        assert run(rule, "saved.json", "--other", "--json")[1]["facilities"] == witness["other_facilities"]


@pytest.mark.parametrize(
    ("rule", "objective", "figures"),
    [
        ("noisy", "sum", ("6", "3", "2")),
        ("noisy", "mine.py:second_worst", ("3", "0", "inf")),
        ("noisy", "envy", ("3", "0", "3")),
        ("round_dictator", "max", ("1", "1/2", "2")),
        ("on_a_path", "sum", ("14", "7", "2")),
        ("nuisance", "sum", ("5", "6", "6/5")),
        ("choosy", "sum", ("5", "3", "5/3")),
    ],
)
def test_every_kind_of_setting(run, rule, objective, figures):
    status, found = run(f"mine.py:{rule}", "three.csv", "--objective", objective, "--json")
    (measure,) = found["objectives"].values()
    assert (status, measure["cost"], measure["optimum"], measure["ratio"]) == (0, *figures)
    Path("again.json").write_text(json.dumps(found))
    assert run(f"mine.py:{rule}", "again.json", "--objective", objective, "--json") == (0, found)


def test_a_slow_optimum_is_left_out_unless_asked_for(run):
    Path("many.csv").write_text("position\n" + "".join(f"{spot}\n" for spot in range(20)))
    status, found = run(f"{EXAMPLES}:extremes", "many.csv", "--json")
    assert (status, found["objectives"]["moa"]["optimum"], found["objectives"]["sum"]["optimum"]) == (0, None, "50")


def test_an_invalid_rule_exits_1_with_the_reason(run):
    status, text = run(f"{EXAMPLES}:same_site_twice", "three.csv", "--sites", "0,1", "--lies")
    assert status == 1 and text.count("not on distinct candidate entries") == 1


def test_the_timeout_stops_a_rule_and_keeps_what_is_done(run):
    status, found = run("mine.py:endless", "three.csv", "--timeout", "0.3", "--json")
    assert (status, found["facilities"]) == (3, None)
    status, found = run("mine.py:noisy", "three.csv", "--objective", "max,mine.py:stuck", "--timeout", "2", "--json")
    assert (status, list(found["objectives"])) == (3, ["max"])
    assert "unfinished: stuck" in found["results"][0]["reason"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["none.csv"], "There is no file"),
        (["."], "Cannot read"),
        (["three.csv", "--objective", "aao"], "Unknown objective"),
        (["three.csv", "--report", "r.docx"], "report suffix"),
        (["three.csv", "--encoding", "klingon"], "no encoding"),
        (["three.csv", "--other"], "JSON"),
    ],
)
def test_bad_input_exits_2_before_the_rule_runs(run, arguments, message):
    status, text = run("mine.py:endless", *arguments)
    assert status == 2 and message in text


def test_a_count_of_sites_does_not_pass_for_a_proof_against_lies(run):
    arguments = ["quantile(1,1,facilities=1)", "tight.csv", "--sites", "4"]
    assert run(*arguments)[0] == 0
    status, text = run(*arguments, "--lies")
    assert status == 2 and "one site" in text


@pytest.mark.parametrize(
    ("groups", "status"), [([0, 0, 1], 2), ([[0, 1], [2]], 2), ([[9.0], [0, 5]], 0), ([[7, 8], [9]], 0)]
)
def test_labels_and_indices_are_not_read_as_positions(run, groups, status):
    Path("both.json").write_text(json.dumps({"agents": [0, 5, 9], "groups": groups}))
    assert run("median", "both.json")[0] == status


def test_what_is_passed_over_gets_a_note(run):
    Path("all.json").write_text(json.dumps({"groups": [[7]], "agents": [1], "candidates": [0, 1], "sites": [5, 6]}))
    status, text = run("quantile(1,1)", "all.json", "--preference-column", "wish", "--site-column", "place")
    assert status == 0 and text.count("not used") == 4, text


@pytest.mark.parametrize(
    ("document", "flags"),
    [
        ({"positions": [5, 7, 9], "groups": [1, 1, 2]}, []),
        ({"agents": [1, 2, 3], "position": [5, 7, 9]}, []),
        ({"agents": {"position": [5, 7, 9], "group": [1, 1, 2]}}, []),
        ({"agents": [1, 2, 3], "km": [5, 7, 9]}, ["--position-column", "km"]),
    ],
)
def test_the_labels_in_a_table_by_columns_are_not_read_as_positions(tmp_path, capsys, document, flags):
    (tmp_path / "data.json").write_text(json.dumps(document))
    status, printed = in_process(capsys, "run", "median", str(tmp_path / "data.json"), *flags)
    assert status == 2 and "Write it like" in printed


@pytest.mark.parametrize(("name", "has_note"), [("site", True), ("position", False)])
def test_a_column_that_may_number_the_sites_gets_a_note(tmp_path, monkeypatch, capsys, name, has_note):
    monkeypatch.chdir(tmp_path)
    Path("agents.csv").write_text("group,position\na,1\n")
    Path("sites.csv").write_text(f"{name},km\n1,5.5\n2,7.5\n")
    status, printed = in_process(capsys, "run", "quantile(1,1)", "agents.csv", "--sites", "sites.csv", "--jobs", "1")
    assert status == 0 and ("give --site-column" in " ".join(printed.split())) == has_note


def test_lies_are_refused_where_nobody_has_one(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("agents.csv").write_text("position,preference\n1,1\n")
    Path("one.py").write_text(RULES + "rule = mechanism(noisy, preferences=[(1,)], private='preference')")
    status, printed = in_process(capsys, "run", "one.py:rule", "agents.csv", "--lies")
    assert status == 2 and "no agent can lie" in printed
