"""The files that `mechproof prove` is given, and their claims."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from mechproof.models import UsageError
from mechproof.verify.cli.output import note
from mechproof.verify.core.jobs import Job
from mechproof.verify.gate.collecting import claims_in, is_owed, named_by_line
from mechproof.verify.gate.unmade import ClaimLines, faults_of_imported
from mechproof.verify.recording.registry import Entry, Record, cut_short, lost_claims
from mechproof.verify.usercode.loading import load_file
from mechproof.verify.workers.fingerprints import fingerprint

#: Under the bundled claims, this folder holds the slow ones.
_LARGE = "large"
#: Running these has effects of its own, so they are loaded only if they import mechproof.
_TOOLING = ("setup.py", "conftest.py", "noxfile.py")
_IMPORT = re.compile(rb"^(\xef\xbb\xbf)?\s*(from|import( [\w., ]+,)?) *\bmechproof\b", re.MULTILINE)


def bundled_files(large: bool) -> list[Path]:
    import mechproof.proofs

    folder = Path(mechproof.proofs.__file__).parent
    return [file for file in files_at(str(folder)) if large or _LARGE not in file.relative_to(folder).parts]


def files_at(path: str) -> list[Path]:
    """The file itself, or the Python files in and below a folder."""
    if not os.path.isdir(path):
        return [Path(path)]
    try:
        files = list(_walk(Path(path), set()))
    except OSError as error:
        raise UsageError(f"Cannot read {error.filename}: {error.strerror}. It may hold claims.") from None
    if not files:
        raise UsageError(f"No claims in {path}: the folder holds no .py file.")
    return files


def _walk(folder: Path, visited: set[Path]) -> Iterator[Path]:
    visited.add(folder.resolve())
    members = sorted(folder.iterdir())
    for file in (member for member in members if member.suffix.lower() == ".py" and not member.is_dir()):
        if file.name not in _TOOLING or _imports_mechproof(file):
            yield file
    for inner in (member for member in members if member.is_dir()):
        if inner.resolve() in visited or (inner / "pyvenv.cfg").exists() or (inner / "conda-meta").exists():
            continue
        if not inner.name.startswith("."):
            yield from _walk(inner, visited)
        elif any(map(_imports_mechproof, inner.glob("*.py"))):
            note(f"the hidden folder {inner} is left out. Name it to check its claims.")


def _imports_mechproof(file: Path) -> bool:
    return bool(_IMPORT.search(file.read_bytes()))


def load_claims(files: Sequence[Path], record: Record, *, expected: Sequence[Path] = ()) -> list[tuple[str, Job]]:
    """Every claim that loading the files makes, with its name. A note says if an `expected` file has none."""
    # A file may change the working folder as it loads.
    paths = {file.resolve(): file for file in files}
    wanted = {file.resolve() for file in expected}
    start = Path.cwd()
    modules, named, made = {}, {}, {}
    for path, file in paths.items():
        known = len(record)
        modules[path] = load_file(file if Path.cwd() == start else path, afresh=True)
        made[path] = list(record.values())[known:]
    for path, module in modules.items():
        named[path] = claims_in(vars(module))
    held = {claim for claims in named.values() for claim in claims.values()}
    for fault in (*lost_claims(), *cut_short(list(record.values())), *faults_of_imported(record.values())):
        raise UsageError(fault)
    listed: list[tuple[str, Job]] = []
    for path, module in modules.items():
        for place, test, fault in ClaimLines(str(path), vars(module), others=paths).unmade():
            if test:
                raise UsageError(
                    f"The claim at {place} is inside {test}, and `prove` runs no tests. "
                    "Check this file with pytest, or make the claim at module level."
                )
            if fault:
                raise UsageError(fault)
            note(f"the line {place} would make a claim, but did not run.")
        rest = [entry for entry in made[path] if entry.claim not in held and is_owed(entry)]
        unnamed = named_by_line(entry for entry in rest if not _is_repeat(entry, path, made))
        prefix = f"{paths[path].stem}." if len(paths) > 1 else ""
        listed += [*((prefix + name, claim) for name, claim in named[path].items()), *unnamed.items()]
        if path in wanted and len(paths) > 1 and not (named[path] or made[path]):
            note(f"{paths[path]} makes no claim.")
    return listed


def _is_repeat(entry: Entry, importer: Path, made: dict[Path, list[Entry]]) -> bool:
    """A module runs again for each file that imports it. Its claims count once, if they came out the same."""
    home = Path(entry.top_level.file).resolve() if entry.top_level else importer
    if home == importer:
        return False
    earlier = (other for path in itertools.takewhile(lambda path: path != importer, made) for other in made[path])
    proved = (other for other in made.get(home, ()) if other.module != entry.module)
    twins = (other for other in (*proved, *filter(is_owed, earlier)) if other.label == entry.label)
    return any(repr(twin.claim) == repr(entry.claim) and _ask_the_same(twin.claim, entry.claim) for twin in twins)


def _ask_the_same(one: Job, other: Job) -> bool:
    """A fingerprint misses what code reads as it runs, and the helpers that were defined below the claim until now."""
    try:
        one.require_current()
        other.require_current()
    except UsageError:
        return False
    return not one.question.watched_sources and fingerprint(one.question) == fingerprint(other.question)
