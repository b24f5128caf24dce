"""What a node takes from the starter: all of it if the node is new, and else only what is newer."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from portal.model import advice, reasons
from portal.model import vocabularies as terms
from portal.model.collections import COLLECTIONS
from portal.model.crosswalk.registries import REGISTRIES
from portal.model.dates import is_future
from portal.model.fields import Content
from portal.model.identifiers import LOC, NARA, PRONOM, namespace_of
from portal.model.messages import N_
from portal.registry.importing import nara_releases, releases
from portal.registry.importing.authority import binding_contents
from portal.registry.importing.options import ImportReport, Progress, track_progress
from portal.registry.importing.starter_registries import registry_statements
from portal.sources import texts
from portal.sources.files import SourceError
from portal.sources.pronom.containers import FIELD as CONTAINERS
from portal.sources.pronom.ids import link_formats
from portal.sources.starter import StarterRecord, read_facts, read_older_reports
from portal.sources.statements import LACKS_TEXT, Statement
from portal.store.snapshot import Snapshot

NAME = "the starter"
_FROM_A_PEER = N_("“%(name)s” comes from a peer, and was left as it is")


def statements_for(snapshot: Snapshot, progress: Progress, report: ImportReport) -> list[Statement]:
    """Return the statements that bring a node up to the starter, and take nothing newer away."""
    starter = read_facts()
    statements: list[Statement] = []
    for publisher in sorted(starter.releases, key=REGISTRIES.__contains__):
        release = starter.releases[publisher]
        if not releases.is_ours_to_import(snapshot, publisher):
            report.warnings.append(SourceError(NAME, _FROM_A_PEER, name=publisher))
            continue
        records = [record for record in starter.records if namespace_of(record.id) == publisher]
        if publisher == PRONOM:
            statements += _pronom_statements(snapshot, release, records, progress)
        elif publisher in REGISTRIES:
            statements += registry_statements(
                snapshot, REGISTRIES[publisher], release, records, NAME
            )
        else:
            statements += _assessor_statements(snapshot, publisher, release, records)
    return statements


def _facts(record: StarterRecord, reason: str) -> Statement:
    fields = texts.FACT_FIELDS[record.collection]
    return Statement(record.id, record.collection, record.content, fields, NAME, reason=reason)


def _pronom_statements(
    snapshot: Snapshot, release: Content, records: Sequence[StarterRecord], progress: Progress
) -> Iterator[Statement]:
    stored = snapshot.records(record.id for record in records)
    yield from releases.scheme_statements(snapshot, NAME)
    for record in records:
        if record.collection == "software" and record.id not in stored:
            yield _facts(record, reasons.STARTER % {"name": release["software"]})

    held = releases.held_release(snapshot)
    if is_future(held.get("newest_update", "")):
        held = binding_contents(snapshot, [releases.HELD_RELEASE]).get(releases.HELD_RELEASE, {})
    is_newer = held.get("newest_update", "") < release["newest_update"]
    described_ids = set(stored)
    if not stored:
        older = read_older_reports(partial(track_progress, stage="Reading", progress=progress))
        link_formats(older.formats, {item.content["number"]: item.id for item in older.formats})
        older_reason = reasons.IMPORTED % {"name": older.name}
        yield from (replace(statement, reason=older_reason) for statement in older.statements)
        described_ids = {statement.id for statement in older.statements}
        held = {"release": older.release, "newest_update": releases.newest_update_in(older)}

    name = f"PRONOM {release['release']}"
    alone = reasons.STARTER % {"name": name}
    combined = reasons.STARTER_WITH_TEXT % {"name": name, "older": _name_of_texts(held)}
    takes_containers = held.get("container_date", "") <= release["newest_update"]
    for record in records:
        reason = combined if record.id in described_ids else alone
        if record.collection == "agents" and (is_newer or record.id not in stored):
            yield _facts(record, reason)
        elif record.collection == "formats" and is_newer:
            yield _format_facts(record, reason, takes_containers=takes_containers)
    if is_newer:
        yield _release_statement(release, held, combined, takes_containers=takes_containers)


def _name_of_texts(held: Content) -> str:
    if releases.TEXT_DATE in held:
        return f"PRONOM {held.get(releases.TEXT_RELEASE) or held[releases.TEXT_DATE]}"
    return f"PRONOM {held.get('release') or held.get('newest_update', '')}".strip()


def _format_facts(record: StarterRecord, reason: str, *, takes_containers: bool) -> Statement:
    fields = texts.FACT_FIELDS["formats"] - (set() if takes_containers else {CONTAINERS})
    content = {name: value for name, value in record.content.items() if name in fields}
    return texts.FormatFacts(
        record.id,
        record.collection,
        content,
        fields,
        NAME,
        partial_lists=("developers", "supporters"),
        reason=reason,
        current_texts=record.text_hash,
    )


def _release_statement(
    release: Content, held: Content, reason: str, *, takes_containers: bool
) -> Statement:
    has_older_texts = releases.TEXT_DATE in held
    content = {
        "name": "PRONOM",
        "release": release["release"],
        "newest_update": release["newest_update"],
        releases.TEXT_RELEASE: held.get(releases.TEXT_RELEASE if has_older_texts else "release"),
        releases.TEXT_DATE: held.get(releases.TEXT_DATE, held.get("newest_update", "1900")),
    }
    if takes_containers:
        content |= {"container_version": None, "container_date": release["newest_update"]}
    return replace(releases.release_statement(content, tuple(content), NAME), reason=reason)


def _assessor_statements(
    snapshot: Snapshot, publisher: str, release: Content, records: Sequence[StarterRecord]
) -> Iterator[Statement]:
    """Yield the statements for NARA or the Library of Congress."""
    date = release["published"]
    held_date = nara_releases.held_date(snapshot) if publisher == NARA else ""
    if held_date > date:
        return
    reason = reasons.STARTER % {"name": f"{release['name']} {date}"}
    stored = snapshot.records(record.id for record in records)

    renewed_ids = set()
    for record in records:
        head = stored.get(record.id)
        if record.collection == "assessments":
            if head is None or _is_older(head.published, record.content):
                renewed_ids.add(record.id)
                yield _assessment_facts(record, head.published if head else {}, reason)
            elif head.published.get("date") == record.content.get("date"):
                yield _missing_facts(record, head.published, reason)
        elif record.collection == "groups" and head is None:
            yield _facts(record, reason)

    pathways = {record.id: record for record in records if record.collection == "pathways"}
    for assessment_id in sorted(renewed_ids) if publisher == NARA else ():
        pathway = pathways.get(pathway_id := f"{assessment_id}-pathway")
        content = pathway.content if pathway else {}
        fields = COLLECTIONS["pathways"].field_names
        yield Statement(pathway_id, "pathways", content, fields, NAME, reason=reason)
    if publisher != LOC and held_date < date:
        rows = {record.id for record in records}
        yield from nara_releases.whole_release(snapshot, rows, date, NAME, reason)


def _is_older(stored: Content, starter: Content) -> bool:
    """Tell whether a stored assessment is older. One that has no date may be newer."""
    return "date" in stored and (
        stored["date"] < starter.get("date", "") or is_future(stored["date"])
    )


def _assessment_facts(record: StarterRecord, stored: Content, reason: str) -> Statement:
    """Replace all of an assessment, but for the stored texts that can stand beside the facts."""
    content = record.content | texts.texts_that_agree(stored, record.content) | {LACKS_TEXT: True}
    fields = COLLECTIONS["assessments"].field_names
    return Statement(record.id, record.collection, content, fields, NAME, reason=reason)


def _missing_facts(record: StarterRecord, stored: Content, reason: str) -> Statement:
    """Add what an earlier version of the portal did not read from the same release.

    A media type that it misread goes.
    """
    known = [
        item
        for item in stored.get("identifiers", ())
        if item["type"] != terms.MIME or item in record.content["identifiers"]
    ]
    added = [item for item in record.content["identifiers"] if item not in known]
    content = {"identifiers": [*known, *added]}
    missing = {name: value for name, value in record.content.items() if name != advice.FIELD}
    return Statement(
        record.id, record.collection, content, (), NAME, fallback=missing, reason=reason
    )
