"""Storing a publisher's statements in the publisher's own chains."""

from collections.abc import Iterator, Mapping

from portal.model import dates
from portal.model.fields import Content
from portal.model.identifiers import LOC, PRONOM
from portal.model.messages import N_
from portal.registry.importing import (
    authority,
    nara_releases,
    older_files,
    registry_releases,
    releases,
)
from portal.registry.importing.options import (
    ImportOptions,
    ImportReport,
)
from portal.registry.importing.publisher_writes import store_statements
from portal.sources.files import SourceError
from portal.sources.pronom.ids import link_formats, unpack_and_link
from portal.sources.statements import ParsedBundle, outline_of
from portal.store.record_lists import Scope, count_records
from portal.store.snapshot import Snapshot
from portal.store.writing import Transaction


def apply_statements(
    transaction: Transaction, bundle: ParsedBundle, options: ImportOptions, report: ImportReport
) -> None:
    """Append a version to each record that a bundle's statements change, and fill in the report."""
    if not bundle.statements:
        return

    snapshot = transaction.snapshot
    has_formats = bundle.container_version is not None or any(
        statement.collection == "formats" for statement in bundle.statements
    )
    stored_formats = _outline_of_formats(snapshot) if has_formats else {}
    ids_by_number = _format_ids_by_number(bundle, stored_formats)
    link_formats(bundle.formats, ids_by_number)
    if not options.speaks_for_publisher:
        if authority.is_release(snapshot, bundle):
            raise authority.NeedsAdministrator
        whole = (unpack_and_link(statement, ids_by_number) for statement in bundle.statements)
        bundle.edits += authority.as_own_edits(snapshot, whole, ids_by_number)
        return

    try:
        if not options.allow_older:
            _check_not_older(snapshot, bundle, stored_formats)
        statements = [*bundle.statements, *releases.release_statements(bundle, stored_formats)]
    except releases.OlderRelease as older:
        statements = older_files.texts_of_pronom(snapshot, bundle, older, report)

    statements += releases.built_in_schemes(snapshot, bundle)
    if not options.allow_older:
        statements = older_files.keep_newer_assessments(snapshot, statements, report)
    statements += nara_releases.release_statements(snapshot, bundle, options, report)
    statements = registry_releases.with_releases(snapshot, statements, options, report)
    store_statements(transaction, bundle.name, statements, options, report, ids_by_number)


def _check_not_older(
    snapshot: Snapshot, bundle: ParsedBundle, stored_formats: Mapping[str, Content]
) -> None:
    """Raise OlderRelease, unless only editors' uploads or dates in the future are newer."""
    held = releases.held_release(snapshot)
    try:
        releases.check_not_older(bundle, held, stored_formats)
    except releases.OlderRelease:
        held_date = held.get("newest_update", "")
        is_behind = "" < releases.newest_update_in(bundle) < held_date
        is_whole = releases.is_most_of_pronom(snapshot, bundle)
        if is_whole and is_behind and not dates.is_future(held_date):
            raise
        binding = authority.binding_contents(snapshot, [*stored_formats, releases.HELD_RELEASE])
        releases.check_not_older(bundle, binding.pop(releases.HELD_RELEASE, {}), binding)


def find_broken_links(snapshot: Snapshot, bundle: ParsedBundle) -> Iterator[SourceError]:
    """Yield a warning for each link from an assessment that leads to no format.

    Such a link is stored all the same, since the format may come later.
    """
    assessments = [
        statement for statement in bundle.statements if statement.collection == "assessments"
    ]
    link_fields = ["subjects"]
    if assessments and count_records(snapshot, Scope(LOC)):
        link_fields.append("see_also")

    links = {}
    for assessment in assessments:
        for field in link_fields:
            for target_id in assessment.content.get(field, ()):
                links[assessment.id, field, target_id] = assessment

    targets = snapshot.live_records(target_id for _, _, target_id in links)
    for (_, field, target_id), assessment in links.items():
        if target_id not in targets:
            text = N_("%(name)s links to %(id)s, which is not held here")
        elif field == "subjects" and targets[target_id].collection != "formats":
            text = N_("%(name)s links to %(id)s, which is not a format")
        else:
            continue
        yield SourceError(assessment.place, text, assessment.line, name=assessment.id, id=target_id)


def _outline_of_formats(snapshot: Snapshot) -> dict[str, Content]:
    """Return PRONOM's stored formats by id, with only the fields that an import compares."""
    return {
        record.id: outline_of(record.published) for record in snapshot.collection("formats", PRONOM)
    }


def _format_ids_by_number(
    bundle: ParsedBundle, stored_formats: Mapping[str, Content]
) -> dict[int, str]:
    """Map PRONOM's internal numbers to record ids. The bundle's numbers win over stored ones."""
    ids = {}
    for record_id, content in stored_formats.items():
        if "number" in content:
            ids[content["number"]] = record_id
    for statement in bundle.formats:
        if "number" in statement.content:
            ids[statement.content["number"]] = statement.id
    return ids
