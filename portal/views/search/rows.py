"""The rows of a page of results."""

from typing import NamedTuple

from portal.planning.risks import rating_levels
from portal.registry.records.related import records_of
from portal.search.criteria import Criteria
from portal.search.engine import Results
from portal.search.lines import Line, line_of
from portal.store.snapshot import Snapshot


class Row(NamedTuple):
    """One result, with its family's key. `version` and `day` are there in a search of history."""

    id: str
    family: str
    line: Line
    version: str = ""
    day: str = ""


def rows_of(snapshot: Snapshot, criteria: Criteria, results: Results) -> list[Row]:
    """Take the rows from the index where it has just what the reader may see, or else the store."""
    hits = results.page.hits
    if results.is_current and not (criteria.at or criteria.history):
        rows = [Row(hit.id, hit.family, Line.from_json(hit.line)) for hit in hits]
        hidden = snapshot.hidden
        if not hidden or all(hidden.isdisjoint(row.line.assessments) for row in rows):
            return rows

    records = list(records_of(snapshot, hits))
    is_rated = criteria.profile.name == "formats"
    levels = rating_levels(snapshot.as_of(criteria.at), records) if is_rated else {}
    return [
        Row(
            record.id,
            record.family.key if record.family else "",
            line_of(record, levels.get(record.key)),
            record.label,
            record.reviewed.time[:10],
        )
        for record in records
    ]
