"""Each setting goes through the fuzzer as it does through the solver, and its witnesses can be read."""

import itertools
import re
from pathlib import Path

import pytest
from inline import check_inline

from mechproof.models.catalogue import lookup
from mechproof.proofs import more_facilities, other_objectives, other_preferences, other_spaces
from mechproof.verify import Scope, fuzz, holds
from mechproof.verify.core.runs import run_rule
from mechproof.verify.gate.collecting import claims_in
from mechproof.verify.usercode.loading import load_file

SMALL = Scope(agents=4)
GROUPS = Scope(groups=2, agents=2)


def fuzzed(rule, target, scope, **options):
    return check_inline(fuzz(rule, target, scope, store=None, **options))


MANIPULABLE = {
    "own cost": (other_objectives.two_troughs.question.rule, SMALL, "her cost falls"),
    "obnoxious": (lookup("farthest_end"), SMALL, "her utility rises"),
    "dual": (lookup("dual_optimum('position')"), SMALL, "her utility rises"),
    "approvals": (lookup("approvers_in_turn('preference')"), Scope(agents=3, sites=(-1, 0, 1)), "reports preference"),
    "obnoxious groups": (other_preferences.obnoxious_manipulable.question.rule, GROUPS, "her utility rises"),
    "circle": (lookup("circle_median"), SMALL, "her cost falls"),
    "tree": (other_spaces.among_representatives, GROUPS, "her cost falls"),
    "cycle": (other_spaces.cycle_median(8), SMALL, "her cost falls"),
}


@pytest.mark.parametrize(("rule", "scope", "words"), MANIPULABLE.values(), ids=list(MANIPULABLE))
def test_the_fuzzer_finds_a_lie_that_pays(rule, scope, words):
    result = fuzzed(rule, "sp", scope)
    assert result.verdict == "refuted"
    truthful, lying = run_rule(rule, result.witness.instance), run_rule(rule, result.witness.other)
    (liar,) = [i for i, (truth, told) in enumerate(zip(truthful.reports, lying.reports)) if truth != told]
    assert truthful.costs(lying.facilities)[liar] < truthful.costs()[liar]
    assert words in str(result) and len(result.witness.story) <= 4 and "Fraction" not in str(result)


TRUTHFUL = {
    "three facilities": lookup("quantile_three"),
    "own cost": other_objectives.uphill_median,
    "obnoxious": lookup("opposite_majority"),
    "dual": lookup("dual_majority"),
    "public approvals": lookup("approvers_in_turn('position')"),
    "private approvals": lookup("approver_medians"),
    "circle": lookup("circle_dictator"),
    "tree": other_spaces.star_median,
}


@pytest.mark.parametrize("rule", TRUTHFUL.values(), ids=list(TRUTHFUL))
def test_a_truthful_rule_survives_on_a_larger_scope(rule):
    assert fuzzed(rule, "sp", Scope(agents=6), rounds=1).verdict == "survived"


def test_the_fuzzer_catches_three_facilities_on_two_sites():
    result = fuzzed(more_facilities.literal, "valid", GROUPS)
    assert result.verdict == "refuted" and "not on distinct candidate entries" in str(result)


@pytest.mark.parametrize(
    ("rule", "objective", "bound", "words"),
    [
        ("fixed_centre", "envy", "1/4", "the difference is"),
        ("median", other_objectives.two_worst, "3/2", "two_worst"),
        ("opposite_majority", "sum", 2, "total utility"),
        ("circle_dictator", "sum", 2, "the ratio is"),
    ],
)
def test_the_fuzzer_breaks_a_false_bound(rule, objective, bound, words):
    result = fuzzed(lookup(rule), objective, SMALL, at_most=bound)
    assert result.verdict == "refuted" and words in str(result)
    assert result.witness.facilities != result.witness.better


@pytest.mark.parametrize(("length", "agents"), [(5, 3), (5, 4), (6, 3), (7, 2)])
def test_cycles_agree_with_a_plain_search(length, agents):
    def distance(a, b):
        return min((a - b) % length, (b - a) % length)

    def median(profile):
        return min(range(length), key=lambda v: (sum(distance(a, v) for a in profile), distance(0, v)))

    manipulable = any(
        distance(me, median([lie, *others])) < distance(me, median([me, *others]))
        for me, lie, *others in itertools.product(range(length), repeat=agents + 1)
    )
    result = check_inline(holds(other_spaces.cycle_median(length), "sp", Scope(sizes=agents)))
    assert result.verdict == ("refuted" if manipulable else "proved")


def test_the_examples_in_the_manual_are_proved(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "settings.md").read_text(encoding="utf-8")
    file = tmp_path / "examples.py"
    file.write_text("\n\n".join(re.findall(r"```python\n(.*?)```", manual, re.DOTALL)), encoding="utf-8")
    results = [check_inline(claim) for claim in claims_in(vars(load_file(file))).values()]
    assert results and [str(result) for result in results if not result.passed] == []
