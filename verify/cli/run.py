"""`mechproof run`."""

from __future__ import annotations

import contextlib
import gc
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from mechproof.models.objectives import OBJECTIVES, STANDARD
from mechproof.verify.cli.options import Output, listed_objectives, with_options, with_output
from mechproof.verify.core.tasks import Options

if TYPE_CHECKING:
    from mechproof.models.instances import Dataset
    from mechproof.verify.core.results import Result


@click.command("run")
@click.argument("rule")
@click.argument("file")
@click.option("--sites", metavar="0,0,1,1|FILE", help="The candidates: a list, or a file of them.")
@click.option(
    "--objective",
    "objectives",
    metavar="aoa,mom",
    multiple=True,
    help=f"{', '.join(OBJECTIVES)}, or file.py:name. [{', '.join(STANDARD)}]",
)
@click.option("--lies", is_flag=True, help="Also decide whether any agent there can gain by lying.")
@click.option(
    "--prediction", metavar="POINTS|correct", help="The rule's prediction, or the optimum of one --objective."
)
@click.option("--ex-ante", is_flag=True, help="Judge a lottery by the objective of the expected costs.")
@click.option("--group-column", metavar="NAME", help="The column of the groups. [group]")
@click.option("--position-column", metavar="NAME", help="The column of the positions. [position]")
@click.option("--preference-column", metavar="NAME", help="The column of the preferences. [preference]")
@click.option("--weight-column", metavar="NAME", help="The column of the weights. [weight]")
@click.option("--site-column", metavar="NAME", help="The column in the file of sites. [site, candidate or position]")
@click.option("--one-group", is_flag=True, help="Put all agents in one group.")
@click.option("--sheet", metavar="NAME", help="The sheet of a workbook that holds the agents.")
@click.option("--encoding", metavar="NAME", help="The text encoding, such as cp1250. [detected]")
@click.option("--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark. [detected]")
@click.option("--witness", type=click.IntRange(min=1), metavar="N", help="Which witness of a JSON file to run. [1]")
@click.option("--other", is_flag=True, help="Run the witness's misreport, or its second instance.")
@with_options
@with_output
def command(
    rule: str,
    file: str,
    sites: str | None,
    objectives: tuple[str, ...],
    lies: bool,
    prediction: str | None,
    ex_ante: bool,
    options: Options,
    output: Output,
    **choices: Any,
) -> None:
    """Apply RULE to the instance in FILE: CSV, TSV, xlsx, or JSON such as a saved witness.

    \b
    mechproof run 'quantile(1/2,1/2)' towns.csv --sites=-53,-41,-37,-36
    mechproof run rules.py:mine witness.json --lies --report picture.svg
    """
    from mechproof.models import UsageError
    from mechproof.verify.claims import application, no_gain
    from mechproof.verify.cli.output import checked, exit_status, print_json
    from mechproof.verify.core.ranges import is_count
    from mechproof.verify.core.scope import CORRECT
    from mechproof.verify.reading.instances import read_instance
    from mechproof.verify.reading.sources import Choices
    from mechproof.verify.reports.files import require_writable, write_report
    from mechproof.verify.reports.text import printable
    from mechproof.verify.usercode.loading import load_rule

    if choices["one_group"] and choices["group_column"]:
        raise UsageError("Give --one-group or --group-column, not both. Leave one out.")
    for path in output.report:
        require_writable(path)
    # An exact average over many group sizes can have thousands of digits.
    sys.set_int_max_str_digits(0)
    mechanism = load_rule(rule)
    goals = listed_objectives(objectives)
    if prediction == CORRECT and mechanism.setting.predicted and len(set(goals)) != 1:
        raise UsageError("A prediction is correct for one objective. Name exactly one, as in --objective max.")
    correct_for = goals[0] if prediction == CORRECT and goals else None
    with _uncollected():
        dataset = read_instance(file, mechanism, sites, Choices(**choices), prediction)
    if lies and is_count(sites) and len(dataset.instance.candidates or ()) == 1:
        raise UsageError(f"--sites lists positions, so {sites} is one site, and no lie can matter. List the sites.")
    if lies and "position" not in mechanism.setting.private and mechanism.setting.has_one_preference:
        raise UsageError(f"{mechanism.name} lists one preference, so no agent can lie. List several.")
    for note in dataset.notes:
        click.echo(f"Note: {printable(note)}", err=True)
    claims = [application(mechanism, dataset, goals, ex_ante=ex_ante, correct_for=correct_for)]
    claims += [no_gain(mechanism, dataset, correct_for)] if lies else []
    results = checked(claims, options, output)
    if results[0].verdict == "refuted":
        del results[1:]
    if output.json:
        print_json(_as_json(dataset, results))
    else:
        _show(results)
    for path in output.report:
        write_report(path, results)
    sys.exit(exit_status(results))


@contextlib.contextmanager
def _uncollected() -> Iterator[None]:
    """A large file makes millions of objects that all stay. The collector would go through them again and again."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _as_json(dataset: Dataset, results: Sequence[Result]) -> dict[str, object]:
    """The outcome, the verdicts, and last the instance, which lets this output be run again."""
    from mechproof.verify.core.results import as_text

    applied, instance = results[0], dataset.instance
    fields = {"rule": None, "facilities": None, "representatives": None, "objectives": {}, **applied.details}
    fields.pop("objective", None)
    if "facilities" in applied.details:
        applied = replace(applied, witness=None)
    fields["results"] = [replace(result, details={}).to_json() for result in (applied, *results[1:])]
    given = {
        "groups": instance.groups,
        "candidates": instance.candidates,
        "preferences": instance.preferences,
        "weights": instance.weights,
    }
    return fields | {name: as_text(value) for name, value in given.items() if value}


def _show(results: Sequence[Result]) -> None:
    from mechproof.verify.cli.terminal import say, show, show_table, width
    from mechproof.verify.reports.documents import Section
    from mechproof.verify.reports.number_line import number_lines

    applied = results[0]
    if applied.witness is None or "facilities" not in applied.details:
        return show(results)
    say(f"{applied.details['rule']} on {applied.scope.describe()}", style="bold")
    say("", applied.witness.story[-1])
    if drawn := number_lines(applied.witness, width()):
        say("", *drawn)
    for figures in reversed(Section(applied).tables):
        say("")
        show_table(figures.headers, figures.rows)
    if applied.notes:
        say("", *applied.notes)
    if verdicts := [*([] if applied.passed else [replace(applied, witness=None)]), *results[1:]]:
        say("")
        show(verdicts)
    return None
