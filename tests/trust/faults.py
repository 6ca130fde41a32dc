"""Plants one fault at a time in a copy of the checker, and sees that the tests notice. Run by `make faults`."""

import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parents[2]
TERMS, SYMBOLS = ["tests/verify/smt"], ["tests/verify/symbolic"]
PROPERTIES, DISTORTION = (["tests/verify/bounded/" + name] for name in ("test_properties.py", "test_distortion.py"))
LOTTERIES, SETTINGS = ([f"tests/verify/bounded/test_{name}.py"] for name in ("lotteries", "settings"))
REDUCTIONS, STEPS = ([f"tests/verify/bounded/test_{name}.py"] for name in ("reductions", "one_function"))
DRAWS, SPLITTING = ["tests/models/test_draws.py"], ["tests/verify/smt/test_splitting.py"]
OPTIMA, RUN_SETTINGS = ([f"tests/verify/reading/test_{name}.py"] for name in ("quick_optima", "run_settings"))
OWN_RULES, QUANTILES = ([f"tests/verify/ranks/test_allsizes_{name}.py"] for name in ("own_rules", "properties"))
STYLES, NUMPY = ([f"tests/verify/ranks/test_allsizes_{name}.py"] for name in ("styles", "numpy"))
SCOPES = ["tests/verify/ranks/test_allsizes_settings.py"]
FINITE_CERTIFICATES, LIMIT_CERTIFICATES, EDITED, ALL_SIZES, THETA = (
    [f"tests/verify/lower/test_lower_{name}.py"]
    for name in ("certificates", "limit_certificates", "edited_certificates", "all_sizes", "theta")
)

