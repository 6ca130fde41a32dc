"""Finding the claims of a user's module: those that it holds, and those that it made and let go of."""

from __future__ import annotations

import gc
import operator
import sys
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping, ValuesView
from types import FunctionType, GeneratorType, MethodType, SimpleNamespace

from mechproof.models import UsageError
from mechproof.verify.claims import Claim
from mechproof.verify.core.jobs import Job
from mechproof.verify.core.sources import is_installed, is_users, nested_code
from mechproof.verify.recording.registry import Entry

_SEQUENCES = (list, tuple, deque, ValuesView)
#: The names of the public functions and methods that return a claim.
MAKERS = {"holds", "fails", "distortion", "fuzz", "lower_bound", "recheck"}


def claims_in(namespace: Mapping[str, object]) -> dict[str, Job]:
    """The claims that variables hold, also within lists, tuples, sets and dicts. Each is listed once."""
    found: dict[Job, str] = {}
    seen: set[int] = set()

    def visit(name: str, value: object) -> None:
        # `isinstance` would wake up lazy proxies, such as a web framework's `request`.
        kind = type(value)
        if issubclass(kind, Claim) and isinstance(value, Claim):
            found.setdefault(value, name)
        elif issubclass(kind, Iterator) and makes_claims(value, set()):
            raise UsageError(f"`{name}` makes its claims only when it is read, and can be read once. Make it a list.")
        elif issubclass(kind, (*_SEQUENCES, dict, set, frozenset)) and id(value) not in seen:
            seen.add(id(value))
            for key, item in _items(value):
                visit(f"{name}[{key}]", item)

    for name, value in list(namespace.items()):
        if not name.startswith("__"):
            visit(name, value)
    return _distinctly_named((name, claim) for claim, name in found.items())


def claims_within(value: object) -> Iterator[Job]:
    """The claims that a test's parameter holds, also in objects of the user's own classes."""
    waiting, seen = [value], set()
    while waiting:
        part = waiting.pop()
        kind = type(part)
        if id(part) in seen:
            continue
        seen.add(id(part))
        if issubclass(kind, Claim) and isinstance(part, Claim):
            yield part
        elif issubclass(kind, (*_SEQUENCES, dict, set, frozenset, SimpleNamespace)) or is_own_class(kind):
            waiting += gc.get_referents(part)


def is_own_class(kind: type) -> bool:
    """As opposed to one of Python, of mechproof or of an installed library."""
    file = getattr(sys.modules.get(kind.__module__), "__file__", None)
    return isinstance(file, str) and is_users(file) and not is_installed(file)


def _items(collection: object) -> Iterable[tuple[object, object]]:
    if isinstance(collection, dict):
        return collection.items()
    if isinstance(collection, set | frozenset):
        # The order of a set differs from run to run, and a name must not.
        return enumerate(sorted(collection, key=lambda item: repr(item) if isinstance(item, Claim) else ""))
    return enumerate(collection) if isinstance(collection, _SEQUENCES) else ()


def _distinctly_named(claims: Iterable[tuple[str, Job]]) -> dict[str, Job]:
    """The keys 1 and "1" read alike, and so do the claims of one line."""
    named: dict[str, Job] = {}
    uses: Counter[str] = Counter()
    for name, claim in claims:
        label = name
        while label in named:
            uses[name] += 1
            label = f"{name}#{uses[name] + 1}"
        named[label] = claim
    return named


def named_by_line(entries: Iterable[Entry]) -> dict[str, Job]:
    in_order = sorted(entries, key=lambda entry: entry.top_level or entry.place)
    return _distinctly_named((entry.label, entry.claim) for entry in in_order)


def is_owed(entry: Entry) -> bool:
    """Whether a claim that was made at import, and that no variable holds, has to pass.

    It need not if the file has checked it and asserts something of the failure.
    """
    return (not entry.is_asserted or entry.has_failed_assertion) and not entry.is_bundled


def makes_claims(value: object, seen: set[int]) -> bool:
    """Whether reading an iterator, or calling a function, may make a claim."""
    if id(value) in seen:
        return False
    seen.add(id(value))
    if is_maker(value):
        return True
    parts: list[object] = []
    if isinstance(value, GeneratorType | FunctionType):
        if isinstance(value, FunctionType):
            code, variables = value.__code__, dict(value.__globals__)
        elif value.gi_frame:
            code, variables = value.gi_code, value.gi_frame.f_globals | dict(value.gi_frame.f_locals)
        else:
            return False
        if not is_users(code.co_filename):
            return False
        names = {name for inner in nested_code(code) for name in (*inner.co_names, *inner.co_varnames)}
        if (names - variables.keys() - set(code.co_varnames)) & MAKERS:
            return True
        parts = [variables[name] for name in names if name in variables]
    elif isinstance(value, map | zip | filter) and _is_used_up(value):
        return False
    elif isinstance(value, Iterator | tuple) or (callable(value) and not isinstance(value, type)):
        parts = gc.get_referents(value)
    return any(makes_claims(part, seen) for part in parts)


def _is_used_up(iterator: object) -> bool:
    """A map, zip or filter ends with any of the iterators that it reads."""
    parts = [item for part in gc.get_referents(iterator) for item in (part if type(part) is tuple else [part])]
    return any(isinstance(part, Iterator) and operator.length_hint(part, 1) == 0 for part in parts)


def is_maker(value: object) -> bool:
    if not isinstance(value, FunctionType | MethodType):
        return False
    return value.__name__ in MAKERS and str(value.__module__).startswith("mechproof.verify.")
