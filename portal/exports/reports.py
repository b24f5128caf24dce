"""The report of some records: PRONOM's for formats, and the registry's own for the rest."""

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
    """`form` is `xml` or `csv`."""
    if profile.name == FORMATS.name:
        return (
            pronom_csv(snapshot, records)
            if form == "csv"
            else pronom_report(snapshot, records, criteria)
        )
    return records_csv(profile, records) if form == "csv" else records_xml(records, criteria)
