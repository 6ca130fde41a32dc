"""`mechproof sweep`."""

from __future__ import annotations

import sys

import click

from mechproof.models import UsageError
from mechproof.models.errors import count
from mechproof.verify.cli.options import (
    Output,
    ScopeFlags,
    listed_objectives,
    with_ex_ante,
    with_options,
    with_output,
    with_scope,
)
from mechproof.verify.core.tasks import Options


@click.command("sweep")
@click.argument("rule")
@click.option(
    "--objective", "objectives", metavar="aoa,moa", multiple=True, required=True, help="One or more, as for distortion."
)
@click.option(
    "--vary",
    metavar="NAME=VALUES",
    multiple=True,
    help="A parameter of RULE, groups, agents, candidates, copies, or a name in --sizes. "
    "VALUES lists numbers, words and ranges FROM..TO:STEP. Repeat it for a grid.",
)
@click.option(
    "--refine",
    type=click.IntRange(0, 50),
    default=0,
    metavar="ROUNDS",
    help="Then try the simplest fractions and surds next to the best value, so many times.",
)
@click.option("--csv", "path", metavar="FILE", help="Save each row there as it finishes, and resume from it.")
@click.option("--restart", is_flag=True, help="Replace the rows of an earlier sweep in that file.")
@with_ex_ante
@with_scope
@with_options
@with_output
def command(
    rule: str,
    objectives: tuple[str, ...],
    vary: tuple[str, ...],
    refine: int,
    path: str | None,
    restart: bool,
    ex_ante: bool,
    scope_flags: ScopeFlags,
    options: Options,
    output: Output,
) -> None:
    """Map the distortion of RULE over parameters or sizes.

    RULE may also be file.py:name of a function that takes the parameters and returns a rule. For a rule with a
    prediction, --prediction any,correct gives robustness and consistency, and plots one against the other.

    \b
    mechproof sweep 'quantile(alpha,1)' --objective moa --vary alpha=0..1:1/10 --refine 2 --all-sizes
    mechproof sweep 'quantile(1/2,1/2)' --objective aoa,sum --sizes 1,n --vary n=1..5 --csv sizes.csv
    """
    from mechproof.verify.cli import sweep_output, sweep_reports
    from mechproof.verify.cli.output import check_with_progress, exit_status, note, print_json
    from mechproof.verify.sweep.resuming import SweepRun
    from mechproof.verify.sweep.storage import SweepFile
    from mechproof.verify.sweep.sweeps import Sweep

    if restart and path is None:
        raise UsageError("--restart goes with --csv. Add that, or leave --restart out.")
    sweep_reports.require_reports(output.report, path)
    sweep = Sweep(rule, listed_objectives(objectives, ex_ante=ex_ante), vary, scope_flags)
    run = SweepRun(sweep, options, None if path is None else SweepFile(path, sweep), restart=restart)
    if run.doubted:
        note(
            f"{path} has {count(run.doubted, 'row')} from another version of mechproof or Python, or of a rule that "
            "reads files. What they rest on cannot be compared with today's, so they are worked out again."
        )
    run.run(refine, check_with_progress)
    if output.json:
        best = sweep.best(run.rows)
        print_json({"results": [row.to_json(row in best) for row in run.rows]})
    else:
        sweep_output.show(sweep, run, path)
    sweep_reports.write_reports(output.report, sweep, run.rows)
    sys.exit(exit_status([row.question.result(row.answer.verdict) for row in run.rows]))
