"""Checking claims for a command: progress, printing, reports and the exit status."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NoReturn

import click

from mechproof.verify.cli.options import Output
from mechproof.verify.cli.progress import ProgressLine
from mechproof.verify.core.jobs import Job
from mechproof.verify.core.results import FORMAT_VERSION, Result, Verdict
from mechproof.verify.core.tasks import Options
from mechproof.verify.usercode.time_limit import OutOfTime, seconds_spent
from mechproof.verify.workers.scheduler import Interrupted, check_all


def checked(claims: Sequence[Job], options: Options, output: Output, names: Sequence[str] = ()) -> list[Result]:
    """The results. After Ctrl-C, the unfinished ones are undecided."""
    require_reports(output)
    return _named(check_with_progress(claims, options), names)


def checked_aloud(claims: Sequence[Job], options: Options, output: Output, names: Sequence[str]) -> list[Result]:
    """The same, and a row is printed for each verdict as it arrives."""
    if output.json:
        return checked(claims, options, output, names)
    from mechproof.verify.cli.terminal import show_row

    require_reports(output)
    unshown = dict(enumerate(names))
    results = check_with_progress(claims, options, lambda i, result: show_row(replace(result, name=unshown.pop(i))))
    for index, name in unshown.items():
        show_row(replace(results[index], name=name))
    return _named(results, names)


def require_reports(output: Output) -> None:
    if output.report:
        from mechproof.verify.reports.files import require_writable

        for path in output.report:
            require_writable(path)


def _named(results: list[Result], names: Sequence[str]) -> list[Result]:
    return [replace(result, name=name) for result, name in zip(results, names, strict=True)] if names else results


def check_with_progress(
    claims: Sequence[Job], options: Options, on_result: Callable[[int, Result], None] = lambda index, result: None
) -> list[Result]:
    line = ProgressLine(len(claims))

    def finished(index: int, result: Result) -> None:
        line.advance()
        on_result(index, result)

    try:
        return check_all(claims, replace(options, spent=options.spent + seconds_spent()), finished, line.update)
    except Interrupted as interruption:
        return interruption.results
    finally:
        line.clear()


def note(text: str) -> None:
    from mechproof.verify.cli.terminal import complain

    complain(f"Note: {text}")


def print_json(fields: Mapping[str, object]) -> None:
    click.echo(json.dumps({"version": FORMAT_VERSION, **fields}, indent=2))


def finish(results: Sequence[Result], output: Output, *, as_summary: bool = False) -> NoReturn:
    publish(results, output, as_summary=as_summary)
    sys.exit(exit_status(results))


def publish(results: Sequence[Result], output: Output, *, as_summary: bool = False) -> None:
    """Print the results and write the reports."""
    if output.json:
        print_json({"results": [result.to_json() for result in results]})
    else:
        from mechproof.verify.cli.terminal import show, show_summary

        (show_summary if as_summary else show)(results)
    if output.report:
        from mechproof.verify.reports.files import write_report

        for path in output.report:
            write_report(path, results)


def exit_status(results: Sequence[Result]) -> int:
    verdicts = {result.verdict for result in results}
    return 1 if Verdict.REFUTED in verdicts else 3 if Verdict.UNDECIDED in verdicts or not results else 0


@dataclass(frozen=True)
class _Loading:
    """The scope of a run that got no further than loading."""

    subject: str

    def describe(self) -> str:
        return f"loading {self.subject}"

    def to_json(self) -> dict[str, object]:
        return {"text": self.describe()}


def finish_unloaded(error: OutOfTime, output: Output) -> NoReturn:
    finish([Result("nothing was checked", Verdict.UNDECIDED, _Loading(error.subject), reason=str(error))], output)
