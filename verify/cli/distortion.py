"""`mechproof distortion`."""

from __future__ import annotations

import click

from mechproof.models.objectives import OBJECTIVES
from mechproof.verify.cli.options import (
    Output,
    ScopeFlags,
    each_objective,
    with_ex_ante,
    with_options,
    with_output,
    with_scope,
)
from mechproof.verify.core.tasks import Options


@click.command("distortion")
@click.argument("rule")
@click.option(
    "--objective",
    "objectives",
    required=True,
    multiple=True,
    metavar="aoa,moa",
    help=f"{', '.join(OBJECTIVES)}, or file.py:name.",
)
@click.option("--at-most", metavar="BOUND", help="Prove or refute this bound, such as 7 or '2+sqrt(5)'.")
@click.option("--equals", metavar="VALUE", help="Prove or refute that the distortion is exactly this, or inf.")
@with_ex_ante
@with_scope
@with_options
@with_output
def command(
    rule: str,
    objectives: tuple[str, ...],
    at_most: str | None,
    equals: str | None,
    ex_ante: bool,
    scope_flags: ScopeFlags,
    options: Options,
    output: Output,
) -> None:
    """Compute the exact distortion of RULE, or check a bound.

    \b
    mechproof distortion 'quantile(1/2,1/2)' --objective aoa --sizes 2,2
    mechproof distortion rules.py:mine --objective moa --at-most '2+sqrt(5)'
    """
    from mechproof.verify.claims import distortion
    from mechproof.verify.cli.output import checked, finish
    from mechproof.verify.core.scope import Scope
    from mechproof.verify.usercode.loading import load_rule

    scope = Scope(**scope_flags)
    mechanism = load_rule(rule)
    goals = each_objective(objectives, ex_ante=ex_ante)
    claims = [distortion(mechanism, goal, scope, at_most=at_most, equals=equals) for goal in goals]
    finish(checked(claims, options, output), output)
