"""Importing files: read them all, then append what changed in one transaction."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile

from portal.model.definitions import Profiles
from portal.model.fields import Content
from portal.model.identifiers import namespace_of
from portal.model.messages import N_
from portal.registry.importing import nara_releases, registry_releases, releases, starter
from portal.registry.importing.additions import additions_to_edits
from portal.registry.importing.authority import NeedsAdministrator, without_future_dates
from portal.registry.importing.options import (
    ImportOptions,
    ImportReport,
    Progress,
    no_progress,
    track_progress,
)
from portal.registry.importing.publisher_writes import store_statements
from portal.registry.importing.publishers import apply_statements, find_broken_links
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, Refused
from portal.registry.signatures.captures import refuse_captures
from portal.registry.signatures.effects import signature_effects
from portal.sources.bundles import read_bundle
from portal.sources.files import Bundle, find_bundles
from portal.sources.spool import Spool
from portal.sources.statements import ParsedBundle
from portal.store.record_lists import Scope, count_records
from portal.store.writing import Transaction

_FORMATS_IN_OFFICIAL_FILE = 500
_MAX_FORMATS_TO_COMPILE = 50_000
"""The matcher holds every format in memory, so a larger one waits until something needs it."""


def import_paths(
    node: Node, paths: Iterable[Path], options: ImportOptions | None = None
) -> list[ImportReport]:
    """Import files, folders and zips. Several releases go in from oldest to newest.

    A program that gives no `options` has nobody to ask, so captures are reported and not refused.
    """
    options = options or ImportOptions(confirms_captures=True)
    reports = _import_bundles(node, paths, options)
    _update_followers(node, options)
    return reports


def import_starter(
    node: Node, progress: Progress = no_progress, *, dry_run: bool = False
) -> list[ImportReport]:
    """Bring the node up to the starter that comes with the package. What is newer here stays."""
    node.check_writable()
    options = ImportOptions(dry_run=dry_run, progress=progress)
    report = ImportReport(starter.NAME, [], [], [])
    with _writing(node, options) as transaction:
        statements = starter.statements_for(transaction.snapshot, progress, report)
        store_statements(transaction, starter.NAME, statements, options, report)
    _update_followers(node, options)
    return [report]


def _writing(node: Node, options: ImportOptions) -> AbstractContextManager[Transaction]:
    return node.store.writing(options.actor.as_submitter(node.title), dry_run=options.dry_run)


def _update_followers(node: Node, options: ImportOptions) -> None:
    if options.dry_run:
        return
    with node.snapshot() as snapshot:
        format_count = count_records(snapshot, Scope(collection="formats"))
    with node.matcher.catching_up() if format_count <= _MAX_FORMATS_TO_COMPILE else nullcontext():
        node.update_followers(lambda done, total: options.progress("Indexing", done, total))


def _import_bundles(
    node: Node, paths: Iterable[Path], options: ImportOptions
) -> list[ImportReport]:
    with ExitStack() as stack:
        # In the node's folder, because the system's temporary one may be in memory.
        spool = Spool(stack.enter_context(TemporaryFile(dir=node.settings.home)))
        zips = stack.enter_context(ExitStack())
        bundles = _read_bundles(node, find_bundles(paths, zips), options, spool)
        if not any(bundle.files for bundle in bundles):
            zips.close()  # which frees their lists of files
        with _writing(node, options) as transaction:
            return _store_bundles(node, transaction, bundles, options)


def _read_bundles(
    node: Node, bundles: Sequence[Bundle], options: ImportOptions, spool: Spool
) -> list[ParsedBundle]:
    """Check that the import may be made, and read its bundles, from the oldest to the newest."""
    node.check_writable()
    if options.as_publisher and not any(ADMINISTRATOR in person.roles for person in options.people):
        raise NeedsAdministrator
    with node.store.reading() as snapshot:
        profiles = snapshot.profiles
    if options.collection and options.collection not in profiles:
        raise Refused(N_("There is no collection “%(name)s”."), name=options.collection)

    parsed_bundles = [_parse_bundle(bundle, options, profiles, spool) for bundle in bundles]
    parsed_bundles.sort(key=releases.bundle_date)
    if all(_is_empty(bundle) for bundle in parsed_bundles):
        names = ", ".join(bundle.name for bundle in parsed_bundles)
        raise Refused(N_("There is nothing to import in %(name)s."), name=names)

    registry_releases.gather_files(parsed_bundles)
    if options.is_whole_release:
        return nara_releases.join_files_of_a_release(parsed_bundles)
    return parsed_bundles


def _parse_bundle(
    bundle: Bundle, options: ImportOptions, profiles: Profiles, spool: Spool
) -> ParsedBundle:
    """Read a bundle. If the import is for one publisher, keep only that publisher's statements."""
    track = partial(track_progress, stage=f"Reading {bundle.name}", progress=options.progress)
    table_profile = profiles.get(options.collection or "")
    parsed_bundle = read_bundle(bundle, track, table_profile, profiles, spool)
    parsed_bundle = without_future_dates(parsed_bundle)
    if not options.publisher:
        return parsed_bundle

    statements = [
        statement
        for statement in parsed_bundle.statements
        if namespace_of(statement.id) == options.publisher
    ]
    return replace(parsed_bundle, statements=statements, edits=[], additions=[])


