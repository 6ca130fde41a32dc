"""The lines of a user's module that would make a claim but did not run, and which of them were meant to."""

from __future__ import annotations

import ast
import contextlib
import functools
import os
import re
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from mechproof.verify.gate.callees import Callees
from mechproof.verify.recording.outline import Function, is_main_guard, outline_of
from mechproof.verify.recording.registry import Entry, Place, calls_run, lines_run

#: pytest and unittest call functions with these names.
_HOOKS = re.compile(r"(setup|teardown)(_(module|function|class|method))?|(setUp|tearDown)(Module|Class)?|pytest_.*")
_PROJECT_MARKS = ("pyproject.toml", "setup.py", ".git")
_DID_NOT_RUN = (
    "its loop is empty, its generator is never read, or an error was caught. Make the line run, or take it out."
)


class Unmade(NamedTuple):
    place: Place
    #: The test or fixture that it is in, if any.
    test: str
    #: Why the run must fail; empty if the line may have been left out on purpose.
    fault: str


class ClaimLines:
    """The lines of one file that make claims, by themselves or through a helper.

    `tests` has the first lines of the functions that pytest collects; without it, they are known by their names.
    `others` are the files of the run. A file that is only `imported` answers for its top level alone.
    """

    def __init__(
        self,
        file: str,
        namespace: Mapping[str, object],
        *,
        tests: Collection[int] | None = None,
        others: Collection[Path] = (),
        imported: bool = False,
    ) -> None:
        self._file, self._others, self._imported = file, others, imported
        self._outline, self._callees = outline_of(file), Callees(file, namespace)
        self._tests = None if tests is None else set(map(self._outline.function_at, tests))
        #: The test that has just passed, if any.
        self._passed: Function | None = None

    def unmade(self) -> Iterator[Unmade]:
        for node in self._outline.nodes:
            if isinstance(node, ast.Call) and not self._has_been_called(node):
                yield from self._judged(node)

    def unmade_in_test(self, line: int) -> Iterator[Unmade]:
        """Once the test that starts at this line has passed."""
        self._passed = self._outline.function_at(line)
        for node in ast.walk(self._passed) if self._passed else ():
            if isinstance(node, ast.Call) and not self._has_been_called(node):
                yield from self._judged(node)

    def unreached_in_test(self, line: int) -> Iterator[str]:
        """For the test that starts at this line, which has no parameters to run with."""
        test = self._outline.function_at(line)
        for node in (node for statement in (test.body if test else ()) for node in ast.walk(statement)):
            if isinstance(node, ast.Call) and self._callees.may_make(node):
                place = Place(self._file, node.lineno)
                yield f"The claim at {place} was never made, since its test has an empty list of parameters."

    def _judged(self, call: ast.Call) -> Iterator[Unmade]:
        around = list(self._outline.around(call))
        test = next((node.name for node in around[::-1] if isinstance(node, Function) and self._is_pytests(node)), "")
        place, callees = Place(self._file, call.lineno), self._callees
        if callees.must_make(call) or callees.is_dropped_unstarted(call):
            cause = self._cause(call, ())
        elif ast.unparse(call.func).endswith("partial") and call.args and callees.is_maker(call.args[0]):
            # A partial leaves no line of its own among a claim's calls, so only one that nothing uses is surely idle.
            names = self._names_given(call)
            if any(map(self._outline.mentions, names)) or not (names or isinstance(around[0], ast.Expr)):
                return
            cause = self._cause_of_use(call, ())
        elif callees.is_spelt_like_a_maker(call.func):
            cause = ""
        # A test that a script calls is answered for as a test.
        elif callees.may_make(call) and not ast.unparse(call.func).startswith("test"):
            # This call may have run and made no claim, so it is a fault only if nothing can lead to it.
            cause = self._cause(call, ())
            cause = "" if cause == _DID_NOT_RUN else cause
            if not (cause or test):
                return
        else:
            return
        yield Unmade(place, test, cause and f"The claim at {place} was never made, since {cause}")

    def _has_run(self, node: ast.AST) -> bool:
        """Whether a claim was made on one of its lines."""
        return not lines_run.isdisjoint(self._lines_of(node))

    def _has_been_called(self, call: ast.Call) -> bool:
        """A line may hold several claims. Some releases of pytest lose the columns inside an `assert`."""
        spans = [span for place in self._lines_of(call) for span in calls_run.get(place, ())]
        is_asserted = any(isinstance(node, ast.Assert) for node in self._outline.around(call))
        if spans and not is_asserted and self._callees.must_make(call):
            return any(span.lies_in(call) for span in spans)
        return self._has_run(call)

    def _lines_of(self, node: ast.AST) -> list[Place]:
        first = getattr(node, "lineno", 0)
        return [Place(self._file, line) for line in range(first, (getattr(node, "end_lineno", None) or first) + 1)]

    def _is_pytests(self, function: Function) -> bool:
        is_test = function.name.startswith("test") if self._tests is None else function in self._tests
        return is_test or _is_fixture(function)

    def _cause(self, node: ast.AST, path: tuple[ast.AST, ...]) -> str:
        """Why the node has not run though it was meant to, or nothing. `path` has the functions on the way here."""
        if self._outline.follows_a_jump(node) and not self._imported:
            return "it stands below a `return`, `continue` or `break`. Mend its indentation, or take it out."
        if guard := next(filter(is_main_guard, self._outline.around(node)), None):
            script = 'only a script runs what is under `if __name__ == "__main__"`. Make the claim above that line.'
            return "" if self._imported or self._callees.only_ask((guard, *path)) else script
        holder = self._outline.holder(node)
        # A helper that has made other claims may well have been given nothing to loop over.
        is_optional = self._outline.is_optional(
            node, with_loops=bool(holder and holder.args.args and self._has_run(holder))
        )
        if holder is None or holder is self._passed or (self._has_run(holder) and not isinstance(holder, ast.Lambda)):
            return "" if is_optional else _DID_NOT_RUN
        cause = self._cause_of_holder(holder, (*path, holder))
        return "" if is_optional and cause == _DID_NOT_RUN else cause

    def _cause_of_holder(self, holder: Function | ast.Lambda, path: tuple[ast.AST, ...]) -> str:
        if isinstance(holder, ast.Lambda):
            return self._cause_of_use(holder, path)
        if self._imported or self._outline.is_optional(holder):
            return ""
        owners = [holder, *(node for node in self._outline.around(holder) if isinstance(node, ast.ClassDef))]
        for owner in owners:
            siblings = ast.iter_child_nodes(self._outline.parent[owner])
            later = [node for node in siblings if isinstance(node, type(owner)) and node.lineno > owner.lineno]
            is_found_by_name = owner.name.lower().startswith("test") or (owner is holder and _is_fixture(holder))
            if is_found_by_name and any(node.name == owner.name for node in later):
                return f"a second definition of {owner.name} replaces the one that it is in. Rename one of them."
            if self._is_replaced_by_loop(owner):
                return f"each turn of the loop replaces the {owner.name} before it. Use pytest.mark.parametrize."
        marks = [ast.unparse(mark) for mark in holder.decorator_list]
        if _is_fixture(holder):
            is_used = self._outline.mentions(holder.name) or any("autouse" in m or "name=" in m for m in marks)
            return "" if is_used else self._unless_imported(holder.name, f"no test uses the fixture {holder.name}.")
        if self._is_pytests(holder) or _HOOKS.fullmatch(holder.name):
            return ""
        if holder.name.startswith("test") and not self._outline.mentions(holder.name):
            return self._unless_imported(owners[-1].name, f"pytest does not collect {holder.name}.")
        if not all(map(self._callees.only_wraps, holder.decorator_list)):
            return ""
        # Python or a base class may call a method that is never named.
        home = self._outline.parent[holder]
        if (
            isinstance(home, ast.ClassDef)
            and (home.bases or holder.name[:2] == "__")
            and self._outline.mentions(home.name)
        ):
            return ""
        return self._cause_of_name(holder.name, path)

    def _is_replaced_by_loop(self, owner: Function | ast.ClassDef) -> bool:
        """For a test that is defined in a loop, where nothing keeps it under another name."""
        is_kept = self._outline.mentions(owner.name) or not all(map(self._callees.only_wraps, owner.decorator_list))
        return (
            owner.name.lower().startswith("test") and isinstance(self._outline.parent[owner], ast.For) and not is_kept
        )

    def _cause_of_name(self, name: str, path: tuple[ast.AST, ...]) -> str:
        uses = [use for use in self._outline.mentions(name) if not isinstance(use, ast.arg)]
        uses = [use for use in uses if not set(path) & set(self._outline.around(use))]
        if not uses and _is_tool(path[-1]) and self._callees.only_ask(path):
            return ""
        causes = [self._cause_of_use(use, path) for use in uses] or [f"nothing calls {name}. Call it, or take it out."]
        return self._unless_imported(name, _DID_NOT_RUN if _DID_NOT_RUN in causes else causes[0]) if all(causes) else ""

    def _cause_of_use(self, use: ast.AST, path: tuple[ast.AST, ...]) -> str:
        """For an expression that stands for a function. One that is handed to a call is meant to be called there."""
        outer = self._outline.parent[use]
        if isinstance(use, ast.Constant):
            return ""
        if isinstance(outer, ast.Call) and use is not outer.func and ast.unparse(outer.func).endswith("partial"):
            return self._cause_of_use(outer, path)
        if isinstance(outer, ast.Assign | ast.AnnAssign) and (names := self._names_given(use)):
            return self._cause_of_name(names[0], (*path, outer)) if len(names) == 1 else ""
        if isinstance(outer, ast.List | ast.Tuple | ast.Set | ast.Dict | ast.ListComp | ast.DictComp):
            # Of several functions, one may be picked.
            names = self._names_given(outer)
            return self._cause_of_use(outer, path) if names and not self._outline.mentions(names[0]) else ""
        statement = next(node for node in self._outline.around(use) if isinstance(node, ast.stmt))
        is_run_there = isinstance(outer, ast.Call | ast.keyword | ast.Expr | ast.Return)
        return self._cause(use, path) if is_run_there and not isinstance(statement, Function | ast.ClassDef) else ""

    def _names_given(self, value: ast.AST) -> list[str]:
        match self._outline.parent[value]:
            case ast.Assign(targets):
                return [target.id for target in targets if isinstance(target, ast.Name)]
            case ast.AnnAssign(ast.Name(name)):
                return [name]
        return []

    def _unless_imported(self, name: str, cause: str) -> str:
        """A file that others import may offer helpers: any, if it makes no claims itself, or else those they name."""
        is_library = not any(
            isinstance(node, ast.stmt) and not isinstance(node, Function | ast.ClassDef) and self._has_run(node)
            for node in self._outline.nodes
            if self._outline.holder(node) is None
        )
        is_offered = any(is_library or re.search(rf"\b{name}\b", text) for text in self._importers)
        return "" if is_offered or self._imported else cause

    @functools.cached_property
    def _importers(self) -> list[str]:
        file = Path(self._file).resolve()
        module = re.escape(file.parent.name if file.stem == "__init__" else file.stem)
        statement = re.compile(rf"^\s*(from|import)\s(.*|[^\n]*\([^)]*)\b{module}\b", re.MULTILINE)
        texts = []
        for other in {*self._others, *_project_files(file)} - {file}:
            with contextlib.suppress(OSError):
                texts.append(other.read_text(errors="replace"))
        return list(filter(statement.search, texts))


