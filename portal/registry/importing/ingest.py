"""Importing files: read them all, then append what changed in one transaction."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from portal.model.definitions import Profiles
from portal.model.identifiers import namespace_of
from portal.model.messages import N_
from portal.registry.importing import releases
from portal.registry.importing.additions import as_edits
from portal.registry.importing.options import (
    ImportOptions,
    ImportReport,
    Progress,
    no_progress,
    tracked,
)
from portal.registry.importing.publishers import apply_statements, loose_ends
from portal.registry.importing.user_files import EditImport
from portal.registry.node import Node
from portal.registry.permissions import Refused
from portal.sources.dispatch import read_bundle
from portal.sources.files import Bundle, find_bundles
from portal.sources.starter import starter_bundle
from portal.sources.statements import ParsedBundle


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
    with node.store.reading() as snapshot:
        profiles = snapshot.profiles
    if options.collection and options.collection not in profiles:
        raise Refused(N_("There is no collection “%(name)s”."), name=options.collection)
    readings = sorted(
        (_read(bundle, options, profiles) for bundle in bundles), key=releases.reading_date
    )
    if not any(one.statements or one.entries or one.additions or one.problems for one in readings):
        names = ", ".join(reading.name for reading in readings)
        raise Refused(N_("There is nothing to import in %(name)s."), name=names)
    reports = [
        ImportReport(one.name, one.problems, one.warnings, one.passed_over) for one in readings
    ]
    submitter = options.actor.as_submitter(node.title)
    with node.store.writing(submitter, dry_run=options.dry_run) as transaction:
        for reading, report in zip(readings, reports, strict=True):
            apply_statements(transaction, reading, options, report)
            EditImport(node, transaction, reading, options, report).run()
        # Last, and names first: a container file only names formats that a binary one describes.
        pairs = [pair for pair in zip(readings, reports, strict=True) if pair[0].additions]
        for reading, report in sorted(pairs, key=lambda p: "name" not in p[0].additions[0].content):
            entries = as_edits(node, transaction.snapshot, reading.additions, options, report)
            EditImport(
                node, transaction, ParsedBundle(reading.name, [], entries), options, report
            ).run()
        for reading, report in zip(readings, reports, strict=True):
            report.warnings += loose_ends(transaction.snapshot, reading)
            if options.publisher and report.problems:
                text = N_("Nothing was imported, because of this: %(problem)s")
                raise Refused(text, problem=report.problems[0].message)
    if not options.dry_run:
        node.update_followers(lambda done, total: options.progress("Indexing", done, total))
        node.matcher.catch_up()
    return reports


def _read(bundle: Bundle, options: ImportOptions, profiles: Profiles) -> ParsedBundle:
    track = partial(tracked, stage=f"Reading {bundle.name}", progress=options.progress)
    reading = read_bundle(bundle, track, profiles.get(options.collection or ""), profiles)
    if not options.publisher:
        return reading
    theirs = [one for one in reading.statements if namespace_of(one.id) == options.publisher]
    return replace(reading, statements=theirs, entries=[], additions=[])
