"""The command line. Each command is a module with a `command`, and imports what is heavy only when it runs."""

from __future__ import annotations

import contextlib
import importlib
import os
import sys
import traceback
from collections.abc import Iterator

import click

from mechproof.verify.cli.streams import safe_streams
from mechproof.verify.recording.registry import recording

COMMANDS = ("prove", "check", "distortion", "fuzz", "lower-bound", "recheck", "sweep", "run", "list", "table")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        # Once that command is imported, `list` is its module here.
        return [*COMMANDS]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        from mechproof.models.errors import unknown_name

        if cmd_name not in COMMANDS:
            if ctx.resilient_parsing:
                return None
            raise unknown_name("command", cmd_name, COMMANDS)
        command: click.Command = importlib.import_module(f"{__name__}.{cmd_name.replace('-', '_')}").command
        if ctx.resilient_parsing:
            from mechproof.verify.cli.completion import add_completion

            add_completion(command)
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        from mechproof.verify.cli.slips import refuse_slips

        name, command, arguments = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:
            refuse_slips(command, arguments)
        return name, command, arguments

    def invoke(self, ctx: click.Context) -> object:
        """Left to click and Python, these would exit with 1, which means refuted."""
        from mechproof.models import UsageError
        from mechproof.verify.usercode.time_limit import OutOfTime

        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
        except OutOfTime as error:
            click.echo(f"UNDECIDED  {error}")
        except (UsageError, click.ClickException, click.exceptions.Exit):
            raise
        except Exception:
            click.echo(f"{traceback.format_exc()}\nThis is a bug in mechproof. Nothing was decided.", err=True)
        sys.exit(3)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="mechproof")
def _mechproof() -> None:
    """Prove or refute facility-location mechanisms written in plain Python.

    \b
    RULE is a catalogue call, 'quantile(1/2,1/2)', or file.py:name.
    Exit status: 0 proved or survived, 1 refuted, 2 bad input, 3 undecided.
    """


@contextlib.contextmanager
def _without_arguments() -> Iterator[None]:
    """A user's file would take our arguments for its own."""
    given, sys.argv = sys.argv, sys.argv[:1]
    try:
        yield
    finally:
        sys.argv = given


def main(arguments: list[str] | None = None) -> None:
    from mechproof.models import UsageError

    if "_MECHPROOF_COMPLETE" in os.environ:
        from mechproof.verify.cli.completion import register_shells

        register_shells()
    arguments = sys.argv[1:] if arguments is None else arguments
    # The recording keeps a command's claims from counting as those of a test that calls it.
    with safe_streams(), recording(), _without_arguments():
        try:
            _mechproof.main(arguments, "mechproof")
        except UsageError as error:
            from mechproof.verify.cli.terminal import complain

            complain(f"Error: {error}")
            sys.exit(2)
