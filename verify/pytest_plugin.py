"""The pytest plug-in. A claim made at import is a test; one made in a test or a fixture must pass, or be looked at.

pytest loads this in every project, so the rest of mechproof is imported only once a claim exists.
"""

from __future__ import annotations

import contextlib
import hashlib
import sys
from collections.abc import Generator, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

from mechproof.verify.gate.pytest_items import Runs, asserts, first_lines_of_tests, may_have_claims, names_seen
from mechproof.verify.recording.registry import (
    Entry,
    Place,
    cut_short,
    lines_run,
    lost_claims,
    made_elsewhere,
    recording,
)

if TYPE_CHECKING:
    from mechproof.verify.core.jobs import Job

_UNCHECKED = "mechproof_unchecked"


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("mechproof")
    group.addoption("--mechproof-timeout", type=float, metavar="SECONDS", help="a hard stop for each claim")
    group.addoption("--mechproof-cross-check", action="store_true", help="have cvc5 answer every query too")


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> None:
    _start(early_config)


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", f"{_UNCHECKED}: the test may make claims and leave them unchecked")
    _start(config)


def _start(config: pytest.Config) -> None:
    """As early as possible, since a conftest.py may make claims too."""
    if not config.pluginmanager.has_plugin("mechproof-gate"):
        config.pluginmanager.register(_Gate(config), "mechproof-gate")


def _fault(claim: Job, config: pytest.Config) -> str:
    """Why the claim does not pass, or nothing."""
    from mechproof.models import UsageError
    from mechproof.verify.core.tasks import Options
    from mechproof.verify.workers.scheduler import check_all

    try:
        options = Options(timeout=config.option.mechproof_timeout, cross_check=config.option.mechproof_cross_check)
        claim.require_bound()
        (result,) = check_all([claim], options)
    except UsageError as error:
        return str(error)
    return "" if result.passed else str(result)


def _fail_for(faults: Iterable[str]) -> None:
    if text := "\n\n".join(faults):
        pytest.fail(text, pytrace=False)


class ClaimItem(pytest.Item):
    claim: Job
    entry: Entry | None
    is_named: bool

    def runtest(self) -> None:
        from mechproof.verify.gate.collecting import is_owed

        if self.entry and not self.is_named and not is_owed(self.entry):
            return
        if fault := _fault(self.claim, self.config):
            where = f"\n\nThe claim is made at {self.entry.label}." if self.entry else ""
            pytest.fail(fault + where, pytrace=False)

    def reportinfo(self) -> tuple[Path, int, str]:
        place = self.entry and self.entry.top_level
        line = place.line - 1 if place and Path(place.file) == self.path else 0
        return self.path, line, f"{self.name}: {self.claim.statement}"


