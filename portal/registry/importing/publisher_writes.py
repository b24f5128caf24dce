"""Turning a publisher's statements into versions, a batch of records at a time."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, replace
from typing import NamedTuple

from portal.model import reasons
from portal.model.collections import COLLECTIONS
from portal.model.crosswalk.registries import REGISTRIES, registry_of
from portal.model.diff import changed_fields
from portal.model.facts import title
from portal.model.fields import Content
from portal.model.identifiers import BUILT_IN, LOC, NARA, PRONOM, namespace_of
from portal.model.messages import N_, Message
from portal.model.profiles import InvalidRecord
from portal.model.versions import PUBLISHERS_ACCOUNT, Record, Submitter, canonical
from portal.parallel import in_parallel
from portal.registry.importing.options import (
    ImportOptions,
    ImportReport,
    RecordOutcome,
    track_progress,
)
from portal.registry.permissions import ADMINISTRATOR, OPERATOR
from portal.sources.files import SourceError, field_error
from portal.sources.pronom.ids import unpack_and_link
from portal.sources.statements import NOT_HELD, Statement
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
_RECORDS_IN_A_BATCH = 150


class _Subject(NamedTuple):
    """All that is stated about one record, and the record as it is stored."""

    statements: list[Statement]
    head: Record | None


def store_statements(
    transaction: Transaction,
    name: str,
    statements: Iterable[Statement],
    options: ImportOptions,
    report: ImportReport,
    ids_by_number: Mapping[int, str] | None = None,
) -> None:
    """Append one version to each record that these statements, from the file `name`, change.

    `ids_by_number` is for the relationships of formats that are still packed.
    """
    profiles = transaction.snapshot.profiles
    admin_by_namespace = _credits(options)

    def build_writes(subjects: list[_Subject]) -> tuple[list[Write], ImportReport]:
        part = ImportReport(name, [], [], [])
        writes = []
        for stated, head in subjects:
            whole = [unpack_and_link(statement, ids_by_number or {}) for statement in stated]
            credit = admin_by_namespace.get(namespace_of(stated[0].id), admin_by_namespace[""])
            if write := _build_write(whole, head, credit, options, part):
                writes.append(write.prepared(profiles))
        return writes, part

    batches = _batches(transaction.snapshot, name, statements, options)
    with in_parallel(build_writes, batches, [*profiles.values(), *COLLECTIONS.values()]) as results:
        for writes, part in results:
            transaction.append(writes, reasons.IMPORTED % {"name": name})
            report.problems += part.problems
            report.warnings += part.warnings
            report.outcomes += part.outcomes
            report.unchanged += part.unchanged


def _batches(
    snapshot: Snapshot, name: str, statements: Iterable[Statement], options: ImportOptions
) -> Iterator[list[_Subject]]:
    statements_by_id: dict[str, list[Statement]] = {}
    for statement in statements:
        if options.collection in (None, statement.collection):
            statements_by_id.setdefault(statement.id, []).append(statement)

    record_ids = track_progress(list(statements_by_id), f"Storing {name}", options.progress)
    for batch in batched(record_ids, _RECORDS_IN_A_BATCH):
        heads = snapshot.records(batch)
        yield [
            _Subject(statements_by_id[record_id], heads.get(record_id))
            for record_id in batch
            if record_id not in heads or heads[record_id].body is not None  # else it is taken down
        ]


def _credits(options: ImportOptions) -> dict[str, Content]:
    """Return the admin data that names each publisher, beside any person who vouched for it.

    That for any other namespace is under "".
    """
    names = ", ".join(
        person.name
        for person in options.people
        if person == options.confirmed_by or (ADMINISTRATOR in person.roles and person != OPERATOR)
    )
    confirmation = {"confirmed_by": names} if names else {}
    return {"": confirmation} | {
        name: asdict(submitter) | confirmation for name, submitter in _PUBLISHERS.items()
    }


def _build_write(
    statements: list[Statement],
    head: Record | None,
    credit: Content,
    options: ImportOptions,
    report: ImportReport,
) -> Write | None:
    """Return the write, if any, that the statements about a record need. Note it in the report."""
    main = max(statements, key=lambda statement: len(statement.covered_fields))
    profile = COLLECTIONS[main.collection]
    old = head.published if head else {}
    content = old
    for statement in statements:
        content = statement.applied_to(content, profile)

    reason = statements[-1].reason
    admin = {"reason": reason, **credit} if reason else credit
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
    keeps_values = options.dry_run and options.keeps_values
    report.outcomes.append(outcome.with_values(old, content) if keeps_values else outcome)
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
