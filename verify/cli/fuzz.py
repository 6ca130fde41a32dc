"""`mechproof fuzz`."""

from __future__ import annotations

import click

from mechproof.models import UsageError
from mechproof.models.objectives import OBJECTIVES
from mechproof.verify.cli.options import (
    Output,
    ScopeFlags,
    each_objective,
    listed_names,
    with_ex_ante,
    with_options,
    with_output,
    with_scope,
)
from mechproof.verify.core.tasks import Options
from mechproof.verify.engines.fuzz import DEFAULT_ROUNDS, DEFAULT_STORE


@click.command("fuzz")
@click.argument("rule")
@click.option(
    "--property",
    "properties",
    metavar="sp,p1",
    multiple=True,
    help="As for `check`. [valid, sp, and p1 to p3 for a rule with representatives]",
)
@click.option(
    "--objective",
    "objectives",
    multiple=True,
    metavar="aoa,moa",
    help=f"Search for a high ratio: {', '.join(OBJECTIVES)}, or file.py:name.",
)
@click.option("--at-most", metavar="BOUND", help="With --objective, try to refute this bound.")
@click.option("--seed", type=int, default=0, metavar="S", help="The same seed repeats a run. [0]")
@click.option(
    "--rounds",
    type=int,
    default=DEFAULT_ROUNDS,
    metavar="N",
    help="How long to search; a round is up to about a second. [24]",
)
@click.option("--store", metavar="DIR", help="Where failures are kept, to be tried first next time. [.mechproof]")
@click.option("--no-store", is_flag=True, help="Neither read nor write stored failures.")
@with_ex_ante
@with_scope
@with_options
@with_output
def command(
    rule: str,
    properties: tuple[str, ...],
    objectives: tuple[str, ...],
    at_most: str | None,
    seed: int,
    rounds: int,
    store: str | None,
    no_store: bool,
    ex_ante: bool,
    scope_flags: ScopeFlags,
    options: Options,
    output: Output,
) -> None:
    """Search large scopes for counterexamples and high ratios.

    RULE may be any deterministic Python, numpy included. A claim that survives has been tested, and may still be false.

    \b
    mechproof fuzz rules.py:mine --property sp --groups 50 --agents 50
    mechproof fuzz 'quantile(1/2,1/2)' --objective aoa --at-most 9 --groups 8 --agents 25 --seed 3
    """
    from mechproof.verify.claims import fuzz
    from mechproof.verify.cli.output import checked, finish, note
    from mechproof.verify.cli.property_lists import checked_properties
    from mechproof.verify.core.scope import Scope
    from mechproof.verify.usercode.loading import load_rule

    if properties and objectives:
        raise UsageError("Fuzz properties or an objective, not both at once. Leave out --property or --objective.")
    if at_most is not None and not objectives:
        raise UsageError("--at-most bounds an objective. Name one, as in --objective aoa.")
    if ex_ante and not objectives:
        raise UsageError("--ex-ante is for an objective. Name one, as in --objective max.")
    if store is not None and no_store:
        raise UsageError("--store and --no-store contradict each other. Leave one out.")
    folder = None if no_store else store or DEFAULT_STORE
    scope = Scope(**scope_flags)
    mechanism = load_rule(rule)
    if options.export or options.cross_check:
        note("fuzzing rests on no solver query, so there is little to export or cross-check.")
    if listed_names("--objective", objectives):
        goals = each_objective(objectives, ex_ante=ex_ante)
        claims = [
            fuzz(mechanism, goal, scope, at_most=at_most, seed=seed, rounds=rounds, store=folder) for goal in goals
        ]
        finish(checked(claims, options, output), output)
    results = checked_properties(
        lambda prop: fuzz(mechanism, prop, scope, seed=seed, rounds=rounds, store=folder), properties, options, output
    )
    finish(results, output)
