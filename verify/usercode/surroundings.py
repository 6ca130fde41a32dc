"""What a claim's code may read from outside its own objects. No copy holds it, so it is watched or refused."""

from __future__ import annotations

import decimal
import io
import logging
import sys
from collections.abc import Callable, Collection, Iterator
from functools import partial
from types import FunctionType, GeneratorType, ModuleType

from mechproof.verify.usercode.bytecode import names_in
from mechproof.verify.usercode.installed import settings_behind, state_of
from mechproof.verify.usercode.libraries import load_early
from mechproof.verify.usercode.parts import ATOMS, Kind, attributes, can_be_closed, package_of
from mechproof.verify.usercode.reader import Reader
from mechproof.verify.usercode.records import Entry, Record

#: A name for messages, and a function that gives the present value.
Probe = tuple[str, Callable[[], object]]

#: Code that uses no library but these cannot read a file or the environment.
_SELF_CONTAINED = {"mechproof", "builtins", "math", "statistics", "fractions", "bisect", "heapq", "itertools"} | {
    *("functools", "operator", "collections", "typing", "dataclasses", "enum", "abc", "copyreg", "types")
}
_LEVELS = {"level", "isEnabledFor", "getEffectiveLevel", "disabled"}


class Surroundings:
    """The settings and the members of libraries that some code names, as they are now."""

    def __init__(self, entries: list[Entry], reader: Reader) -> None:
        self._seen = [(name, probe, probe()) for name, probe in _probes(entries, reader)]

    def changed(self) -> str | None:
        return next((name for name, probe, was in self._seen if probe() != was), None)


def _functions(entries: list[Entry]) -> list[FunctionType]:
    values = (entry.value for entry in entries if entry.parts.kind is Kind.FUNCTION)
    return [value for value in values if isinstance(value, FunctionType)]


def _names(functions: list[FunctionType]) -> set[str]:
    used = [names_in(function.__code__) for function in functions]
    return {name for names in used for name in (*names.read, *names.attributes)}


def _libraries(entries: list[Entry]) -> set[str]:
    """The packages that the objects come from, or that their code imports. A compiled one counts as its wrapper."""
    values = [entry.value for entry in entries if entry.parts.kind in (Kind.KEPT, Kind.WRAPPER, Kind.REDUCED)]
    found = {package_of(value if callable(value) or isinstance(value, ModuleType) else type(value)) for value in values}
    found |= {each.name.partition(".")[0] for user in _functions(entries) for each in names_in(user.__code__).imports}
    return {name.lstrip("_") for name in found if name}


def sources_to_watch(entries: list[Entry]) -> frozenset[str]:
    """The files of the user's code, if that may read a file or the environment while it runs."""
    functions = [function for function in _functions(entries) if package_of(function) != "mechproof"]
    if _libraries(entries) <= _SELF_CONTAINED and not _names(functions) & {"open", "eval", "exec", "__import__"}:
        return frozenset()
    return frozenset(function.__code__.co_filename for function in functions)


def open_handle(record: Record, root: object) -> str | None:
    """The variable of a stream, a connection or the like, through which the code can read what lies elsewhere."""
    pending, seen = [record.entries[id(root)]], {id(root)}
    while pending:
        entry = pending.pop()
        if entry.parts.kind is Kind.KEPT and _is_handle(entry.value, record.reader):
            return entry.name
        parts = entry.inner()
        # An object may keep the connection that it was filled from, without the rule's ever using it.
        if entry.parts.kind is Kind.INSTANCE and record.reader.is_own(type(entry.value)) and record.attributes:
            parts = [*entry.parts.items, *(v for name, v in entry.parts.named.items() if name in record.attributes)]
        if entry.parts.kind is not Kind.KEPT or record.reader.is_own(type(entry.value)):
            fresh = {id(part) for part in parts if type(part) not in ATOMS} - seen
            pending += [record.entries[id(part)] for part in parts if id(part) in fresh]
            seen |= fresh
    return None


def _is_handle(value: object, reader: Reader) -> bool:
    """What can be closed stands for something outside. It does no harm if it is only written to."""
    kind = type(value)
    if not can_be_closed(value) or kind is GeneratorType or reader.is_own(kind):
        return False
    if isinstance(value, io.IOBase) and (value.closed or not value.readable()):
        return False
    if hasattr(kind, "write") or hasattr(kind, "emit"):
        wanted = ("read", "seek", "getvalue", "getbuffer")
        is_read = any(name.startswith(wanted) for name in reader.attributes) or hasattr(kind, "__getitem__")
        return is_read and value not in (sys.stdout, sys.stderr)
    return True


