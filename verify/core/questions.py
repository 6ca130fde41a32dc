"""What a claim asks, as plain data. Who answers it is decided in `mechproof.verify.claims`."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from mechproof.models import Mechanism, UsageError
from mechproof.models.expressions import parse_number
from mechproof.models.objectives import Objective, as_objective
from mechproof.verify.core.properties import VALID, Property, as_property
from mechproof.verify.core.results import Result, Value, Verdict
from mechproof.verify.core.scope import CORRECT, Described, Scope

PropertyLike = str | Property | Callable[..., Any]
ObjectiveLike = str | Objective | Callable[..., Any]


class Question:
    """A statement with its scope."""

    scope: Described
    statement: str
    #: What a refutation shows, as a sentence.
    denial: str = ""
    #: These two are as in `Result`.
    stated: Value | None = None
    presumes_validity = False
    #: The files of the user's code, if that may read files or environment variables while it runs.
    watched_sources: frozenset[str] = frozenset()

    def result(self, verdict: Verdict, **fields: Any) -> Result:
        fields |= {"denial": self.denial, "stated": self.stated, "presumes_validity": self.presumes_validity}
        return Result(self.statement, verdict, self.scope, **fields)

    def stopped(self, cause: str, covered: str = "") -> Result:
        """The result when a timeout or Ctrl-C cuts the check short."""
        return self.result(Verdict.UNDECIDED, reason=f"{cause} Covered so far: {covered or 'nothing'}.")


class RuleQuestion(Question):
    scope: Scope
    #: The functions besides the rule that the verdict depends on.
    own_functions: tuple[Callable[..., Any], ...] = ()

    @property
    def tested(self) -> Property:
        """The property that is tried on each instance. A distortion asks for validity alone."""
        return VALID

    @property
    def correct_for(self) -> Objective | None:
        """The objective for which the prediction must be optimal, if any."""
        return None

    def __init__(self, rule: Mechanism, scope: Scope | None) -> None:
        if not isinstance(rule, Mechanism):
            name = getattr(rule, "__name__", repr(rule))
            raise UsageError(f"{name} is not a rule. Put @mechanism above it, or build it with two_step.")
        if not isinstance(scope, Scope | None):
            raise UsageError(f"{scope!r} is not a scope. Write it like Scope(groups=2, agents=3).")
        self.rule = rule
        self.scope = (scope or Scope()).for_rule(rule)
        if self.scope.has_one_point and not (rule.setting.preferences or self.scope.sites):
            raise _one_point("all agents agree")


class PropertyQuestion(RuleQuestion):
    """The rule has a property on the whole scope."""

    def __init__(self, rule: Mechanism, prop: PropertyLike, scope: Scope | None) -> None:
        super().__init__(rule, scope)
        if self.scope.prediction == CORRECT:
            raise UsageError(
                "A prediction is correct only for an objective, and a property has none. "
                "Leave that out: the property is then checked for every prediction."
            )
        self.prop = as_property(prop)
        if self.scope.has_one_point and self.prop.versus.is_lie and "preference" not in rule.setting.private:
            raise _one_point("no agent can lie")
        has_one_position = self.scope.has_one_point or "position" not in rule.setting.private
        if self.prop.versus.is_lie and has_one_position and rule.setting.has_one_preference:
            raise UsageError(
                f"{rule.name} lists one preference, so no agent can lie. List several, or make the position private."
            )
        self.own_functions = (self.prop.predicate,)
        self.presumes_validity = self.prop != VALID
        self.statement = f"{rule.name} {self.prop.phrase}"
        self.denial = f"{rule.name} {self.prop.wording.denial}"

    @property
    def tested(self) -> Property:
        return self.prop

    def result(self, verdict: Verdict, **fields: Any) -> Result:
        details = {"rule": self.rule.name, "property": self.prop.name, **fields.pop("details", {})}
        return super().result(verdict, details=details, **fields)


class FailureQuestion(PropertyQuestion):
    """Some instance of the scope breaks the property."""

    def __init__(self, rule: Mechanism, prop: PropertyLike, scope: Scope | None) -> None:
        super().__init__(rule, prop, scope)
        self.statement, self.denial = self.denial, self.statement


class DistortionQuestion(RuleQuestion):
    """The distortion is at most a bound, or equals a value, or is to be computed."""

    def __init__(
        self, rule: Mechanism, objective: ObjectiveLike, scope: Scope | None, at_most: object, equals: object
    ) -> None:
        super().__init__(rule, scope)
        if at_most is not None and equals is not None:
            raise UsageError("Claim an upper bound or an exact value, not both. Leave one out.")
        self.objective = as_objective(objective)
        self.own_functions = (self.objective.function,)
        self.at_most, self.equals = _value(at_most), _value(equals)
        self.stated, self.presumes_validity = self.equals, True
        if self.at_most == math.inf:
            raise UsageError("Every rule meets an infinite bound. Give a number, or leave the bound out.")
        self.statement = f"{self.objective.name} {'error' if self.objective.additive else 'distortion'} of {rule.name}"
        self.statement = "ex-ante " * self.objective.ex_ante + self.statement
        if at_most is not None or equals is not None:
            self.denial = self.statement + (f" is not {self.equals}" if at_most is None else f" exceeds {self.at_most}")
            self.statement += f" is {self.equals}" if at_most is None else f" is at most {self.at_most}"

    def result(self, verdict: Verdict, **fields: Any) -> Result:
        details = {"rule": self.rule.name, "objective": self.objective.name, **fields.pop("details", {})}
        details |= {"ex_ante": True} if self.objective.ex_ante else {}
        return super().result(verdict, details=details, **fields)

    @property
    def correct_for(self) -> Objective | None:
        return self.objective if self.scope.prediction == CORRECT else None

    def result_for_value(self, value: Value, **fields: Any) -> Result:
        """The result, once the exact distortion is known."""
        if self.equals is None or self.equals == value:
            return self.result(Verdict.PROVED, value=value, **fields)
        return self.result(Verdict.REFUTED, value=value, **fields)


def _one_point(consequence: str) -> UsageError:
    return UsageError(f"The scope has one point, so {consequence}. Give several, as in grid='0..4' or grid='0..1:1/4'.")


def _value(given: object) -> Value | None:
    if given is None:
        return None
    return math.inf if given in ("inf", math.inf) else parse_number(given)
