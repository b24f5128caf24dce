"""Which of NARA's releases a node has whole, and withdrawing what a release no longer has."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from portal.model import reasons
from portal.model.collections import COLLECTIONS
from portal.model.dates import is_future
from portal.model.identifiers import NARA, namespace_of
from portal.model.messages import N_
from portal.registry.importing.authority import binding_contents
from portal.registry.importing.options import ImportOptions, ImportReport
from portal.sources.files import SourceError
from portal.sources.statements import ParsedBundle, Statement
from portal.store.snapshot import Snapshot

HELD_RELEASE = f"{NARA}:release"

_IDS_NAMED = 5
_LACKS = N_(
    "lacks %(count)s of this node’s assessments from NARA (%(ids)s). They stay, unless it is "
    "imported as a whole release (--whole-release)"
)
_WITHDRAWS_MOST = N_(
    "withdraws %(count)s of this node’s assessments from NARA, which is more than it has. If it "
    "was not a whole release, import one with --whole-release --allow-older to bring them back"
)


def held_date(snapshot: Snapshot) -> str:
    """Return the date of the last whole release, or "" if there has been none."""
    content = binding_contents(snapshot, [HELD_RELEASE]).get(HELD_RELEASE, {})
    return str(content.get("published", ""))


def _rows_in(bundle: ParsedBundle) -> list[Statement]:
    return [
        statement
        for statement in bundle.statements
        if statement.collection == "assessments" and namespace_of(statement.id) == NARA
    ]


def _date_of(bundle: ParsedBundle) -> str:
    return max((row.content.get("date", "") for row in _rows_in(bundle)), default="")


def join_files_of_a_release(bundles: Sequence[ParsedBundle]) -> list[ParsedBundle]:
    """Join the bundles that have NARA's rows of one date, so that none withdraws another's rows."""
    joined: dict[object, ParsedBundle] = {}
    for number, bundle in enumerate(bundles):
        key = _date_of(bundle) if _rows_in(bundle) else number
        if first := joined.get(key):
            first.extend(bundle)
        else:
            joined[key] = bundle
    return list(joined.values())


def release_statements(
    snapshot: Snapshot, bundle: ParsedBundle, options: ImportOptions, report: ImportReport
) -> list[Statement]:
    """Return what a whole release implies beyond its rows. Of other files, say what they lack."""
    date = _date_of(bundle)
    rows = _rows_in(bundle)
    if not rows or (date and date < held_date(snapshot) and not options.allow_older):
        return []

    row_ids = {row.id for row in rows if row.content.get("date", date) == date}
    if options.is_whole_release:
        withdrawn = len(_missing_ids(snapshot, row_ids, "" if options.allow_older else date))
        if withdrawn > len(row_ids):
            report.warnings.append(SourceError(bundle.name, _WITHDRAWS_MOST, count=withdrawn))
        return list(
            whole_release(snapshot, row_ids, date, bundle.name, newer_too=options.allow_older)
        )

    if missing_ids := _missing_ids(snapshot, row_ids, date):
        ids = ", ".join(missing_ids[:_IDS_NAMED]) + (" …" if len(missing_ids) > _IDS_NAMED else "")
        report.warnings.append(SourceError(bundle.name, _LACKS, count=len(missing_ids), ids=ids))
    return []


def whole_release(
    snapshot: Snapshot,
    row_ids: Collection[str],
    date: str,
    place: str,
    reason: str = "",
    *,
    newer_too: bool = False,
) -> Iterator[Statement]:
    """Yield statements that record a release, and withdraw the assessments that have left it."""
    if date:
        content = {"name": "NARA Digital Preservation Framework", "published": date}
        yield Statement(HELD_RELEASE, "releases", content, set(content), place, reason=reason)

    left = reasons.LEFT_RELEASE % {"name": f"NARA {date}" if date else place}
    for record_id in _missing_ids(snapshot, row_ids, "" if newer_too else date):
        assessment = Statement(record_id, "assessments", {}, (), place, reason=left)
        yield replace(assessment, covered_fields=COLLECTIONS["assessments"].field_names)
        yield replace(
            assessment,
            id=f"{record_id}-pathway",
            collection="pathways",
            covered_fields=COLLECTIONS["pathways"].field_names,
        )


def _missing_ids(snapshot: Snapshot, row_ids: Collection[str], date: str) -> list[str]:
    """Return the stored assessments that are not among these rows, nor newer than `date`."""
    return [
        record.id
        for record in snapshot.collection("assessments", NARA)
        if record.published
        and record.id not in row_ids
        and not (date and _is_later(record.published.get("date", ""), date))
    ]


def _is_later(stored_date: str, date: str) -> bool:
    return stored_date > date and not is_future(stored_date)