def _is_empty(bundle: ParsedBundle) -> bool:
    has_records = bundle.statements or bundle.edits or bundle.additions
    return not (has_records or bundle.problems or bundle.notes)


def _store_bundles(
    node: Node, transaction: Transaction, bundles: Sequence[ParsedBundle], options: ImportOptions
) -> list[ImportReport]:
    reports = [
        ImportReport(
            bundle.name, bundle.problems, bundle.warnings, bundle.passed_over, notes=bundle.notes
        )
        for bundle in bundles
    ]
    changed_formats: dict[str, Content] = {}
    for bundle, report in zip(bundles, reports, strict=True):
        apply_statements(transaction, bundle, options, report)
        changed_formats |= _store_edits(node, transaction, bundle, options, report)

    for bundle, report in _signature_files(bundles, reports):
        edits = additions_to_edits(node, transaction.snapshot, bundle.additions, options, report)
        own_bundle = ParsedBundle(bundle.name, [], edits)
        changed = _store_edits(node, transaction, own_bundle, options, report)
        is_official = (
            options.speaks_for_publisher and len(bundle.additions) >= _FORMATS_IN_OFFICIAL_FILE
        )
        if not is_official:
            changed_formats |= changed

    if changed_formats:
        reports[-1].effects = signature_effects(node, transaction.snapshot, changed_formats)
        if not (options.dry_run or options.confirms_captures):
            refuse_captures(reports[-1].effects)

    for bundle, report in zip(bundles, reports, strict=True):
        report.warnings += find_broken_links(transaction.snapshot, bundle)
        if options.is_whole_release and report.problems:
            text = N_("Nothing was imported, because of this: %(problem)s")
            raise Refused(text, problem=report.problems[0].message)
    return reports


def _store_edits(
    node: Node,
    transaction: Transaction,
    bundle: ParsedBundle,
    options: ImportOptions,
    report: ImportReport,
) -> dict[str, Content]:
    """Store people's own files, and return the formats whose signatures or priorities changed."""
    if not (bundle.edits or options.vetting):
        return {}
    # Imported only here: it brings all of editing and review, which a release does not need.
    from portal.registry.importing.user_files import EditImporter

    return EditImporter(node, transaction, bundle, options, report).run()


def _signature_files(
    bundles: Sequence[ParsedBundle], reports: Sequence[ImportReport]
) -> list[tuple[ParsedBundle, ImportReport]]:
    """Binary files, which give formats their names, go before the container files that use them."""
    pairs = [
        (bundle, report)
        for bundle, report in zip(bundles, reports, strict=True)
        if bundle.additions
    ]
    return sorted(pairs, key=lambda pair: "name" not in pair[0].additions[0].content)
