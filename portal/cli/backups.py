"""`gdfr backup` and `gdfr restore`."""

from pathlib import Path

import click

from portal.cli.output import atomic_output
from portal.operations.backup import write_backup
from portal.operations.restore import restore as restore_node
from portal.registry.network.key_changes import count_adopted
from portal.registry.node import open_node
from portal.settings import load_settings
from portal.sync.recovery import rejoin


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, allow_dash=True, path_type=Path))
@click.option(
    "--allow-damage", is_flag=True, help="Back up a damaged node, without its damaged files."
)
def backup(file: Path, allow_damage: bool) -> None:
    """Write the database, the files and the keys to one zip. The portal can go on serving."""
    with open_node(load_settings()) as node, atomic_output(file, 0o600) as output:
        problems = write_backup(node, output, allow_damage=allow_damage)
    for problem in problems:
        click.echo(f"warning: {problem}", err=True)
    click.echo(f"{node.name} is backed up. The file holds its secret key: keep it safe.", err=True)


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--database-url", help="Restore into this empty database, and keep using it.")
def restore(file: Path, database_url: str | None) -> None:
    """Make a node from a backup, in a folder that holds none."""
    overrides = {"database_url": database_url} if database_url else {}
    settings = load_settings(overrides=overrides)
    with restore_node(file, settings, keeps_database_url=bool(database_url)) as node:
        click.echo(f"{node.name} is restored in {settings.home}.")
        peer_names = rejoin(node)
        with node.snapshot() as snapshot:
            if count := count_adopted(snapshot):
                click.echo(f"Versions in its name that have come back from peers: {count:,}.")
        if peer_names:
            peer_list = ", ".join(peer_names)
            click.echo(
                f"It writes nothing until it has heard from {peer_list}. The portal keeps "
                "trying, as does “gdfr sync”; “gdfr sync --stop-waiting” gives up."
            )
