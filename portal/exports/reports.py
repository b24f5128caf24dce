"""Chooses the report for some records: PRONOM's for formats, and the native one for the rest."""

from collections.abc import Iterable, Iterator

from portal.exports.native import records_csv, records_xml
from portal.exports.pronom_csv import pronom_csv
from portal.exports.pronom_report import NO_CRITERIA, pronom_report
from portal.model.collections import FORMATS
from portal.model.profiles import Profile
from portal.model.versions import Record
from portal.store.snapshot import Snapshot


def report(
    form: str,
    snapshot: Snapshot,
    profile: Profile,
    records: Iterable[Record],
    criteria: str = NO_CRITERIA,
) -> Iterator[str]:
    """Write a report of records from one collection. `form` is `xml` or `csv`."""
    if profile.name == FORMATS.name:
        if form == "csv":
            return pronom_csv(snapshot, records)
        return pronom_report(snapshot, records, criteria)

    if form == "csv":
        return records_csv(profile, records)
    return records_xml(records, criteria)
