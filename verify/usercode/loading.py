"""Finding rules, objectives, properties and claims in users' files."""

from __future__ import annotations

import ast
import contextlib
import hashlib
import importlib
import itertools
import os
import re
import sys
import traceback
import types
from collections.abc import Callable, Iterator
from importlib.machinery import PathFinder
from importlib.util import decode_source
from pathlib import Path
from typing import Any

from mechproof.models import Mechanism, UsageError
from mechproof.models.errors import unknown_name
from mechproof.models.expressions import Expression
from mechproof.models.parameters import name_of, refuse_words_for_switches
from mechproof.verify.core.runs import describe_error
from mechproof.verify.core.sources import is_installed
from mechproof.verify.usercode.time_limit import OutOfTime, limited

_RELATIVE_IMPORT = re.compile(r"^\s*from +\.", re.MULTILINE)


@contextlib.contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """What a file prints as it loads must not end up in the JSON."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


def load_file(path: str | Path, *, afresh: bool = False) -> types.ModuleType:
    """Run a Python file once. As for a script, it can import its neighbours.

    With `afresh`, it shares none of the project's modules with earlier files, which may have changed their settings.
    """
    file = Path(path).resolve()
    if not file.is_file():
        raise UsageError(f"There is no file {path}. Check the path; it is taken from {Path.cwd()}.")
    if file.suffix == ".ipynb":
        raise UsageError(f"{path} is a notebook. Export it first, as with `jupyter nbconvert --to script`.")
    name = f"_mechproof_{hashlib.sha256(os.fsencode(file)).hexdigest()[:12]}"
    if name in sys.modules:
        return sys.modules[name]
    module = sys.modules[name] = types.ModuleType(name)
    module.__file__ = str(file)
    try:
        source = decode_source(file.read_bytes())
        packages = _packages_around(file) if _RELATIVE_IMPORT.search(source) else []
        roots = [outermost.parent for outermost in packages[:1]]
        with limited(str(path)), _stdout_to_stderr(), _imports_from(file.parent, roots, afresh):
            module.__package__ = _imported_package(packages) if packages else None
            exec(compile(source, str(file), "exec", dont_inherit=True), vars(module))
    except BaseException as error:
        del sys.modules[name]
        if isinstance(error, KeyboardInterrupt | OutOfTime):
            raise
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(file)]
        where = f" (line {lines[-1]})" if lines else ""
        cause = str(error) if isinstance(error, UsageError) else f"{type(error).__name__}: {error}. Mend it and retry."
        raise UsageError(f"{path} does not import{where}. {cause}") from None
    return module


def _packages_around(file: Path) -> list[Path]:
    """Outermost first."""
    return list(itertools.takewhile(lambda folder: (folder / "__init__.py").is_file(), file.parents))[::-1]


def _imported_package(folders: list[Path]) -> str:
    name = ".".join(folder.name for folder in folders)
    found = getattr(importlib.import_module(name), "__path__", ())
    if folders[-1] not in (Path(each).resolve() for each in found):
        raise UsageError(f"Its package has the name of another module, {name}. Rename the folder.")
    return name


#: What loading has added: folders to the import path, and users' modules to the table of modules.
_added_folders: list[str] = []
_added_modules: set[str] = set()


@contextlib.contextmanager
def _imports_from(folder: Path, roots: list[Path], afresh: bool) -> Iterator[None]:
    """Imports give what they would if this file were loaded alone. Two folders may each have a rules.py."""
    earlier = [entry for entry in _added_folders if entry in sys.path]
    for entry in earlier:
        sys.path.remove(entry)
    _added_folders[:] = [str(folder), os.getcwd(), *map(str, roots)]
    sys.path[:] = [*map(str, roots), str(folder), *sys.path, os.getcwd()]
    importlib.invalidate_caches()
    for top in {name.partition(".")[0] for name in _added_modules} & sys.modules.keys():
        spec, loaded = PathFinder.find_spec(top), sys.modules[top].__spec__
        if not (spec and loaded and spec.origin == loaded.origin and (spec.origin or folder == Path(earlier[0]))):
            for name in [name for name in sys.modules if name.partition(".")[0] == top]:
                del sys.modules[name]
    aside = _set_aside() if afresh else {}
    known, start = set(sys.modules), list(sys.path)
    try:
        yield
    finally:
        if afresh:
            _added_folders.extend(str(entry) for entry in sys.path if not (entry in start or is_installed(f"{entry}/")))
        files = {name: getattr(sys.modules[name], "__file__", None) for name in sys.modules.keys() - known}
        _added_modules.update(name for name, file in files.items() if file and _is_in_project(name, file))
        # A rule from an earlier file may still import its neighbours when it runs.
        loaded_again = aside.keys() & sys.modules.keys()
        sys.modules.update({name: aside[name] for name in aside if name.partition(".")[0] not in loaded_again})
        kept = [entry for entry in dict.fromkeys(earlier) if entry not in _added_folders]
        _added_folders.extend(kept)
        sys.path.extend(kept)


def _set_aside() -> dict[str, types.ModuleType]:
    """Take the project's modules out of the table. Compiled ones stay, since they cannot be loaded twice."""
    tops = {name.partition(".")[0] for name in _added_modules}
    names = [name for name in sys.modules if name.partition(".")[0] in tops]
    files = {name: getattr(sys.modules[name], "__file__", None) for name in names}
    return {name: sys.modules.pop(name) for name, file in files.items() if not file or file.endswith(".py")}


