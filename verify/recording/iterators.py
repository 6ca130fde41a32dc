"""Finding the generators and maps that are making a claim, so that they can be asked later whether they have more."""

from __future__ import annotations

import ast
import functools
import gc
import inspect
import sys
from collections.abc import Iterable, Iterator
from types import CodeType, FrameType, FunctionType, GeneratorType, MethodType

from mechproof.verify.core.sources import is_projects
from mechproof.verify.recording.outline import outline_of

_LAZY = {"map", "filter"}


def generator_of(frame: FrameType, known: Iterable[object]) -> list[Iterator[object]]:
    """A fixture and a context manager are generators too, but whoever reads those reads them to the end."""
    code, reader = frame.f_code, str(frame.f_back and frame.f_back.f_globals.get("__name__"))
    if code.co_flags & inspect.CO_GENERATOR and not reader.startswith(("_pytest.", "pluggy.", "contextlib")):
        if _is_search(frame):
            return []
        # A frame does not tell its generator. The youngest objects are the likeliest.
        for objects in (known, *map(_objects_of_age, range(3))):
            for each in objects:
                if type(each) is GeneratorType and each.gi_code is code and each.gi_frame is frame:
                    return [each]
    return []


def _is_search(frame: FrameType) -> bool:
    """Whether it is the generator in `any(...)` or in `next(... if ...)`, which are meant to stop at a find."""
    if frame.f_code.co_name != "<genexpr>":
        return False
    outline = outline_of(frame.f_code.co_filename)
    node = outline.running_in(frame)
    generator = node and next((each for each in outline.around(node) if isinstance(each, ast.GeneratorExp)), None)
    if isinstance(node, ast.Assert):
        # pytest 8.0 gives all of an `assert` one position.
        inside = [each for each in ast.walk(node) if isinstance(each, ast.GeneratorExp)]
        generator = inside[0] if len(inside) == 1 else None
    match generator and outline.parent[generator]:
        case ast.Call(ast.Name("any" | "all")):
            return True
        case ast.Call(ast.Name("next"), [ast.GeneratorExp(_, loops), *_]):
            return any(loop.ifs for loop in loops)
    return False


def maps_read_by(frame: FrameType) -> list[Iterator[object]]:
    """The maps and filters in the frame's current expression. They have no frames, and are known by their functions."""
    if _LAZY.isdisjoint(frame.f_code.co_names) or not is_projects(frame.f_code.co_filename):
        return []
    node = outline_of(frame.f_code.co_filename).running_in(frame)
    node = node.iter if isinstance(node, ast.For) else node
    if node is None or not any(isinstance(part, ast.Name) and part.id in _LAZY for part in ast.walk(node)):
        return []
    running, inner = set(), sys._getframe()
    while inner is not frame and inner.f_back:
        running.add(inner.f_code)
        inner = inner.f_back
    for objects in map(_objects_of_age, range(3)):
        lazy = (each for each in objects if type(each) is map or type(each) is filter)
        if found := [each for each in lazy if not running.isdisjoint(map(_code_of, gc.get_referents(each)))]:
            return list(found)
    return []


def _code_of(function: object) -> CodeType | None:
    if type(function) is functools.partial:
        return _code_of(function.func)
    if type(function) is MethodType:
        return _code_of(function.__func__)
    return function.__code__ if type(function) is FunctionType else None


def _objects_of_age(age: int) -> Iterator[object]:
    yield from gc.get_objects(age)
