"""Telling users' code from ours and from Python's own."""

import os
import site
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache
from types import CodeType, FrameType

import mechproof.models

_MODELS = os.path.dirname(mechproof.models.__file__) + os.sep
_VERIFY = os.path.dirname(os.path.dirname(__file__)) + os.sep
_STDLIB = sysconfig.get_path("stdlib") + os.sep
_SITES = {*map(sysconfig.get_path, ("purelib", "platlib")), *site.getsitepackages(), site.getusersitepackages()}
#: On Windows, the environment's own folder is listed too, and a project may lie in it.
_SITES -= {sys.prefix, sys.base_prefix, None}


@cache
def is_installed(filename: str) -> bool:
    """Whether the file lies where packages are installed, in this environment or in one that is layered under it."""
    is_in_a_site = filename.startswith(tuple(folder + os.sep for folder in _SITES))
    return is_in_a_site or not {"site-packages", "dist-packages"}.isdisjoint(filename.split(os.sep))


@cache
def is_ours(filename: str) -> bool:
    """The catalogue is written as a user would write it, and is trusted no further."""
    return filename.startswith((_MODELS, _VERIFY)) and not filename.startswith(_MODELS + "catalogue")


@cache
def is_stdlib(filename: str) -> bool:
    return filename.startswith("<frozen ") or (filename.startswith(_STDLIB) and not is_installed(filename))


def is_users(filename: str) -> bool:
    return not is_ours(filename) and not is_stdlib(filename)


def is_projects(filename: str) -> bool:
    """The user's code, without the libraries that it uses."""
    return is_users(filename) and not is_installed(filename)


def is_users_frame(frame: FrameType) -> bool:
    """Named tuples and our own dataclasses run generated code, which has no file."""
    file = frame.f_code.co_filename
    is_generated = file == "<string>" and str(frame.f_globals.get("__name__")).startswith(("namedtuple_", "mechproof."))
    return is_users(file) and not is_generated


def users_frames() -> Iterator[FrameType]:
    """The calls in progress that run users' code, innermost first. Whatever started pytest is not among them."""
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and not str(frame.f_globals.get("__name__")).startswith("_pytest.runner"):
        if is_users_frame(frame):
            yield frame
        frame = frame.f_back


def nested_code(code: CodeType) -> Iterator[CodeType]:
    """`code` and the code of every function, lambda and comprehension inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)
