"""What people do to cases. Each step is entered in the journal under its author's name."""

from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import Connection

from wearcast import InputError
from wearcast._figures import figure
from wearcast_services.config.fleet import FleetConfig
from wearcast_services.engine.alerts.cases import CaseChange, OpenCase
from wearcast_services.runtime.notify.announcements import tell
from wearcast_services.store.cases import BY_VERDICT, CaseRow, Judgement, add_note, amend
from wearcast_services.store.shards import EMBEDDED, written_by_workers
from wearcast_services.store.work import journal

_VERDICT_WORDS = {"real_fault": "a real fault", "false_alarm": "a false alarm", "expected": "expected"}


@dataclass(frozen=True)
class Triage:
    """One author's changes, in one transaction. Each case comes from ``lock_cases``."""

    connection: Connection
    config: FleetConfig
    author: str | None
    now: float

    def acknowledge(self, case: CaseRow) -> None:
        self._amend(case, "case", "Acknowledged", acknowledged_at=self.now, acknowledged_by=self.author)

    def snooze(self, case: CaseRow, hours: float) -> None:
        what = f"Snoozed for {figure(hours)} hours" if hours else "Woken"
        self._amend(case, "case", what, snoozed_until=self.now + 3600 * hours)

    def assign(self, case: CaseRow, owner: str | None) -> None:
        self._amend(case, "case", f"Assigned to {owner or 'nobody'}", owner=owner)

    def note(self, case: CaseRow, text: str, signed: str | None = None) -> None:
        add_note(self.connection, case.id, text, signed or self.author, self.now)
        replace(self, author=signed or self.author)._enter(case, "note", text)

    def judge(self, case: CaseRow, verdict: Judgement) -> None:
        """An open case closes. Its rule may still be broken, so it opens again if it gets worse."""
        columns: dict[str, Any] = {"verdict": verdict, "verdict_at": self.now, "verdict_by": self.author}
        if case.acknowledged_at is None:
            columns |= {"acknowledged_at": self.now, "acknowledged_by": self.author}
        if case.closed_at is None:
            columns |= {"closed_at": self.now, "close_reason": BY_VERDICT}
            self._tell(CaseChange("closed", case.asset, _as_open(case), reason=verdict.replace("_", " ")))
        self._amend(case, "verdict", f"Judged {_VERDICT_WORDS[verdict]}", **columns)

    def reopen(self, case: CaseRow) -> None:
        if case.closed_at is None:
            return
        if case.close_reason != BY_VERDICT:
            raise InputError(f"this case is over ({case.close_reason}), so it can't be opened again")
        cleared = dict.fromkeys(("closed_at", "close_reason", "verdict", "verdict_at", "verdict_by"))
        self._amend(case, "case", "Opened again", **cleared)
        self._tell(CaseChange("opened", case.asset, _as_open(case)))

    def _amend(self, case: CaseRow, kind: journal.Kind, what: str, **columns: Any) -> None:
        amend(self.connection, case.id, **columns)
        self._enter(case, kind, f"{what}: {case.summary}")

    def _enter(self, case: CaseRow, kind: journal.Kind, text: str) -> None:
        entry = journal.Entry(self.now, self.author, kind, text, case.asset, case.component, case.id)
        journal.write(self.connection, entry)

    def _tell(self, change: CaseChange) -> None:
        publish = written_by_workers(self.connection)
        tell(self.connection, [change], self.config, self.now, EMBEDDED, publish, f"-{self.now:.3f}")


def _as_open(case: CaseRow) -> OpenCase:
    return OpenCase(case.id, case.component, case.type, case.rule, case.severity, case.summary)
