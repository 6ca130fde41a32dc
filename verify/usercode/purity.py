"""Every verdict assumes that a rule is a function of its inputs. This looks for rules that are not."""

from __future__ import annotations

import functools
import random
import sys
import types
import weakref
from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any

from mechproof.models import Instance, Mechanism
from mechproof.models.errors import Undecided
from mechproof.models.mechanisms import Step
from mechproof.models.rounding import refusals
from mechproof.verify.core import explanations
from mechproof.verify.core.runs import Invalid, is_in_domain, run_rule
from mechproof.verify.core.scope import Scope
from mechproof.verify.core.sources import is_projects, is_users
from mechproof.verify.usercode.bytecode import names_in
from mechproof.verify.usercode.copying import importer_of
from mechproof.verify.usercode.libraries import is_stand_in
from mechproof.verify.usercode.parts import attributes

_RANDOM_MODULES = ("random", "_random", "secrets", "uuid", "numpy.random", "time", "datetime", "_datetime")
_OUTSIDE_WORLD = ("urandom", "getrandom", "getpid", "input")
_CONTAINERS = (list, tuple, set, frozenset, deque)
_SAMPLES = 8
_ASK_FOR_RNG = "For a lottery, give the rule a parameter `rng` and draw from that, as in rng.choice(agents)."
_WAY_OUT = "Only a rule that always gives the same answer to the same input can be checked."


class Snapshot:
    """All that some functions can reach besides their arguments: globals, closures, defaults and attributes."""

    def __init__(self, *roots: object) -> None:
        self._roots = roots
        #: Installed libraries are not searched, unless the functions themselves come from one.
        self._own_packages = {_package(step.function) for root in roots for step in getattr(root, "steps", ())}
        self._state = self._take()

    def require_unchanged(self) -> None:
        now = self._take()
        if now != self._state:
            names = [new[0] for new, old in zip(now, self._state) if new != old] or [now[-1][0]]
            raise _keeps_state(names[0])

    def _take(self) -> list[tuple[str, object]]:
        state: list[tuple[str, object]] = []
        seen: dict[int, object] = {}
        pending = [("the rule", root) for root in self._roots]
        while pending:
            name, value = pending.pop()
            if isinstance(value, int | float | str | bytes | types.NoneType) or hasattr(type(value), "denominator"):
                state.append((name, repr(value) if isinstance(value, float) else value))
            elif id(value) not in seen:
                seen[id(value)] = value
                _refuse_impure(name, value)
                inner = list(_reachable(name, value, self._own_packages))
                state.append((name, (type(value), len(inner))))
                pending += inner
        return state


def _is_local(function: types.FunctionType) -> bool:
    return is_projects(function.__code__.co_filename)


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
        if _is_local(value) or (is_users(value.__code__.co_filename) and _package(value) in own_packages):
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
        for key, item in attributes(value).items():
            if not isinstance(getattr(type(value), key, None), functools.cached_property):
                yield key, item
    elif not isinstance(value, types.ModuleType):
        # An object that makes up its attributes would lead on for ever.
        links = ("__wrapped__",) if hasattr(type(value), "__getattr__") else ("__wrapped__", "fget", "func")
        yield from ((name, getattr(value, link, None)) for link in links)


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
    modules_by_name = sys.modules | importer.modules if importer else sys.modules
    for name, _, _ in names.imports:
        if _is_random(name) and name != "time":
            raise _draws_on(name)
        found.append((name, modules_by_name.get(name)))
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
                if value is not sys and attribute in vars(value):
                    found.append((f"{name}.{attribute}", vars(value)[attribute]))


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
    snapshot.require_unchanged()
    for instance in reversed(first):
        if outcome(instance) != first[instance]:
            raise Undecided(
                "The rule is not deterministic: it is random or keeps state. "
                f"It gave two answers for {explanations.profile(instance)}. {_WAY_OUT}"
            )
    return snapshot
