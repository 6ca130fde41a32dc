"""Lists and ranges as they are typed: `-1,1/2,2`, `0..4`, `0..1:1/4`."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction

from mechproof.models import UsageError
from mechproof.models.expressions import parse_number, parse_position
from mechproof.models.surds import Number

MAX_GRID = 10_000


#: A comma within brackets belongs to a call.
_COMMA = re.compile(r",(?![^(]*\))")
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:/\d+)?"
_WHOLE_DIFFERENCE = re.compile(r"([-+]?\d+) *- *(-?\d+)(?: *- *\d+)*")
_DIFFERENCE = re.compile(rf"({_NUMBER}) *- *({_NUMBER})")
#: A sign that has a space before it and none after it starts a new number, as in `0 -1 -2`.
_SPACED_LIST = re.compile(rf"[-+]?{_NUMBER}(?:\s+[-+]{_NUMBER})+")


def split_list(name: str, text: str) -> list[str]:
    """An empty item is refused, since an unset shell variable leaves one."""
    items = [item.strip() for item in _COMMA.split(text)] if text.strip() else []
    if not all(items):
        raise UsageError(f"{name} names nothing beside a comma in {text!r}. Fill that in, or take the comma out.")
    return items


def read_range(text: str, *, may_stop_short: bool = False) -> Iterator[Number]:
    """The values of `FROM..TO` or `FROM..TO:STEP`. It must reach its end, unless it has a step and `may_stop_short`."""
    require_two_dots(text)
    ends, has_step, stride = text.partition(":")
    start, _, end = ends.partition("..")
    first, last, step = map(parse_number, (start, end, stride if has_step else 1))
    if step <= 0 or last < first:
        raise UsageError(f"The range {text} is empty: it must rise, by a positive step, as in 0..1:1/4.")
    steps = math.floor((last - first) / step)
    if first + steps * step != last and not (has_step and may_stop_short):
        raise UsageError(
            f"The range {text} goes in steps of {step}, and so misses its end {last}. "
            f"Give a step that fits, as in {ends}:{(last - first) / (steps + 1)}, or list the values."
        )
    return (first + place * step for place in range(steps + 1))


def read_points(name: str, given: object, limit: int = MAX_GRID) -> tuple[Fraction, ...]:
    """Rational numbers from a list or from a text, either of which may hold ranges."""
    return tuple(map(parse_position, read_values(name, given, limit)))


def read_values(name: str, given: object, limit: int = MAX_GRID) -> list[object]:
    """The items of a list or of a text, with each range written out. The other items are not parsed yet."""
    items = split_list(name, given) if isinstance(given, str) else given
    if not isinstance(items, Iterable) or isinstance(items, Mapping | bytes):
        raise UsageError(f"{name} must be a list of numbers, not {given!r}.")
    expanded = (value for item in items for value in (read_range(item) if is_range(item) else [item]))
    values: list[object] = list(itertools.islice(expanded, limit + 1))
    for value in values:
        if isinstance(value, str):
            refuse_subtraction(name, value)
    if not values:
        raise UsageError(f"The scope is empty: {name} {given!r} holds no value. Write it like 0,1,2 or 0..2.")
    if len(values) > limit:
        raise UsageError(f"The limit on {name} is {limit:,} values. Use fewer.")
    return values


def require_two_dots(text: str) -> None:
    if "..." in text:
        raise UsageError(f"{text} has three dots in a row. A range has two, as in 0..1; for a decimal end, 0..0.1.")


def refuse_subtraction(name: str, item: str) -> None:
    """Refuse an item that looks like a range or a list, but would be subtracted. `1/2-1/100` looks like neither."""
    text = item.strip().replace("−", "-")
    if _SPACED_LIST.fullmatch(text):
        raise UsageError(f"{name} holds {item!r}, which is one number. A list has commas: {','.join(text.split())}.")
    ends = _WHOLE_DIFFERENCE.fullmatch(text)
    if not ends and (pair := _DIFFERENCE.fullmatch(text)) and parse_number(pair[1]) < parse_number(pair[2]):
        ends = pair
    if ends:
        low, high = sorted(ends.groups(), key=parse_number)
        raise UsageError(
            f"{name} holds {item}, which is a difference. A range is {low}..{high}. To subtract, write ({item})."
        )


def is_count(given: object) -> bool:
    """Whether a text that should list positions more likely says how many there are."""
    return isinstance(given, str) and given.strip().isdecimal() and given.strip() not in ("0", "1")


def is_range(item: object) -> bool:
    return isinstance(item, str) and ".." in item
