"""A slip in an argument is refused, and is not read as something else."""

import functools
from fractions import Fraction

import pytest
from commands import in_process
from inline import check_inline

import mechproof
from mechproof import Interval, Scope, UsageError, distortion, holds, lower_bound, mechanism, quantile, rank, two_step
from mechproof.verify.sweep.axes import read_axes
from mechproof.verify.sweep.families import Family

pytestmark = pytest.mark.mechproof_unchecked

RULES = """
from mechproof import mechanism

@mechanism
def near(agents, candidates=(0, 1, 2)):
    return min(candidates, key=lambda site: (abs(site - min(agents)), site))

def switch(on=True):
    return mechanism(lambda agents: min(agents), name=repr(on))

def plain(on):
    return switch(on)

def worded(on: str):
    return switch(on)

def mix(share):
    global SHARE
    SHARE = share
    return lambda costs: SHARE * sum(costs) + (1 - SHARE) * max(costs)
"""
MIXES = "--objective r.py:mix(0),r.py:mix(1)"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "r.py").write_text(RULES)
    (tmp_path / "i.json").write_text('{"groups": [[0, 3]]}')
    return lambda line: in_process(capsys, *line.split(), "--jobs", "1")


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("run r.py:near i.json --sites 0,1,2 --lies", 0, "no agent"),
        ("distortion r.py:near --all-sizes --objective max --at-most 1", 1, "REFUTED"),
        ("check r.py:switch(on=no)", 2, "Write True or False"),
        ("check r.py:plain(false)", 2, "Write True or False"),
        ("check r.py:switch(on=False,on=True)", 2, "gives on twice"),
        ("sweep r.py:plain --vary on=true,false --objective max", 2, "Write True or False"),
        ("sweep quantile(1,1,ties=left) --vary ties=left,right --objective aoa", 2, "gives ties twice"),
        (f"distortion median --sizes 2 {MIXES} --at-most 1", 1, "REFUTED  mix(0)"),
        (f"sweep median --vary agents=1,2 {MIXES}", 2, "later objective"),
        (f"run median i.json {MIXES}", 2, "later objective"),
        ("run median i.json --witness 3", 2, "Leave --witness out"),
    ],
)
def test_commands(command, line, status, message):
    code, printed = command(line)
    assert code == status and message in printed, printed


def test_varied_words_reach_a_function_as_meant(command):
    assert Family("r.py:plain", ["on"]).rule_at({"on": "None"}).name == "None"
    assert Family("r.py:worded", ["on"]).rule_at({"on": "false"}).name == "'false'"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0...1", "three dots"),
        ("0...1:1/10", "three dots"),
        ("-2-2", r"range is -2\.\.2"),
        ("4 - 2", r"range is 2\.\.4"),
        ("0.5-3/2", r"range is 0\.5\.\.3/2"),
        ("0 -1 -2", "commas: 0,-1,-2"),
    ],
)
def test_mistyped_ranges_and_lists(text, message):
    for field in ("sites", "grid", "interval"):
        with pytest.raises(UsageError, match=message):
            Scope(**{field: text})
    with pytest.raises(UsageError, match=message):
        read_axes([f"alpha={text}"])


def test_a_point_beside_another_is_still_a_difference():
    assert Scope(grid="-1-1/2, 1 - 0.25, (4-2)").grid == (Fraction(-3, 2), Fraction(3, 4), 2)


def first(representatives):
    return representatives[0]


def test_two_step_keeps_the_agents_of_its_group_rule():
    local = mechanism(lambda agents: min(agents), utility="min", space=Interval(0, 1))
    kept, renamed = two_step(local, first).setting, two_step(local, first, cost="max").setting
    assert kept.maximise and not renamed.maximise
    assert kept.space == renamed.space == Interval(0, 1)


def test_two_step_asks_what_a_groups_assumption_means_for_all():
    local = mechanism(lambda agents: min(agents), assumes=lambda agents: min(agents) >= 0)
    with pytest.raises(UsageError, match="assumes=None"):
        two_step(local, first)
    assert two_step(local, first, assumes=None).setting.assumes is None


def test_a_lower_bound_does_not_drop_the_cost_of_a_borrowed_scope():
    scope = holds(quantile(1, 1, cost="min"), "valid", Scope(agents=1, sites=[0, 0, 1, 1])).scope
    with pytest.raises(UsageError, match="min cost"):
        lower_bound("aoa", scope, at_least=2)
    assert lower_bound("aoa", scope, at_least=2, cost="min").scope.cost == "min"


