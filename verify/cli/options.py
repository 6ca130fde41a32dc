"""The flags that commands share."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import click

from mechproof.models import UsageError
from mechproof.models.objectives import Objective, as_objective
from mechproof.verify.core.ranges import split_list
from mechproof.verify.core.tasks import DEFAULT_TIMEOUT, Options
from mechproof.verify.usercode.time_limit import OutOfTime, time_limit

Command = Callable[..., None]
#: The keyword arguments of Scope.
ScopeFlags = dict[str, Any]

_SCOPE = {
    "groups": {
        "metavar": "K",
        "help": "At most K groups, or a range such as 2..3. [2, or 1 for a rule without groups]",
    },
    "agents": {"metavar": "N", "help": "At most N agents in each group, or a range such as 2..5. [3]"},
    "sizes": {"metavar": "2,3", "help": "Exactly these group sizes."},
    "candidates": {"type": int, "metavar": "M", "help": "At most M candidates, placed anywhere. [facilities + 2]"},
    "copies": {"type": int, "metavar": "C", "help": "Each free candidate site holds exactly C entries."},
    "sites": {"metavar": "0,0,1,1", "help": "Exactly these candidates."},
    "grid": {"metavar": "0..4", "help": "Agents, misreports and free candidates on these points. [the real line]"},
    "interval": {"metavar": "0,1", "help": "The same, on a segment."},
    "all_sizes": {"is_flag": True, "help": "Any number of groups, agents and (without --sites) candidates."},
    "prediction": {"metavar": "any|correct", "help": "Anything (robustness), or optimal (consistency). [any]"},
}
_RUNNING = {
    "timeout": {
        "type": float,
        "metavar": "SECONDS",
        "help": f"A hard stop for the whole run; what is unfinished is undecided. [{DEFAULT_TIMEOUT} for each claim]",
    },
    "jobs": {"type": int, "metavar": "N", "help": "Worker processes. [one per core]"},
    "cluster": {"metavar": "ADDRESS", "help": "Send the work to this Dask scheduler."},
    "cross_check": {"is_flag": True, "help": "Have cvc5 answer every query too."},
    "export": {"metavar": "DIR", "help": "Write every query there, as SMT-LIB 2."},
}
_OUTPUT = {
    "json": {"is_flag": True, "help": "Print one JSON object instead of text."},
    "report": {"metavar": "FILE", "multiple": True, "help": "Also write .html, .md, .tex, .svg, .pdf, .png or .xml."},
}


@dataclass(frozen=True)
class Output:
    json: bool = False
    report: tuple[str, ...] = ()


def listed_names(flag: str, given: Sequence[str]) -> list[str]:
    """The names in a flag that may be repeated, and may hold commas."""
    return [name for text in given for name in split_list(flag, text)]


def each_objective(given: Sequence[str], *, ex_ante: bool = False) -> Iterator[Objective]:
    """Make each one's claim before taking the next: a user's function may set variables that earlier ones read."""
    from mechproof.verify.usercode.loading import name_or_reference

    for name in listed_names("--objective", given):
        yield as_objective(name_or_reference(name, "objective"), ex_ante=ex_ante)


def listed_objectives(given: Sequence[str], *, ex_ante: bool = False) -> list[Objective]:
    """For a command that needs them all at once."""
    from mechproof.verify.workers.fingerprints import fingerprint

    loaded = [(goal, goal.is_built_in or fingerprint(goal)) for goal in each_objective(given, ex_ante=ex_ante)]
    for goal, digest in loaded[:-1]:
        if not goal.is_built_in and fingerprint(goal) != digest:
            raise UsageError(
                f"Loading a later objective has changed a variable that {goal.name} reads. "
                "Let each keep its parameters in its own closure, or give one --objective at a time."
            )
    return [goal for goal, _ in loaded]


def _bundle(parameter: str, build: Callable[..., object], flags: dict[str, Any]) -> Callable[[Command], Command]:
    """Add the flags to a command, which receives them as one object."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def bundled(**values: object) -> None:
            bundle = build(**{name: values.pop(name) for name in flags})
            command(**values, **{parameter: bundle})

        decorated: Command = bundled
        for name, settings in reversed(flags.items()):
            decorated = click.option(f"--{name.replace('_', '-')}", **settings)(decorated)
        return decorated

    return decorate


#: Gives `ex_ante`.
with_ex_ante = click.option(
    "--ex-ante", is_flag=True, help="Judge a lottery by the objective of the expected costs. [the expected objective]"
)
#: Gives `scope_flags`.
with_scope = _bundle("scope_flags", dict, _SCOPE)


def with_options(command: Command) -> Command:
    """Gives `options`, and holds the loading of users' files to their timeout."""

    @functools.wraps(command)
    def timed(options: Options, **values: object) -> None:
        with time_limit(options.timeout):
            command(options=options, **values)

    return _bundle("options", Options, _RUNNING)(timed)


def with_output(command: Command) -> Command:
    """Gives `output`, which also gets the verdict of a run that times out while loading."""

    @functools.wraps(command)
    def answered(output: Output, **values: object) -> None:
        try:
            command(output=output, **values)
        except OutOfTime as error:
            from mechproof.verify.cli.output import finish_unloaded

            finish_unloaded(error, output)

    return _bundle("output", Output, _OUTPUT)(answered)
