"""Storing a publisher's statements in the publisher's own chains."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, replace

from portal.model import dates, reasons
from portal.model.collections import COLLECTIONS
from portal.model.crosswalk.registries import REGISTRIES, registry_of
from portal.model.diff import changed_fields
from portal.model.facts import title
from portal.model.fields import Content
from portal.model.identifiers import BUILT_IN, LOC, NARA, PRONOM, namespace_of
from portal.model.messages import N_, Message
from portal.model.profiles import InvalidRecord
from portal.model.versions import PUBLISHERS_ACCOUNT, Record, Submitter, canonical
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
    RecordOutcome,
    track_progress,
)
from portal.registry.permissions import ADMINISTRATOR, OPERATOR
from portal.sources.files import SourceError, field_error
from portal.sources.pronom.ids import link_formats
from portal.sources.statements import NOT_HELD, ParsedBundle, Statement
from portal.store.record_lists import Scope, count_records
from portal.store.snapshot import Snapshot, batched
from portal.store.writing import Transaction, Write

_PUBLISHERS = {
    PRONOM: Submitter(PUBLISHERS_ACCOUNT, "PRONOM", "The National Archives (UK)"),
    LOC: Submitter(PUBLISHERS_ACCOUNT, "Sustainability of Digital Formats", "Library of Congress"),
    NARA: Submitter(
        PUBLISHERS_ACCOUNT, "Digital Preservation Framework", "US National Archives (NARA)"
    ),
    BUILT_IN: Submitter(PUBLISHERS_ACCOUNT, "GDFR Portal"),
    **{
        namespace: Submitter(PUBLISHERS_ACCOUNT, registry.title, registry.publisher)
        for namespace, registry in REGISTRIES.items()
    },
}
_WITHDRAWN_WHEN_EMPTY = ("assessments", "pathways")


def apply_statements(
    transaction: Transaction, bundle: ParsedBundle, options: ImportOptions, report: ImportReport
) -> None:
    """Append a version to each record that a bundle's statements change, and fill in the report."""
    if not bundle.statements:
        return

    snapshot = transaction.snapshot
    stored_formats = _outline_of_formats(snapshot)
    ids_by_number = _format_ids_by_number(bundle, stored_formats)
    link_formats(bundle.formats, ids_by_number)
    if not options.speaks_for_publisher:
        if authority.is_release(snapshot, bundle):
            raise authority.NeedsAdministrator
        bundle.edits += authority.as_own_edits(snapshot, bundle.statements, ids_by_number)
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
    store_statements(transaction, bundle.name, statements, options, report)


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


def store_statements(
    transaction: Transaction,
    name: str,
    statements: Iterable[Statement],
    options: ImportOptions,
    report: ImportReport,
) -> None:
    """Append one version to each record that these statements, from the file `name`, change."""
    statements_by_id: dict[str, list[Statement]] = {}
    for statement in statements:
        if options.collection in (None, statement.collection):
            statements_by_id.setdefault(statement.id, []).append(statement)

    record_ids = track_progress(list(statements_by_id), f"Storing {name}", options.progress)
    for batch in batched(record_ids):
        heads = transaction.snapshot.records(batch)
        writes = (
            _build_write(statements_by_id[record_id], heads.get(record_id), options, report)
            for record_id in batch
            if record_id not in heads or heads[record_id].body is not None  # else it is taken down
        )
        transaction.append(
            _credit_publishers(filter(None, writes), options),
            reasons.IMPORTED % {"name": name},
        )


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
    fields = ("number", "last_updated", "container_signatures")
    return {
        record.id: {name: record.published[name] for name in fields if name in record.published}
        for record in snapshot.collection("formats", PRONOM)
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


def _credit_publishers(writes: Iterable[Write], options: ImportOptions) -> Iterator[Write]:
    """Name the publisher as the author of each write, beside any person who vouched for it."""
    authors = {name: asdict(submitter) for name, submitter in _PUBLISHERS.items()}
    names = ", ".join(
        person.name
        for person in options.people
        if person == options.confirmed_by or (ADMINISTRATOR in person.roles and person != OPERATOR)
    )
    confirmation = {"confirmed_by": names} if names else {}
    for write in writes:
        author = authors.get(namespace_of(write.id), {})
        yield replace(write, admin={**write.admin, **author, **confirmation})


def _build_write(
    statements: list[Statement], head: Record | None, options: ImportOptions, report: ImportReport
) -> Write | None:
    """Return the write, if any, that the statements about a record need. Note it in the report."""
    main = max(statements, key=lambda statement: len(statement.covered_fields))
    profile = COLLECTIONS[main.collection]
    old = head.published if head else {}
    content = old
    for statement in statements:
        content = statement.applied_to(content, profile)

    reason = statements[-1].reason
    admin = {"reason": reason} if reason else {}
    if not content and (main.collection in _WITHDRAWN_WHEN_EMPTY or registry_of(main.id)):
        return _withdraw(head, admin, report)
    if not old and "name" not in content and "name" not in main.covered_fields:
        if main.collection != "agents":
            report.warnings.append(SourceError(main.place, NOT_HELD, name=main.id))
            return None
        content["name"] = main.id  # a source that PRONOM's report gives only by number

    try:
        _check_one_description(main, statements)
        if content != old:
            content = profile.check(content)
    except InvalidRecord as error:
        for path, problem in error.problems.items():
            report.problems.append(field_error(main.place, main.line, path, problem))
        return None

    if content == old:
        report.unchanged[main.collection] += 1
        return None
    fields = changed_fields(old, content)
    overtaken = _overtaken_fields(head, content) if head and head.is_amended else ()
    outcome = RecordOutcome(
        main.id, main.collection, title(content), not old, fields, overtakes=overtaken
    )
    report.outcomes.append(outcome.with_values(old, content) if options.dry_run else outcome)
    base = head.number if head else 0
    return Write(main.id, main.collection, content, base, "publisher", admin=admin)


def _overtaken_fields(head: Record, content: Content) -> tuple[str, ...]:
    """Return the amended fields that the publisher's new content would put in conflict."""
    already_waiting = {change.field.name for change in head.waiting}
    waiting = replace(head, body=canonical(content)).waiting
    return tuple(
        change.field.name for change in waiting if change.field.name not in already_waiting
    )


def _withdraw(head: Record | None, admin: Content, report: ImportReport) -> Write | None:
    """Return the write that withdraws a record which the publisher no longer gives."""
    if head is None or not head.published:
        return None
    name = title(head.published)
    report.outcomes.append(
        RecordOutcome(head.id, head.collection, name, is_new=False, fields=(), is_withdrawn=True)
    )
    return Write(head.id, head.collection, None, head.number, "publisher", admin=admin)


def _check_one_description(main: Statement, statements: list[Statement]) -> None:
    """Refuse a format that two files describe differently.

    If two releases were mixed in one folder, the order of the file names would otherwise decide.
    """
    if main.collection != "formats":
        return
    for other in statements:
        if other.covered_fields == main.covered_fields and other.content != main.content:
            text = N_("It is described differently in %(place)s.")
            raise InvalidRecord({"record": Message(text, {"place": other.place})})
