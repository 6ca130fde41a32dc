"""The errors for bad input and for no verdict, and the wording that goes with them."""

import difflib
from collections.abc import Callable, Iterable

#: Each is told of every new UsageError, so that a gate can notice one that was caught and ignored.
observers: list[Callable[[Exception], None]] = []


class UsageError(ValueError):
    """The request itself is wrong. The message names the cause and a way out."""

    def __init__(self, *arguments: object) -> None:
        super().__init__(*arguments)
        # Its subclasses arise inside a running rule, where they become part of a verdict.
        for observe in observers if type(self) is UsageError else ():
            observe(self)


class Undecided(Exception):
    """There is no verdict, for this reason."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> UsageError:
    choices = list(known)
    close = difflib.get_close_matches(str(name).lower(), choices, n=1, cutoff=0.55)
    guess = f" Did you mean {close[0]!r}?" if close else ""
    return UsageError(f"Unknown {kind} {name!r}.{guess} Choose from: {', '.join(choices) or '(none)'}.")


def count(number: int, noun: str, plural: str = "") -> str:
    """`1 agent`, `2 agents`."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def require_switch(name: str, value: object) -> None:
    """The text "no" is true, and would turn the switch on."""
    if value not in (True, False):
        raise UsageError(f"{name} is True or False, not {value!r}.")
