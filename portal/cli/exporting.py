"""`gdfr export`."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path

import click

from portal.errors import PortalError
from portal.exports.reports import report
from portal.model.collections import FORMATS
from portal.registry.node import open_node
from portal.settings import load_settings


@click.command()
@click.argument("kind", type=click.Choice(["pronom"]))
@click.option(
    "--output",
    "-o",
    required=True,
    type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
    help="The file to write, or - for standard output. A name that ends in .csv gets CSV.",
)
def export(kind: str, output: Path) -> None:
    """Export every format as one PRONOM report."""
    form = "csv" if output.suffix.lower() == ".csv" else "xml"
    with open_node(load_settings()) as node, node.store.reading() as snapshot:
        formats = (one for one in snapshot.collection(FORMATS.name) if not one.deleted)
        _write_whole(output, report(form, snapshot, FORMATS, formats))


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