def _is_in_project(name: str, file: str) -> bool:
    is_near = any(Path(os.path.abspath(file)).is_relative_to(os.path.abspath(folder)) for folder in _added_folders)
    return is_near and not is_installed(file) and name.partition(".")[0] != "mechproof"


def is_reference(text: str) -> bool:
    return ".py:" in text or text.endswith(".py")


def load_named(reference: str, kind: str) -> object:
    """The object that `file.py:name` refers to, or that `file.py:name(1/2)` returns."""
    path, name = reference.rsplit(":", 1) if ".py:" in reference else (reference, "")
    members = vars(load_file(path))
    text, name = name, name.partition("(")[0].strip()
    if name in members:
        return _typed_call(text, members[name]) if "(" in text else members[name]
    wanted = types.FunctionType if "(" in text else Mechanism if kind == "rule" else object
    known = [key for key, value in members.items() if isinstance(value, wanted) and not key.startswith("_")]
    if not name:
        raise UsageError(f"Name the {kind} too, as in {path}:{known[0] if known else 'name'}.")
    raise UsageError(f"In {path}: {unknown_name(kind, name, known)}")


def _typed_call(text: str, factory: object) -> object:
    expression = Expression(text)
    call = expression.root
    if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
        raise UsageError(f"Cannot read {text!r}. Write a call like file.py:name(1/2).")
    if isinstance(factory, Mechanism) or not callable(factory):
        raise UsageError(f"{call.func.id} takes no parameters. Write just {call.func.id}.")
    args, named = expression.arguments(call)
    refuse_words_for_switches(factory, args, named)
    made = made_by(text, lambda: factory(*args, **named))
    if isinstance(made, Mechanism) and made.name == name_of(made.steps[0].function):
        # An inner function has the same name for all arguments.
        made.name = text
    elif isinstance(made, types.FunctionType) and "<locals>" in made.__qualname__:
        made.__name__ = text
    return made


def made_by(call: str, make: Callable[[], object]) -> object:
    """What a user's function with parameters returns. `call` is how errors show it."""
    try:
        with limited(call), contextlib.redirect_stdout(sys.stderr):
            return make()
    except UsageError as error:
        raise UsageError(f"In {call}: {error}") from None
    except (Exception, SystemExit) as error:
        raise UsageError(f"{call} {describe_error(error)}. Mend it, or leave these values out.") from None


def load_rule(text: str) -> Mechanism:
    """The rule for a catalogue call or for `file.py:name`."""
    if not is_reference(text):
        from mechproof.models.catalogue import lookup

        return lookup(text)
    rule = load_named(text, "rule")
    if not isinstance(rule, Mechanism):
        raise UsageError(
            f"{text} is not a rule. Put @mechanism above it, or build it with two_step. "
            "A function that returns a rule is called, as in 'file.py:name(1/2)'."
        )
    if rule.name.startswith(("two_step(", "<lambda>")):
        rule.name = text.rsplit(":", 1)[1]
    return rule


def name_or_reference(text: str, kind: str) -> Any:
    return load_named(text, kind) if is_reference(text) else text
