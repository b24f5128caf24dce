"""`gdfr export`."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import IO

import click

from portal.cli.output import whole_file
from portal.errors import PortalError
from portal.exports.reports import report
from portal.model.collections import FORMATS
from portal.model.dates import DateError, first_day, parse_date, parse_moment
from portal.registry.node import open_node
from portal.registry.permissions import VISITOR
from portal.registry.policy import as_seen_by
from portal.registry.signatures.signature_files import KINDS, require_a_past, signature_file
from portal.settings import load_settings
from portal.store.snapshot import Snapshot
from portal.sync.dumps import write_dump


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
    if (at if kind == "dump" else since) or (closed and kind not in ("dump", "rdf")):
        raise PortalError(
            "--since is for a dump, --closed for a dump or RDF, and --at not for a dump"
        )
    try:
        moment, start = parse_moment(at) if at else None, _start(since or "0")
    except DateError as error:
        raise PortalError(str(error)) from None
    with open_node(load_settings()) as node, whole_file(output) as file:
        if kind == "dump":
            position = write_dump(node, file, start, closed=closed)
            click.echo(f"The next dump can start with --since @{position}", err=True)
            return
        with node.store.reading(moment) as snapshot:
            if kind == "rdf":
                shown = snapshot if closed else as_seen_by(snapshot, VISITOR)
                _write_rdf(shown, node.settings.url or "http://127.0.0.1:8000", output.suffix, file)
                return
            pieces = _pieces(kind, output.suffix.lower(), require_a_past(snapshot))
            file.writelines(map(str.encode, pieces))


def _start(text: str) -> int | str:
    """A bare number is a log position, unless it could be a year."""
    if re.fullmatch(r"@\d{1,15}|(?!(19|20)\d\d$)\d{1,15}", text):
        return int(text.lstrip("@"))
    return parse_moment(text) if ":" in text else f"{first_day(parse_date(text))}T00:00:00Z"


def _write_rdf(snapshot: Snapshot, url: str, suffix: str, file: IO[bytes]) -> None:
    from portal.graph import triples

    describer, form = (
        triples.Describer(url),
        {"xml": "rdf", "json": "jsonld"}.get(end := suffix[1:].lower(), end),
    )
    records = (
        one for name in snapshot.profiles for one in snapshot.collection(name) if one.content
    )
    said = (triple for one in records for triple in describer.triples(one))
    triples.write(said, form if form in triples.FORMATS else "ttl", url, file)


def _pieces(kind: str, suffix: str, snapshot: Snapshot) -> Iterable[str]:
    if kind in KINDS:
        return signature_file(snapshot, kind)
    formats = (one for one in snapshot.collection(FORMATS.name) if not one.deleted)
    return report("csv" if suffix == ".csv" else "xml", snapshot, FORMATS, formats)