def faults_of_imported(entries: Iterable[Entry]) -> Iterator[str]:
    """Of the modules that made these claims at import."""
    names = {entry.module for entry in entries if entry.top_level and not entry.is_bundled}
    for namespace in (vars(sys.modules[name]) for name in sorted(names & sys.modules.keys())):
        lines = ClaimLines(str(namespace.get("__file__")), namespace, imported=True)
        yield from (unmade.fault for unmade in lines.unmade() if unmade.fault)


def _project_files(file: Path) -> Iterator[Path]:
    roots = (folder for folder in file.parents if any((folder / mark).exists() for mark in _PROJECT_MARKS))
    for folder, inner, names in os.walk(next(roots, file.parent)):
        inner[:] = [] if "pyvenv.cfg" in names else [name for name in inner if not name.startswith(".")]
        yield from (Path(folder, name) for name in names if name.endswith(".py"))


def _is_tool(node: ast.AST) -> bool:
    """A spare function with parameters says nothing of any one rule, unless a mark shows it to be a misnamed test."""
    if not isinstance(node, Function):
        return False
    return bool(node.args.args) and not any("pytest.mark" in ast.unparse(mark) for mark in node.decorator_list)


def _is_fixture(function: Function) -> bool:
    return any("fixture" in ast.unparse(mark).partition("(")[0].split(".") for mark in function.decorator_list)
