"""Keeps this release's interfaces and a small store for later ones to be tested against.

Run `python -m tests.project.new_release` once for each release.
"""

import json
import logging
import os
import shutil
import sys
import tempfile
import zipfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from portal import __version__
from portal.operations.backup import write_backup
from tests.project.filling.node import filled_host
from tests.project.interfaces import lines
from tests.project.kept import FOLDER, states_of

_MADE_AGAIN = ("search.sqlite*", "*.cache", "*.lock", "cache", "graph")


def save_release(folder, scratch):
    """Fill a node in `scratch`, and save its backup, its files and the interfaces in `folder`."""
    folder.mkdir()
    with ExitStack() as stack:
        host, secrets = filled_host(stack, scratch)
        with (folder / "backup.zip").open("wb") as backup:
            write_backup(host.node, backup)
        texts = {
            "records.json": [json.dumps(states_of(host.node), sort_keys=True)],
            "secrets.json": [json.dumps(secrets, indent=1, sort_keys=True)],
            "interfaces.txt": list(lines(host.app)),
        }
    for name, text in texts.items():
        (folder / name).write_text("".join(f"{line}\n" for line in text), "utf-8")
    _save_folder(host.home, folder / "folder.zip", scratch)


def _save_folder(home, target, scratch):
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(home.rglob("*")):
            name = path.relative_to(home)
            if path.is_file() and not any(map(Path(name.parts[0]).match, _MADE_AGAIN)):
                assert scratch.name.encode() not in path.read_bytes(), f"{name} holds a path"
                archive.write(path, name)


def main():
    """The release's folder appears only once it is whole."""
    target = FOLDER / __version__
    if target.exists():
        sys.exit(f"{target} exists. Raise the version or, if this one is not released, delete it.")
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch, pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("GDFR_")]:
            patch.delenv(name)
        patch.setattr("portal.sync.client.MAX_REQUESTS_PER_SECOND", 10_000)
        save_release(Path(scratch, "release"), Path(scratch))
        shutil.move(Path(scratch, "release"), target)


if __name__ == "__main__":
    main()
