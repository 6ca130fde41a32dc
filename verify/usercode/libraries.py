"""Which things in a user's code would round a position, and so are replaced in a claim's copy of it."""

from __future__ import annotations

import contextlib
import logging
import sys
from collections.abc import Collection, Sequence
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType

#: The functions that turn their arguments into floats and have an exact version. All of numpy counts as well.
ROUNDING = {
    "math": (
        *("fabs", "fsum", "isclose", "isfinite", "isinf", "isnan", "copysign", "fmod", "modf"),
        *("sqrt", "pow", "hypot", "dist"),
    ),
    "statistics": ("fmean", "stdev", "pstdev"),
}
#: A copied function has this among its built-ins if numpy's scalars were replaced by Python's own in what it reaches.
NUMPY_SCALARS = "__numpy_scalars__"
#: And this if any code that it reaches has `//` or `divmod`.
FLOOR_DIVIDES = "__floor_divides__"
LOGGING_METHODS = ("debug", "info", "warning", "error", "exception", "critical", "log")
#: What these are given goes to a reader, and never back to the code.
PRINTERS = (
    print,
    *(getattr(owner, name) for owner in (logging, logging.Logger, logging.LoggerAdapter) for name in LOGGING_METHODS),
)


def is_printer(function: object) -> bool:
    function = function.__func__ if type(function) is MethodType else function
    return any(function is printer for printer in PRINTERS)


def is_numpy_scalar(value: object) -> bool:
    return "numpy" in sys.modules and issubclass(type(value), sys.modules["numpy"].generic)


def _is_numpy(module: object) -> bool:
    """`numpy.random` is left in place, to be recognised as random."""
    return f"{module}.".startswith("numpy.") and not str(module).startswith("numpy.random")


def home_of(value: object) -> tuple[str, str] | None:
    """The module and the name of something that would round. Modules, arrays and scalars have an empty name."""
    if isinstance(value, ModuleType):
        return (value.__name__, "") if value.__name__ in ROUNDING or _is_numpy(value.__name__) else None
    module = (value if isinstance(value, type | FunctionType | BuiltinFunctionType) else type(value)).__module__
    if module not in ROUNDING and not _is_numpy(module):
        return None
    name = str(getattr(value, "__name__", ""))
    if module in ROUNDING:
        return (module, name) if name in ROUNDING[module] else None
    for home in ("numpy", "numpy.linalg"):
        if home in sys.modules and vars(sys.modules[home]).get(name) is value:
            return home, name
    numpy = sys.modules["numpy"]
    is_data = isinstance(value, numpy.ndarray | numpy.generic) and value.dtype.kind != "O"
    return ("numpy", "") if is_data or value is numpy.r_ else None


def module_rounds(name: str, attributes: Collection[str] | None) -> bool:
    """Whether code that mentions these attributes (None for any) may round through this module."""
    return _is_numpy(name) or (
        name in ROUNDING and (attributes is None or any(x in attributes for x in ROUNDING[name]))
    )


def would_round(value: object, attributes: Collection[str] | None) -> bool:
    if isinstance(value, ModuleType):
        return module_rounds(value.__name__, attributes)
    return value is float or home_of(value) is not None


def load_early(name: str, members: Sequence[str]) -> None:
    """Run an import statement of a rule ahead of the rule. One that fails here fails there too, and is reported."""
    with contextlib.suppress(Exception, SystemExit), contextlib.redirect_stdout(sys.stderr):
        __import__(name, fromlist=members)


def is_stand_in(value: object) -> bool:
    return hasattr(type(value), "is_stand_in")
