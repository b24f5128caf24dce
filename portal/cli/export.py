"""`gdfr export`: writing the registry as a file for another tool or another node."""

import re
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import IO

import click

from portal.cli.output import atomic_output
from portal.errors import PortalError
from portal.exports.reports import report
from portal.model.collections import FORMATS
from portal.model.dates import DateError, first_day, parse_date, parse_moment
from portal.registry.node import open_node
from portal.registry.permissions import VISITOR
from portal.registry.policy import as_seen_by
from portal.registry.signatures.signature_files import KINDS, require_formats, signature_file
from portal.settings import load_settings
from portal.store.snapshot import Snapshot
from portal.sync.dumps import write_dump

_RDF_SUFFIX_ALIASES = {"xml": "rdf", "json": "jsonld"}


@click.command()
@click.argument("kind", type=click.Choice([*KINDS, "pronom", "rdf", "dump"]))
@click.option(
    "--output",
    "-o",
    required=True,
    type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
    help="The file to write, or - for standard output. Its ending can choose CSV or a form of RDF.",
)
@click.option("--at", metavar="DATE", help="Export the registry as it was at this date or moment.")
@click.option(
    "--since", help="Dump only what changed after this log position, or from this date on."
)
@click.option("--closed", is_flag=True, help="Put closed collections in a dump or RDF too.")
def export(kind: str, output: Path, at: str | None, since: str | None, closed: bool) -> None:
    """Export DROID's binary or container signature file, a PRONOM report, RDF or a dump."""
    _check_options(kind, at, since, closed)
    try:
        moment = parse_moment(at) if at else None
        dump_start = _parse_since(since or "0")
    except DateError as error:
        raise PortalError(str(error)) from None

    with open_node(load_settings()) as node, atomic_output(output) as file:
        if kind == "dump":
            position = write_dump(node, file, dump_start, closed=closed)
            click.echo(f"The next dump can start with --since @{position}", err=True)
            return

        with node.store.reading(moment) as snapshot:
            if kind == "rdf":
                visible = snapshot if closed else as_seen_by(snapshot, VISITOR)
                base_url = node.settings.url or "http://127.0.0.1:8000"
                _write_rdf(visible, base_url, output.suffix, file)
            else:
                chunks = _export_text(kind, output.suffix.lower(), require_formats(snapshot))
                file.writelines(map(str.encode, chunks))


def _check_options(kind: str, at: str | None, since: str | None, closed: bool) -> None:
    is_misused = (
        (at and kind == "dump")
        or (since and kind != "dump")
        or (closed and kind not in ("dump", "rdf"))
    )
    if is_misused:
        raise PortalError(
            "--since is for a dump, --closed for a dump or RDF, and --at not for a dump"
        )


def _parse_since(text: str) -> int | str:
    """Read --since as a log position or a moment.

    A number after "@" is a log position. So is a bare number, unless it could be a year.
    """
    if re.fullmatch(r"@\d{1,15}|(?!(19|20)\d\d$)\d{1,15}", text):
        return int(text.lstrip("@"))
    if ":" in text:
        return parse_moment(text)
    return f"{first_day(parse_date(text))}T00:00:00Z"


def _write_rdf(snapshot: Snapshot, base_url: str, suffix: str, file: IO[bytes]) -> None:
    """Write every record as RDF, in the syntax that the file's suffix names, or else as Turtle."""
    from portal.graph import triples

    extension = suffix.removeprefix(".").lower()
    syntax = _RDF_SUFFIX_ALIASES.get(extension, extension)
    if syntax not in triples.FORMATS:
        syntax = "ttl"

    describer = triples.Describer(base_url)
    records = chain.from_iterable(snapshot.collection(name) for name in snapshot.profiles)
    all_triples = chain.from_iterable(
        describer.triples(record) for record in records if record.content
    )
    triples.write(all_triples, syntax, base_url, file)


def _export_text(kind: str, suffix: str, snapshot: Snapshot) -> Iterable[str]:
    """Return, in chunks, a DROID signature file or a PRONOM report of all formats."""
    if kind in KINDS:
        return signature_file(snapshot, kind)
    formats = (record for record in snapshot.collection(FORMATS.name) if not record.deleted)
    return report("csv" if suffix == ".csv" else "xml", snapshot, FORMATS, formats)
