"""Where code comes from: the user's own files, an installed package, or this copy of mechproof."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import importlib.util
import sys
from collections.abc import Iterator
from pathlib import Path
from types import FunctionType, ModuleType

from mechproof.verify.core.sources import is_installed, is_stdlib
from mechproof.verify.usercode.bytecode import names_in

#: The folders of the code that verdicts rest on.
HOMES = {name: Path(importlib.import_module(f"mechproof.{name}").__path__[0]) for name in ("models", "verify")}


@functools.cache
def own_digest() -> str:
    """Equal only for copies of mechproof with the same code. A version number misses an edited checkout."""
    files = sorted(
        (f"{name}/{file.relative_to(home).as_posix()}", file)
        for name, home in HOMES.items()
        for file in home.rglob("*.py")
    )
    return hashlib.sha256(repr([(name, _file_digest(file)) for name, file in files]).encode()).hexdigest()


def _file_digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).hexdigest()


def home_of(filename: str) -> str | None:
    """The part of mechproof that holds this file, if any."""
    return next((name for name, home in HOMES.items() if Path(filename).is_relative_to(home)), None)


@functools.cache
def is_loose(filename: str) -> bool:
    """Whether this is a user's file, which no installation provides."""
    return not (is_installed(filename) or is_stdlib(filename) or home_of(filename))


def is_loose_module(module: object) -> bool:
    if not isinstance(module, ModuleType):
        return False
    members = vars(module)
    name, file = str(members.get("__name__")), members.get("__file__")
    # The loader runs a file under a made-up name, which cannot be imported wherever the file lies.
    if name == "__main__" or name.startswith("_mechproof_"):
        return True
    if name.partition(".")[0] == "mechproof":
        return False
    if isinstance(file, str):
        return file.endswith(".py") and is_loose(file)
    return any(map(is_loose, members.get("__path__") or ()))


def library_digest(name: str) -> str | None:
    """What tells two releases of a third-party module apart. None for any other module."""
    module, top = sys.modules.get(name), name.partition(".")[0]
    if module is None or top == "mechproof" or top in sys.stdlib_module_names or is_loose_module(module):
        return None
    file = Path(vars(module).get("__file__") or "")
    release = getattr(sys.modules.get(top), "__version__", "")
    return f"{release} {_file_digest(file) if file.suffix == '.py' and file.is_file() else ''}"


def late_imports(function: FunctionType) -> dict[str, ModuleType]:
    """The modules that the import statements inside a function bring in."""
    names: list[str] = []
    for name, members, level in names_in(function.__code__).imports:
        # An import that fails here fails in the rule too, and is reported there.
        with contextlib.suppress(Exception, SystemExit), contextlib.redirect_stdout(sys.stderr):
            __import__(name, function.__globals__, None, members, level)
            parts = importlib.util.resolve_name("." * level + name, function.__globals__.get("__package__")).split(".")
            names += [".".join(parts[: end + 1]) for end in range(len(parts))]
            names += [".".join([*parts, member]) for member in members]
    return {name: sys.modules[name] for name in names if name in sys.modules}


def replaced_members() -> Iterator[str]:
    """The functions of `mechproof.models` that the user's code has replaced. Another process would not see that."""
    for name, module in list(sys.modules.items()):
        if name.startswith("mechproof.models") and module is not None:
            classes = [each for each in vars(module).values() if isinstance(each, type) and each.__module__ == name]
            owners: list[ModuleType | type] = [module, *classes]
            for owner in owners:
                for key, member in vars(owner).items():
                    inner = member.fget if isinstance(member, property) else getattr(member, "__func__", member)
                    file = inner.__code__.co_filename if isinstance(inner, FunctionType) else "<none>"
                    if (not file.startswith("<") and is_loose(file)) or type(inner).__module__ == "unittest.mock":
                        yield f"{owner.__name__}.{key}"
