"""The result of a call."""

from __future__ import annotations

import ast
import functools
import inspect
import operator
from collections.abc import Callable, Mapping
from types import BuiltinFunctionType, FunctionType, MethodType

from mechproof.models import Instance, Lottery, Mechanism, Outcome
from mechproof.models.mechanisms import TwoStep
from mechproof.models.parameters import signature_of
from mechproof.verify.core.sources import is_installed, is_stdlib
from mechproof.verify.engines.ranks.following import operators, sequences, traversals
from mechproof.verify.engines.ranks.following.expressions import OPERATIONS
from mechproof.verify.engines.ranks.following.frames import Closure, Frame, Method, Returned
from mechproof.verify.engines.ranks.following.paths import Obstacle, Paths
from mechproof.verify.engines.ranks.following.sources import bound_names, definition_of
from mechproof.verify.engines.ranks.following.statements import Statements
from mechproof.verify.engines.ranks.following.values import Content, Record, is_known, is_truth
from mechproof.verify.engines.ranks.originals import is_as_built, is_original
from mechproof.verify.usercode.libraries import NUMPY_SCALARS, home_of

MAX_DEPTH = 30
#: Their functions give the same for the same numbers, and can be run as they are.
_PURE_MODULES = (
    "math",
    "fractions",
    "mechproof.models.surds",
    "mechproof.models.numbers",
    "mechproof.models.expressions",
)
_PURE_BUILTINS = (abs, round, int, float, divmod, pow, range, bool, str, operator.itemgetter)
_CACHE = type(functools.cache(len))


class Follower(Statements):
    def __init__(self, paths: Paths) -> None:
        super().__init__(paths)
        self._depth = 0
        #: Stays set, or each conditional expression on the way out would try its branches again.
        self._was_too_deep = False

    def call(self, function: object, /, *args: object, **named: object) -> object:
        given = function
        if hasattr(type(function), "is_stand_in"):
            # It keeps positions exact, as the functions here do. On constants it knows best what it gives.
            function = getattr(function, "__wrapped__", None) or function
        if callable(given) and _is_pure(function):
            if any(map(is_truth, args)) and function not in (bool, int, float):
                self.paths.require_pythons_truths()
            if all(map(operators.is_plain, (*args, *named.values()))):
                return operators.natively(given, *args, **named)
        if (model := self._model_of(function)) is not None:
            return _call_model(model, args, named)
        match function:
            case Closure():
                return self._run_closure(function, args, named)
            case Method(model, sequence):
                return _call_model(model, (sequence, *args), named)
            case MethodType():
                return self.call(function.__func__, function.__self__, *args, **named)
            case FunctionType() if not is_stdlib(function.__code__.co_filename) and not is_installed(
                _file_of(function)
            ):
                return self._run_closure(_as_closure(function), args, named)
            case Mechanism() if is_as_built(function) and not isinstance(function, TwoStep):
                return self._call_rule(function, args, named)
        if type(function) is functools.partial:
            return self.call(function.func, *function.args, *args, **(function.keywords | named))
        if type(function) is _CACHE:
            result = self.call(inspect.getattr_static(function, "__wrapped__"), *args, **named)
            if not operators.is_unchangeable((result, *args, *named.values())):
                raise Obstacle("a cached function that takes or gives anything but numbers and tuples")
            return result
        if type(function) is operator.itemgetter and len(args) == 1:
            picked = tuple(operators.subscripted(self.paths, args[0], index) for index in function.__reduce__()[1])
            return picked if len(picked) > 1 else picked[0]
        method = inspect.getattr_static(type(function), "__call__", None)
        if is_known(function) and isinstance(method, FunctionType) and not isinstance(function, type | Mechanism):
            return self.call(method, function, *args, **named)
        raise Obstacle(f"a call of `{getattr(function, '__name__', None) or getattr(function, 'name', 'this')}`")

    def _model_of(self, function: object) -> Callable[..., object] | None:
        if function is Lottery:
            raise Obstacle("lotteries")
        if (home := home_of(function)) and home[0] == "numpy":
            self.paths.has_used_numpy = True
            return self.numpy.function(home[1])
        if function is Outcome:
            return lambda facilities, representatives=None: _outcome(facilities, representatives)
        if not isinstance(function, FunctionType | BuiltinFunctionType | type):
            return None
        if is_original(function, "Mechanism.apply") or is_original(function, "TwoStep.apply"):
            return functools.partial(self._apply, function.__qualname__.startswith("TwoStep"))
        if function in OPERATIONS.values():
            return lambda left, right, /: operators.calculated(self.paths, function, left, right)
        return self.library.functions.get(function)

    def _apply(self, in_two_steps: bool, rule: Mechanism, instance: object) -> object:
        if not (is_as_built(rule) and isinstance(instance, Record) and instance.kind is Instance):
            raise Obstacle(f"{rule.name}, whose methods have been replaced")

        def step(index: int, **offered: object) -> object:
            inputs = {"candidates": instance.fields["candidates"], **offered}
            return self.call(rule.steps[index].function, **{name: inputs[name] for name in rule.steps[index].inputs})

        if not in_two_steps:
            return step(0, **instance.fields)
        groups = sequences.content(self.paths, instance.fields["groups"])
        named = traversals.mapped(
            self.paths, groups, lambda group: operators.as_positions(self.paths, step(0, agents=group))
        )
        return _outcome(step(1, representatives=named), named)

    def _run_closure(self, closure: Closure, args: tuple[object, ...], named: dict[str, object]) -> object:
        definition, outside = closure.definition, closure.outside
        values = _bound(_signature(definition.args, closure.defaults), args, named)
        body = (
            definition.body
            if isinstance(definition, ast.FunctionDef)
            else [ast.copy_location(ast.Return(definition.body), definition.body)]
        )
        home, parent = (outside.home, outside) if isinstance(outside, Frame) else (outside, None)
        frame = Frame(home, parent, self.paths.current, set(values), values)
        self.paths.has_used_numpy |= NUMPY_SCALARS in frame.builtins
        with self.at(definition, frame):
            frame.local_names |= bound_names(body)
            self._was_too_deep |= self._depth == MAX_DEPTH
            if self._was_too_deep:
                raise Obstacle(f"more than {MAX_DEPTH} calls within each other")
        self._depth += 1
        try:
            self.run(body, frame)
        except Returned as returned:
            return returned.value
        finally:
            self._depth -= 1
        return None

    def _call_rule(self, rule: Mechanism, args: tuple[object, ...], named: dict[str, object]) -> object:
        """A rule that is called like a function first makes its inputs exact, and sorts the candidates."""
        function = rule.steps[0].function
        try:
            bound = signature_of(function).bind(*args, **named)
        except TypeError as error:
            raise Obstacle(f"a call that raises TypeError ({error})") from None
        for name, value in bound.arguments.items():
            if name in ("agents", "candidates"):
                points = self._exact_points(value)
                bound.arguments[name] = (
                    points if name == "agents" else traversals.in_order(self.paths, points, None, False)
                )
            elif name == "groups":
                bound.arguments[name] = traversals.mapped(
                    self.paths, sequences.content(self.paths, value), self._exact_points
                )
        return self.call(function, *bound.args, **bound.kwargs)

    def _exact_points(self, values: object) -> Content:
        return traversals.mapped(self.paths, sequences.content(self.paths, values), operators.as_position)


