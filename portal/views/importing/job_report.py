"""The rows of an import job's report: sorted, filtered, and with their differences."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from portal.model.diff import Difference, diff
from portal.model.messages import N_, Message
from portal.model.versions import Record
from portal.registry.signatures.effects import Effect
from portal.store.snapshot import Snapshot

PAGE_SIZE = 50
ROW_KINDS = {
    "invalid": N_("Invalid"),
    "overtakes": N_("Overtakes our amendment"),
    "duplicate": N_("Likely duplicate"),
    "withdrawn": N_("Withdrawn"),
    "changed": N_("Changed"),
    "new": N_("New"),
    "warning": N_("Warning"),
}
"""The label of each kind of row, in the order in which rows are listed."""


class Row(NamedTuple):
    """`detail` is a Message if the row is `invalid` or a `warning`, and otherwise an outcome.

    The outcomes of release 1.0.0's jobs lack the later keys.
    """

    kind: str
    detail: Any

    def mentions(self, words: str) -> bool:
        if isinstance(self.detail, Message):
            return words.casefold() in str(self.detail).casefold()
        text = f"{self.detail['id']} {self.detail['title']}".casefold()
        return words.casefold() in text or words.casefold().replace("/", "-") in text


class JobReport:
    """One page of the rows that are of a `kind` and mention some `words`. Both may be empty."""

    def __init__(
        self,
        snapshot: Snapshot,
        reports: Sequence[Mapping[str, Any]],
        kind: str,
        words: str,
        start: int,
    ) -> None:
        self._snapshot = snapshot
        order = list(ROW_KINDS)
        rows = sorted(
            (row for report in reports for row in _rows_of(report)),
            key=lambda row: order.index(row.kind),
        )
        self.counts = Counter(row.kind for row in rows)
        self.unchanged_count = sum(report["unchanged"] for report in reports)
        self.has_skipped_rows = any(
            row.kind == "duplicate" and row.detail["is_skipped"] for row in rows
        )
        self.has_changes = any(row.kind not in ("invalid", "warning") for row in rows)
        self.changes_signatures = any(report.get("effects") is not None for report in reports)
        self.effects = [
            Effect(*effect) for report in reports for effect in report.get("effects") or ()
        ]

        rows = [row for row in rows if kind in ("", row.kind) and row.mentions(words)]
        end = start + PAGE_SIZE
        self.rows = rows[start:end]
        self.next_start = end if end < len(rows) else None

    def differences(self, outcome: Mapping[str, Any]) -> tuple[list[Difference], dict[str, Record]]:
        """Return what changes in a record, and the records that those values link to."""
        profile = self._snapshot.profiles[outcome["collection"]]
        old = outcome.get("old", {})
        new = outcome.get("new", {})
        linked_ids = {target for _, target in (*profile.links(old), *profile.links(new))}
        return diff(profile, old, new), self._snapshot.live_records(linked_ids)


def _rows_of(report: Mapping[str, Any]) -> Iterator[Row]:
    for problem in report["problems"]:
        yield Row("invalid", Message.from_data(problem))
    for warning in report["warnings"]:
        yield Row("warning", Message.from_data(warning))
    for outcome in report["outcomes"]:
        yield Row(_kind_of(outcome), outcome)


def _kind_of(outcome: Mapping[str, Any]) -> str:
    if outcome["resembles"]:
        return "duplicate"
    if outcome.get("is_withdrawn"):
        return "withdrawn"
    if outcome.get("overtakes"):
        return "overtakes"
    return "new" if outcome["is_new"] else "changed"
