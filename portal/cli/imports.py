"""`gdfr import`."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import click

from portal.cli.progress import showing_progress
from portal.errors import PortalError
from portal.model.collections import COLLECTIONS
from portal.registry.importing import ImportOptions, ImportReport, import_paths
from portal.registry.node import open_node
from portal.settings import load_settings
from portal.sync import source_updates
from portal.sync.dumps import Loaded, is_dump, load_dump
from portal.sync.source_updates import SOURCES

_LISTED = 20


@click.command("import")
@click.argument("paths", nargs=-1, required=True, type=click.Path(path_type=Path, readable=False))
@click.option(
    "--collection", help="The collection of a spreadsheet; of other files, take only this one."
)
@click.option("--dry-run", is_flag=True, help="Say what would change, and change nothing.")
@click.option("--allow-older", is_flag=True, help="Import a release older than the one held.")
@click.option("--take-duplicates", is_flag=True, help="Import rows that seem to repeat a record.")
@click.option("--fingerprint", default="", help="Take a dump only if this key signed it.")
@click.option("--verbose", "-v", is_flag=True, help="List every record and every warning.")
def import_(
    paths: tuple[Path, ...],
    collection: str | None,
    dry_run: bool,
    allow_older: bool,
    take_duplicates: bool,
    fingerprint: str,
    verbose: bool,
) -> None:
    """Import records from files, folders or zips.

    Takes the files of PRONOM, NARA and the Library of Congress, DROID signature files, our own
    exports, dumps, vetted packages and spreadsheets, and tells them apart by their content.
    """
    with open_node(load_settings()) as node, showing_progress() as progress:
        options = ImportOptions(collection, dry_run, allow_older, progress, take_duplicates)
        dumps, refused = [one for one in paths if one.is_file() and is_dump(one)], 0
        for path in dumps:
            refused += _print_dump(path, load_dump(node, path, fingerprint, dry_run=dry_run))
        others = [one for one in paths if one not in dumps]
        reports = import_paths(node, others, options) if others else []
    for report in reports:
        _print_report(report, dry_run=dry_run, verbose=verbose)
    if dry_run:
        click.echo("This was a dry run: nothing was changed.")
    if count := refused + sum(len(report.problems) for report in reports):
        summary = f"{count:,} {'problem' if count == 1 else 'problems'}, listed above"
        if not dry_run and any(report.outcomes or report.unchanged for report in reports):
            summary += "; the rest was imported"
        raise PortalError(summary)


@click.command()
@click.argument("publishers", nargs=-1, type=click.Choice(list(SOURCES), case_sensitive=False))
@click.option("--dry-run", is_flag=True, help="Say what would change, and change nothing.")
@click.option("--verbose", "-v", is_flag=True, help="List every record and every warning.")
def update(publishers: tuple[str, ...], dry_run: bool, verbose: bool) -> None:
    """Download and import the current releases of PRONOM, the Library of Congress and NARA.

    Each publisher's release goes in whole or not at all.
    """
    failures = []
    with open_node(load_settings()) as node:
        for publisher in (one for one in SOURCES if one in (publishers or SOURCES)):
            try:
                with showing_progress() as progress:
                    options = ImportOptions(dry_run=dry_run, progress=progress)
                    reports = source_updates.update(node, publisher, options)
            except PortalError as error:
                failures.append(f"{publisher}: {error}")
                continue
            for report in reports:
                _print_report(report, dry_run=dry_run, verbose=verbose)
    if dry_run:
        click.echo("This was a dry run: nothing was changed.")
    if failures:
        raise PortalError("; ".join(failures))


def _print_dump(path: Path, loaded: Loaded) -> int:
    click.echo(f"{path.name}, signed by {loaded.signer} ({loaded.fingerprint})")
    click.echo(f"  {loaded.records:,} records, with {loaded.versions:,} new versions")
    others = [f"passed over: {name}, which has another origin here" for name in loaded.passed_over]
    _print_some([*others, *(f"problem: {one}" for one in loaded.problems)], verbose=True)
    return len(loaded.problems)


def _print_report(report: ImportReport, *, dry_run: bool, verbose: bool) -> None:
    new = Counter(one.collection for one in report.outcomes if one.is_new and not one.is_skipped)
    changed = Counter(one.collection for one in report.outcomes if not one.is_new)
    if new or changed or report.unchanged:
        click.echo(report.name)
    for name in dict.fromkeys([*COLLECTIONS, *new, *changed, *report.unchanged]):
        if new[name] or changed[name] or report.unchanged[name]:
            counts = f"{new[name]:,} new, {changed[name]:,} changed"
            click.echo(f"  {name}: {counts}, {report.unchanged[name]:,} unchanged")
    if dry_run or verbose:
        lines = [
            f"new      {one.id}  {one.title}"
            if one.is_new
            else f"changed  {one.id}  {one.title}: {', '.join(one.fields)}"
            for one in report.outcomes
            if not one.is_skipped
        ]
        _print_some(sorted(lines), verbose=verbose, err=False)
    skipped = [
        f"left out: “{one.title}” seems to repeat {one.resembles}; --take-duplicates would add it"
        for one in report.outcomes
        if one.is_skipped
    ]
    _print_some(skipped, verbose=True)
    _print_some([f"warning: {one}" for one in report.warnings], verbose=verbose)
    _print_some([f"passed over: {one}" for one in report.passed_over], verbose=verbose)
    _print_some([f"problem: {one}" for one in report.problems], verbose=True)


def _print_some(lines: Sequence[str], *, verbose: bool, err: bool = True) -> None:
    shown = lines if verbose else lines[:_LISTED]
    for line in shown:
        click.echo(f"  {line}", err=err)
    if len(shown) < len(lines):
        click.echo(f"  and {len(lines) - len(shown):,} more, which --verbose lists", err=err)