#: (file, the tests that should notice) -> (text, faulty text)
FAULTS = {
    ("verify/smt/terms.py", *TERMS): [
        ("return ~at_most_zero(self - other)", "return at_most_zero(number(other) - self)"),
        ("(_least_value(term) or 0) > 0", "_never_below_zero(term)"),
        ("        if tail:\n            return None\n", ""),
        (" | ((u >= v) & (u + v <= 0))", ""),
        ("steps.pop() + 1", "steps.pop()"),
        ("return _extreme([then, otherwise], direction)", "return _extreme([then, otherwise], -direction)"),
        ("spare + 1)[-1]", "spare)[-1]"),
    ],
    ("verify/smt/smtlib.py", *TERMS): [
        ("_at_least(term.data + 1,", "_at_least(term.data + 1 + (len(args) > 2 and term.data < 2),"),
        ("wanted[arg] |= _FLIPPED[want]", "wanted[arg] |= want"),
        ("(assert (<= {names[low]}", "(assert (< {names[low]}"),
    ],
    ("verify/smt/solver.py", *TERMS): [('if answer not in ("sat", "unsat"):', "if False:")],
    ("verify/symbolic/ordering.py", *SYMBOLS): [
        ("operator.ge if reverse else operator.le", "operator.gt if reverse else operator.lt"),
        ("len(items) - 1 - place if reverse else place", "place"),
    ],
    ("verify/symbolic/paths.py", *SYMBOLS): [
        ("pending += trail.branches", "pending += trail.branches[:1]"),
        (" or trail.refusal:", " or isinstance(error, Abandon):"),
    ],
    ("verify/symbolic/operators.py", *SYMBOLS): [
        ("operation is operator.truediv and decide(", "False and decide("),
        ("if rows is None or any(", "if rows is None or False and any("),
    ],
    ("verify/symbolic/merging.py", *SYMBOLS): [
        ("TRUE if operation(len(a), len(b)) else FALSE", "FALSE"),
        ("all(type(value) is tuple and", "all(type(value) in (tuple, list) and"),
    ],
    ("verify/symbolic/hooks.py", *SYMBOLS): [("if trail.trials and not (is_numeric", "if False and not (is_numeric")],
    ("verify/symbolic/exact/order.py", *SYMBOLS): [('operator.lt if side == "left" else operator.le', "operator.le")],
    ("verify/symbolic/steps.py", *SYMBOLS): [("    low = -low\n", "    low = 0\n")],
    ("verify/symbolic/following.py", *SYMBOLS): [("if is_possible(", "if 0 and (")],
    ("verify/usercode/fixing.py", "tests/verify/test_fixing.py"): [(" or latest.outlines != shape", "")],
    ("verify/symbolic/rewriting.py", *SYMBOLS): [("code in alone or code in self._originals", "True")],
    ("verify/core/properties.py", *PROPERTIES): [
        ("lied & (gain(agent, run, other) > 0)", "lied & (gain(agent, run, other) > 1)"),
        ("lied & (gain(agent, run, other) <= 0)", "lied & (gain(agent, run, other) < 0)"),
        ("(truth != told) & (won < 0)", "(truth != told) & (won <= 0)"),
        ("sorted(reports) if can_sort else reports", "reports"),
        (
            "sorted(ours) != sorted(theirs)",
            "ours != theirs",
        ),
    ],
    ("verify/core/runs.py", *PROPERTIES): [("chosen[: place + 1].count(site)", "1")],
    ("verify/core/scope.py", *PROPERTIES): [
        ("range(fewest, self.candidates", "range(self.candidates * copies, self.candidates")
    ],
    ("verify/encoding/cases.py", *PROPERTIES): [
        ("(ordered and place > 0)", "place > 0"),
        ("prop.is_built_in and is_anonymous(subject, shape)", "is_anonymous(subject, shape)"),
        ("earlier = Shape(sizes, shape.candidates)", "earlier = shape"),
        ("earlier != shape and not prop.is_built_in", "False"),
        ('._replace(position=variable("liar"))', ""),
    ],
    ("verify/encoding/symmetry.py", *PROPERTIES): [
        (", unknowns[1:] + unknowns[:1]}", "}"),
        ("return bool(after.value == expected) or _chances(after.value) == _chances(expected)", "return True"),
        (" or before.raises is not after.raises", ""),
    ],
    ("verify/encoding/summaries.py", *PROPERTIES): [("if final.raises is not FALSE:", "if False:")],
    ("verify/engines/ranks/counting.py", *OWN_RULES): [
        ("is_left_over = settled(spare > 0)", "is_left_over = settled(spare >= 0)"),
        ("for collection in involved if collection.liar]", "for collection in involved if False]"),
        ("ite(within(rank, total), bound, total)", "bound"),
        ("precedes(low.row, high.row, or_equal=True)", "precedes(low.row, high.row)"),
    ],
    ("verify/engines/ranks/sites.py", *OWN_RULES): [("(site.entries <= entries)", "(site.entries + 1 <= entries)")],
    ("verify/engines/ranks/counting.py", *SCOPES): [("(spare <= uncovered_at(", "(spare < uncovered_at(")],
    ("verify/engines/ranks/sites.py", *SCOPES): [
        ("(least <= self._rule.exact_copies)", "TRUE"),
        ("total <= len(before) + self._rule.copies", "total <= len(before) + self._rule.copies + 1"),
    ],
    ("verify/engines/ranks/shares.py", *OWN_RULES): [
        ("(cap.share for cap in caps)", "(cap.share / 2 for cap in caps)")
    ],
    ("verify/engines/ranks/shares.py", *SCOPES): [("in range(_SMALL_SIZES + 1)]", "in range(3)]")],
    ("verify/engines/ranks/vertices.py", *SCOPES): [("if a < b]", "if a > b]"), ("in faces) == 2", "in faces) == 3")],
    ("verify/engines/ranks/followed.py", *OWN_RULES): [("in cases_of(atoms):", "in cases_of(atoms)[-1:]:")],
    ("verify/engines/ranks/dependence.py", *OWN_RULES): [("if row.domain is not GROUPS]", "if False]")],
    ("verify/engines/ranks/following/numbers.py", *OWN_RULES): [("    if num.roundings > 1:\n", "    if False:\n")],
    ("verify/engines/ranks/following/best_so_far.py", *STYLES): [
        ("or_equal=order.last_wins", "or_equal=not order.last_wins"),
        ("if can_hold(raises):", "if False:"),
        ("if lacks_first and not can_hold(", "if lacks_first or not can_hold("),
        ("if any(can_hold(known, ~_gives(results, unchanged))", "if any(False"),
        (" if _types(one) == _types(other) else FALSE", ""),
    ],
    ("verify/engines/ranks/following/loops.py", *STYLES): [
        ("untouched = self._kept(done, untouched)", "pass"),
        ("own.values.clear()", "pass"),
        ("(Returned in ways_out or self._gathered)", "Returned in ways_out"),
    ],
    ("verify/engines/ranks/following/lists.py", *STYLES): [("for x in old.removed))", "for x in ()))")],
    ("verify/engines/ranks/following/sequences.py", *STYLES): [("), one, following)", "), one, one)")],
    ("verify/engines/ranks/following/operators.py", *STYLES): [("part and part.domain is index.domain", "part")],
    ("verify/engines/ranks/following/traversals.py", *STYLES): [
        ("(item.guard, _deciding(item))", "item.guard"),
        ("(item.guard, _deciding(item))", "_deciding(item)"),
        (" and value.domain is EVERYONE", ""),
    ],
    ("verify/engines/ranks/following/paths.py", *NUMPY): [("if self.has_used_numpy:", "if False:")],
    ("verify/engines/ranks/following/numpy_library.py", *NUMPY): [('if method == "linear" else', "if method else")],
    ("verify/engines/ranks/replays.py", *OWN_RULES): [("not _agrees(rule, outline, run.facilities)", "False")],
    ("verify/engines/ranks/quantiles/reach.py", *QUANTILES): [(" and has_own_functions(rank_rules)", "")],
    ("verify/engines/ranks/pivots.py", *PROPERTIES): [
        ("if always_equal(value, replaced(value, agents, (agents[rank],) * len(agents)), ranges):", "if True:"),
    ],
    ("verify/engines/ranks/decisions.py", *PROPERTIES): [
        ("if not always_equal(final, replaced(unanimous, ballots[0], ballots[rank]), facts):", "if False:"),
        ("always_equal(facilities, built, ranges) and ", ""),
        ("return all(is_impossible(fault, *ranges) for fault in infeasibilities(subject, run))", "return True"),
    ],
    ("verify/engines/ranks/pivot_lemmas.py", *PROPERTIES, *DISTORTION): [
        ("((left, right), (right, left))", "((left, right),)"),
        ("range(1, stage.agents + 1)", "range(1, stage.agents)"),
        (" if kinds[d] == kinds[e]]", "]"),
        ("size))\n    for groups in range(1, stage.groups + 1)", "size))\n    for groups in range(1, stage.groups)"),
        ("Fraction(size - rank, size)", "Fraction(size - rank + (rank > 0), size)"),
        (" and _is_pivots_favourite(subject, decision.facilities, sites)", ""),
    ],
    ("verify/encoding/comparisons.py", *DISTORTION): [
        ("given(mine <= theirs + reach)", "given(mine <= theirs + reach / 2)"),
        ("objective.is_built_in and is_anonymous", "is_anonymous"),
        ("for pick, chance in key])\n", "for pick, chance in key])[1:]\n"),
        ("maximum(built) - maximum(rival)]", "maximum(rival) - maximum(built)]"),
    ],
    ("verify/engines/bounded/distortion_shapes.py", *DISTORTION): [
        ("high > low * below", "high > low * above"),
        ("else self.value - NEAR**3", "else self.value"),
    ],
    ("verify/encoding/readings.py", *PROPERTIES): [("lottery if is_impossible(", "lottery if True or is_impossible(")],
    ("verify/encoding/readings.py", *REDUCTIONS): [("other.at(pick) == ballot", "True")],
    ("verify/encoding/passes.py", *STEPS): [
        ("if own or len(mentions) != 1:", "if own:"),
        ("if not passes or bound_by_loops &", "if not passes or set() &"),
        (" or first.ifs:", ":"),
        ("& (own - bound)", "& set()"),
    ],
    ("verify/encoding/splitting.py", *STEPS): [
        ("raise state.changes[0]", "pass"),
        ("        state.look()", ""),
        ("for index, is_new in exposed.items()", "for index, is_new in ()"),
        ("and any(map(_holds_list, value))", "and False"),
        ("if viewed and list(", "if False and list("),
    ],
    ("verify/encoding/rephrasing.py", *STEPS): [
        (" and is_only_counted(later)", ""),
        ("index not in read", "index"),
        ("is_only_counted(earlier) if", "True if"),
        (" and len(look_ups) == len(mentions)", ""),
        (" and is_bound_once(name, body)", ""),
    ],
    ("verify/optimum/direct.py", *REDUCTIONS): [(" and objective.is_linear)", ")")],
    ("verify/encoding/symmetry.py", *STEPS): [("require_same_ballots(subject, shape)", "pass")],
    ("verify/engines/bounded/distortion_shapes.py", *REDUCTIONS): [("sorted_twin(subject, leading)", "leading")],
    ("verify/encoding/staircases.py", *REDUCTIONS): [("None if is_possible(", "None if False and is_possible(")],
    ("verify/encoding/shifts.py", *REDUCTIONS): [
        ("any_of((a <= v) & (b > v)", "any_of((a < v) & (b > v)"),
        ("any_of((a >= v) & (b < v)", "any_of((a > v) & (b < v)"),
        ("(one <= ends[rank.args][1])", "(one <= ends[rank.args][0])"),
        ("equal(one, arg) for arg in rank.args)", "equal(one, arg) for arg in rank.args if arg.op == 'var')"),
    ],
    ("verify/engines/bounded/ballots.py", *REDUCTIONS): [
        ("least_agents, stage.agents + 1)", "least_agents, stage.agents)"),
        ("least_groups, stage.groups + 1)", "least_groups, stage.groups)"),
        ("for needed in range(1, place + 2):", "for needed in range(1, 2):"),
        ("    return is_symmetric(", "    return True or is_symmetric("),
    ],
    ("verify/engines/bounded/one_lie.py", *REDUCTIONS): [
        ("return used[:1] if all(", "return used[:1] if True or all("),
        ("if all(is_safe(part, size)", "if any(is_safe(part, size)"),
        ("not goal.reads_draws and is_safe(branches, size)", "is_safe(branches, size)"),
    ],
    ("verify/encoding/gathering.py", *REDUCTIONS): [
        ("if _is_worst(unknowns,", "if True or _is_worst(unknowns,"),
        ("~(exists & is_as_bad)", "~exists"),
        (" if ballot_of(subject, theirs.at(pick), sites) == ballot)", ")"),
    ],
    ("verify/engines/bounded/worst_groups.py", *REDUCTIONS): [(" if len(a.agents) == len(b.agents)]", "]")],
    ("verify/optimum/direct.py", *DISTORTION): [
        ("range(entries - setting.facilities + 1)", "range(max(1, entries - setting.facilities))")
    ],
    ("verify/optimum/best.py", *OPTIMA): [(" and problem.allows(best.facilities)", "")],
    ("verify/optimum/on_sites.py", *OPTIMA): [
        (" and not problem.setting.feasible", ""),
        ("itertools.permutations(spots)", "[spots]"),
        ("sum(moves) if scores.cost is total else max(moves)", "min(moves)"),
    ],
    ("verify/optimum/sorted_groups.py", *OPTIMA): [("place = following[place]", "place = -1")],
    ("verify/optimum/restricted.py", *OPTIMA): [("for side in (-1, 1)", "for side in (-1,)")],
    ("verify/engines/instance/deviations.py", *RUN_SETTINGS): [
        (" and not sees_reports", ""),
        ("inside & admitted.value", "inside"),
    ],
    ("verify/lower/checker.py", *FINITE_CERTIFICATES): [
        ("if optimum else 1) < self.bound", "if optimum else 1) < self.bound - Fraction(1, 1000)"),
        ("[liar] <= self.costs", "[liar] < self.costs"),
        ("require(liars == [liar],", "require(liar in liars,"),
        ("tuple(sorted(agents) if self.anonymous else agents)", "tuple(sorted(agents))"),
        ("require(others_hold and ruled_out", "require(ruled_out"),
        ("state, lemmas = dict(state), dict(lemmas)", "state = dict(state)"),
        ("if len(supposed) > 1:", "if len(supposed) > 2:"),
        ('require(certificate["sha256"] == digest(certificate),', "require(True,"),
    ],
    ("verify/lower/checker.py", *LIMIT_CERTIFICATES): [
        ("require(not is_supposing,", "require(True,"),
        ("require(unknown == last,", "require(True,"),
        ("require(not self.left(state, first) & ruled_out,", "require(True,"),
        ('lemma.keys() == {("group", group), following}', 'lemma.keys() >= {("group", group), following}'),
        (" and ruled_out <= lemma[following]", ""),
        ('self.choices - ruled_out <= lemma["group", group] and ', ""),
        ("(mixed < ZERO and mixed * mixed > first * last)", "middle < ZERO"),
        ("if not (paid[0] > ZERO and paid[2] > ZERO):", "if False:"),
        ("tuple(sorted(value)), x, self.one)", "tuple(sorted(value)), x, self.zero)"),
        ("(self.zero, minus(self.end, self.one))", "(self.zero,)"),
        (" and not total[1],", ","),
        (" and self.at_least(high, end)", ""),
        (" and self.at_least(start, low)", ""),
        ("self.at_least(lost, self.zero) and ", ""),
        (" and not any(add(n for _, n in changed))", ""),
        ("self.facilities if grows(n) else", "1 if grows(n) else"),
        ("if grows(n) + degree == top:", "if True:"),
        ("require(self.across is not max or", "require(True or"),
        (r"sqrt\([1-9][0-9]{0,11}\)", r"sqrt\([0-9]+\)"),
        ("require(self.d == other.d or", "require(True or"),
    ],
    ("verify/engines/lower/accepted.py", *EDITED): [
        ("if not all(narrowed.values()):", "if False:"),
        ("if unknown not in unknowns(problem, fact, allowed):", "if False:"),
    ],
    ("verify/engines/lower/questions.py", *FINITE_CERTIFICATES, *ALL_SIZES): [
        (" and self.at_least <= proved.at_least", ""),
        (" and proved.anonymous <= self.anonymous", ""),
        (" and same_cost", ""),
        ("if ranges.least_groups > 1:", "if False:"),
    ],
    ("verify/engines/lower/verdicts.py", *ALL_SIZES): [
        ("    _require_accepted(certificate)\n    proof =", "    proof ="),
        ("    _checked_certificate(finite)\n", ""),
    ],
    ("verify/engines/lower/limit/plan.py", *ALL_SIZES): [("and bound < question.at_least:", "and False:")],
    ("verify/engines/lower/limit/concrete.py", *ALL_SIZES): [("bound = min((problem", "bound = max((problem")],
    ("verify/engines/lower/queries.py", *THETA): [
        ("solve(in_range, followed.raises)) is not None", "None) is not None"),
        ("theta <= limit, ~holds", "theta <= limit / 2, ~holds"),
    ],
    ("verify/engines/bounded/stages.py", *PROPERTIES, *DISTORTION): [
        ("if limit >= max(groups, agents):", "if limit >= min(groups, agents):")
    ],
    ("models/draws.py", *DRAWS): [
        ("in options[1:]]", "in options[1:2]]"),
        ("own = own * (high - low)", "own = own * high"),
        ("== bool(self.scale > 0)", ""),
    ],
    ("models/lotteries.py", *DRAWS, *LOTTERIES): [
        ("        if share < 0:", "        if False:"),
        ("[chance * value(outcome) for", "[value(outcome) / len(self.branches) for"),
        ("return functools.reduce(operator.and_, agree)", "return functools.reduce(operator.or_, agree)"),
    ],
    ("verify/core/runs.py", *LOTTERIES, *SETTINGS): [
        ("[min([branch.outcome.count(site)", "[max([branch.outcome.count(site)"),
        ("    if setting.feasible:\n", "    if False:\n"),
    ],
    ("verify/core/fixed_draws.py", *LOTTERIES): [("if not _have_same_chances(run, other):", "if False:")],
    ("verify/core/losses.py", *LOTTERIES): [("if not objective.ex_ante:", "if False:")],
    ("verify/encoding/branches.py", *LOTTERIES): [
        ("Branch(present.outcome, exact(0),", "Branch(present.outcome, present.chance,")
    ],
    ("verify/encoding/domains.py", *SETTINGS): [
        ("for instance in instances if instance]", "for instance in instances[:1] if instance]"),
        ("(gap * sign < 0)", "(gap * sign < -1)"),
    ],
    ("verify/encoding/symmetry.py", *SETTINGS): [("if not (setting.assumes or setting.feasible):", "if True:")],
    ("verify/encoding/comparisons.py", *SETTINGS): [
        ("allowed(unknowns, instance, rival))", "~allowed(unknowns, instance, rival))")
    ],
    ("verify/engines/bounded/vacuity.py", *SETTINGS): [("(False, True) if", "(False,) if")],
    ("verify/smt/projection.py", *SPLITTING): [("is_strict or is_open)", "is_strict and is_open)")],
    ("verify/smt/polynomials.py", *SPLITTING): [
        ("sign = 1 if divisor > 0 else -1", "sign = 1"),
        (" and None not in degrees", ""),
    ],
}
PLANTED = [(file, tests, text, fault) for (file, *tests), faults in FAULTS.items() for text, fault in faults]


