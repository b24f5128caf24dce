"""`gdfr assess`: the risk profile of an archive's holdings."""

import json
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import click

from portal.cli.output import atomic_output
from portal.cli.scanning import scan, scanning_options
from portal.errors import PortalError
from portal.exports.file_list import file_list_csv
from portal.exports.risk_profile import profile_csv, profile_data
from portal.exports.risk_profile_text import profile_lines
from portal.i18n import DEFAULT_LANGUAGE, locales
from portal.identify.answers import Answer
from portal.identify.engine import HASHES
from portal.model.versions import Record
from portal.planning.holdings import MAX_LISTED, RiskProfile, profile_of
from portal.planning.tally import count_files, rows_of_answers
from portal.registry.node import Node, open_node
from portal.registry.permissions import OPERATOR
from portal.registry.planning import saved_holdings
from portal.settings import load_settings
from portal.sources.holdings import read_report
from portal.store.snapshot import Snapshot

_MOST_WARNINGS = 20
_OUTPUT = click.Path(dir_okay=False, allow_dash=True, path_type=Path)


@click.command()
@click.argument("report", type=click.Path(allow_dash=True, path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Write the whole profile as JSON.")
@click.option("--csv", "as_csv", is_flag=True, help="Write the whole profile as CSV.")
@click.option("--package", help="Also count the files outside the package of this name or id.")
@click.option("--files", "files_path", type=_OUTPUT, help="Write a CSV with a row for each file.")
@click.option("--html", "html_path", type=_OUTPUT, help="Write the profile as one HTML file.")
@click.option(
    "--language",
    default=DEFAULT_LANGUAGE,
    type=click.Choice(list(locales())),
    help="The language of the HTML file.",
)
@click.option(
    "--save", "saved_name", metavar="NAME", help="Keep the counts, and watch for changes."
)
@scanning_options
@click.option(
    "--hash",
    "hash_name",
    type=click.Choice(HASHES, case_sensitive=False),
    help="Hash a folder's files, to find duplicates.",
)
def assess(
    report: Path,
    as_json: bool,
    as_csv: bool,
    package: str | None,
    files_path: Path | None,
    html_path: Path | None,
    language: str,
    saved_name: str | None,
    archives: bool,
    unpack_limit: int,
    workers: int | None,
    hash_name: str | None,
) -> None:
    """Make a risk profile from a folder, or from a report of DROID, siegfried, fido or FITS.

    With --archives, REPORT may also be one archive, such as a ZIP file or a disk image.
    """
    outputs = [path for path in (files_path, html_path) if path]
    _check_outputs(report, outputs, as_json + as_csv)
    keeps_files = files_path is not None

    with open_node(load_settings()) as node:
        with node.store.reading() as snapshot:
            package_record = _find_package(snapshot, package) if package else None
        if saved_name is not None:
            saved_holdings.check_can_save(node, OPERATOR, saved_name)

        name = str(report)
        if report.is_dir() or (archives and name != "-"):
            report.stat()  # a missing archive is an error, and not one unreadable file
            hashes = [hash_name] if hash_name else []
            answers, _ = scan(
                node.settings,
                [name],
                hashes,
                workers,
                archives,
                unpack_limit,
                shows_progress=sys.stderr.isatty(),
            )
            rows = rows_of_answers(_warning_of_errors(answers))
            tally = count_files(rows, name, MAX_LISTED, keeps_files=keeps_files)
        else:
            with click.open_file(report, "rb") as file:
                rows = read_report(file, name)
                tally = count_files(rows, name, MAX_LISTED, keeps_files=keeps_files)
        with node.store.reading() as snapshot:
            profile = profile_of(snapshot, tally, name, package_record)

        if files_path:
            _write(files_path, file_list_csv(profile))
        if html_path:
            _write(html_path, [_page(node, profile, language)])
        if saved_name is not None:
            saved = saved_holdings.save_profile(node, OPERATOR, saved_name, profile)
            click.echo(
                f"Saved as “{saved.name}”. The portal shows it at /holdings/{saved.id}", err=True
            )

    if as_json:
        _write(Path("-"), [json.dumps(profile_data(profile), ensure_ascii=False), "\n"])
    elif as_csv:
        _write(Path("-"), profile_csv(profile))
    elif Path("-") not in outputs:
        sys.stdout.writelines(f"{line}\n" for line in profile_lines(profile))


def _check_outputs(report: Path, outputs: list[Path], shapes_chosen: int) -> None:
    """Refuse before a long scan what could not be written after it."""
    if shapes_chosen > 1:
        raise PortalError("choose either --json or --csv")
    files = [path for path in outputs if str(path) != "-"]
    if shapes_chosen + len(outputs) - len(files) > 1:
        raise PortalError("only one result can go to standard output")
    if len({path.resolve() for path in (report, *files)}) <= len(files):
        raise PortalError("the report, --files and --html must be different files")
    for path in files:
        if not path.resolve().parent.is_dir():
            raise PortalError(f"cannot write {path}: there is no folder {path.parent}")


def _find_package(snapshot: Snapshot, name_or_id: str) -> Record:
    packages = [package for package in snapshot.collection("packages") if package.content]
    matches = [
        package
        for package in packages
        if name_or_id == package.id or name_or_id.casefold() == package.title.casefold()
    ]
    if len(matches) == 1:
        return matches[0]

    labels = [f"{package.title} ({package.id})" for package in matches or packages]
    choices = ", ".join(labels) or "none"
    raise PortalError(f"“{name_or_id}” does not name one package. This node holds: {choices}")


def _warning_of_errors(answers: Iterable[Answer]) -> Iterator[Answer]:
    """Name the files that could not be read in full, since the profile only counts them."""
    count = 0
    for answer in answers:
        count += bool(answer.errors)
        if answer.errors and count <= _MOST_WARNINGS:
            click.echo(f"Warning: {answer.name!r}: {answer.errors[0]}", err=True)
        yield answer
    if count > _MOST_WARNINGS:
        click.echo(f"Warning: {count:,} files had errors. “gdfr identify” names them.", err=True)


def _page(node: Node, profile: RiskProfile, language: str) -> str:
    from portal.app import create_app
    from portal.views.planning.profile_page import standalone_profile

    app = create_app(node, runs_jobs=False)
    with app.test_request_context(query_string={"lang": language}):
        return standalone_profile(profile)


def _write(path: Path, pieces: Iterable[str]) -> None:
    with atomic_output(path) as file:
        for piece in pieces:
            file.write(piece.encode(errors="replace"))
