"""`gdfr identify`. It imports little, so that one file takes a fraction of a second."""

import os
import sys
from collections.abc import Iterator

import click

from portal.cli.scanning import scan, scanning_options
from portal.errors import PortalError
from portal.exports import identification, identification_droid, identification_siegfried
from portal.identify.answers import Answer
from portal.identify.batch import STANDARD_INPUT
from portal.identify.engine import HASHES
from portal.quick_settings import load_quick_settings
from portal.registry.signatures.summary_cache import SummaryCache

_TOOL_FORMATS = ("siegfried-json", "siegfried-yaml", "siegfried-csv", "droid-csv")


@click.command()
@click.argument("paths", nargs=-1, required=True)
@click.option("--json", "as_json", is_flag=True, help="Write siegfried's JSON, with more fields.")
@click.option("--csv", "as_csv", is_flag=True, help="Write DROID's CSV, with a row a match.")
@click.option(
    "--format",
    "tool_format",
    type=click.Choice(_TOOL_FORMATS),
    help="Write another tool's exact report, for programs that read it.",
)
@scanning_options
@click.option(
    "--hash",
    "hashes",
    multiple=True,
    type=click.Choice(HASHES, case_sensitive=False),
    help="Add each file's hash. --csv and --format have room for one.",
)
@click.option("--progress", is_flag=True, help="Report progress even where it is not a terminal.")
def identify(
    paths: tuple[str, ...],
    as_json: bool,
    as_csv: bool,
    tool_format: str | None,
    archives: bool,
    unpack_limit: int,
    workers: int | None,
    hashes: tuple[str, ...],
    progress: bool,
) -> None:
    """Identify files, everything in folders, or standard input (-)."""
    if as_csv and (as_json or len(hashes) > 1):
        raise PortalError("--csv cannot go with --json, or with more than one --hash")
    if tool_format and (as_json or as_csv or len(hashes) > 1):
        raise PortalError("--format cannot go with --json or --csv, or with more than one --hash")

    settings = load_quick_settings()
    is_redirected = sys.stderr.isatty() and not sys.stdout.isatty()
    answers, cursor = scan(
        settings,
        paths,
        hashes,
        workers,
        archives,
        unpack_limit,
        shows_progress=progress or is_redirected,
        hints=not (tool_format or as_csv),
    )

    node_name = settings.title or "gdfr"
    if tool_format:
        report = _tool_report(tool_format, answers, node_name, *hashes)
        sys.stdout.buffer.writelines(map(str.encode, report))
    elif as_csv:
        sys.stdout.buffer.writelines(map(str.encode, identification.droid_csv(answers, *hashes)))
    elif as_json:
        sys.stdout.writelines(identification.siegfried_json(answers, node_name))
    else:
        with SummaryCache(settings, cursor) as summaries:
            sys.stdout.writelines(identification.plain_lines(answers, summaries.lines))
    sys.stdout.flush()

    for path in paths:
        if path != STANDARD_INPUT and not os.path.lexists(path):
            raise PortalError(f"there is no file or folder {path!r}")


def _tool_report(
    tool_format: str, answers: Iterator[Answer], node_name: str, hash_name: str = ""
) -> Iterator[str]:
    if tool_format == "siegfried-json":
        return identification_siegfried.json_report(answers, node_name, hash_name)
    if tool_format == "siegfried-yaml":
        return identification_siegfried.yaml_report(answers, node_name, hash_name)
    if tool_format == "siegfried-csv":
        return identification_siegfried.csv_report(answers, hash_name)
    return identification_droid.csv_report(answers, hash_name)
