"""`gdfr import` and `gdfr update`."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import click

from portal.cli.progress import progress_display
from portal.errors import PortalError
from portal.model.collections import COLLECTIONS
from portal.registry.importing import ImportOptions, ImportReport, import_paths
from portal.registry.importing.ingest import import_starter
from portal.registry.node import open_node
from portal.registry.signatures.captures import UnconfirmedCapture
from portal.registry.signatures.effects import Effect
from portal.settings import load_settings
from portal.sync import source_updates
from portal.sync.dumps import DumpReport, is_dump, load_dump
from portal.sync.source_updates import ALL_SOURCES, SOURCES

_MAX_LINES = 20


@click.command("import")
@click.argument("paths", nargs=-1, type=click.Path(path_type=Path, readable=False))
@click.option(
    "--collection", help="The collection of a spreadsheet; of other files, take only this one."
)
@click.option("--dry-run", is_flag=True, help="Say what would change, and change nothing.")
@click.option("--allow-older", is_flag=True, help="Import a release older than the one held.")
@click.option("--take-duplicates", is_flag=True, help="Import rows that seem to repeat a record.")
@click.option(
    "--whole-release",
    is_flag=True,
    help="The files are all of a release: withdraw the assessments that NARA no longer has.",
)
@click.option(
    "--confirm-captures", is_flag=True, help="Let its signatures claim other formats' files."
)
@click.option("--starter", is_flag=True, help="Take the facts that come with this version.")
@click.option("--fingerprint", default="", help="Take a dump only if this key signed it.")
@click.option("--verbose", "-v", is_flag=True, help="List every record and every warning.")
def import_(
    paths: tuple[Path, ...],
    collection: str | None,
    dry_run: bool,
    allow_older: bool,
    take_duplicates: bool,
    whole_release: bool,
    confirm_captures: bool,
    starter: bool,
    fingerprint: str,
    verbose: bool,
) -> None:
    """Import records from files, folders or zips.

    Takes the files of PRONOM, NARA and the Library of Congress, DROID signature files, our own
    exports, dumps, vetted packages and spreadsheets, and tells them apart by their content.
    """
    if not (paths or starter):
        raise click.UsageError("Name the files to import, or give --starter.")

    problem_count = 0
    with open_node(load_settings()) as node, progress_display() as progress:
        reports = import_starter(node, progress, dry_run=dry_run) if starter else []
        dump_paths = [path for path in paths if path.is_file() and is_dump(path)]
        for path in dump_paths:
            dump_report = load_dump(node, path, fingerprint, dry_run=dry_run)
            _print_dump_report(path, dump_report)
            problem_count += len(dump_report.problems)

        other_paths = [path for path in paths if path not in dump_paths]
        options = ImportOptions(
            collection,
            dry_run,
            allow_older,
            progress,
            take_duplicates,
            whole_release=whole_release,
            confirms_captures=confirm_captures,
        )
        if other_paths:
            try:
                reports += import_paths(node, other_paths, options)
            except UnconfirmedCapture as error:
                advice = "--dry-run lists them, and --confirm-captures confirms."
                raise PortalError(f"{error} Nothing was imported. {advice}") from None

    for report in reports:
        _print_report(report, dry_run=dry_run, verbose=verbose)
        problem_count += len(report.problems)
    if dry_run:
        click.echo("This was a dry run: nothing was changed.")

    if problem_count:
        noun = "problem" if problem_count == 1 else "problems"
        summary = f"{problem_count:,} {noun}, listed above"
        if not dry_run and any(report.outcomes or report.unchanged for report in reports):
            summary += "; the rest was imported"
        raise PortalError(summary)


@click.command()
@click.argument("publishers", nargs=-1, type=click.Choice(list(ALL_SOURCES), case_sensitive=False))
@click.option("--dry-run", is_flag=True, help="Say what would change, and change nothing.")
@click.option("--verbose", "-v", is_flag=True, help="List every record and every warning.")
def update(publishers: tuple[str, ...], dry_run: bool, verbose: bool) -> None:
    """Download and import the current releases of PRONOM, the Library of Congress and NARA.

    The other registries are fetched only by name. Each release goes in whole or not at all.
    """
    failures = []
    with open_node(load_settings()) as node:
        for publisher in ALL_SOURCES:
            if publisher not in (publishers or SOURCES):
                continue
            try:
                with progress_display() as progress:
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


def _print_dump_report(path: Path, report: DumpReport) -> None:
    click.echo(f"{path.name}, signed by {report.signer} ({report.fingerprint})")
    click.echo(f"  {report.records:,} records, with {report.versions:,} new versions")
    for namespace in report.skipped_namespaces:
        click.echo(f"  passed over: {namespace}, which has another origin here", err=True)
    for problem in report.problems:
        click.echo(f"  problem: {problem}", err=True)


def _print_report(report: ImportReport, *, dry_run: bool, verbose: bool) -> None:
    _print_counts(report)
    _print_lines([str(note) for note in report.notes], verbose=verbose, err=False)
    if dry_run or verbose:
        _print_changed_records(report, verbose=verbose)

    duplicates = [
        f"left out: “{outcome.title}” seems to repeat {outcome.resembles}; "
        "--take-duplicates would add it"
        for outcome in report.outcomes
        if outcome.is_skipped
    ]
    _print_lines(duplicates, verbose=True)
    overtaken = [
        f"overtakes our amendment of {outcome.id}: {', '.join(outcome.overtakes)}"
        for outcome in report.outcomes
        if outcome.overtakes
    ]
    _print_lines(overtaken, verbose=True)
    if report.effects is not None:
        effects = [_effect_line(effect) for effect in report.effects]
        _print_lines(effects or ["no other format is affected"], verbose=verbose, err=False)
    _print_lines([f"warning: {warning}" for warning in report.warnings], verbose=verbose)
    _print_lines([f"passed over: {note}" for note in report.passed_over], verbose=verbose)
    _print_lines([f"problem: {problem}" for problem in report.problems], verbose=True)


def _effect_line(effect: Effect) -> str:
    verb = "captures the files of" if effect.is_capture else "affects"
    return f"“{effect.format_title}” {verb} {effect.other_puid} {effect.other_title}"


def _print_counts(report: ImportReport) -> None:
    """Print how many records of each collection are new, changed and unchanged."""
    new = Counter(
        outcome.collection
        for outcome in report.outcomes
        if outcome.is_new and not outcome.is_skipped
    )
    withdrawn = Counter(outcome.collection for outcome in report.outcomes if outcome.is_withdrawn)
    changed = Counter(outcome.collection for outcome in report.outcomes if not outcome.is_new)
    changed -= withdrawn
    if report.outcomes or report.unchanged or report.warnings:
        click.echo(report.name)

    # The built-in collections come first, in their usual order.
    for name in dict.fromkeys([*COLLECTIONS, *new, *changed, *report.unchanged]):
        if new[name] or changed[name] or withdrawn[name] or report.unchanged[name]:
            counts = f"{new[name]:,} new, {changed[name]:,} changed"
            if withdrawn[name]:
                counts += f", {withdrawn[name]:,} withdrawn"
            click.echo(f"  {name}: {counts}, {report.unchanged[name]:,} unchanged")


def _print_changed_records(report: ImportReport, *, verbose: bool) -> None:
    lines = []
    for outcome in report.outcomes:
        if outcome.is_skipped:
            continue
        if outcome.is_new:
            lines.append(f"new      {outcome.id}  {outcome.title}")
        elif outcome.is_withdrawn:
            lines.append(f"withdrawn {outcome.id}  {outcome.title}")
        else:
            lines.append(f"changed  {outcome.id}  {outcome.title}: {', '.join(outcome.fields)}")
    _print_lines(sorted(lines), verbose=verbose, err=False)


def _print_lines(lines: Sequence[str], *, verbose: bool, err: bool = True) -> None:
    """Print indented lines: all of them if `verbose`, or else the first few and a count."""
    visible_lines = lines if verbose else lines[:_MAX_LINES]
    for line in visible_lines:
        click.echo(f"  {line}", err=err)
    if omitted_count := len(lines) - len(visible_lines):
        click.echo(f"  and {omitted_count:,} more, which --verbose lists", err=err)
