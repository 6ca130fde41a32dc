"""The questions about all mechanisms: to find a proof of a lower bound, and to verify a stored one."""

from __future__ import annotations

import contextlib
import hashlib
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mechproof.models import UsageError
from mechproof.models.costs import COSTS
from mechproof.models.errors import require_switch, unknown_name
from mechproof.models.expressions import parse_number
from mechproof.models.objectives import STANDARD, as_objective
from mechproof.models.scalars import Scalar
from mechproof.models.settings import Setting
from mechproof.models.spaces import LINE
from mechproof.models.surds import Surd
from mechproof.verify.core.arguments import require_path
from mechproof.verify.core.files import write_atomically
from mechproof.verify.core.questions import Question
from mechproof.verify.core.results import Result, Value, Verdict
from mechproof.verify.core.scope import Scope
from mechproof.verify.core.tasks import Plan, one
from mechproof.verify.engines.lower.domain import NEEDS_SITES, Domain
from mechproof.verify.engines.lower.limit.scope import AllSizes, read_domain
from mechproof.verify.engines.lower.wording import mechanisms, statement
from mechproof.verify.lower.checker import OBJECTIVES as CHECKABLE

MAX_CERTIFICATE_BYTES = 100_000_000


class LowerBoundQuestion(Question):
    """No mechanism is below a bound on the domain; without a bound, the domain's best is computed."""

    scope: Domain

    def __init__(
        self,
        objective: str,
        scope: Domain,
        at_least: Value | None,
        anonymous: bool,
        theta: Callable[[Scalar], Scalar] | None,
        certificate: str | Path | None,
    ) -> None:
        self.objective, self.scope, self.at_least, self.anonymous = objective, scope, at_least, anonymous
        self.theta, self.certificate = theta, certificate
        self.mechanisms = mechanisms(anonymous, scope.facilities, scope.cost)
        if at_least is None:
            self.statement = f"least {objective} distortion of a {self.mechanisms} on this domain"
        else:
            self.statement = statement(objective, at_least, scope.has_eps, self.mechanisms)
            self.stated = None if scope.has_eps or at_least == math.inf else at_least
            self.denial = f"on this domain only, some {self.mechanisms} has {objective} distortion below {at_least}"

    def result(self, verdict: Verdict, **fields: Any) -> Result:
        details = {"objective": self.objective, "anonymous": self.anonymous, **fields.pop("details", {})}
        details |= {"bound": details["certificate"]["bound"]} if "certificate" in details else {}
        return super().result(verdict, details=details, **fields)

    def search(self) -> Plan[Result]:
        from mechproof.verify.engines.lower import verdicts

        return one(verdicts.search)

    def plan(self) -> Plan[Result]:
        from mechproof.verify.engines.lower.certificates import certificate_text

        result = yield from self.search()
        if self.certificate and "certificate" in result.details:
            write_atomically(self.certificate, certificate_text(result.details["certificate"]))
        return result


class AllSizesQuestion(LowerBoundQuestion):
    """The proof may use any sizes. No table shows a mechanism for all of them, so this is never refuted."""

    def __init__(
        self, objective: str, scope: Domain, at_least: Value | None, anonymous: bool, certificate: str | Path | None
    ) -> None:
        super().__init__(objective, AllSizes.around(scope), at_least, anonymous, None, certificate)
        self.stated, self.denial = None, ""
        if at_least is None:
            self.statement = f"lower bound on the {objective} distortion of every {self.mechanisms}"
        else:
            self.statement = statement(objective, at_least, True, self.mechanisms)

    def search(self) -> Plan[Result]:
        from mechproof.verify.engines.lower.limit.plan import plan

        return plan(self)


@dataclass(frozen=True)
class Bound:
    """A lower bound with its setting."""

    objective: str
    at_least: Value
    facilities: int
    cost: str
    anonymous: bool

    def follows_from(self, proved: Bound) -> bool:
        same_cost = self.facilities == 1 or proved.cost == self.cost
        same = (proved.objective, proved.facilities) == (self.objective, self.facilities) and same_cost
        return same and proved.anonymous <= self.anonymous and self.at_least <= proved.at_least


@dataclass(frozen=True)
class _File:
    """The scope of a certificate that has not been accepted."""

    name: str

    def describe(self) -> str:
        return f"certificate {self.name}"

    def to_json(self) -> dict[str, object]:
        return {"text": self.describe()}


class CertificateQuestion(Question):
    def __init__(self, path: Path, expected: Bound | None) -> None:
        self.path, self.expected = path.absolute(), expected
        #: A file that is yet to be written, as by the claim before this one, has none.
        self._digest = _digest(self.path)
        self.scope = _File(path.name)
        self.statement = "the certificate proves its bound"
        self.denial = "the certificate does not prove the bound"
        if expected:
            subject = mechanisms(expected.anonymous, expected.facilities, expected.cost)
            self.statement = statement(expected.objective, expected.at_least, False, subject)
            self.stated = None if expected.at_least == math.inf else expected.at_least

    def plan(self) -> Plan[Result]:
        from mechproof.verify.engines.lower import verdicts

        try:
            with self.path.open("rb") as file:
                content = file.read(MAX_CERTIFICATE_BYTES + 1)
        except OSError as error:
            hint = "Name a file written by `mechproof lower-bound --certificate`."
            raise UsageError(f"Cannot read {self.path}: {error.strerror}. {hint}") from None
        if len(content) > MAX_CERTIFICATE_BYTES:
            raise UsageError(f"{self.path} has over {MAX_CERTIFICATE_BYTES:,} bytes. Is it the right file?")
        if self._digest not in (None, hashlib.sha256(content).digest()):
            raise UsageError(f"{self.path} has changed since its claim was made. Give each certificate its own file.")
        return (yield from one(verdicts.recheck, content))


