"""`gdfr export`."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path

import click

from portal.errors import PortalError
from portal.exports.reports import report
from portal.model.collections import FORMATS
from portal.model.dates import DateError, parse_moment
from portal.registry.node import open_node
from portal.registry.signature_files import KINDS, signature_file
from portal.settings import load_settings
from portal.store.snapshot import Snapshot


@click.command()
@click.argument("kind", type=click.Choice([*KINDS, "pronom"]))
@click.option(
    "--output",
    "-o",
    required=True,
    type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
    help="The file to write, or - for standard output. A name that ends in .csv gets CSV.",
)
@click.option("--at", metavar="DATE", help="Export the registry as it was at this date or moment.")
def export(kind: str, output: Path, at: str | None) -> None:
    """Export every format: as DROID's binary or container signature file, or a PRONOM report."""
    try:
        moment = parse_moment(at) if at else None
    except DateError as error:
        raise PortalError(f"--at: {error}") from None
    with open_node(load_settings()) as node, node.store.reading(moment) as snapshot:
        _write_whole(output, _pieces(kind, output.suffix.lower(), snapshot))


def _pieces(kind: str, suffix: str, snapshot: Snapshot) -> Iterable[str]:
    if kind in KINDS:
        return signature_file(snapshot, kind)
    formats = (one for one in snapshot.collection(FORMATS.name) if not one.deleted)
    return report("csv" if suffix == ".csv" else "xml", snapshot, FORMATS, formats)


def _write_whole(path: Path, pieces: Iterable[str]) -> None:
    """A failure leaves no half-written file, and any earlier one as it was."""
    encoded = (piece.encode() for piece in pieces)
    if str(path) == "-":
        sys.stdout.buffer.writelines(encoded)
        return
    target = path.resolve()
    is_device = path.exists() and not path.is_file()
    unfinished = path if is_device else target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        with unfinished.open("wb") as file:
            file.writelines(encoded)
        if not is_device:
            unfinished.replace(target)
    except OSError as error:
        raise PortalError(f"cannot write {path}: {error.strerror}") from None
    finally:
        if not is_device:
            unfinished.unlink(missing_ok=True)
