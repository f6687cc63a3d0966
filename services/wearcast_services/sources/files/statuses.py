"""Whether a work order was carried out, by the statuses of SAP PM, Maximo, ERPNext and plain words."""

import re
from typing import Literal, TypeAlias

from wearcast.io.tables.layout import Layout
from wearcast.io.words import NO, YES, is_missing, key, spaced

Standing: TypeAlias = Literal["done", "open", "cancelled"]

# The first that matches. SAP lists all of an order's statuses, so a deleted one may be closed as well.
_STANDINGS: dict[Standing, str] = {
    "cancelled": r"\b(dlfl|dlt|ncmp|lövm|can|canc|cancell?ed|void(ed)?|deleted|rejected|declined|duplicate|"
    r"storniert|gelöscht|annulée?|cancelad[oa]|withdrawn|abandoned|skipped|missed|not (required|needed))\b",
    "open": r"\b(not|non|nicht|un|in|partially|partly|to be|awaiting|waiting( for| on)?) ?(yet )?"
    r"(complet\w*|done|finished|closed|performed|executed|started|resolved|erledigt)\b",
    "done": r"\b(teco|clsd|cnf|noco|tabg|abgs|rück|comp|fldcomp|close|closed|histedit|complete|"
    r"completed|done|finished|resolved|performed|executed|erledigt|abgeschlossen|terminée?|clôturée?|cerrad[oa])\b",
}
_OPEN = re.compile(
    r"\b(crtd|rel|pcnf|osno|nopr|erof|frei|wappr|appr|wsch|wmatl|wpcond|wplan|inprg|sched|open|opened|reopened|"
    r"new|created|released|planned|planning|scheduled|overdue|due|pending|draft|requested|approved|assigned|"
    r"hold|onhold|waiting|awaiting|progress|inprogress|started|backlog|"
    r"deferred|postponed|to do|todo|offen|geplant)\b"
)
_STATUS_HEADER = re.compile(r"status|\b(state|stage|stat|estado|statut)\b")
_YES_MEANS: dict[str, tuple[Standing, Standing]] = {
    r"(is )?(deleted|cancell?ed|void(ed)?|deletion (flag|indicator))": ("cancelled", "done"),
    r"(is )?(done|completed?|closed|finished)": ("done", "open"),
}


def standing_of(status: str) -> Standing | None:
    words = spaced(status)
    found = next((name for name, pattern in _STANDINGS.items() if re.search(pattern, words)), None)
    return found or ("open" if _OPEN.search(words) else None)


def known_share(layout: Layout, column: int) -> float:
    """Of a column named like a status: how many of its cells are statuses that we know."""
    named = _STATUS_HEADER.search(spaced(layout.columns.names[column]))
    cells = layout.filled(column) if named else []
    return sum(standing_of(cell) is not None for cell in cells) / max(len(cells), 1)


class Statuses:
    """Claims the column of statuses, and any yes-or-no columns such as Deleted or Completed."""

    def __init__(self, layout: Layout) -> None:
        self._told = {key(value): meaning for value, meaning in layout.options.statuses.items()}
        shares = {column: known_share(layout, column) for column in layout.unclaimed()}
        best = max(shares, key=shares.__getitem__, default=None)
        if best is not None and shares[best] and "status" not in layout.columns.mapped:
            layout.roles["status"] = best
            if key(layout.columns.headers[best]) != "status":
                layout.guessed["status"] = layout.columns.headers[best]
        layout.require_mapped("status")
        self.column = layout.claim("status")
        cells = [] if self.column is None else layout.filled(self.column)
        # Among known statuses a strange one is not taken on trust. A column of only such may be no status.
        self.understood = bool(self._told) or any(map(standing_of, cells))
        self._flags: dict[str, tuple[Standing, Standing]] = {}
        for column in layout.unclaimed():
            name, values = spaced(layout.columns.names[column]), {c.casefold() for c in layout.filled(column)}
            for pattern, meanings in _YES_MEANS.items():
                if re.fullmatch(pattern, name) and values and values <= YES | NO | {"x"}:
                    layout.roles[role := f"status ({name})"], self._flags[role] = column, meanings

    def objection(self, cells: dict[str, str]) -> tuple[str, str] | None:
        """Why the row with these cells, by role, is no work that was done; and the cell that says so."""
        status = cells.get("status", "")
        if (told := self._told.get(key(status))) == "skip":
            return "the work order's status is set to skip", status
        found = [("done" if told or is_missing(status) else standing_of(status), status)]
        found += [(own[cells[role].casefold() not in YES | {"x"}], role) for role, own in self._flags.items()]
        for standing, cell in found:
            if standing == "cancelled":
                return "the work order was cancelled", cell
            if standing == "open":
                return "the work order is open or only planned", cell
            if standing is None and self.understood:
                return "the status doesn't say whether the work was done (see --order-status)", cell
        return None
