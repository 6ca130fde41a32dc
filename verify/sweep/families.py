"""The rules of a sweep: a catalogue call with names for some parameters, or a user's function that makes a rule."""

from __future__ import annotations

import ast
import inspect
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from mechproof.models import Mechanism, UsageError
from mechproof.models.catalogue import lookup
from mechproof.models.expressions import Expression
from mechproof.models.parameters import refuse_words_for_switches
from mechproof.verify.sweep.axes import Choice, Point
from mechproof.verify.usercode.loading import is_reference, load_named, load_rule, made_by

#: A quoted text, or a name that is neither called nor a keyword.
_PLACEHOLDER = re.compile(r"""'[^']*'|"[^"]*"|\b[^\W\d]\w*\b(?!\s*[=(])""")


class Family:
    def __init__(self, text: str, parameters: Sequence[str]) -> None:
        self.text = text.strip()
        self.parameters = tuple(parameters)
        #: The user's own rule or factory, if this is not from the catalogue.
        self.source: Any = load_named(text, "rule") if is_reference(text) else None
        self._made: dict[tuple[Choice, ...], Mechanism] = {}

    def mentions(self, name: str) -> bool:
        if self.source is None:
            return name in _PLACEHOLDER.findall(self.text.partition("(")[2])
        return self._is_factory and name in inspect.signature(self.source).parameters

    @property
    def _is_factory(self) -> bool:
        return callable(self.source) and not isinstance(self.source, Mechanism)

    def rule_at(self, point: Point) -> Mechanism:
        """Rows with the same parameters share one rule, and so what a worker has worked out about it."""
        values = {name: point[name] for name in self.parameters}
        key = tuple(values.values())
        if key not in self._made:
            if self.source is not None:
                self._made.clear()  # The user's function may set variables that its earlier rules read.
            self._made[key] = self._from_catalogue(values) if self.source is None else self._from_file(values)
        return self._made[key]

    def _from_catalogue(self, values: Point) -> Mechanism:
        if not values:
            return lookup(self.text)
        name, _, rest = self.text.partition("(")
        inside = _PLACEHOLDER.sub(lambda word: f"({values[word[0]]})" if word[0] in values else word[0], rest[:-1])
        if rest and not isinstance(Expression(self.text).root, ast.Call):
            raise UsageError(f"{self.text!r} is not a rule. Write it like 'quantile(alpha,1)'.")
        keywords = [f"{key}={value}" for key, value in values.items() if not self.mentions(key)]
        return lookup(f"{name}({', '.join(filter(None, [inside.strip(' ,'), *keywords]))})")

    def _from_file(self, values: Point) -> Mechanism:
        if not self._is_factory:
            rule = load_rule(self.text)
            if values:
                raise UsageError(
                    f"{rule.name} is one rule, with no parameter {self.parameters[0]}. Vary groups, agents or "
                    f"candidates, or name a function of {self.parameters[0]} that returns a rule."
                )
            return rule
        name = self.text.rsplit(":", 1)[1]
        call = f"{name}({', '.join(f'{key}={value}' for key, value in values.items())})"
        arguments = {key: _argument(value) for key, value in values.items()}
        try:
            inspect.signature(self.source).bind(**arguments)
        except TypeError as error:
            raise UsageError(f"Cannot call {call}: {error}. Give each of its parameters a --vary.") from None
        refuse_words_for_switches(self.source, (), arguments)
        made = made_by(call, lambda: self.source(**arguments))
        if not isinstance(made, Mechanism):
            raise UsageError(f"{call} does not return a rule. Build one with @mechanism, two_step or quantile.")
        return made


def _argument(value: Choice) -> object:
    """Whole numbers arrive as int, so that they can index and count."""
    if isinstance(value, str):
        return {"True": True, "False": False, "None": None}.get(value, value)
    return int(value) if isinstance(value, Fraction) and value.denominator == 1 else value
