"""Users' functions ask for their inputs by parameter name."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from types import BuiltinFunctionType
from typing import Any

from mechproof.models.errors import UsageError, unknown_name
from mechproof.models.numbers import Exact
from mechproof.models.scalars import is_symbol


def name_of(function: object) -> str:
    return str(getattr(function, "__name__", None) or getattr(getattr(function, "func", None), "__name__", "rule"))


def inputs_of(function: Callable[..., Any], offered: Sequence[str]) -> tuple[str, ...]:
    """The offered inputs that `function` asks for. Any other parameter needs a default."""
    if not callable(function):
        raise UsageError(f"Expected a function, not {function!r}. Give options by keyword, as in facilities=2.")
    if isinstance(function, BuiltinFunctionType):
        raise UsageError(
            f"Python's own {function.__name__} has no parameter named {offered[0]}. Write the name of a cost or an "
            f"objective in quotes, or wrap it: lambda {offered[0]}: {function.__name__}({offered[0]})"
        )
    asked = []
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.VAR_POSITIONAL):
            raise UsageError(
                f"{name_of(function)} gets its inputs by name, so it cannot use / or *{name}. "
                "In a decorator, put @functools.wraps on the wrapper."
            )
        if name in getattr(function, "keywords", ()):
            continue
        if name in offered:
            asked.append(name)
        elif parameter.default is parameter.empty and parameter.kind is not parameter.VAR_KEYWORD:
            raise UsageError(f"In {name_of(function)}: {unknown_name('parameter', name, offered)}")
    return tuple(asked)


def refuse_words_for_switches(
    function: Callable[..., object], args: Sequence[object], named: Mapping[str, object]
) -> None:
    """A typed word arrives as a text, and so `false` or `no` would turn a switch on."""
    try:
        signature = inspect.signature(function)
        given = signature.bind(*args, **named).arguments
    except (TypeError, ValueError):
        return  # The call itself will say what is wrong.
    for name, value in given.items():
        parameter = signature.parameters[name]
        kinds = (type(parameter.default), parameter.annotation)
        if str in kinds or "str" in kinds:
            continue
        is_switch = bool in kinds or "bool" in kinds
        for word in value.values() if isinstance(value, dict) else value if isinstance(value, tuple) else [value]:
            if isinstance(word, str) and (is_switch or word.lower() in ("true", "false")):
                raise UsageError(
                    f"{name} would get the text {word!r}, and every text counts as true. Write True or False. "
                    f"If a text is meant, annotate the parameter in {name_of(function)} with `: str`."
                )


def truth_of(answer: object, who: str) -> bool:
    """A list or a generator is truthy whatever is in it, so only a truth value or a count is an answer."""
    kind = type(answer)
    if kind is Exact:
        raise UsageError(f"{who} returns a position or a distance. Compare it with something, to get True or False.")
    if not (is_symbol(answer) or issubclass(kind, Real) or kind.__name__ in ("bool", "bool_")):
        raise UsageError(
            f"{who} returns {'None' if answer is None else 'a ' + kind.__name__}. "
            "Let it return True or False, with all(...) around several conditions."
        )
    return not not answer  # noqa: SIM208 - bool() would fork
