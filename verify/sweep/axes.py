"""What a sweep varies: `alpha=0..1:1/10,(3-sqrt(5))/2`."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from mechproof.models import UsageError
from mechproof.models.expressions import parse_number
from mechproof.models.surds import Number
from mechproof.verify.core.ranges import is_range, read_range, refuse_subtraction, split_list

MAX_ROWS = 2000

#: A parameter's value: an exact number, or a word such as `left`.
Choice = Number | str
#: A value for each varied name.
Point = dict[str, Choice]

_HINT = "Write it like alpha=0..1:1/10, agents=1..4 or ties=left,right."


def read_axes(texts: Sequence[str]) -> dict[str, tuple[Choice, ...]]:
    """Each name's values, without repeats. Numbers come in ascending order."""
    axes: dict[str, tuple[Choice, ...]] = {}
    for text in texts:
        name, _, values = (part.strip() for part in text.partition("="))
        if not name.isidentifier() or not values:
            raise UsageError(f"Cannot read --vary {text!r}. {_HINT}")
        if name in axes:
            raise UsageError(f"{name} is varied twice. List all its values at once, with commas.")
        choices = list(dict.fromkeys(choice for item in split_list(name, values) for choice in _expanded(name, item)))
        axes[name] = tuple(choices if any(isinstance(choice, str) for choice in choices) else sorted(choices))
    if not axes:
        raise UsageError(f"Nothing to sweep over: add --vary. {_HINT}")
    return axes


def read_choice(text: str) -> Choice:
    return text if text.isidentifier() else parse_number(text)


def _expanded(name: str, item: str) -> list[Choice]:
    if not is_range(item):
        refuse_subtraction(name, item)
        return [read_choice(item)]
    # Each value is a row that the user sees, so a step may be any that suits.
    values: list[Choice] = list(itertools.islice(read_range(item, may_stop_short=True), MAX_ROWS + 1))
    require_few(len(values))
    return values


def require_few(rows: int) -> None:
    if rows > MAX_ROWS:
        raise UsageError(f"The limit on a sweep is {MAX_ROWS:,} rows. Use a larger step, or a shorter range.")