def status_with(file, tests, text, fault):
    """pytest's exit status on a copy of the checker, with the text replaced."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(ROOT / "verify/toplevel", Path(folder, "mechproof"))
        for part in ("models", "verify", "proofs"):
            shutil.copytree(ROOT / part, Path(folder, "mechproof", part))
        planted = Path(folder, "mechproof", file)
        planted.write_text(planted.read_text().replace(text, fault))
        # A fault that does not even compile would fail any test.
        compile(planted.read_text(), file, "exec")
        command = [sys.executable, "-m", "pytest", "-x", "-q", "-p", "no:cacheprovider", *tests]
        return subprocess.run(
            command, cwd=ROOT, env=os.environ | {"PYTHONPATH": folder}, capture_output=True
        ).returncode


def passes_without_faults(tests):
    """The control run: a failure means something only if the same copy passes when nothing is planted."""
    status = status_with("models/errors.py", [tests], "", "")
    print("control passes" if status == 0 else "CONTROL FAILS", tests, flush=True)
    return status == 0


def is_noticed(file, tests, text, fault):
    status = status_with(file, tests, text, fault)
    print("noticed " if status == 1 else "SURVIVED", file, repr(text), flush=True)
    return status == 1


if __name__ == "__main__":
    chosen = [entry for entry in PLANTED if any(word in entry[0] + entry[2] for word in sys.argv[1:] or [""])]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        if not all(list(pool.map(passes_without_faults, sorted({test for entry in chosen for test in entry[1]})))):
            sys.exit("The tests fail without any fault, so they could not tell one.")
        noticed = list(pool.map(lambda entry: is_noticed(*entry), chosen))
    print(f"{sum(noticed)} of {len(noticed)} faults noticed")
    sys.exit(not all(noticed) or not noticed)
