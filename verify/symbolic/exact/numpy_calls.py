"""What a call of numpy runs: an exact version, numpy itself on plain numbers, or nothing."""

from __future__ import annotations

import contextlib
import importlib
import inspect
import operator
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from mechproof.models.numbers import Exact
from mechproof.models.rounding import out_of_reach
from mechproof.verify.symbolic.exact import elementwise, making, order, sums
from mechproof.verify.symbolic.exact.arrays import Array, as_array, as_numpys, is_plain, scalar_or
from mechproof.verify.symbolic.exact.scalars import NumpyFloat, NumpyInt, is_position, real_type
from mechproof.verify.symbolic.paths import note_numpy, untraced
from mechproof.verify.symbolic.values import Sym, Value, settled

VERSIONS = making.VERSIONS | elementwise.VERSIONS | sums.VERSIONS | order.VERSIONS
#: Their results are mostly irrational. Of plain numbers they give floats, as `math` does.
_ROOTS = ("sqrt", "power", "hypot", "std", "norm")


def call(module: str, name: str, args: tuple[object, ...], kwargs: Mapping[str, object]) -> Value:
    note_numpy()
    version = VERSIONS.get(name) if module in ("numpy", "numpy.linalg") else None
    if version and not (name in _ROOTS and _is_plain([*args, *kwargs.values()])):
        try:
            return as_numpys(version(*args, **kwargs))
        except TypeError:
            if _fits(version, args, kwargs):
                raise
    if not _is_plain([*args, *kwargs.values()]) or name.endswith(".at") or "out" in kwargs:
        out_of_reach(f"{module}.{name}" + (" with these arguments" if version else ""))
    function = operator.attrgetter(name)(importlib.import_module(module))
    plain, options = _for_numpy(args), {key: _for_numpy(value) for key, value in kwargs.items()}
    with untraced():
        result = function(*plain, **options)
    # It changed an argument or gave a view of one, which here is only a copy.
    copies = [copy for copy, own in zip([*plain, *options.values()], [*args, *kwargs.values()]) if type(own) is Array]
    if any(result is None or _is_view(result, copy) for copy in copies):
        out_of_reach(f"{module}.{name}")
    return _from_numpy(result)


def _is_view(result: Value, array: Value) -> bool:
    if type(result) in (list, tuple):
        return any(_is_view(part, array) for part in result)
    return isinstance(result, np.ndarray) and np.may_share_memory(result, array)


def _fits(function: Callable[..., Value], args: tuple[object, ...], kwargs: Mapping[str, object]) -> bool:
    with untraced(), contextlib.suppress(TypeError):
        inspect.signature(function).bind(*args, **kwargs)
        return True
    return False


def _is_plain(value: Value) -> bool:
    """Whether no position is in it."""
    if type(value) in (list, tuple):
        return all(map(_is_plain, value))
    return is_plain(value) if type(value) is Array else not is_position(settled(value))


def _for_numpy(value: Value) -> Value:
    if type(value) in (list, tuple):
        return type(value)(map(_for_numpy, value))
    return value.__array__() if type(value) is Array else real_type(settled(value))


def _from_numpy(value: Value) -> Value:
    if type(value) in (list, tuple):
        return type(value)(map(_from_numpy, value))
    return value.item() if isinstance(value, np.generic) else as_array(value) if type(value) is np.ndarray else value


@contextlib.contextmanager
def _error_state(**settings: Value) -> Iterator[None]:
    """numpy's own, kept from the guard, which lets no library run."""
    with untraced():
        state = np.errstate(**settings)
        state.__enter__()
    try:
        yield
    finally:
        with untraced():
            state.__exit__(None, None, None)


def version_of_object(value: object) -> object:
    """What stands in for one of numpy's classes, arrays or scalars."""
    # Other types keep their own arithmetic, and are refused where they meet an array of ours.
    is_data = type(value) in (np.float64, np.int64, np.str_) or (
        type(value) is np.ndarray and (value.dtype in (bool, int, float, object) or value.dtype.kind == "U")
    )
    known = (
        (np.float64, NumpyFloat),
        (np.ndarray, Array),
        (np.r_, making.RowJoiner()),
        (np.errstate, _error_state),
        (np.vectorize, making.Vectorized),
    )
    return _from_numpy(value) if is_data else next((version for own, version in known if own is value), value)


