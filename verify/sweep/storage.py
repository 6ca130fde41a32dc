"""The CSV file of a sweep, which is also what it resumes from."""

from __future__ import annotations

import contextlib
import csv
import hashlib
import io
import math
import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from mechproof.models import UsageError
from mechproof.models.errors import count
from mechproof.models.expressions import parse_number
from mechproof.verify.core.files import write_atomically
from mechproof.verify.core.results import Value, Verdict
from mechproof.verify.reports.text import printable
from mechproof.verify.sweep.axes import read_choice
from mechproof.verify.sweep.rows import Answer, Row
from mechproof.verify.sweep.sweeps import Sweep
from mechproof.verify.workers import fingerprints
from mechproof.verify.workers.origins import own_digest

FORMAT = "mechproof-sweep-1"

#: These follow one column for each varied name.
_COLUMNS = (
    *("objective", "value", "decimal", "attained", "best", "verdict", "rule", "scope"),
    *("cross_checked", "reason", "witness", "fingerprint", "checksum", "format"),
)
_TRUTH = {True: "yes", False: "no", None: ""}
_MAX_REASON = 2000
#: Stands for the build in a row whose rule read a file or an environment variable, so that no build reuses it.
_READS_OUTSIDE = "outside"
_WAY_OUT = "Choose another path, or add --restart to replace it."

Record = dict[str, str]


class SweepFile:
    def __init__(self, path: str | Path, sweep: Sweep) -> None:
        if clashes := sweep.axes.keys() & set(_COLUMNS):
            raise UsageError(f"The CSV file has a column {min(clashes)} of its own. Give the parameter another name.")
        self.path = path
        self._target = Path(os.path.realpath(path))
        self._sweep = sweep
        self._header = [*sweep.axes, *_COLUMNS]
        self._content = self._read()
        self._records = self._parse()
        self._lines: dict[Row, tuple[Answer, bool, str]] = {}
        #: By their rows' fingerprints, the records of another mechproof or Python that may be about other code.
        self.doubted: dict[str, Record] = {}

    def _read(self) -> bytes:
        if self._target.exists() and not self._target.is_file():
            raise UsageError(f"Cannot write {self.path}: it is not a plain file. Name a file, as in sweep.csv.")
        try:
            return self._target.read_bytes()
        except FileNotFoundError:
            return b""
        except OSError as error:
            raise UsageError(f"Cannot read {self.path}: {error.strerror}. Choose another path.") from None

    def _parse(self) -> list[Record]:
        if not self._content:
            return []
        lines: list[list[str]] = []
        with contextlib.suppress(UnicodeError, csv.Error):
            lines = [line for line in csv.reader(io.StringIO(self._content.decode("utf-8-sig"), newline="")) if line]
        formats = {line[-1] for line in lines[1:]}
        if formats == {FORMAT} and tuple(lines[0][-len(_COLUMNS) :]) == _COLUMNS:
            return [dict(zip(lines[0], line)) for line in lines[1:]]
        if len(formats) == 1 and (other := min(formats)) != FORMAT and other.startswith(FORMAT.rstrip("0123456789")):
            raise UsageError(f"{self.path} has the format {other}, and this is {FORMAT}. Choose another path.")
        raise UsageError(
            f"{self.path} exists and is not the file of a sweep, so it is left alone. Choose another path."
        )

    def saved_rows(self, asked: Sequence[Row]) -> list[Row]:
        """The rows that the file has finished. One that can no longer be trusted comes without its answer."""
        finished = [record for record in self._records if record.get("verdict") != Verdict.UNDECIDED]
        if edited := sum(record.get("checksum") != _checksum(record) for record in finished):
            raise UsageError(f"{self.path} has {count(edited, 'row')} changed since the sweep wrote it. {_WAY_OUT}")
        known = {self._key(_labels(row)): row for row in asked}
        rows = {}
        for record in finished:
            row = self._row_of(record, known)
            digest, _, build = record["fingerprint"].partition("-")
            if row and self._can_reuse(row, digest, build):
                rows[row.fingerprint] = replace(row, answer=_answer(record), is_resumed=True)
            elif row and build != _build():
                rows[row.fingerprint] = replace(row)
                self.doubted[row.fingerprint] = record
            else:
                raise UsageError(
                    f"{self.path} holds rows of another sweep: the rule, its source, the objective or the scope "
                    f"differs. {_WAY_OUT}"
                )
        return list(rows.values())

    def _can_reuse(self, row: Row, digest: str, build: str) -> bool:
        # How a user's Python is read is mended too often for another build's word to count.
        if not self._sweep.is_named_in_full(row):
            return (digest, build) == (row.fingerprint, _build())
        # A row without a build is from the first release, whose fingerprints covered all of its own source.
        return digest == row.fingerprint if build else fingerprints.REVISION == 1

    def _key(self, record: Record) -> tuple[str, ...]:
        return tuple(record[name] for name in (*self._sweep.axes, "objective"))

    def _row_of(self, record: Record, known: Mapping[tuple[str, ...], Row]) -> Row | None:
        """What this sweep asks at the record's point, if the record names the same rule, objective and scope."""
        if list(record) != self._header:
            return None
        with contextlib.suppress(UsageError):
            if self._key(record) in known:
                rows = [known[self._key(record)]]
            else:
                rows = self._sweep.rows_at({name: read_choice(record[name]) for name in self._sweep.axes})
            return next((row for row in rows if _labels(row).items() <= record.items()), None)
        return None

    def write(self, rows: Sequence[Row]) -> None:
        best = self._sweep.best(rows)
        for row in rows:
            if self._lines.get(row, ())[:2] != (row.answer, row in best):
                record = _record(row, row in best)
                # An old row stays as it was until it has been worked out again.
                if not row.answer.is_finished:
                    record = self.doubted.get(row.fingerprint, record)
                self._lines[row] = (row.answer, row in best, _line(list(record.values())))
        content = "".join([_line(self._header), *(self._lines[row][2] for row in rows)]).encode()
        on_disk = self._read()
        if on_disk not in (self._content, content, b""):
            raise UsageError(f"Something else has changed {self.path} meanwhile. Give each sweep a file of its own.")
        if content != on_disk:
            write_atomically(self._target, content)
        self._content = content


