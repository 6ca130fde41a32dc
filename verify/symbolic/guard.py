"""Watches each function that starts during a proof, for the few things that a symbol cannot notice by itself."""

from __future__ import annotations

import builtins
import dis
import itertools
import operator
import sys
from types import CodeType, FrameType, ModuleType

from mechproof.models.rounding import place
from mechproof.verify.core.sources import is_installed, is_users_frame
from mechproof.verify.symbolic.paths import WAY_OUT, Abandon, Retreat, current, explore, refuse
from mechproof.verify.symbolic.rewriting import is_rewritten

#: These look at an object without asking it anything.
_BLIND = (type, id, dir, vars, hasattr, getattr, eval, exec, operator.is_, operator.is_not, sys.getsizeof, sys.settrace)
_EXPRESSIONS = ("<lambda>", "<listcomp>", "<genexpr>", "<then>", "<else>")

_cleared: dict[int, CodeType] = {}


def watch(frame: FrameType, event: str, argument: object) -> None:
    """A tracer for `sys.settrace`. It returns None, so single lines are not traced."""
    code = frame.f_code
    if not is_users_frame(frame):
        return
    trail = current()
    if trail.trials and not (code.co_name in _EXPRESSIONS and is_rewritten(code)):
        raise Retreat
    if id(code) in _cleared or not (trail.has_symbols or is_installed(code.co_filename)):
        return
    if hazard := _hazard(frame):
        if is_installed(code.co_filename) and _is_importing(frame):
            return
        if trail.trials:
            raise Retreat
        if is_installed(code.co_filename):
            refuse(f"the library {str(frame.f_globals.get('__name__')).partition('.')[0]}", frame)
        where = place(code.co_filename, hazard[1])
        trail.refusal = trail.refusal or f"Symbols cannot follow {hazard[0]}{where}. {WAY_OUT}"
        raise Abandon
    _cleared[id(code)] = code


def _is_importing(frame: FrameType | None) -> bool:
    """Whether only libraries lie between an import and this call. Finding and loading one handles no positions."""
    while frame and (is_installed(frame.f_code.co_filename) or not is_users_frame(frame)):
        if frame.f_code.co_filename == "<frozen importlib._bootstrap>":
            return True
        if frame.f_code is explore.__code__:
            break
        frame = frame.f_back
    return False


def _hazard(frame: FrameType) -> tuple[str, int] | None:
    code = frame.f_code
    if code.co_filename == "<string>" and hasattr(type(frame.f_locals.get("self")), "__dataclass_fields__"):
        return None
    known = {**vars(builtins), **frame.f_globals}
    local = {name: value for name, value in frame.f_locals.items() if name in code.co_varnames + code.co_freevars}
    value: object = None
    for previous, step in itertools.pairwise(dis.get_instructions(code)):
        line = (step.positions and step.positions.lineno) or code.co_firstlineno
        if (
            step.opname == "IS_OP"
            and not is_rewritten(code)
            and (previous.opname, previous.argval) != ("LOAD_CONST", None)
        ):
            return "`is` in a special method or in code without source (use ==)", line
        if step.opname in ("LOAD_ATTR", "LOAD_METHOD", "IMPORT_FROM"):
            value = vars(value).get(step.argval) if type(value) is ModuleType else None
        elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            value = known.get(step.argval)
        elif step.opname == "IMPORT_NAME":
            value = sys.modules.get(step.argval)
        else:
            value = local.get(step.argval) if step.opname in ("LOAD_FAST", "LOAD_DEREF") else None
        if is_blind(value):
            return f"`{step.argval}`", line
    return None


def is_blind(function: object) -> bool:
    return any(function is blind for blind in _BLIND)