def _probes(entries: list[Entry], reader: Reader) -> Iterator[Probe]:
    functions = _functions(entries)
    names = _names(functions)
    if "argv" in names:
        yield "sys.argv", lambda: list(sys.argv)
    if names & {"Decimal", "getcontext"}:
        yield "decimal.getcontext()", lambda: (decimal.getcontext().prec, decimal.getcontext().rounding)
    if names & _LEVELS and "logging" in _libraries(entries):
        yield "a logger's level", partial(_levels, _logger_names(entries, reader, names))
    # A copy of these is the thing itself.
    for entry in entries:
        if entry.value is sys or (entry.parts.kind is Kind.REDUCED and package_of(type(entry.value)) == "logging"):
            yield from _settings(entry.name, entry.value, names)
    for module in (entry.value for entry in entries if entry.parts.kind is Kind.KEPT):
        if isinstance(module, ModuleType) and package_of(module) not in ("sys", "mechproof"):
            yield from _members(module, [name for name in names if callable(vars(module).get(name))])
            for name in sorted(vars(module).keys() & names):
                yield from _settings(f"{module.__name__}.{name}", vars(module)[name], names)
    roots = [entry.value for entry in entries if entry.parts.kind in (Kind.KEPT, Kind.WRAPPER)]
    roots += _imported_libraries(functions)
    roots += [sys.modules.get(text) for text in sorted(reader.texts)] if reader.modules is not None else []
    for name, namespace, key in settings_behind(roots, reader.attributes):
        yield name, partial(state_of, namespace, key)


def _imported_libraries(functions: list[FunctionType]) -> Iterator[ModuleType | None]:
    """Those that the functions import when they run. They are loaded now, so that a later change to them shows."""
    for name, members, level in (each for function in functions for each in names_in(function.__code__).imports):
        if not level and name.partition(".")[0] not in (*sys.stdlib_module_names, "numpy", "mechproof"):
            load_early(name, members)
            yield from (sys.modules.get(each) for each in (name, name.partition(".")[0]))


def _logger_names(entries: list[Entry], reader: Reader, names: set[str]) -> list[str]:
    """Those of the loggers that the code holds, and any text that it may hand to `getLogger`."""
    held = [entry.value.name for entry in entries if isinstance(entry.value, logging.Logger)]
    if held and not names & {"getLogger", "getChild", "root", "parent"}:
        return held
    texts = {part for entry in entries for part in entry.parts.all() if type(part) is str} | reader.texts
    # A computed name, such as f"rules.{kind}", holds one of the texts.
    known = [name for name in logging.root.manager.loggerDict if any(text in name for text in texts if "." in text)]
    return ["root", *held, *texts, *known]


def _levels(names: list[str]) -> object:
    return logging.root.manager.disable, [_level(name) for name in names]


def _level(name: str) -> tuple[int, bool]:
    """`getLogger` would make the logger if there is none."""
    logger = logging.root.manager.loggerDict.get(name) if name else logging.root
    if isinstance(logger, logging.Logger):
        return logger.getEffectiveLevel(), logger.disabled
    return _level(name.rpartition(".")[0])[0], False


def _settings(name: str, holder: object, names: Collection[str]) -> Iterator[Probe]:
    """The plain values in a library's object or submodule, such as `mp.dps` of mpmath."""
    for key in sorted(names):
        is_stored = key in attributes(holder) or isinstance(getattr(type(holder), key, None), property)
        if is_stored and not isinstance(holder, type):
            yield f"{name}.{key}", partial(_plain_value, holder, key)


def _plain_value(holder: object, key: str) -> str | None:
    try:
        value = getattr(holder, key)
    except Exception:
        return None
    return repr(value) if type(value) in ATOMS else None


def _members(module: ModuleType, names: Collection[str]) -> Iterator[Probe]:
    for name in sorted(vars(module).keys() & set(names)):
        yield f"{module.__name__}.{name}", partial(_member, module, name)


def _member(module: ModuleType, name: str) -> tuple[int, object]:
    """The id comes first, so that two arrays are never asked whether they are equal."""
    return id(vars(module).get(name)), vars(module).get(name)
