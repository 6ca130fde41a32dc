"""Results: plain immutable data, with no solver objects."""

from __future__ import annotations

import math
import sys
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from fractions import Fraction
from typing import Any

from mechproof.models import Instance
from mechproof.models.errors import count
from mechproof.models.instances import Points
from mechproof.models.lotteries import Lottery
from mechproof.models.spaces import LINE, Space
from mechproof.models.surds import Number
from mechproof.verify.core import RENDERERS
from mechproof.verify.core.scope import Described
from mechproof.verify.core.sources import is_users_frame
from mechproof.verify.core.written_proofs import Paragraph

#: The version of the JSON that results and witnesses are written in.
FORMAT_VERSION = 1

#: A distortion is exact, or `math.inf`.
Value = Number | float
#: A stretch of the line between two ends. None is no end.
Zone = tuple[Fraction | None, Fraction | None]


class Verdict(StrEnum):
    PROVED = "proved"
    SURVIVED = "survived"
    REFUTED = "refuted"
    UNDECIDED = "undecided"

    def __bool__(self) -> bool:
        raise TypeError('A verdict is not a truth value. Write `assert result.verdict == "proved"`.')

    def __eq__(self, other: object) -> bool:
        """The terminal prints capitals, and `verdict not in ("REFUTED",)` would hold for every verdict."""
        if type(other) is str and other.isupper() and other in Verdict.__members__ and is_users_frame(sys._getframe(1)):
            raise ValueError(f"There is no verdict {other!r}. Write {other.lower()!r}.")
        return str.__eq__(self, other)

    __hash__ = str.__hash__

    def __ne__(self, other: object) -> bool:
        """`verdict != "failed"` would hold for every verdict."""
        if type(other) is str and other not in list(Verdict) and is_users_frame(sys._getframe(1)):
            raise ValueError(f"There is no verdict {other!r}. The verdicts are {', '.join(Verdict)}.")
        return str.__ne__(self, other)


@dataclass(frozen=True)
class Witness:
    """An instance on which the rule was replayed, and what happened there."""

    instance: Instance
    #: None if the rule failed to return a placement, or left it to chance.
    facilities: Points | None = None
    representatives: tuple[Points, ...] | None = None
    #: The misreported profile, or the second instance.
    other: Instance | None = None
    other_facilities: Points | None = None
    other_representatives: tuple[Points, ...] | None = None
    #: Whether `other` is `instance` with some agents lying.
    is_lie: bool = False
    #: Whether the rule is not even valid here.
    is_invalid: bool = False
    #: The optimum, or a placement that the agents prefer.
    better: Points | None = None
    ratio: Fraction | float | None = None
    #: A few plain sentences.
    story: tuple[str, ...] = ()
    space: Space = LINE
    #: For a rule that draws, the distribution of the facilities in each run.
    lottery: Lottery | None = None
    other_lottery: Lottery | None = None
    #: Where no facility may stand, whatever the agents report.
    forbidden: tuple[Zone, ...] = ()

    @property
    def zone_ends(self) -> Points:
        return tuple(end for zone in self.forbidden for end in zone if end is not None)

    @property
    def groups(self) -> tuple[Points, ...]:
        return self.instance.groups

    @property
    def candidates(self) -> Points | None:
        return self.instance.candidates

    @property
    def other_groups(self) -> tuple[Points, ...] | None:
        return self.other.groups if self.other else None

    def to_json(self) -> dict[str, Any]:
        numbers = {
            "groups": self.groups,
            "candidates": self.candidates,
            "facilities": self.facilities,
            "representatives": self.representatives,
            "other_groups": self.other_groups,
            "other_facilities": self.other_facilities,
            "other_representatives": self.other_representatives,
            "better": self.better,
            "ratio": self.ratio,
            "preferences": self.instance.preferences,
            "other_preferences": self.other.preferences if self.other else None,
            "weights": self.instance.weights,
            "other_weights": self.other.weights if self.other else None,
            "prediction": self.instance.prediction,
        }
        present = {name: as_text(value) for name, value in numbers.items() if value is not None}
        if self.forbidden:
            present["forbidden"] = [
                [str(-math.inf if a is None else a), str(math.inf if b is None else b)] for a, b in self.forbidden
            ]
        lotteries = {"lottery": self.lottery, "other_lottery": self.other_lottery}
        present |= {name: lottery_json(lottery) for name, lottery in lotteries.items() if lottery}
        return {"version": FORMAT_VERSION, **present, "story": list(self.story)}

    def __repr__(self) -> str:
        size = f"{count(len(self.instance.agents), 'agent')} in {count(len(self.groups), 'group')}"
        return _brief(f"witness with {size}: {' '.join(self.story)}")

    def _repr_html_(self) -> str:
        return RENDERERS["witness html"](self)


