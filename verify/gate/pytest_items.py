"""What the source of pytest's tests says: which functions are tests, and which of their claims were never made."""

from __future__ import annotations

import inspect
import linecache
import sys
import unittest
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from types import FunctionType, ModuleType
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from mechproof.verify.gate.unmade import ClaimLines


def may_have_claims(file: Path) -> bool:
    """`mechproof.holds` is loaded on first use, which may lie on a line that never runs."""
    return "mechproof.verify.claims" in sys.modules or any(
        "mechproof" in line for line in linecache.getlines(str(file))
    )


def first_lines_of_tests(collector: pytest.Module, owner: object) -> Iterator[int]:
    """Of the functions in a module or a class that pytest takes for tests."""
    is_case = isinstance(owner, type) and issubclass(owner, unittest.TestCase)
    for base in owner.__mro__ if isinstance(owner, type) else [owner]:
        for name, member in list(vars(base).items()):
            if issubclass(type(member), type):
                is_plain = collector.istestclass(member, name) and member.__init__ is object.__init__
                if member is not owner and (is_plain or issubclass(member, unittest.TestCase)):
                    yield from first_lines_of_tests(collector, member)
            elif name.startswith("test") if is_case else collector.funcnamefilter(name):
                function = inspect.unwrap(getattr(member, "__func__", member))
                if isinstance(function, FunctionType):
                    yield function.__code__.co_firstlineno


def _function_of(item: pytest.Item) -> FunctionType | None:
    function = getattr(item, "function", None)
    function = function and inspect.unwrap(getattr(function, "__func__", function))
    return function if isinstance(function, FunctionType) else None


def asserts(item: pytest.Item) -> bool:
    function = _function_of(item)
    return function is None or any(word in inspect.getsource(function) for word in ("assert", "raise", "fail("))


def _has_no_parameters_to_try(item: pytest.Item) -> bool:
    """pytest skips such a test, with a stand-in for each parameter."""
    values = item.callspec.params.values() if hasattr(item, "callspec") else ()
    return any(type(value).__name__ == "NotSetType" for value in values)


def names_seen(namespace: Mapping[str, object], config: pytest.Config) -> Mapping[str, object]:
    """A module's names, and the fixtures that a conftest.py adds to them."""
    from mechproof.verify.gate.callees import is_fixture

    plugins = [vars(each) for each in config.pluginmanager.get_plugins() if isinstance(each, ModuleType)]
    conftests = [names for names in plugins if str(names.get("__file__")).endswith("conftest.py")]
    return {name: value for names in conftests for name, value in names.items() if is_fixture(value)} | dict(namespace)


class Runs:
    """A test with parameters may leave a line to another of its runs, so it is judged when all have passed."""

    def __init__(self) -> None:
        self._collected: set[str] = set()
        self._left: Counter[tuple[str, FunctionType | None]] = Counter()

    def expect(self, nodes: Iterable[pytest.Item | pytest.Collector]) -> None:
        for node in nodes:
            if isinstance(node, pytest.Function) and node.nodeid not in self._collected:
                self._collected.add(node.nodeid)
                self._left[_test_of(node)] += 1

    def faults_before(self, item: pytest.Item) -> Iterator[str]:
        if _has_no_parameters_to_try(item):
            for lines, start in _source_of(item):
                yield from lines.unreached_in_test(start)

    def faults_after(self, item: pytest.Item) -> Iterator[str]:
        self._left[_test_of(item)] -= 1
        if self._left[_test_of(item)] <= 0:
            for lines, start in _source_of(item):
                yield from (each.fault for each in lines.unmade_in_test(start) if each.fault)


def _test_of(item: pytest.Item) -> tuple[str, FunctionType | None]:
    """Several classes may inherit one function."""
    return item.nodeid.partition("[")[0], _function_of(item)


def _source_of(item: pytest.Item) -> Iterator[tuple[ClaimLines, int]]:
    """The test's file and its first line, unless it cannot have claims."""
    if (function := _function_of(item)) and may_have_claims(item.path):
        from mechproof.verify.gate.unmade import ClaimLines

        code = function.__code__
        yield ClaimLines(code.co_filename, names_seen(function.__globals__, item.config)), code.co_firstlineno
