"""Files that are older than the starter's facts. They bring their texts, and leave the facts."""

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace

from portal.model import reasons
from portal.model.fields import Content
from portal.model.identifiers import NARA, PRONOM, namespace_of
from portal.model.messages import N_
from portal.registry.importing import authority, nara_releases, releases
from portal.registry.importing.options import ImportReport
from portal.sources import texts
from portal.sources.files import SourceError
from portal.sources.starter import read_facts
from portal.sources.statements import LACKS_TEXT, ParsedBundle, Statement
from portal.store.snapshot import Snapshot

_TEXTS_ONLY = N_("is older than this node’s facts, so only its texts were taken")
_NOTHING_NEWER = N_("is older than this node’s signatures, which were left as they are")
_NOT_COUNTED = N_("%(name)s is not in NARA’s later release, so it counts for no format")


def texts_of_pronom(
    snapshot: Snapshot, bundle: ParsedBundle, older: releases.OlderRelease, report: ImportReport
) -> list[Statement]:
    """Return what an older bundle adds to the starter. Raise `older` if it has nothing to add.

    That is so once a node has the texts of its own release, or newer ones than the bundle's.
    """
    held = releases.held_release(snapshot)
    if releases.TEXT_DATE not in held:
        raise older
    stored = snapshot.live_records(statement.id for statement in bundle.formats)
    is_whole = releases.is_most_of_pronom(snapshot, bundle)
    date = releases.newest_update_in(bundle)
    if is_whole and date < held[releases.TEXT_DATE]:
        raise older
    report.warnings.append(SourceError(bundle.name, _TEXTS_ONLY if stored else _NOTHING_NEWER))

    reason = reasons.TEXTS_ONLY % {"name": bundle.name}
    statements = list(_without_pronoms_facts(bundle, reason))
    if is_whole:
        content = {releases.TEXT_RELEASE: bundle.release, releases.TEXT_DATE: date}
        statement = releases.release_statement(content, tuple(content), bundle.name)
        statements.append(replace(statement, reason=reason))
    return statements


def _without_pronoms_facts(bundle: ParsedBundle, reason: str) -> Iterator[Statement]:
    text_hashes = {record.id: record.text_hash for record in read_facts().records}
    for statement in bundle.statements:
        if namespace_of(statement.id) != PRONOM or statement.collection == "releases":
            yield statement
        elif statement.collection != "formats":
            yield replace(texts.without_facts(statement), reason=reason)
        elif "name" in statement.covered_fields:
            values = {field.name: getattr(statement, field.name) for field in fields(statement)}
            values |= {"reason": reason, "current_texts": text_hashes.get(statement.id, "")}
            yield texts.FormatTexts(**values)


def keep_newer_assessments(
    snapshot: Snapshot, statements: Sequence[Statement], report: ImportReport
) -> list[Statement]:
    """Return the statements, changed so that none undoes what a later release has said.

    Raise OlderRelease for one that is older than an assessment which has its own texts.
    """
    dated = [item for item in statements if item.collection == "assessments"]
    dated = [item for item in dated if "date" in item.content]
    stored = authority.binding_contents(snapshot, (statement.id for statement in dated))
    release_date = nara_releases.held_date(snapshot)

    replacements = {}
    for statement in dated:
        date = statement.content["date"]
        content = stored.get(statement.id, {})
        if date < content.get("date", ""):
            replacements[id(statement)] = _texts_of_assessment(statement, content)
        elif date < release_date and namespace_of(statement.id) == NARA:
            replacements[id(statement)] = _without_subjects(statement, report)

    older_ids = {statement.id for statement in replacements.values()}
    places = {item.place for item in replacements.values() if item.reason}
    report.warnings += [SourceError(place, _TEXTS_ONLY) for place in sorted(places)[:3]]
    return [
        replacements.get(id(statement), statement)
        for statement in statements
        if statement.collection != "pathways"
        or statement.id.removesuffix("-pathway") not in older_ids
    ]


def _texts_of_assessment(statement: Statement, stored: Content) -> Statement:
    if LACKS_TEXT not in stored:
        raise releases.OlderRelease(statement.place, statement.content["date"], stored["date"])
    name = statement.place.replace("\\", "/").rpartition("/")[2]
    return replace(
        statement,
        content=texts.texts_that_agree(statement.content, stored),
        covered_fields=(),
        fallback={},
        reason=reasons.TEXTS_ONLY % {"name": name},
    )


def _without_subjects(statement: Statement, report: ImportReport) -> Statement:
    content = dict(statement.content)
    if content.pop("subjects", None):
        report.warnings.append(
            SourceError(statement.place, _NOT_COUNTED, statement.line, name=statement.id)
        )
    return replace(statement, content=content)