@pytest.mark.parametrize(
    "claim",
    [
        "distortion(quantile(1, 1), 'max', at_most=None, equals=None)",
        "fuzz(quantile(1, 1), 'max', at_most=None, store=None)",
        "lower_bound('aoa', sites='0,0,1,1', at_least=None)",
    ],
)
def test_a_bound_of_none_is_not_left_to_prove(command, tmp_path, claim):
    (tmp_path / "claims.py").write_text(f"from mechproof import *\nbounded = {claim}")
    status, printed = command("prove claims.py")
    assert status == 2 and "=None, so any value would pass" in printed


def test_a_bound_of_none_serves_an_author_who_checks_the_claim():
    claim = distortion(mechanism(lambda agents: min(agents)), "max", Scope(sizes=2), at_most=None)
    assert check_inline(claim).value == 2
    claim.require_bound()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("nearest_sites(1, [0, 2], ties='Left')", 'ties="left"'),
        ("nearest_sites(1, [0, 2], -1)", "a number of sites"),
        ("rank(-1, 3)", "must lie in"),
        ("rule.cost = 'min'", "would change nothing"),
        ("quantile(1, 1).alpha = 0", "would change nothing"),
        ("holds(rule, 'sp').scope = Scope(agents=5)", "would change nothing"),
        ("distortion(rule, 'max').at_most = 1", "would change nothing"),
        ("holds(mechanism(lambda agents, sites=None: 0), 'sp', Scope(candidates=3))", "Name it `candidates`"),
        ("Scope(sites='4')", "set candidates to 4"),
        ("holds(mechanism(rule, preferences=[(1,)], private='preference'), 'sp')", "no agent can lie"),
        ("holds(mechanism(rule, preferences=[(1,), (1,)], private='preference'), 'sp')", "no agent can lie"),
        ("Scope(sizes=['1..3'])", "set agents to"),
        ("mechanism(lambda agents, groups=2: 0)", "replace the default 2"),
        ("mechanism(rule, cost=lambda distances, facilities=2: 0)", "replace the default 2"),
        ("mechanism(rule, cost=lambda distances, preferences=1: 0, preferences='a b'.split())", "mean 'preference'"),
        ("mechanism(rule, cost=lambda position, facility=0: abs(position - facility))", "must ask for `distances`"),
        ("rule.apply = lambda instance: 0; mechanism(rule, cost='min')", "would be lost"),
        ("Graph({(0, 1): 5})", "lose its values"),
        ("holds(rule, lambda run: float('nan')).check(jobs=1)", "returns a float"),
        ("fuzz(rule, lambda costs: max(costs) <= 0, store=None).check(jobs=1)", "returns True or False"),
    ],
)
def test_what_would_be_ignored_or_misread_is_refused(text, message):
    names = {name: getattr(mechproof, name) for name in mechproof.__all__}
    with pytest.raises(UsageError, match=message):
        exec(text, names | {"rule": mechanism(lambda agents: min(agents))})


@pytest.mark.parametrize("share", ["7/25", 0.28])
def test_a_share_is_the_number_that_it_stands_for(share):
    assert rank(share, 25) == 6
    rule = mechanism(lambda agents: sorted(agents)[rank(share, len(agents))])
    assert check_inline(holds(rule, "sp", Scope(all_sizes=True))).verdict == "proved"


def test_a_single_site_can_still_be_named():
    assert Scope(sites="4..4").sites == Scope(sites=[4]).sites == (4,)


def test_an_objective_that_is_made_again_keeps_its_options():
    gap = mechproof.objective(lambda costs: max(costs), additive=True)
    again = mechproof.objective(minimise=True)(gap)
    assert again.additive and again.always_minimised
    assert not mechproof.objective(gap, additive=False).additive


def test_a_second_run_with_a_default_is_given():
    def constant(run, other=None):
        return other is None or run.facilities == other.facilities

    assert check_inline(holds(mechanism(lambda agents: min(agents)), constant, Scope(sizes=1))).verdict == "refuted"


def test_a_wrapper_gets_the_inputs_that_it_names():
    def inner(agents):
        return min(agents)

    @functools.wraps(inner)
    def on_a_site(agents, candidates=None):
        return candidates[0] if candidates else inner(agents)

    @functools.wraps(on_a_site)
    def passed_on(*args, **kwargs):
        return on_a_site(*args, **kwargs)

    assert mechanism(on_a_site).steps[0].inputs == mechanism(passed_on).steps[0].inputs == ("agents", "candidates")
    assert mechanism(on_a_site)([5], [2, 1]) == 1