def _line(cells: Sequence[str]) -> str:
    text = io.StringIO()
    csv.writer(text).writerow(cells)
    return text.getvalue()


def _build() -> str:
    """Tells whether a fingerprint that differs is due to the user's code, or may be due to an upgrade."""
    return hashlib.sha256(f"{own_digest()} {sys.implementation.cache_tag}".encode()).hexdigest()[:8]


def _labels(row: Row) -> Record:
    """What the row asks, in words."""
    objective = "ex-ante " * row.objective.ex_ante + row.objective.name
    names = {"objective": objective, "rule": row.question.rule.name, "scope": row.question.scope.describe()}
    return {name: str(value) for name, value in row.point.items()} | {key: _text(name) for key, name in names.items()}


def _record(row: Row, is_best: bool) -> Record:
    answer = row.answer
    cells = _labels(row) | {
        "value": "" if answer.value is None else str(answer.value),
        "decimal": decimal(answer.value),
        "attained": _TRUTH[answer.attained],
        "best": _TRUTH[is_best],
        "verdict": answer.verdict.value,
        "cross_checked": _TRUTH[answer.cross_checked],
        "reason": _text(answer.reason[:_MAX_REASON]),
        "witness": answer.witness,
        "fingerprint": f"{row.fingerprint}-{_READS_OUTSIDE if answer.reads_outside else _build()}",
    }
    record = {name: cells[name] for name in (*row.point, *_COLUMNS) if name in cells}
    return record | {"checksum": _checksum(record), "format": FORMAT}


def _answer(record: Record) -> Answer:
    value = record["value"]
    return Answer(
        Verdict(record["verdict"]),
        None if not value else math.inf if value == "inf" else parse_number(value),
        record["attained"] == "yes" if record["attained"] else None,
        record["cross_checked"] == "yes",
        record["reason"].removeprefix("'"),
        record["witness"],
    )


def _checksum(record: Record) -> str:
    """A spreadsheet that saves 7/2 as a date must not change a result."""
    cells = [(name, cell) for name, cell in record.items() if name not in ("checksum", "format")]
    return hashlib.sha256(ascii(cells).encode()).hexdigest()[:16]


def _text(name: str) -> str:
    """A spreadsheet takes a cell for text if it starts with a letter or an apostrophe."""
    shown = printable(name)
    # Where the semicolon separates columns, what follows one starts a cell.
    for sign in "=+-@":
        shown = shown.replace(f";{sign}", f";'{sign}")
    return shown if not shown or shown[0].isalpha() else f"'{shown}"


def decimal(value: Value | None) -> str:
    """For the eye and for plots. Nothing reads it back."""
    return "" if value is None or abs(value) > 10**300 else f"{float(value):.6g}"
