"""Building copies from a record. The copies share nothing that can change with the originals."""

from __future__ import annotations

import builtins
import functools
import importlib.util
import types
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from mechproof.models import UsageError
from mechproof.models.rounding import CHECKED
from mechproof.verify.usercode.libraries import FLOOR_DIVIDES, NUMPY_SCALARS, is_numpy_scalar, would_round
from mechproof.verify.usercode.parts import ATOMS, CLASS_LAYOUT, Kind, builtins_of, slots
from mechproof.verify.usercode.records import Entry, Record

ExactVersion = Callable[[object], object]
_MODULE_LABELS = ("__name__", "__file__", "__package__", "__path__")


class Importer:
    """`__import__` for copied code, which gives the copies of the user's modules and the exact versions of others."""

    def __init__(self, exact_version: ExactVersion | None) -> None:
        self.modules: dict[str, object] = {}
        self.exact_version = exact_version
        #: The built-ins that differ from Python's.
        self.replaced: dict[str, object] = {CHECKED: True} if exact_version else {}

    def __reduce__(self) -> tuple[object, ...]:
        """The modules' functions need `replaced` while they are being unpickled, so it comes first."""
        return _importer, (self.exact_version, self.replaced), {"modules": self.modules}

    def __call__(
        self,
        name: str,
        namespace: Mapping[str, Any] | None = None,
        local_names: Mapping[str, object] | None = None,
        members: Sequence[str] | None = (),
        level: int = 0,
    ) -> object:
        full = importlib.util.resolve_name("." * level + name, (namespace or {}).get("__package__"))
        wanted = full if members else full.partition(".")[0]
        if wanted in self.modules:
            return self.modules[wanted]
        module = __import__(name, namespace, local_names, members or (), level)
        return self.exact_version(module) if self.exact_version and would_round(module, None) else module


def _importer(exact_version: ExactVersion | None, replaced: dict[str, object]) -> Importer:
    importer = Importer(exact_version)
    importer.replaced = replaced
    return importer


def importer_of(value: object) -> Importer | None:
    """None unless this is the copy of a function or of a module."""
    namespace = value.__globals__ if isinstance(value, types.FunctionType) else getattr(value, "__dict__", {})
    known = namespace.get("__builtins__")
    importer = known.get("__import__") if isinstance(known, dict) else None
    return importer if isinstance(importer, Importer) else None


def _with_importer(namespace: dict[str, object], importer: Importer) -> dict[str, object]:
    namespace["__builtins__"] = vars(builtins) | importer.replaced | {"__import__": importer}
    return namespace


