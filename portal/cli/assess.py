"""`gdfr assess`: the risk profile of an archive's holdings."""

import json
import sys
from pathlib import Path

import click

from portal.errors import PortalError
from portal.exports.risk_profile import profile_csv, profile_data
from portal.model.versions import Record
from portal.planning.holdings import CONCERNS, LEVELS, RiskProfile
from portal.planning.holdings import assess as assess_holdings
from portal.planning.tally import Amount
from portal.registry.node import open_node
from portal.settings import load_settings
from portal.store.snapshot import Snapshot

_FORMATS_SHOWN = 15


@click.command()
@click.argument("report", type=click.Path(dir_okay=False, allow_dash=True, path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Write the whole profile as JSON.")
@click.option("--csv", "as_csv", is_flag=True, help="Write the whole profile as CSV.")
@click.option("--package", help="Also count the files outside the package of this name or id.")
def assess(report: Path, as_json: bool, as_csv: bool, package: str | None) -> None:
    """Make a risk profile from a DROID CSV, or a siegfried CSV, JSON or YAML report."""
    if as_json and as_csv:
        raise PortalError("choose either --json or --csv")

    with open_node(load_settings()) as node, node.store.reading() as snapshot:
        package_record = _find_package(snapshot, package) if package else None
        with click.open_file(report, "rb") as file:
            risk_profile = assess_holdings(snapshot, file, str(report), package_record)

    if as_json:
        text = json.dumps(profile_data(risk_profile), ensure_ascii=False)
        sys.stdout.buffer.write(text.encode() + b"\n")
    elif as_csv:
        sys.stdout.buffer.writelines(map(str.encode, profile_csv(risk_profile)))
    else:
        _print_summary(risk_profile)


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


def _print_summary(risk_profile: RiskProfile) -> None:
    click.echo(f"{'Files':>12} {'Bytes':>20}")
    _print_row("In all", risk_profile.total)

    click.echo("\nBy risk")
    for level, label in LEVELS.items():
        _print_row(label, risk_profile.by_risk[level])

    click.echo("\nTo look into")
    for concern, label in CONCERNS.items():
        _print_row(label, risk_profile.concerns[concern])
    if risk_profile.package:
        _print_row(f"Outside {risk_profile.package.title}", risk_profile.outside)

    click.echo("\nRiskiest formats")
    for row in risk_profile.formats[:_FORMATS_SHOWN]:
        title = row.record.title if row.record else ""
        label = f"{row.puid} {title} ({row.level})"
        if row.advice:
            label += f": {row.advice}"
        _print_row(" ".join(label.split()), row.amount)

    total_files = risk_profile.total.files
    if total_files > 0 and risk_profile.by_risk["unassessed"].files == total_files:
        click.echo(
            "\nNothing here has been assessed. “gdfr update nara” fetches NARA's assessments."
        )


def _print_row(label: str, amount: Amount) -> None:
    click.echo(f"{amount.files:>12,} {amount.bytes:>20,}  {label}")
