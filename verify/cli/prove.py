"""`mechproof prove`."""

from __future__ import annotations

import sys
from pathlib import Path

import click

from mechproof.models import UsageError
from mechproof.verify.cli.options import Output, with_options, with_output
from mechproof.verify.core.tasks import Options


@click.command("prove")
@click.argument("paths", nargs=-1, metavar="PATH...")
@click.option("--bundled", is_flag=True, help="Check the claims that come with mechproof.")
@click.option("--large", is_flag=True, help="With --bundled, add the slow claims on larger scopes.")
@click.option("--only", metavar="TEXT", help="Only the claims whose name contains TEXT.")
@with_options
@with_output
def command(
    paths: tuple[str, ...], bundled: bool, large: bool, only: str | None, options: Options, output: Output
) -> None:
    """Check every claim that files make as they load. A folder stands for its .py files.

    \b
    mechproof prove claims.py
    mechproof prove --bundled
    """
    from mechproof.verify.cli.claim_files import bundled_files, files_at, load_claims
    from mechproof.verify.cli.output import checked_aloud, finish, note, publish
    from mechproof.verify.recording.registry import recording

    if not paths and not bundled:
        raise UsageError("Nothing to prove. Name a file or a folder of claims, or use --bundled.")
    if large and not bundled:
        raise UsageError("--large goes with --bundled. Add that, or leave --large out.")
    files = [*(bundled_files(large) if bundled else ()), *(file for path in paths for file in files_at(path))]
    with recording() as record:
        named = load_claims(files, record, expected=list(map(Path, paths)))
        known = len(record)
        examined = [entry for entry in record.values() if entry.is_asserted and not entry.is_bundled]
        if not named and not examined:
            raise UsageError(
                f"No claims in {', '.join(paths)}. Make one at module level, as in: "
                'truthful = holds(rule, "sp", Scope(agents=3))'
            )
        chosen = [(name, claim) for name, claim in named if only is None or only in name]
        if not chosen and only is not None:
            raise UsageError(f"No claim has {only!r} in its name. Run without --only to see the names.")
        if len(chosen) < len(named):
            note(f"--only leaves {len(named) - len(chosen)} of {len(named)} claims unchecked.")
        names, claims = [name for name, _ in chosen], [claim for _, claim in chosen]
        for claim in claims:
            claim.require_bound()
        results = checked_aloud(claims, options, output, names)
    for entry in list(record.values())[known:]:
        raise UsageError(f"A thread made the claim at {entry.label} after its file had loaded. Join the thread.")
    if named:
        finish(results, output, as_summary=True)
    note(f"every claim has been checked by its file, which asserts the result, as at {examined[0].label}.")
    publish(results, output)
    sys.exit(0)
