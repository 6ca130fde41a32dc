"""Every verdict assumes that a rule is a function of its inputs. This looks for rules that are not."""

from __future__ import annotations

import contextlib
import functools
import random
import sys
import types
import warnings
import weakref
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from mechproof.models import Instance, Mechanism
from mechproof.models.errors import Undecided
from mechproof.models.mechanisms import Step
from mechproof.models.rounding import refusals
from mechproof.verify.core import explanations
from mechproof.verify.core.runs import Invalid, is_in_domain, run_rule
from mechproof.verify.core.scope import Scope
from mechproof.verify.core.sources import is_installed, is_projects, is_users
from mechproof.verify.usercode.bytecode import names_in
from mechproof.verify.usercode.copying import importer_of
from mechproof.verify.usercode.libraries import is_stand_in, load_early
from mechproof.verify.usercode.parts import attributes, file_of

_RANDOM_MODULES = ("random", "_random", "secrets", "uuid", "numpy.random", "time", "datetime", "_datetime")
_OUTSIDE_WORLD = ("urandom", "getrandom", "getpid", "input")
_CONTAINERS = (list, tuple, set, frozenset, deque)
_SAMPLES = 8
_ASK_FOR_RNG = "For a lottery, give the rule a parameter `rng` and draw from that, as in rng.choice(agents)."
_WAY_OUT = "Only a rule that always gives the same answer to the same input can be checked."

#: Values, each with the variable that leads to it.
State = list[tuple[str, object]]


class _Inner(NamedTuple):
    """Marks what a library keeps for itself in one of its objects."""

    held: object


class Snapshot:
    """All that some functions can reach besides their arguments: globals, closures, defaults and attributes."""

    def __init__(self, *roots: object) -> None:
        self._roots = roots
        #: Installed libraries are not searched, unless the functions themselves come from one.
        self._own_packages = {_package(step.function) for root in roots for step in getattr(root, "steps", ())}
        self._users, self._libraries = self._take()

    def require_unchanged(self) -> None:
        users, libraries = self._take()
        _require_equal(users, self._users)
        _require_equal(libraries, self._libraries)

    def let_libraries_settle(self) -> None:
        """Accept what the first calls have changed inside installed libraries, and nothing else."""
        users, self._libraries = self._take()
        _require_equal(users, self._users)

    def _take(self) -> tuple[State, State]:
        """The user's state, and the inner state of libraries. What both can reach is in both."""
        users: State = []
        libraries: State = []
        seen: dict[tuple[int, bool], object] = {}
        pending = [("the rule", root, False) for root in self._roots]
        while pending:
            name, value, is_inner = pending.pop()
            if isinstance(value, _Inner):
                value, is_inner = value.held, True
            elif isinstance(value, types.FunctionType):
                is_inner = not _is_searched(value, self._own_packages) and (is_inner or _is_a_librarys(value))
            state = libraries if is_inner else users
            if isinstance(value, int | float | str | bytes | types.NoneType) or hasattr(type(value), "denominator"):
                state.append((name, repr(value) if isinstance(value, float) else value))
            elif (id(value), is_inner) not in seen:
                seen[id(value), is_inner] = value
                _refuse_impure(name, value)
                parts = list(_reachable(name, value, self._own_packages))
                state.append((name, (type(value), len(parts))))
                pending += [(*part, is_inner) for part in parts]
        return users, libraries


def _require_equal(now: State, before: State) -> None:
    if now != before:
        names = [new[0] for new, old in zip(now, before) if new != old] or [max(now, before, key=len)[-1][0]]
        raise _keeps_state(names[0])


def _is_searched(function: types.FunctionType, own_packages: set[str]) -> bool:
    file = file_of(function)
    return is_projects(file) or (is_users(file) and _package(function) in own_packages)


def _is_a_librarys(value: object) -> bool:
    """Whether a function, or the wrapper of one, has its home in an installed library."""
    return is_installed(file_of(sys.modules.get(str(getattr(value, "__module__", "")))))


def _is_empty(cell: types.CellType) -> bool:
    return cell == types.CellType()


def _keeps_state(name: str) -> Undecided:
    return Undecided(
        f"The rule keeps state between calls, in `{name}`, so it may not be deterministic. {_WAY_OUT} "
        "Use local variables, or functools.cache for a memo."
    )


