"""What a function refers to, read from its bytecode."""

from __future__ import annotations

import dis
import functools
from types import CodeType
from typing import NamedTuple

from mechproof.verify.core.sources import nested_code

#: These find things by a computed name.
_LOOKUPS = {"globals", "eval", "exec", "getattr", "hasattr", "vars", "dir", "__dict__", "attrgetter"}
#: These import a module whose name they are given.
IMPORTERS = ("import_module", "__import__")
_CHANGING_METHODS = {"append", "extend", "insert", "add", "setdefault", "update", "pop", "popitem", "remove", "clear"}


class Import(NamedTuple):
    name: str
    members: tuple[str, ...]
    level: int


class Names(NamedTuple):
    """The names in a function and in all the functions inside it."""

    read: tuple[str, ...]
    #: Those that are assigned after `global`.
    assigned: tuple[str, ...]
    attributes: tuple[str, ...]
    imports: tuple[Import, ...]
    makes_a_set: bool
    constants: tuple[object, ...]
    #: It has a `try` or a `with`.
    handles_errors: bool
    floor_divides: bool

    @property
    def are_computed(self) -> bool:
        """Whether the code may reach a name that it does not spell out."""
        return not _LOOKUPS.isdisjoint((*self.read, *self.attributes))


@functools.cache
def names_in(code: CodeType) -> Names:
    read, assigned, attributes, imports = [], [], [], []
    makes_a_set = divides = False
    for inner in nested_code(code):
        steps = [step for step in dis.get_instructions(inner) if step.opname != "EXTENDED_ARG"]
        for place, step in enumerate(steps):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS"):
                read.append(step.argval)
            elif step.opname in ("STORE_GLOBAL", "DELETE_GLOBAL"):
                assigned.append(step.argval)
            elif step.opname.endswith(("_ATTR", "_METHOD", "_FROM")) and step.opcode in dis.hasname:
                # `rng.random` is a method of what was passed in, and no part of a module such as numpy.
                if not (step.argval == "random" and _loads_parameter(steps[place - 1], inner)):
                    attributes.append(step.argval)
            elif step.opname == "IMPORT_NAME":
                imports.append(Import(step.argval, steps[place - 1].argval or (), steps[place - 2].argval))
            elif step.opname == "LOAD_CONST" and type(step.argval) is str and _follows_importer(steps, place):
                imports.append(Import(step.argval, (), 0))
            divides |= step.argrepr in ("//", "//=") or step.argval in ("divmod", "floordiv")
            makes_a_set |= step.opname == "BUILD_SET" or step.argval in ("set", "frozenset")
    constants = tuple(constant for inner in nested_code(code) for constant in inner.co_consts)
    handles = any(step.opname == "PUSH_EXC_INFO" for inner in nested_code(code) for step in dis.get_instructions(inner))
    return Names(
        _once(read), _once(assigned), _once(attributes), tuple(imports), makes_a_set, constants, handles, divides
    )


def _follows_importer(steps: list[dis.Instruction], place: int) -> bool:
    """Whether this step is the only argument in a call such as `import_module("settings")`."""
    before = [step for step in steps[max(0, place - 2) : place] if step.opname != "PUSH_NULL"]
    return bool(before) and before[-1].argval in IMPORTERS and "CALL" in steps[place + 1].opname


@functools.cache
def written_by(code: CodeType) -> frozenset[str]:
    """The variables and attributes that the code changes in place, as in `name[key] = 1` or `self.name.append(1)`."""
    written: set[str] = set()
    for inner in nested_code(code):
        # All the steps of `a.b[c]` begin at the same column, and those of `c` do not.
        chains: dict[object, list[str]] = {}
        for step in dis.get_instructions(inner):
            chain = chains.setdefault(step.positions and (step.positions.lineno, step.positions.col_offset), [])
            is_attribute = step.opname in ("LOAD_ATTR", "LOAD_METHOD")
            if step.opname == "STORE_ATTR":
                written.add(step.argval)
            elif step.opname.endswith(("STORE_SUBSCR", "DELETE_SUBSCR")) or (
                is_attribute and step.argval in _CHANGING_METHODS
            ):
                written.update(chain[-1:])
            elif is_attribute or step.opname == "LOAD_GLOBAL":
                chain.append(step.argval)
    return frozenset(written)


def _loads_parameter(step: dis.Instruction, code: CodeType) -> bool:
    parameters = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    # From Python 3.13, one instruction may load two variables.
    name = step.argval[-1] if isinstance(step.argval, tuple) and step.argval else step.argval
    return ("LOAD_FAST" in step.opname or step.opname == "LOAD_DEREF") and name in (*parameters, "rng")


def _once(names: list[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(names))