def _method(name: str, *, is_reflected: bool = False) -> Callable[..., Value]:
    def method(self: Array, /, *args: object, **kwargs: object) -> Value:
        return call("numpy", name, (*args, self) if is_reflected else (self, *args), kwargs)

    return method


def _in_place(name: str) -> Callable[..., Array]:
    def method(self: Array, /, *args: object, **kwargs: object) -> Array:
        result = as_array(call("numpy", name, (self, *args), kwargs))
        if result.kind > self.kind:
            raise TypeError(f"Cannot cast the output of {name} to {self.kind.name.lower()}")
        if result.shape != self.shape:
            raise ValueError(f"An output of shape {self.shape} does not match the broadcast shape {result.shape}")
        self[...] = result
        return self

    return method


def _with_one_tuple(name: str) -> Callable[..., Value]:
    """`a.reshape(2, 3)` is `numpy.reshape(a, (2, 3))`."""
    return lambda self, *sizes: call("numpy", name, (self, *(sizes if len(sizes) < 2 else [sizes])), {})


def _of_scalar(convert: Callable[[Value], object], self: Array) -> object:
    if self.ndim:
        raise TypeError("only 0-dimensional arrays can be converted to Python scalars")
    return convert(self.item())


def _scalar_method(name: str) -> Callable[..., Value]:
    def method(self: Exact | Sym | NumpyInt, /, *args: object, **kwargs: object) -> Value:
        result = getattr(as_array(self.item()), name)(*args, **kwargs)
        return scalar_or(result) if type(result) is Array else result

    return method


def _sort_in_place(self: Array, /, *args: object, **kwargs: object) -> None:
    self[...] = call("numpy", "sort", (self, *args), kwargs)


_ARITHMETIC = {
    "add": "add",
    "sub": "subtract",
    "mul": "multiply",
    "truediv": "divide",
    "floordiv": "floor_divide",
    "mod": "remainder",
    "pow": "power",
    "and": "bitwise_and",
    "or": "bitwise_or",
    "xor": "bitwise_xor",
    "matmul": "matmul",
}
_OPERATORS = {
    "lt": "less",
    "le": "less_equal",
    "gt": "greater",
    "ge": "greater_equal",
    "eq": "equal",
    "ne": "not_equal",
    "neg": "negative",
    "pos": "positive",
    "abs": "absolute",
    "invert": "invert",
    **_ARITHMETIC,
}
_METHODS: dict[str, Callable[..., Value]] = {
    **{name: _method(name) for name in VERSIONS if callable(vars(np.ndarray).get(name)) and name != "partition"},
    **{f"__{short}__": _method(name) for short, name in _OPERATORS.items()},
    **{f"__r{short}__": _method(name, is_reflected=True) for short, name in _ARITHMETIC.items()},
    **{f"__i{short}__": _in_place(name) for short, name in _ARITHMETIC.items()},
    **{name: _with_one_tuple(name) for name in ("reshape", "transpose")},
    "sort": _sort_in_place,
    "copy": lambda self, order="C": call("numpy", "copy", (self, order), {}),
    "flatten": lambda self: as_array(self.listed, self.kind),
    "__contains__": lambda self, value: bool(sums.any_of(self == value)),
    "__float__": lambda self: _of_scalar(float, self),
    "__int__": lambda self: _of_scalar(int, self),
    "__index__": lambda self: _of_scalar(operator.index, self),
}
for _name, _function in _METHODS.items():
    setattr(Array, _name, _function)
# A position or a count also stands for the scalar that numpy would have returned.
for _name in ("astype", "round", "clip", "squeeze", "copy", "tolist"):
    for _kind in (Exact, Sym, NumpyInt):
        setattr(_kind, _name, _scalar_method(_name))
