"""`gdfr assess`."""

import json
import sys
from pathlib import Path

import click

from portal.errors import PortalError
from portal.exports.risk_profile import profile_csv, profile_data
from portal.model.versions import Record
from portal.planning.holdings import CONCERNS, LEVELS, RiskProfile
from portal.planning.holdings import assess as profile_of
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
        accepted = _package(snapshot, package) if package else None
        with click.open_file(report, "rb") as file:
            profile = profile_of(snapshot, file, str(report), accepted)
    if as_json:
        sys.stdout.buffer.write(
            json.dumps(profile_data(profile), ensure_ascii=False).encode() + b"\n"
        )
    elif as_csv:
        sys.stdout.buffer.writelines(map(str.encode, profile_csv(profile)))
    else:
        _print(profile)


def _package(snapshot: Snapshot, named: str) -> Record:
    held = [one for one in snapshot.collection("packages") if one.content]
    found = [one for one in held if named == one.id or named.casefold() == one.title.casefold()]
    if len(found) != 1:
        choices = ", ".join(f"{one.title} ({one.id})" for one in found or held) or "none"
        raise PortalError(f"“{named}” does not name one package. This node holds: {choices}")
    return found[0]


def _print(profile: RiskProfile) -> None:
    def line(label: str, amount: Amount) -> None:
        click.echo(f"{amount.files:>12,} {amount.bytes:>20,}  {label}")

    click.echo(f"{'Files':>12} {'Bytes':>20}")
    line("In all", profile.total)
    click.echo("\nBy risk")
    for level, label in LEVELS.items():
        line(label, profile.by_risk[level])
    click.echo("\nTo look into")
    for concern, label in CONCERNS.items():
        line(label, profile.concerns[concern])
    if profile.package:
        line(f"Outside {profile.package.title}", profile.outside)
    click.echo("\nRiskiest formats")
    for one in profile.formats[:_FORMATS_SHOWN]:
        name, advice = one.record.title if one.record else "", one.rating and one.rating.advice
        label = " ".join(
            f"{one.puid} {name} ({one.level}){f': {advice}' if advice else ''}".split()
        )
        line(label, one.amount)
    if profile.by_risk["unassessed"].files == profile.total.files > 0:
        click.echo(
            "\nNothing here has been assessed. “gdfr update nara” fetches NARA's assessments."
        )