class Copier:
    """`done` has the copies that exist already, by the original's id, and grows. `kept` has the ids not to copy.

    With `exact_version`, the copies compute in exact arithmetic. Without it they round as the originals do.
    """

    def __init__(
        self, record: Record, done: dict[int, object], kept: set[int], exact_version: ExactVersion | None = None
    ) -> None:
        self._record, self._done, self._kept, self._exact_version = record, done, kept, exact_version
        self._importer = Importer(exact_version)
        self._rounding: set[int] = set()
        self._modules: dict[int, types.ModuleType] = {}
        #: Functions are filled in last, so that a class is whole before any of its instances is hashed.
        self._unfilled: deque[Callable[[], object]] = deque()
        self._changeable: set[int] = set()

    def whole(self, root: object) -> object:
        entries = self._record.reached(root)
        if self._exact_version:
            self._rounding = self._record.to_replace(entries)
            if any("float" in entry.builtins_read() for entry in entries):
                self._importer.replaced["float"] = self._exact_version(float)
            if any(is_numpy_scalar(entry.value) for entry in entries):
                self._importer.replaced[NUMPY_SCALARS] = True
            if any(map(Entry.floor_divides, entries)):
                self._importer.replaced[FLOOR_DIVIDES] = True
        self._changeable = self._lead_to_change(entries)
        copy = self._copy(root)
        self._fill_functions()
        return copy

    def _fill_functions(self) -> None:
        while self._unfilled:
            self._unfilled.popleft()()

    def _lead_to_change(self, entries: list[Entry]) -> set[int]:
        """What is immutable throughout is shared, so that built-in properties and objectives stay themselves."""
        copied = [entry for entry in entries if entry.parts.kind is not Kind.KEPT and id(entry.value) not in self._kept]
        holders: dict[int, list[int]] = {}
        for entry in copied:
            for part in entry.inner():
                holders.setdefault(id(part), []).append(id(entry.value))
        found: set[int] = set()
        pending = [id(entry.value) for entry in copied if entry.parts.is_mutable] + list(self._rounding)
        while pending:
            if (key := pending.pop()) not in found:
                found.add(key)
                pending += holders.get(key, ())
        return found

    def _copy(self, value: object) -> Any:
        key = id(value)
        if key in self._done or key not in self._changeable:
            return self._done.get(key, value)
        entry = self._record.entries[key]
        if self._exact_version and (key in self._rounding or self._record.is_a_librarys_object(entry)):
            # A library's object must hold the library's own parts.
            is_named = key in self._rounding and not hasattr(type(value), "tolist")
            plain = value if is_named else Copier(self._record, {}, self._kept).whole(value)
            return self._done.setdefault(key, self._exact_version(plain) if key in self._rounding else plain)
        try:
            blank = self._blank(entry)
            # Making the blank copies its ingredients, and one of those may lead back here.
            if key not in self._done:
                self._done[key] = blank
                if entry.parts.kind in (Kind.FUNCTION, Kind.CELL):
                    self._unfilled.append(lambda: self._fill(blank, entry))
                else:
                    self._fill(blank, entry)
        except UsageError:
            raise
        except Exception as error:
            raise UsageError(
                f"A claim keeps a copy of all that its code uses, and `{entry.name}` cannot be copied "
                f"({type(error).__name__}: {error}). Let the code use plain numbers, lists and dicts in its place."
            ) from None
        return self._done[key]

    def _each(self, values: Iterable[object]) -> list[Any]:
        return [value if type(value) in ATOMS else self._copy(value) for value in values]

    def _named(self, named: Mapping[str, object]) -> dict[str, Any]:
        return dict(zip(named, self._each(named.values())))

    def _module(self, namespace: dict[str, Any]) -> types.ModuleType:
        """The functions of one module share their globals with each other and with the module, also as copies."""
        if id(namespace) not in self._modules:
            module = self._modules[id(namespace)] = types.ModuleType("")
            vars(module).update({name: namespace[name] for name in _MODULE_LABELS if name in namespace})
            _with_importer(vars(module), self._importer)
        return self._modules[id(namespace)]

    def _blank(self, entry: Entry) -> object:
        """The copy without the parts that can be put in afterwards."""
        original: Any = entry.value
        items, kind = entry.parts.items, entry.parts.kind
        match kind:
            case Kind.COLLECTION if not entry.parts.is_mutable:
                return type(original)(self._each(items))
            case Kind.COLLECTION | Kind.DICT | Kind.CELL:
                return type(original)()
            case Kind.MADE:
                maker, *arguments = self._each(items)
                return maker(*arguments)
            case Kind.FUNCTION:
                namespace = vars(self._module(original.__globals__))
                return _function_like(original, self._copy(items[0]), namespace, self._each(items[3:-1]))
            case Kind.WRAPPER:
                cells = [types.CellType() for _ in items[3:]]
                return _function_like(original, original.__code__, original.__globals__, cells)
            case Kind.CACHE:
                wrapped = self._copy(entry.parts.named["__wrapped__"])
                return functools.lru_cache(**original.cache_parameters())(wrapped)
            case Kind.MODULE:
                return self._module(vars(original))
            case Kind.CLASS:
                layout = {name: vars(original)[name] for name in CLASS_LAYOUT if name in vars(original)}
                layout["__qualname__"] = original.__qualname__
                bases = tuple(base if id(base) in self._rounding else self._copy(base) for base in items)
                return type(original)(original.__name__, bases, layout)
            case Kind.INSTANCE:
                return object.__new__(self._copy(items[0]))
        maker, arguments = self._each(items[:2])
        self._fill_functions()  # The maker may run the user's own constructor.
        return maker(*arguments)

    def _fill(self, copy: Any, entry: Entry) -> None:
        items, named = entry.parts.items, entry.parts.named
        match entry.parts.kind:
            case Kind.COLLECTION if entry.parts.is_mutable:
                (copy.update if isinstance(copy, set) else copy.extend)(self._each(items))
            case Kind.DICT:
                copies = self._each(items)
                copy.update(zip(copies, copies[len(items) // 2 :]))
            case Kind.CELL if items:
                copy.cell_contents = self._copy(items[0])
            case Kind.FUNCTION:
                copy.__defaults__, copy.__kwdefaults__, copy.__dict__ = self._each([items[1], items[2], items[-1]])
                copy.__globals__.update(self._named(named))
                self._importer.modules |= self._named(entry.parts.imported)
            case Kind.WRAPPER:
                copy.__defaults__, copy.__dict__ = self._copy(items[1]), self._named(named)
                for cell, held in zip(copy.__closure__ or (), self._each(items[3:])):
                    cell.cell_contents = held
            case Kind.CACHE | Kind.MODULE:
                vars(copy).update(self._named(named))
            case Kind.CLASS:
                for name in sorted(named, key=lambda name: not isinstance(named[name], types.FunctionType | None)):
                    setattr(copy, name, self._copy(named[name]))
            case Kind.INSTANCE:
                _set_attributes(copy, self._named(named))
            case Kind.REDUCED:
                _restore(copy, *self._each(items[2:]))
                if copy is not entry.value:
                    _set_attributes(copy, self._named(named))


def _function_like(
    original: types.FunctionType, code: types.CodeType, namespace: dict[str, object], cells: list[types.CellType]
) -> types.FunctionType:
    copy = types.FunctionType(code, namespace, original.__name__, None, tuple(cells))
    copy.__qualname__, copy.__module__, copy.__doc__ = original.__qualname__, original.__module__, original.__doc__
    copy.__kwdefaults__ = original.__kwdefaults__
    return copy


def _set_attributes(target: object, named: Mapping[str, object]) -> None:
    """This passes by `__setattr__`, which a frozen class forbids."""
    descriptors = slots(type(target))
    for name, value in named.items():
        if name in descriptors:
            descriptors[name].__set__(target, value)
        else:
            vars(target)[name] = value


def _restore(target: Any, state: Any, items: list[object], pairs: list[tuple[object, object]]) -> None:
    """The second half of pickle's protocol."""
    if state is not None and hasattr(target, "__setstate__"):
        target.__setstate__(state)
    elif state is not None:
        for named in state if isinstance(state, tuple) else [state]:
            _set_attributes(target, named or {})
    for item in items:
        target.append(item)
    for key, value in pairs:
        target[key] = value


def keeping_imports(function: types.FunctionType, reduced: tuple[Any, ...]) -> tuple[object, ...]:
    """Mend how cloudpickle reduces a copied function, which would import the modules of the other end."""
    _, arguments, state, _, _, set_state = reduced
    return _unpickled, (importer_of(function), *arguments), (set_state, state), None, None, _set_state


def _unpickled(importer: Importer, code: types.CodeType, namespace: dict[str, object], *rest: Any) -> object:
    return types.FunctionType(code, _with_importer(namespace, importer), *rest)


def _set_state(function: types.FunctionType, how: tuple[Callable[..., None], object]) -> None:
    how[0](function, how[1])
    function.__globals__["__builtins__"] = builtins_of(function)
