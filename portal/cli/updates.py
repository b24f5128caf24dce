"""`gdfr update`."""

import click

from portal.cli.import_reports import print_report
from portal.cli.progress import progress_display
from portal.errors import PortalError
from portal.registry.importing import ImportOptions
from portal.registry.node import open_node
from portal.settings import load_settings
from portal.sync import source_updates
from portal.sync.source_updates import ALL_SOURCES, SOURCES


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
                print_report(report, dry_run=dry_run, verbose=verbose)

    if dry_run:
        click.echo("This was a dry run: nothing was changed.")
    if failures:
        raise PortalError("; ".join(failures))