@dataclass(frozen=True)
class Result:
    #: The claim, as a sentence.
    claim: str
    verdict: Verdict
    scope: Described
    #: The variable that held the claim, if it came from a file.
    name: str = ""
    #: The distortion: exact when proved, the best found when fuzzed.
    value: Value | None = None
    attained: bool | None = None
    witness: Witness | None = None
    #: Why the claim is undecided, or refuted without a witness.
    reason: str = ""
    #: Assumptions, and how the verdict was reached.
    notes: tuple[str, ...] = ()
    #: The steps of a proof in English, and the same as a LaTeX fragment.
    proof: tuple[str, ...] = ()
    proof_latex: str = ""
    #: The same again, with the instances to draw, for reports.
    paragraphs: tuple[Paragraph, ...] = ()
    #: Further JSON fields.
    details: Mapping[str, Any] = field(default_factory=dict)
    #: The opposite of the claim, as a sentence, to show if it is refuted.
    denial: str = ""
    #: The value that the claim's sentence ends with, which a headline need not repeat.
    stated: Value | None = None
    #: Whether the claim is about something other than validity, though a rule that is not valid refutes it too.
    presumes_validity: bool = False
    #: False where a default property was tried on a rule that it does not speak of.
    applies: bool = True
    seconds: float = field(default=0.0, compare=False)
    #: Whether the user's code read a file or an environment variable while it ran.
    reads_outside: bool = field(default=False, compare=False)

    def __bool__(self) -> bool:
        raise TypeError('A result is not a truth value. Write `assert result.verdict == "proved"`.')

    @property
    def passed(self) -> bool:
        return self.verdict in (Verdict.PROVED, Verdict.SURVIVED)

    def to_json(self) -> dict[str, Any]:
        """Times are left out, so that equal runs give equal JSON."""
        optional = {
            "name": self.name or None,
            "value": None if self.value is None else str(self.value),
            "attained": self.attained,
            "witness": self.witness.to_json() if self.witness else None,
            "reason": self.reason or None,
            "notes": list(self.notes) or None,
            "proof": list(self.proof) or None,
        }
        required = {"claim": self.claim, "verdict": self.verdict.value, "scope": self.scope.to_json()}
        return {**self.details, **required} | {name: value for name, value in optional.items() if value is not None}

    def __repr__(self) -> str:
        value = "" if self.value is None else f", value {self.value}"
        return _brief(f"{self.verdict}{value}: {self.claim} [{self.scope.describe()}]")

    def __str__(self) -> str:
        return RENDERERS["text"](self)

    def _repr_html_(self) -> str:
        return RENDERERS["html"](self)


def _brief(text: str) -> str:
    """A repr of at most two lines."""
    return f"<{textwrap.shorten(text, 158, placeholder=' ...')}>"


def lottery_json(lottery: Lottery) -> list[dict[str, Any]]:
    return [{"facilities": as_text(facilities), "probability": str(chance)} for facilities, chance in lottery.items()]


def as_text(value: Any) -> Any:
    """Nested numbers as nested lists of exact strings."""
    return [as_text(item) for item in value] if isinstance(value, tuple | list) else str(value)
