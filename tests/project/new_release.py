"""Keeps this release's interfaces and a small store for later ones to be tested against.

Run `python -m tests.project.new_release` once for each release.
"""

import json
import tempfile
import zipfile
from pathlib import Path

from portal import __version__
from portal.auth.accounts import Account, save_account
from portal.auth.passwords import hash_password
from portal.operations.backup import write_backup
from portal.registry.permissions import OPERATOR
from portal.store.record_lists import Scope, list_records
from tests.project.interfaces import lines
from tests.support.nodes import load_samples, new_node, put
from tests.support.people import Person
from tests.support.web import client_of


def fill(node, app):
    """Write the samples, an account, a file, an amendment and a defined collection's record."""
    load_samples(node)
    password = hash_password("a sample password")
    save_account(
        node, OPERATOR, Account("keeper", "Keeper", roles=["editor"], password_hash=password)
    )
    editor = Person(app, "Editor-A", "editor").go("/records/local:manual/deposit")
    editor.press("Deposit", file=("manual.txt", b"A manual"), reason="A copy")
    Person(app, "Editor-C", "editor", organisation="Other Archive").edit(
        "local:tone", aliases="Beep"
    )
    put(
        node,
        "local:old-computer",
        {"name": "Old computer", "local__cpu": "68000"},
        "local.emulators",
    )


def save_release(folder, home):
    """Make a node in `home`, and save its backup, its files and the interfaces in `folder`."""
    folder.mkdir(parents=True)
    with new_node(home) as node, (folder / "backup.zip").open("wb") as backup:
        app = client_of(node).application
        fill(node, app)
        write_backup(node, backup)
        with node.store.reading() as snapshot:
            timelines = snapshot.timelines(
                record.id for record in list_records(snapshot, Scope())
            ).items()
    states = {key: {state.key: state.content for _, state in chain} for key, chain in timelines}
    (folder / "records.json").write_text(json.dumps(states, sort_keys=True) + "\n")
    (folder / "interfaces.txt").write_text("".join(f"{line}\n" for line in lines(app)), "utf-8")
    with zipfile.ZipFile(folder / "folder.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for pattern in ("registry.sqlite*", "node-key.asc", "config.toml", "files/*/*"):
            for path in home.glob(pattern):
                archive.write(path, path.relative_to(home))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        save_release(Path(__file__).with_name("releases") / __version__, Path(scratch))
