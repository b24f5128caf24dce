"""Who may write in a publisher's chain, and what a publisher's file means from anyone else."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache

from portal.exports.pronom_report import pronom_report
from portal.model.collections import COLLECTIONS
from portal.model.dates import is_future
from portal.model.diff import changed_fields
from portal.model.fields import Content
from portal.model.identifiers import PRONOM, namespace_of
from portal.model.messages import N_
from portal.model.profiles import without_blanks
from portal.model.versions import Record
from portal.registry.editing.links import relinked
from portal.registry.importing import releases
from portal.registry.importing.directory import local_copy_id
from portal.registry.permissions import Forbidden
from portal.sources.files import SourceError
from portal.sources.parsers import parse_xml
from portal.sources.pronom.ids import link_formats
from portal.sources.pronom.xml_reports import read_report
from portal.sources.statements import ImportedEdit, ParsedBundle, Statement
from portal.store.snapshot import Snapshot

_MIN_FORMATS_IN_A_RELEASE = 100
_RELEASE_DATES = {"assessments": "date", "releases": "published"}
_FUTURE = N_("%(date)s is in the future, so it was left out")


class NeedsAdministrator(Forbidden):
    """Files that make sense only as a publisher's own word came from someone who cannot give it."""

    def __init__(self) -> None:
        super().__init__(N_("An administrator must confirm that this is the publisher’s release."))


def date_of(collection: str, content: Content) -> str:
    """Return the date by which a record counts as older or newer than another, or ""."""
    return str(content.get(_RELEASE_DATES.get(collection, "last_updated")) or "")


def without_future_dates(bundle: ParsedBundle) -> ParsedBundle:
    """Leave out, as problems, the files with a date that would block every later release."""
    problems: dict[str, SourceError] = {}
    is_date_ahead = cache(is_future)
    for statement in bundle.statements:
        date = date_of(statement.collection, statement.content)
        if date and is_date_ahead(date):
            problems.setdefault(
                statement.place, SourceError(statement.place, _FUTURE, statement.line, date=date)
            )
    statements = [statement for statement in bundle.statements if statement.place not in problems]
    bundle = replace(bundle, statements=statements, problems=[*bundle.problems, *problems.values()])

    if is_future(bundle.container_date or ""):
        problem = SourceError(bundle.name, _FUTURE, date=bundle.container_date)
        return ParsedBundle(bundle.name, problems=[*bundle.problems, problem])
    return bundle


def binding_contents(snapshot: Snapshot, ids: Iterable[str]) -> dict[str, Content]:
    """Return, for each record, the last content that can make a release count as older.

    Release 1.0.0 let any editor's upload into a publisher's chain, with any date.
    """
    contents = {}
    for record_id, chain in snapshot.chains(ids).items():
        for version in chain:
            date = date_of(version.collection, version.published)
            has_real_date = not is_future(max(date, version.published.get("newest_update", "")))
            if version.is_publishers_word and has_real_date:
                contents[record_id] = version.published
    return contents


def is_release(snapshot: Snapshot, bundle: ParsedBundle) -> bool:
    """Tell whether a bundle is more than some of PRONOM's records, which anyone may amend."""
    if len(bundle.formats) >= _MIN_FORMATS_IN_A_RELEASE and releases.is_most_of_pronom(
        snapshot, bundle
    ):
        return True
    if bundle.statements and bundle.container_version is not None:
        return True
    return any(
        namespace_of(statement.id) != PRONOM or statement.collection == "releases"
        for statement in bundle.statements
    )


def as_own_edits(
    snapshot: Snapshot, statements: Iterable[Statement], ids_by_number: dict[int, str]
) -> Iterator[ImportedEdit]:
    """Turn statements into their importer's edits: amendments, and local records of the rest.

    Our own reports add what is derived, such as a risk score, and leave some things out. So a field
    that reads as it does in our report of the format is no change.
    """
    statements_by_id = _by_id(statements)
    published = snapshot.records(statements_by_id)
    reported = _by_id(_read_own_report(snapshot, published.values(), ids_by_number))
    local_ids = {
        record_id: local_copy_id(snapshot.node, record_id)
        for record_id in statements_by_id.keys() - published.keys()
    }
    local_copies = snapshot.records(local_ids.values())
    for record_id, group in statements_by_id.items():
        head = published.get(record_id) or local_copies.get(local_ids[record_id])
        content = _apply(group, head.content if head else {}, local_ids)
        if head and record_id in reported:
            unchanged = _apply(reported[record_id], head.content, local_ids)
            changed = changed_fields(unchanged, content)
            content = without_blanks(head.content | {name: content.get(name) for name in changed})
        if record_id in local_ids:
            content.pop("number", None)  # the publisher's own
            content.setdefault("name", record_id)
        main = max(group, key=lambda statement: len(statement.covered_fields))
        fields = set(snapshot.profiles[main.collection].by_name)
        yield ImportedEdit(main.collection, main.place, main.line, record_id, content, fields)


def _by_id(statements: Iterable[Statement]) -> dict[str, list[Statement]]:
    grouped: dict[str, list[Statement]] = {}
    for statement in statements:
        grouped.setdefault(statement.id, []).append(statement)
    return grouped


def _read_own_report(
    snapshot: Snapshot, records: Iterable[Record], ids_by_number: dict[int, str]
) -> list[Statement]:
    formats = [record for record in records if record.collection == "formats" and record.content]
    parsed = ParsedBundle("")
    if formats:
        with suppress(SourceError):
            read_report(parse_xml("".join(pronom_report(snapshot, formats)), ""), "", parsed)
    link_formats(parsed.formats, ids_by_number)
    return parsed.statements


def _apply(statements: list[Statement], content: Content, local_ids: Mapping[str, str]) -> Content:
    for statement in statements:
        own = replace(
            statement, content=relinked(statement.content, local_ids), is_publishers=False
        )
        content = own.applied_to(content, COLLECTIONS[statement.collection])
    return content
