"""Importing publishers' files: read them all, then append what changed in one transaction."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from portal.errors import PortalError
from portal.model.collections import COLLECTIONS
from portal.model.facts import title
from portal.model.fields import Content
from portal.model.identifiers import PRONOM
from portal.model.profiles import InvalidRecord
from portal.model.versions import Record, Submitter
from portal.registry import releases
from portal.registry.node import Node
from portal.sources.files import Bundle, SourceError, find_bundles
from portal.sources.pronom_ids import link_formats
from portal.sources.reading import read_bundle
from portal.sources.starter import starter_bundle
from portal.sources.statements import Reading, Statement
from portal.store.snapshot import Snapshot, batched
from portal.store.writing import Transaction, Write

_T = TypeVar("_T")
_PUBLISHER = Submitter("import", "PRONOM", "The National Archives (UK)")

Progress = Callable[[str, int, int], None]
"""Is told a stage's name, how much of it is done, and how much there is."""


def no_progress(_stage: str, _done: int, _total: int) -> None:
    return


@dataclass(frozen=True)
class Outcome:
    """A record that is new, or the `fields` in which one changes."""

    id: str
    collection: str
    title: str
    is_new: bool
    fields: tuple[str, ...]


@dataclass
class ImportReport:
    """What came of one release. The files in `problems` were left out, and the rest went in."""

    name: str
    problems: list[SourceError]
    warnings: list[str]
    passed_over: list[str]
    outcomes: list[Outcome] = field(default_factory=list)
    unchanged: Counter[str] = field(default_factory=Counter)


@dataclass(frozen=True)
class ImportOptions:
    collection: str | None = None
    dry_run: bool = False
    allow_older: bool = False
    progress: Progress = no_progress


def import_paths(
    node: Node, paths: Iterable[Path], options: ImportOptions | None = None
) -> list[ImportReport]:
    """Import files, folders and zips. Several releases go in from oldest to newest."""
    with ExitStack() as stack:
        return _import(node, find_bundles(paths, stack), options or ImportOptions())


def import_starter(node: Node, progress: Progress = no_progress) -> list[ImportReport]:
    with ExitStack() as stack:
        return _import(node, [starter_bundle(stack)], ImportOptions(progress=progress))


def _import(node: Node, bundles: Sequence[Bundle], options: ImportOptions) -> list[ImportReport]:
    node.check_writable()
    if options.collection and options.collection not in COLLECTIONS:
        known = ", ".join(COLLECTIONS)
        raise PortalError(f"there is no collection “{options.collection}”; choose from {known}")
    readings = [_read(bundle, options.progress) for bundle in bundles]
    if not any(reading.statements or reading.problems for reading in readings):
        names = ", ".join(reading.name for reading in readings)
        raise PortalError(f"found nothing to import in {names}")
    with node.store.writing(_PUBLISHER, rehearsal=options.dry_run) as transaction:
        in_order = sorted(readings, key=releases.reading_date)
        reports = [_apply(transaction, reading, options) for reading in in_order]
    if not options.dry_run:
        node.update_followers(lambda done, total: options.progress("Indexing", done, total))
    return reports


def _read(bundle: Bundle, progress: Progress) -> Reading:
    return read_bundle(bundle, lambda files: _tracked(files, f"Reading {bundle.name}", progress))


def _tracked(items: Sequence[_T], stage: str, progress: Progress) -> Iterator[_T]:
    for done, item in enumerate(items, 1):
        yield item
        if done % 100 == 0 or done == len(items):
            progress(stage, done, len(items))


def _apply(transaction: Transaction, reading: Reading, options: ImportOptions) -> ImportReport:
    report = ImportReport(reading.name, reading.problems, reading.warnings, reading.passed_over)
    snapshot = transaction.snapshot
    held = _outline_of_formats(snapshot)
    if not options.allow_older:
        releases.check_not_older(reading, releases.held_release(snapshot), held)
    numbered = [*held.items(), *((one.id, one.content) for one in reading.formats)]
    link_formats(reading.formats, {one["number"]: key for key, one in numbered if "number" in one})

    by_record: dict[str, list[Statement]] = {}
    for statement in (*reading.statements, *releases.release_statements(reading, held)):
        if options.collection in (None, statement.collection):
            by_record.setdefault(statement.id, []).append(statement)
    for ids in batched(_tracked(list(by_record), f"Storing {reading.name}", options.progress)):
        heads = snapshot.records(ids)
        writes = (_write(by_record[key], heads.get(key), report) for key in ids)
        transaction.append(filter(None, writes), f"Import of {reading.name}")
    return report


def _outline_of_formats(snapshot: Snapshot) -> dict[str, Content]:
    needed = ("number", "last_updated", "container_signatures")
    return {
        record.id: {name: record.content[name] for name in needed if name in record.content}
        for record in snapshot.collection("formats", PRONOM)
    }


def _write(statements: list[Statement], head: Record | None, report: ImportReport) -> Write | None:
    """The write that these statements about one record call for, which is noted in the report."""
    main = max(statements, key=lambda statement: len(statement.speaks_for))
    held = content = head.content if head else {}
    for statement in statements:
        content = statement.applied_to(content)
    if not held and "name" not in content and "name" not in main.speaks_for:
        if main.collection != "agents":
            report.warnings.append(f"{main.place}: {main.id} is not held here, and was left out")
            return None
        content["name"] = main.id  # a source that the report gives only by number
    try:
        _check_one_description(main, statements)
        content = content if content == held else COLLECTIONS[main.collection].check(content)
    except InvalidRecord as error:
        report.problems.append(SourceError(main.place, f"{main.id}: {error}", main.line))
        return None
    if content == held:
        report.unchanged[main.collection] += 1
        return None
    fields = tuple(name for name in held | content if held.get(name) != content.get(name))
    report.outcomes.append(Outcome(main.id, main.collection, title(content), not held, fields))
    return Write(main.id, main.collection, content, head.number if head else 0, "publisher")


def _check_one_description(main: Statement, statements: list[Statement]) -> None:
    """Two releases mixed in one folder would otherwise be settled by the order of file names."""
    if main.collection == "formats":
        for other in statements:
            if other.speaks_for == main.speaks_for and other.content != main.content:
                raise InvalidRecord({"record": f"is described differently in {other.place}"})
