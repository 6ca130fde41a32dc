"""Messages between a process and its fork, which have the same classes at the same addresses.

Plain pickle finds a class by its name. That fails for one in a function, or in a module that was loaded again.
"""

from __future__ import annotations

import functools
import io
import pickle
import sys
from multiprocessing.connection import Connection
from typing import Any


def send(pipe: Connection, message: object) -> None:
    buffer = io.BytesIO()
    _Pickler(buffer).dump(message)
    pipe.send_bytes(buffer.getvalue())


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: object) -> Any:
        if issubclass(type(value), type) and isinstance(value, type) and not _is_found_by_name(value):
            return _class_at, (id(value), value.__qualname__)
        return NotImplemented


def _is_found_by_name(kind: type) -> bool:
    home: object = sys.modules.get(kind.__module__)
    return functools.reduce(lambda owner, name: getattr(owner, name, None), kind.__qualname__.split("."), home) is kind


@functools.lru_cache(maxsize=256)
def _class_at(address: int, name: str) -> type:
    waiting: list[type] = [object]
    while waiting:
        kind = waiting.pop()
        if id(kind) == address and kind.__qualname__ == name:
            return kind
        waiting += type.__subclasses__(kind)
    raise pickle.UnpicklingError(f"The class {name} was made after the fork.")