class _Gate:
    """Every entry of the record ends as a test item, or is settled with the test or fixture that made it."""

    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        self._recording = contextlib.ExitStack()
        self._record = self._recording.enter_context(recording())
        config.add_cleanup(self._recording.close)
        #: The claims that an item, a test's parameters or a fixture answers for.
        self._assigned: set[Job] = set()
        self._parameters: dict[pytest.Item, list[Job]] = {}
        self._is_exempt = False
        #: The latest test that no skip mark has stopped.
        self._begun: pytest.Item | None = None
        self._runs = Runs()
        #: A fault stays here until a test has been reported as failing, since a skip can take a failure's place.
        self._faults: list[str] = []
        #: Those of them that come from a shared fixture or an imported module, and that no test's xfail excuses.
        self._shared_faults: list[str] = []
        #: The shared fixtures that only exempt tests have used so far.
        self._exempt_fixtures: set[str] = set()
        self._is_in_call = False
        self._session: pytest.Session | None = None
        #: The claims that were made by the time the latest file had been collected.
        self._collected: set[Entry] = set()
        #: The lines that would make a claim, and had not run by then.
        self._left_out: list[Place] = []
        #: Under xdist: what this worker's items stand for, and what those of the others do.
        self._digest = ""
        self._digests: set[str] = set()

    def _unassigned(self) -> list[Entry]:
        return [entry for claim, entry in list(self._record.items()) if claim not in self._assigned]

    def _items(self, parent: pytest.Collector, claims: Mapping[str, Job], *, is_named: bool) -> list[ClaimItem]:
        items = []
        for name, claim in claims.items():
            item = ClaimItem.from_parent(parent, name=name)
            item.claim, item.entry, item.is_named = claim, self._record.get(claim), is_named
            items.append(item)
        self._assigned.update(claims.values())
        return items

    def _unnamed_items(self, parent: pytest.Collector, entries: list[Entry]) -> list[ClaimItem]:
        from mechproof.verify.gate.collecting import named_by_line

        self._assigned.update(entry.claim for entry in entries)
        return self._items(parent, named_by_line(each for each in entries if not each.is_bundled), is_named=False)

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_make_collect_report(
        self, collector: pytest.Collector
    ) -> Generator[None, pytest.CollectReport, pytest.CollectReport]:
        report = yield
        self._runs.expect(report.result)
        if not (isinstance(collector, pytest.Module) and may_have_claims(collector.path)):
            return report
        from mechproof.models import UsageError
        from mechproof.verify.gate.collecting import claims_in
        from mechproof.verify.gate.unmade import ClaimLines, faults_of_imported

        def its_own() -> list[Entry]:
            made = self._unassigned()
            return [entry for entry in made if entry.top_level and Path(entry.top_level.file) == collector.path]

        if report.skipped and (early := its_own()):
            fault = f"The claim at {early[0].label} is made before its file is skipped. Move the skip above it."
            return pytest.CollectReport(collector.nodeid, "failed", fault, [])
        if not report.passed:
            self._assigned.update(entry.claim for entry in its_own())
        # With --doctest-modules, a file has a second collector, which may not have imported it.
        elif type(collector).__name__ != "DoctestModule":
            try:
                report.result += self._items(collector, claims_in(vars(collector.obj)), is_named=True)
            except UsageError as error:
                return pytest.CollectReport(collector.nodeid, "failed", str(error), [])
            report.result += self._unnamed_items(collector, its_own())
            made = [entry for entry in list(self._record.values()) if entry not in self._collected]
            self._collected.update(made)
            faults = [*lost_claims(), *cut_short(made)]
            tests = set(first_lines_of_tests(collector, collector.obj))
            names = names_seen(vars(collector.obj), self._config)
            unmade = list(ClaimLines(str(collector.obj.__file__), names, tests=tests).unmade())
            faults += [each.fault for each in unmade if each.fault] or faults_of_imported(made)
            self._left_out += [each.place for each in unmade if not each.test]
            if faults:
                return pytest.CollectReport(collector.nodeid, "failed", "\n".join(faults), [])
        return report

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_collection_modifyitems(self, session: pytest.Session, items: list[pytest.Item]) -> Generator[None]:
        """Adds the claims of helper modules and conftest.py, before -k and -m select."""
        if "mechproof.verify.claims" in sys.modules:
            from mechproof.verify.gate.collecting import claims_within

            for item in items:
                if self._record and hasattr(item, "callspec"):
                    self._parameters[item] = list(claims_within(item.callspec.params))
            given = {claim for claims in self._parameters.values() for claim in claims}
            items += self._unnamed_items(session, self._unassigned())
            items[:] = [i for i in items if not isinstance(i, ClaimItem) or i.is_named or i.claim not in given]
            meanings = [(item.nodeid, repr(item.claim)) for item in items if isinstance(item, ClaimItem)]
            self._digest = hashlib.sha256(ascii(meanings).encode()).hexdigest()
        return (yield)

    @pytest.hookimpl(wrapper=True)
    def pytest_fixture_setup(
        self, fixturedef: pytest.FixtureDef[object], request: pytest.FixtureRequest
    ) -> Generator[None, object, object]:
        """The claims of a fixture that tests share are settled when the last of them has had its turn."""
        if request.scope == "function":
            return (yield)
        (self._exempt_fixtures.add if self._is_exempt else self._exempt_fixtures.discard)(fixturedef.argname)
        made: list[Entry] = []
        earlier = set(self._unassigned())
        request.addfinalizer(lambda: None if fixturedef.argname in self._exempt_fixtures else self._settle(made))
        value = yield
        made += [entry for entry in self._unassigned() if entry not in earlier]
        self._assigned.update(entry.claim for entry in made)
        return value

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> None:
        self._is_exempt = item.get_closest_marker(_UNCHECKED) is not None
        if not self._is_exempt:
            self._exempt_fixtures.difference_update(getattr(item, "fixturenames", ()))
            _fail_for(self._runs.faults_before(item))

    @pytest.hookimpl(specname="pytest_runtest_setup")
    def pytest_runtest_setup_after_marks(self, item: pytest.Item) -> None:
        """pytest calls this once it has evaluated the skip marks, and before it sets up fixtures."""
        self._begun = item

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item: pytest.Item) -> Generator[None]:
        self._is_in_call = True
        try:
            yield
        finally:
            self._is_in_call = False
        if not self._is_exempt:
            self._settle([*self._given(item), *self._unassigned()], item)
            _fail_for(self._runs.faults_after(item))

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_teardown(self, item: pytest.Item) -> Generator[None]:
        """Whatever is left, as by a skip. A skip mark that applies leaves out the test's parameters too."""
        yield
        if not self._is_exempt:
            is_marked = item is not self._begun and any(map(item.get_closest_marker, ("skip", "skipif")))
            self._settle([*(() if is_marked else self._given(item)), *self._unassigned()], item)

    def _given(self, item: pytest.Item) -> list[Entry]:
        return [self._record[claim] for claim in self._parameters.pop(item, ()) if claim in self._record]

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(self, item: pytest.Item) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        if self._shared_faults and not report.failed:
            report.outcome, report.longrepr = "failed", "\n\n".join(self._shared_faults)
            vars(report).pop("wasxfail", None)
        self._shared_faults.clear()
        # A report that comes during the call is that of a subtest.
        is_xfail = report.skipped and hasattr(report, "wasxfail") and not self._is_in_call
        # A test that has failed, even as expected, need not answer for its claims as well.
        if self._is_exempt or report.failed or is_xfail:
            for entry in self._unassigned():
                if self._is_exempt or report.failed or not self._is_left_by_import(entry):
                    del self._record[entry.claim]
            self._parameters.pop(item, None)
            self._faults.clear()
            lost_claims()
        if isinstance(item, ClaimItem):
            vars(report)["mechproof_digest"] = self._digest
        return report

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        """xdist shares out tests by name. If workers mean different claims by one name, some claim is never run."""
        if report.when == "call" and hasattr(report, "mechproof_digest"):
            self._digests.add(report.mechproof_digest)
            if len(self._digests) > 1 and report.passed:
                report.outcome = "failed"
                report.longrepr = "The workers made the claims in different orders. Loop over a list, not a set."

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        for place in self._left_out:
            if place not in lines_run:
                terminalreporter.write_line(f"Note: the line {place} would make a claim, but did not run.")

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        self._session = session

    @pytest.hookimpl(trylast=True)
    def pytest_unconfigure(self) -> None:
        """Hooks may make claims up to here. pytest reads the session's status afterwards."""
        if self._session and self._session.exitstatus == pytest.ExitCode.OK:
            for fault in filter(None, map(self._outstanding, self._unassigned())):
                sys.stderr.write(f"\n{fault}\n")
                self._session.exitstatus = pytest.ExitCode.TESTS_FAILED
        self._recording.close()

    def _is_left_by_import(self, entry: Entry) -> bool:
        """Later tests would import the module without running it again."""
        return bool(entry.top_level) and not entry.is_taken_up and entry.claim not in self._assigned

    def _settle(self, entries: list[Entry], item: pytest.Item | None = None) -> None:
        self._faults += cut_short(entries)
        self._faults += lost_claims(is_reading_enough=bool(made_elsewhere()) and (item is None or asserts(item)))
        for entry in entries:
            is_shared = item is None or self._is_left_by_import(entry)
            if not entry.is_bundled and (fault := self._outstanding(entry)):
                self._faults.append(fault)
                self._shared_faults += [fault] * is_shared
            if entry.claim not in self._assigned:
                self._record.pop(entry.claim, None)
        _fail_for(self._faults)

    def _outstanding(self, entry: Entry) -> str:
        if entry.failure is not None and (entry.has_failed_assertion or not entry.is_read):
            return f"The claim at {entry.label} was checked, but its result was ignored.\n\n{entry.failure}"
        if not entry.is_taken_up and (fault := _fault(entry.claim, self._config)):
            return f"The claim at {entry.label} was left unchecked, and does not pass.\n\n{fault}"
        return ""