def _is_random(module: object) -> bool:
    return any(module == name or str(module).startswith(f"{name}.") for name in _RANDOM_MODULES)


def _draws_on(name: str) -> Undecided:
    return Undecided(
        f"The rule is not deterministic: `{name}` is random, or reads the clock or the system. "
        f"{_WAY_OUT} {_ASK_FOR_RNG}"
    )


def _refuse_impure(name: str, value: object) -> None:
    if isinstance(value, types.ModuleType):
        return
    called = getattr(value, "__name__", "") if isinstance(value, types.BuiltinFunctionType) else ""
    homes = (getattr(value, "__module__", None), type(getattr(value, "__self__", None)).__module__)
    if (any(map(_is_random, homes)) and called != "sleep") or called in _OUTSIDE_WORLD:
        raise _draws_on(name)
    if isinstance(value, Iterator) and not hasattr(value, "write"):
        raise _keeps_state(name)


def _is_users_type(kind: type) -> bool:
    module = sys.modules.get(kind.__module__)
    return kind.__module__ not in sys.builtin_module_names and is_users(getattr(module, "__file__", None) or "")


def _package(function: object) -> str:
    return str(getattr(function, "__module__", "")).partition(".")[0]


def _reachable(name: str, value: Any, own_packages: set[str]) -> Iterator[tuple[str, object]]:
    if isinstance(value, types.FunctionType):
        if _is_searched(value, own_packages):
            yield from _used_by(value)
            yield from ((f"{value.__name__}.{key}", item) for key, item in vars(value).items())
        yield from ((f"a default of {value.__name__}", item) for item in (value.__defaults__, value.__kwdefaults__))
        cells = zip(value.__code__.co_freevars, value.__closure__ or ())
        yield from ((variable, cell.cell_contents) for variable, cell in cells if not _is_empty(cell))
    elif isinstance(value, types.MethodType | types.BuiltinMethodType):
        yield from ((name, value.__self__), (name, getattr(value, "__func__", None)))
    elif isinstance(value, functools.partial):
        yield from ((name, part) for part in (value.func, value.args, value.keywords))
    elif isinstance(value, Mechanism):
        yield from ((name, part) for part in (*value.steps, value.setting.cost, value.setting.space))
    elif isinstance(value, Step):
        yield name, value.function
    elif isinstance(value, weakref.WeakKeyDictionary):
        return  # The cache of functools.singledispatch.
    elif isinstance(value, Mapping):
        yield from ((name, part) for pair in list(value.items()) for part in pair)
    elif isinstance(value, _CONTAINERS):
        yield from ((name, item) for item in value)
    elif isinstance(value, type):
        if _is_users_type(value):
            yield from ((key, item) for key, item in vars(value).items() if callable(item) or key[:1] != "_")
            yield from ((name, base) for base in value.__bases__)
    elif hasattr(type(value), "tobytes") or isinstance(value, bytearray):
        yield name, bytes(value) if isinstance(value, bytearray) else value.tobytes()
    elif hasattr(type(value), "tolist"):
        yield name, value.tolist()
    elif _is_users_type(type(value)) or isinstance(value, types.SimpleNamespace):
        yield name, type(value)
        yield from _attributes_of(name, value, own_packages)
    elif not isinstance(value, types.ModuleType):
        # An object that makes up its attributes would lead on for ever.
        links = ("__wrapped__",) if hasattr(type(value), "__getattr__") else ("__wrapped__", "fget", "func")
        yield from ((name, getattr(value, link, None)) for link in links)


def _attributes_of(name: str, value: object, own_packages: set[str]) -> Iterator[tuple[str, object]]:
    """A library's object, such as a graph, holds the user's data, unless it only wraps a library's function."""
    kind = type(value)
    held = {
        key: item
        for key, item in attributes(value).items()
        if not isinstance(getattr(kind, key, None), functools.cached_property)
    }
    if _is_a_librarys(kind) and _package(kind) not in own_packages:
        is_function = "__wrapped__" in held and _is_a_librarys(held["__wrapped__"])
        inner = [key for key in held if is_function or (key.startswith("_") and "cache" in key)]
        yield name, _Inner({key: held.pop(key) for key in inner})
    yield from held.items()


