"""Storing what a publisher says, in the publisher's own chains."""

from collections.abc import Iterator
from dataclasses import asdict, replace

from portal.model import reasons
from portal.model.collections import COLLECTIONS
from portal.model.diff import changed_fields
from portal.model.facts import title
from portal.model.fields import Content
from portal.model.identifiers import BUILT_IN, LOC, NARA, PRONOM, namespace_of
from portal.model.messages import N_, Message
from portal.model.profiles import InvalidRecord
from portal.model.versions import Record, Submitter
from portal.registry.importing import releases
from portal.registry.importing.options import ImportOptions, ImportReport, RecordOutcome, tracked
from portal.registry.permissions import EDITOR, OPERATOR
from portal.sources.files import SourceError, in_field
from portal.sources.pronom.ids import link_formats
from portal.sources.statements import NOT_HELD, ParsedBundle, Statement
from portal.store.record_lists import Scope, count
from portal.store.snapshot import Snapshot, batched
from portal.store.writing import Transaction, Write

_PUBLISHERS = {
    PRONOM: Submitter("import", "PRONOM", "The National Archives (UK)"),
    LOC: Submitter("import", "Sustainability of Digital Formats", "Library of Congress"),
    NARA: Submitter("import", "Digital Preservation Framework", "US National Archives (NARA)"),
    BUILT_IN: Submitter("import", "GDFR Portal"),
}


def apply_statements(
    transaction: Transaction, reading: ParsedBundle, options: ImportOptions, report: ImportReport
) -> None:
    if not reading.statements:
        return
    options.actor.require(EDITOR)
    snapshot = transaction.snapshot
    held = _outline_of_formats(snapshot)
    if not options.allow_older:
        releases.check_not_older(reading, releases.held_release(snapshot), held)
    numbered = [*held.items(), *((one.id, one.content) for one in reading.formats)]
    link_formats(reading.formats, {one["number"]: key for key, one in numbered if "number" in one})

    said_by = {name: asdict(one) for name, one in _PUBLISHERS.items() if options.actor == OPERATOR}
    by_record: dict[str, list[Statement]] = {}
    implied = releases.release_statements(reading, held) + releases.built_in_schemes(
        snapshot, reading
    )
    for statement in (*reading.statements, *implied):
        if options.collection in (None, statement.collection):
            by_record.setdefault(statement.id, []).append(statement)
    for ids in batched(tracked(list(by_record), f"Storing {reading.name}", options.progress)):
        heads = snapshot.records(ids)
        if not options.allow_older:
            releases.check_dates((one for key in ids for one in by_record[key]), heads)
        writes = (_write(by_record[key], heads.get(key), report) for key in ids)
        signed = (replace(w, admin=said_by.get(namespace_of(w.id), {})) for w in writes if w)
        transaction.append(signed, reasons.IMPORTED % {"name": reading.name})


def loose_ends(snapshot: Snapshot, reading: ParsedBundle) -> Iterator[SourceError]:
    """The assessments' links that lead to no format. They are kept, since one may come later."""
    said = [one for one in reading.statements if one.collection == "assessments"]
    fields = ("subjects", "see_also") if said and count(snapshot, Scope(LOC)) else ("subjects",)
    links = {
        (one.id, name, key): one
        for one in said
        for name in fields
        for key in one.content.get(name, ())
    }
    held = snapshot.living(key for _, _, key in links)
    for (source, name, key), one in links.items():
        if key not in held:
            text = N_("%(name)s links to %(id)s, which is not held here")
        elif name == "subjects" and held[key].collection != "formats":
            text = N_("%(name)s links to %(id)s, which is not a format")
        else:
            continue
        yield SourceError(one.place, text, one.line, name=source, id=key)


def _outline_of_formats(snapshot: Snapshot) -> dict[str, Content]:
    needed = ("number", "last_updated", "container_signatures")
    return {
        record.id: {name: record.published[name] for name in needed if name in record.published}
        for record in snapshot.collection("formats", PRONOM)
    }


def _write(statements: list[Statement], head: Record | None, report: ImportReport) -> Write | None:
    """The write that these statements about one record call for, which is noted in the report."""
    main = max(statements, key=lambda statement: len(statement.speaks_for))
    held = content = head.published if head else {}
    for statement in statements:
        content = statement.applied_to(content, COLLECTIONS[main.collection])
    if not content and main.collection == "pathways":
        if held:
            report.outcomes.append(RecordOutcome(main.id, main.collection, title(held), False, ()))
        return (
            Write(main.id, main.collection, None, head.number, "publisher")
            if head and held
            else None
        )
    if not held and "name" not in content and "name" not in main.speaks_for:
        if main.collection != "agents":
            report.warnings.append(SourceError(main.place, NOT_HELD, name=main.id))
            return None
        content["name"] = main.id  # a source that the report gives only by number
    try:
        _check_one_description(main, statements)
        content = content if content == held else COLLECTIONS[main.collection].check(content)
    except InvalidRecord as error:
        report.problems += (in_field(main.place, main.line, *one) for one in error.problems.items())
        return None
    if content == held:
        report.unchanged[main.collection] += 1
        return None
    fields = changed_fields(held, content)
    report.outcomes.append(
        RecordOutcome(main.id, main.collection, title(content), not held, fields)
    )
    return Write(main.id, main.collection, content, head.number if head else 0, "publisher")


def _check_one_description(main: Statement, statements: list[Statement]) -> None:
    """Two releases mixed in one folder would otherwise be settled by the order of file names."""
    if main.collection == "formats":
        for other in statements:
            if other.speaks_for == main.speaks_for and other.content != main.content:
                raise InvalidRecord(
                    {
                        "record": Message(
                            N_("It is described differently in %(place)s."), {"place": other.place}
                        )
                    }
                )