def _call_model(model: Callable[..., object], args: tuple[object, ...], named: dict[str, object]) -> object:
    _bound(inspect.signature(model), args, named)
    return model(*args, **named)


def _outcome(facilities: object, representatives: object) -> Record:
    return Record(Outcome, {"facilities": facilities, "representatives": representatives})


def _file_of(function: FunctionType) -> str:
    file = function.__code__.co_filename
    return "" if function.__module__.startswith("mechproof.") else file


def _is_pure(function: object) -> bool:
    if isinstance(function, FunctionType):
        return function.__globals__.get("__name__") in _PURE_MODULES
    is_basic = isinstance(function, BuiltinFunctionType | type)
    return is_basic and (function.__module__ in _PURE_MODULES or function in _PURE_BUILTINS)


def _as_closure(function: FunctionType) -> Closure:
    code = function.__code__
    last_first = zip(reversed(code.co_varnames[: code.co_argcount]), reversed(function.__defaults__ or ()))
    return Closure(definition_of(function), function, dict(last_first) | (function.__kwdefaults__ or {}))


def _signature(args: ast.arguments, defaults: Mapping[str, object]) -> inspect.Signature:
    if args.kwarg:
        raise Obstacle(f"a function that takes `**{args.kwarg.arg}`")
    kinds = {
        inspect.Parameter.POSITIONAL_ONLY: args.posonlyargs,
        inspect.Parameter.POSITIONAL_OR_KEYWORD: args.args,
        inspect.Parameter.VAR_POSITIONAL: [args.vararg] if args.vararg else [],
        inspect.Parameter.KEYWORD_ONLY: args.kwonlyargs,
    }
    return inspect.Signature(
        [
            inspect.Parameter(each.arg, kind, default=defaults.get(each.arg, inspect.Parameter.empty))
            for kind, listed in kinds.items()
            for each in listed
        ]
    )


def _bound(signature: inspect.Signature, args: tuple[object, ...], named: dict[str, object]) -> dict[str, object]:
    try:
        bound = signature.bind(*args, **named)
    except TypeError as error:
        raise Obstacle(f"a call with these arguments ({error})") from None
    bound.apply_defaults()
    return dict(bound.arguments)