def _members(module: types.ModuleType, names: Sequence[str]) -> dict[str, object]:
    """Those of the names that it has. A member that a library loads at its first use is loaded now."""
    found = {name: vars(module)[name] for name in names if name in vars(module)}
    if "__getattr__" in vars(module) and is_installed(file_of(module)):
        for name in sorted(set(names).intersection(dir(module)) - found.keys()):
            with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
                found[name] = getattr(module, name)
    return {name: found[name] for name in names if name in found}


def _used_by(function: types.FunctionType) -> Iterator[tuple[str, object]]:
    names = names_in(function.__code__)
    for name in names.assigned:
        raise _keeps_state(name)
    scope = {**vars(sys.modules["builtins"]), **function.__globals__}
    found = [(name, scope[name]) for name in names.read if name in scope]
    cells = [cell.cell_contents for cell in function.__closure__ or () if not _is_empty(cell)]
    libraries = [cell for cell in cells if isinstance(cell, types.ModuleType) or is_stand_in(cell)]
    found += [(getattr(library, "__name__", "an array"), library) for library in libraries]
    importer = importer_of(function)
    copies = importer.modules if importer else {}
    for name, members, level in names.imports:
        if _is_random(name) and name != "time":
            raise _draws_on(name)
        # Otherwise the first call, which loads the module, would seem to change what the rule reaches.
        if not level and name not in copies:
            load_early(name, members)
        found.append((name, copies.get(name, sys.modules.get(name))))
    modules = set()
    for name, used in found:
        value = getattr(used, "__wrapped__", used) if is_stand_in(used) else used
        if not isinstance(value, types.ModuleType):
            yield name, value
        elif value not in modules:
            modules.add(value)
            for attribute in names.attributes:
                if _is_random(f"{value.__name__}.{attribute}") and not _is_random(value.__name__):
                    raise _draws_on(f"{name}.{attribute}")
            # The streams and the module table change by themselves.
            if value is not sys:
                found += [(f"{name}.{key}", member) for key, member in _members(value, names.attributes).items()]


def sample_instances(rule: Mechanism, scope: Scope, number: int) -> Iterator[Instance]:
    """A few repeatable instances from the small end of the scope."""
    draw = random.Random(0)
    setting = rule.setting
    low, high = scope.interval or setting.space.ends or (0, 8)
    spots = scope.points or [low + (high - low) * step / 8 for step in range(8)]
    for _ in range(number):
        groups = draw.randint(scope.least_groups, max(scope.least_groups, min(scope.groups or 2, 3)))
        most = max(scope.least_agents, min(scope.agents or 3, 4))
        sizes = scope.sizes or [draw.randint(scope.least_agents, most) for _ in range(groups)]
        entries = min(scope.candidates or 99, setting.facilities + 2)
        sites = scope.sites or draw.choices(spots, k=entries) * (scope.copies or 1)
        predictable = sites if setting.constrained else list(spots) * setting.facilities
        instance = Instance.of(
            [draw.choices(spots, k=size) for size in sizes],
            sites if setting.constrained else None,
            [draw.choices(setting.preferences, k=size) for size in sizes] if setting.preferences else None,
            weights=[draw.choices(setting.weights, k=size) for size in sizes] if setting.weights else None,
            prediction=draw.sample(predictable, setting.facilities) if setting.predicted else None,
        )
        if is_in_domain(setting, instance):
            yield instance


def require_deterministic(rule: Mechanism, scope: Scope, *others: object) -> Snapshot:
    """Raise Undecided if the rule, or one of the `others`, is seen to be random or to keep state."""
    snapshot = Snapshot(rule, *others)

    def outcome(instance: Instance) -> object:
        known = len(refusals)
        try:
            run = run_rule(rule, instance)
        except Invalid:
            return None
        except Undecided:
            # The claim may not be about this sample at all. If it is, its engine will meet it.
            del refusals[known:]
            return None
        return run.facilities, run.representatives

    first = {instance: outcome(instance) for instance in sample_instances(rule, scope, _SAMPLES)}
    snapshot.let_libraries_settle()
    for instance in reversed(first):
        if outcome(instance) != first[instance]:
            raise Undecided(
                "The rule is not deterministic: it is random or keeps state. "
                f"It gave two answers for {explanations.profile(instance)}. {_WAY_OUT}"
            )
    snapshot.require_unchanged()
    return snapshot
