"""The rows of a sweep, and which of them are best."""

from __future__ import annotations

import json
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from mechproof.models.objectives import Objective
from mechproof.verify.claims import Claim
from mechproof.verify.core.questions import DistortionQuestion
from mechproof.verify.core.results import Result, Value, Verdict
from mechproof.verify.sweep.axes import Point

#: Characters of a witness that are kept. A spreadsheet's cell holds 32,767.
MAX_WITNESS = 30_000


@dataclass(frozen=True)
class Answer:
    """What is kept of a result. A resumed row has the same as a fresh one."""

    verdict: Verdict = Verdict.UNDECIDED
    value: Value | None = None
    attained: bool | None = None
    cross_checked: bool = False
    reason: str = "Not finished."
    #: As JSON, or empty.
    witness: str = ""
    #: As in `Result`. No fingerprint covers what was read, so such a row is never reused.
    reads_outside: bool = False

    @classmethod
    def of(cls, result: Result, *, cross_checked: bool) -> Answer:
        is_proved = result.verdict is Verdict.PROVED
        witness = json.dumps(result.witness.to_json(), separators=(",", ":")) if result.witness else ""
        story = " ".join(result.witness.story) if result.witness and not is_proved else ""
        return cls(
            result.verdict,
            result.value if is_proved else None,
            result.attained,
            cross_checked and result.verdict is not Verdict.UNDECIDED,
            result.reason or story,
            witness if len(witness) <= MAX_WITNESS else "",
            result.reads_outside,
        )

    @property
    def is_finished(self) -> bool:
        return self.verdict is not Verdict.UNDECIDED


@dataclass(eq=False)
class Row:
    point: Point
    objective: Objective
    claim: Claim
    fingerprint: str
    answer: Answer = Answer()
    #: Whether the answer was taken from the file of an earlier run.
    is_resumed: bool = False

    @property
    def question(self) -> DistortionQuestion:
        assert isinstance(self.claim.question, DistortionQuestion)
        return self.claim.question

    def to_json(self, is_best: bool) -> dict[str, object]:
        answer = self.answer
        result = self.question.result(
            answer.verdict, value=answer.value, attained=answer.attained, reason=answer.reason
        )
        fields = {"parameters": {name: str(value) for name, value in self.point.items()}, "best": is_best}
        return fields | result.to_json() | ({"witness": json.loads(answer.witness)} if answer.witness else {})


def rivals(rows: Iterable[Row], *, across_scopes: bool) -> list[list[Row]]:
    """The rows that can be compared: those of one objective, one kind of prediction and, by default, one scope."""
    found = defaultdict(list)
    for row in rows:
        scope = row.question.scope
        found[row.objective, scope.prediction if across_scopes else scope].append(row)
    return list(found.values())


def lowest(rows: Iterable[Row]) -> list[Row]:
    """The rows with the least distortion, if that is finite."""
    valued = [(row.answer.value, row) for row in rows if row.answer.value not in (None, math.inf)]
    least = min((value for value, _ in valued if value is not None), default=None)
    return [row for value, row in valued if value == least]
