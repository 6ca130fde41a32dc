"""Users' functions ask for their inputs by parameter name."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral, Real
from types import BuiltinFunctionType, FunctionType
from typing import Any

from mechproof.models.errors import UsageError, unknown_name
from mechproof.models.numbers import Exact
from mechproof.models.scalars import is_symbol

#: The default of an argument for which it matters whether the caller has named it.
LEFT_OUT: Any = object()
#: These inputs are tuples, so a parameter of such a name with a number or a text as its default means something else.
_TUPLES = ("agents", "groups", "candidates", "representatives", "preferences", "facilities", "distances", "costs")


def name_of(function: object) -> str:
    return str(getattr(function, "__name__", None) or getattr(getattr(function, "func", None), "__name__", "rule"))


def signature_of(function: Callable[..., Any]) -> inspect.Signature:
    """A wrapper that names all its parameters is called by those, whatever `functools.wraps` says."""

    def is_explicit(each: object) -> bool:
        passes_on = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS
        return type(each) is FunctionType and not each.__code__.co_flags & passes_on

    inner = inspect.unwrap(function, stop=lambda each: is_explicit(each) or type(each) is not FunctionType)
    return inspect.signature(inner, follow_wrapped=False) if is_explicit(inner) else inspect.signature(function)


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
    for name, parameter in signature_of(function).parameters.items():
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.VAR_POSITIONAL):
            raise UsageError(
                f"{name_of(function)} gets its inputs by name, so it cannot use / or *{name}. "
                "In a decorator, put @functools.wraps on the wrapper."
            )
        if name in getattr(function, "keywords", ()):
            continue
        is_needed = parameter.default is parameter.empty and parameter.kind is not parameter.VAR_KEYWORD
        if name in offered and name in _TUPLES and isinstance(parameter.default, Real | str):
            raise UsageError(
                f"In {name_of(function)}, `{name}` names an input, which would replace the default "
                f"{parameter.default!r}. Give your own parameter another name."
            )
        if name in offered:
            asked.append(name)
        elif is_needed or (name == "preferences" and "preference" in offered):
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
    if not (is_symbol(answer) or issubclass(kind, Integral) or kind.__name__ in ("bool", "bool_")):
        raise UsageError(
            f"{who} returns {'None' if answer is None else 'a ' + kind.__name__}. "
            "Let it return True or False, with all(...) around several conditions."
        )
    return not not answer  # noqa: SIM208 - bool() would fork