def _digest(path: Path) -> bytes | None:
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.sha256(file.read(MAX_CERTIFICATE_BYTES + 1)).digest()
    return None


def lower_bound_question(
    objective: str,
    scope: Scope | None,
    at_least: object,
    facilities: int,
    cost: str,
    anonymous: bool,
    instances: Iterable[Iterable[object]] | None,
    theta: Callable[[Scalar], Scalar] | None,
    certificate: str | Path | None,
    domain: dict[str, Any],
) -> LowerBoundQuestion:
    require_switch("anonymous", anonymous)
    require_path("certificate", certificate)
    fields = _domain_fields(scope, domain)
    bound = None if at_least is None else _bound(at_least)
    if fields.pop("all_sizes", False):
        sites, grid = fields.pop("sites", None), fields.pop("grid", None)
        for name, given in (fields | {"instances": instances, "theta": theta}).items():
            if given is not None:
                raise UsageError(f"A lower bound takes all-sizes or {name}, not both. Leave one out.")
        points = read_domain(sites, grid, facilities, cost)
        return AllSizesQuestion(_objective(objective), points, bound, anonymous, certificate)
    if theta is not None and (not callable(theta) or bound is None or bound == math.inf or isinstance(bound, Surd)):
        raise UsageError("theta is a function of epsilon, as in lambda e: e / (8 - 2 * e), and needs a rational bound.")
    finite = Domain.of(sites=fields.pop("sites", None), facilities=facilities, cost=cost, instances=instances, **fields)
    return LowerBoundQuestion(_objective(objective), finite, bound, anonymous, theta, certificate)


def _domain_fields(scope: Scope | None, keywords: dict[str, Any]) -> dict[str, Any]:
    """What `Domain.of` takes, and `all_sizes`. Whatever else a scope can say is refused, not dropped."""
    if not isinstance(scope, Scope | None):
        raise UsageError(f"{scope!r} is not a scope. Write it like Scope(sites=[0, 0, 1, 1], groups=2, agents=3).")
    if scope and (scope.space is not LINE or (scope.wishes and not scope.is_filled)):
        raise UsageError("A lower bound is on the line, with the cost that `cost` names. Leave space and wishes out.")
    names = ("sites", "groups", "agents", "sizes", "grid", "all_sizes", "least_groups", "least_agents")
    refused = {
        "candidates": f"The candidates cannot be left free. {NEEDS_SITES}",
        "copies": f"The candidates cannot be left free. {NEEDS_SITES}",
        "interval": "The search needs a finite domain, and a bound proved there holds for all. Give a grid.",
        "prediction": "Lower bounds do not cover mechanisms with a prediction. Leave it out.",
    }
    for name in keywords.keys() - {*names, *refused}:
        raise unknown_name("option", name, names)
    fields = {name: getattr(scope, name) for name in (*names, *refused) if scope} | keywords
    for name, reason in refused.items():
        if fields.pop(name, None) is not None:
            raise UsageError(reason)
    require_switch("all_sizes", fields.get("all_sizes", False))
    ranges = Scope(
        **{name: fields.pop(name) for name in names if name.endswith(("groups", "agents")) and name in fields}
    )
    if ranges.least_groups > 1:
        raise UsageError("A lower bound takes no least number of groups. For exactly some groups, give their sizes.")
    if ranges.least_agents > 1 and fields.get("sizes") is None and not fields.get("all_sizes"):
        return fields | {"groups": ranges.groups or 2, "sizes": range(ranges.least_agents, ranges.agents + 1)}
    if ranges.least_agents > 1:
        raise UsageError("A lower bound takes a range of agents, or sizes, or all-sizes. Leave the others out.")
    return fields | {"groups": ranges.groups, "agents": ranges.agents}


def certificate_question(
    path: str | Path, objective: str | None, at_least: object, facilities: int, cost: str, anonymous: bool
) -> CertificateQuestion:
    require_switch("anonymous", anonymous)
    if (objective is None) != (at_least is None):
        raise UsageError("To say what a certificate must prove, give both the objective and at_least.")
    if cost not in COSTS:
        raise unknown_name("cost", cost, COSTS)
    require_path("The certificate", path or "")
    Setting.of(facilities=facilities)
    if objective is not None:
        expected = Bound(_objective(objective), _bound(at_least), facilities, cost, anonymous)
        return CertificateQuestion(Path(path), expected)
    if (facilities, cost, anonymous) != (2, "max", False):
        raise UsageError("facilities, cost and anonymous are part of a bound. Give the objective and at_least too.")
    return CertificateQuestion(Path(path), None)


def _objective(given: str) -> str:
    objective = as_objective(given)
    # The checker has its own definitions, so a new built-in objective is covered only once it is written there too.
    if not (objective.is_standard and objective.name in CHECKABLE):
        covered = ", ".join(name for name in STANDARD if name in CHECKABLE)
        raise UsageError(f"Lower bounds do not cover the objective {objective.name}. Use one of {covered}.")
    return objective.name


def _bound(given: object) -> Value:
    if given in ("inf", math.inf):
        return math.inf
    bound = parse_number(given)
    if bound <= 1:
        raise UsageError(f"Every distortion is at least 1, so {bound} says nothing. Give a bound above 1.")
    return bound
