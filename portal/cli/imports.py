"""`gdfr import`."""

from pathlib import Path

import click

from portal.cli.import_reports import print_report
from portal.cli.progress import progress_display
from portal.errors import PortalError
from portal.registry.importing import ImportOptions, import_paths
from portal.registry.importing.ingest import import_starter
from portal.registry.node import Node, open_node
from portal.registry.signatures.captures import UnconfirmedCapture
from portal.settings import load_settings
from portal.sources.files import is_dump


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
    help="The files are all of a release: withdraw what its publisher no longer has.",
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
            problem_count += _import_dump(node, path, fingerprint, dry_run=dry_run)

        other_paths = [path for path in paths if path not in dump_paths]
        options = ImportOptions(
            collection,
            dry_run,
            allow_older,
            progress,
            take_duplicates,
            whole_release=whole_release,
            confirms_captures=confirm_captures,
            keeps_values=False,
        )
        if other_paths:
            try:
                reports += import_paths(node, other_paths, options)
            except UnconfirmedCapture as error:
                advice = "--dry-run lists them, and --confirm-captures confirms."
                raise PortalError(f"{error} Nothing was imported. {advice}") from None

    for report in reports:
        print_report(report, dry_run=dry_run, verbose=verbose)
        problem_count += len(report.problems)
    if dry_run:
        click.echo("This was a dry run: nothing was changed.")

    if problem_count:
        noun = "problem" if problem_count == 1 else "problems"
        summary = f"{problem_count:,} {noun}, listed above"
        if not dry_run and any(report.outcomes or report.unchanged for report in reports):
            summary += "; the rest was imported"
        raise PortalError(summary)


def _import_dump(node: Node, path: Path, fingerprint: str, *, dry_run: bool) -> int:
    """Load a dump, say what it brought, and return how many problems it had."""
    from portal.sync.dumps import load_dump  # slow to import, and seldom needed

    report = load_dump(node, path, fingerprint, dry_run=dry_run)
    click.echo(f"{path.name}, signed by {report.signer} ({report.fingerprint})")
    click.echo(f"  {report.records:,} records, with {report.versions:,} new versions")
    for namespace in report.skipped_namespaces:
        click.echo(f"  passed over: {namespace}, which has another origin here", err=True)
    for problem in report.problems:
        click.echo(f"  problem: {problem}", err=True)
    return len(report.problems)
