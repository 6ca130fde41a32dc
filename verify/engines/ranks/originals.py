"""Whether our own code is still ours. A user may have subclassed a rule, or replaced a method or a function."""

from __future__ import annotations

import builtins
import inspect
import sys
from types import BuiltinFunctionType, FunctionType, ModuleType

from mechproof.models import Mechanism, mechanisms
from mechproof.verify.core.sources import is_ours, is_users


def is_original(function: object, qualified_name: str) -> bool:
    if not isinstance(function, FunctionType):
        return False
    return is_ours(function.__code__.co_filename) and function.__code__.co_qualname == qualified_name


def has_own_methods(record: object, *, except_for: str = "") -> bool:
    """Whether each method that our classes define is what a call on `record` would run."""
    ours = [kind for kind in type(record).__mro__ if kind.__module__.startswith("mechproof.models.")]
    names = {name for kind in ours for name, value in vars(kind).items() if callable(value) or _is_bound(value)}
    return all(
        any(is_original(_function_in(inspect.getattr_static(record, name)), f"{kind.__name__}.{name}") for kind in ours)
        for name in names - {except_for}
        if name == "__call__" or not name.startswith("__")
    )


def _is_bound(member: object) -> bool:
    """Whether looking it up on an object runs code, as for a property or a `partialmethod`."""
    return hasattr(type(member), "__get__")


def _function_in(member: object) -> object:
    if isinstance(member, classmethod):
        return member.__func__
    return member.fget if isinstance(member, property) else member


def has_own_functions(module: ModuleType) -> bool:
    """Whether each function and module that it refers to is the one of that name, of ours or of Python's."""
    return all(_is_as_named(value, name) for name, value in vars(module).items() if not name.startswith("__"))


def _is_as_named(value: object, name: str) -> bool:
    if isinstance(value, FunctionType):
        return not is_users(value.__code__.co_filename) and value.__code__.co_name == name
    if name in sys.stdlib_module_names:
        return value is sys.modules.get(name)
    if hasattr(builtins, name):
        return False
    if isinstance(value, type | BuiltinFunctionType):
        package = value.__module__.partition(".")[0]
        return value.__name__ == name and (package == "mechproof" or package in sys.stdlib_module_names)
    return not callable(value) or type(value).__module__ in ("typing", "types")


def is_as_built(rule: Mechanism) -> bool:
    """Whether `apply` would hand the inputs to the rule's steps as we know it to."""
    parts_are_ours = all(map(has_own_methods, (*rule.steps, rule.setting)))
    return parts_are_ours and has_own_methods(rule, except_for="apply") and has_own_functions(mechanisms)
