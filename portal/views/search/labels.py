"""What the filters beside every list of results need from the store, kept until the log moves."""

from collections.abc import Collection, Mapping

from flask import current_app

from portal.model.record_types.schemes import Tree
from portal.store.snapshot import Snapshot

_MAX_TITLES = 5_000
_MAX_VIEWS = 8


class Labels:
    """The schemes that ask to be filters, and records' titles, as one kind of reader sees them."""

    def __init__(self, snapshot: Snapshot) -> None:
        schemes = () if "schemes" in snapshot.hidden else snapshot.collection("schemes")
        self.faceted_schemes = {
            scheme.id: Tree(scheme.content) for scheme in schemes if scheme.content.get("faceted")
        }
        self._titles: dict[str, str] = {}

    def titles(self, snapshot: Snapshot, record_ids: Collection[str]) -> Mapping[str, str]:
        """Return titles by id, these records' among them. One that is not there goes by its id."""
        titles = self._titles
        if len(titles) > _MAX_TITLES:
            titles = self._titles = {}
        if unknown := [record_id for record_id in record_ids if record_id not in titles]:
            records = snapshot.live_records(unknown)
            for record_id in unknown:
                titles[record_id] = records[record_id].title if record_id in records else record_id
        return titles


def current_labels(snapshot: Snapshot) -> Labels:
    # The cursor is read first, so labels are never older than it says.
    cursor = snapshot.end_of_log()
    kept_cursor, by_view = current_app.extensions.get("search_labels", (None, {}))
    if kept_cursor != cursor or len(by_view) > _MAX_VIEWS:
        by_view = {}
        current_app.extensions["search_labels"] = (cursor, by_view)
    if snapshot.hidden not in by_view:
        by_view[snapshot.hidden] = Labels(snapshot)
    labels: Labels = by_view[snapshot.hidden]
    return labels
