"""A backup of a running node: one zip with its database, its files, its keys and its settings."""

import json
import zipfile
from typing import IO

from sqlalchemy import Connection

from portal import __version__
from portal.errors import PortalError
from portal.model import dates
from portal.registry.node import KEY_FILE, Node
from portal.settings import FILE_NAME
from portal.store import origins, tables_file
from portal.store.keys import NodeKey
from portal.store.tables import REVISION

FORMAT = 1
MANIFEST = "backup.json"
PRIVATE_FILES = (KEY_FILE, "saml-key.pem", FILE_NAME)


def write_backup(node: Node, file: IO[bytes]) -> None:
    """Write a backup of a node, which may be running, as a zip file."""
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        with tables_file.consistent_read(node.store.engine) as connection:
            _add_private_files(archive, node, connection)
            for table in tables_file.reflect_tables(connection):
                with archive.open(f"tables/{table.name}.jsonl", "w", force_zip64=True) as member:
                    member.writelines(tables_file.dump_lines(connection, table))

        # Deposited files never change, so all that the tables name are here unless just erased.
        for path in node.files.paths():
            archive.write(path, f"files/{path.name}", zipfile.ZIP_STORED)

        manifest = {
            "format": FORMAT,
            "revision": REVISION,
            "software": __version__,
            "time": dates.now(),
            "name": node.name,
            "fingerprint": node.fingerprint,
        }
        archive.writestr(MANIFEST, json.dumps(manifest))


def _add_private_files(archive: zipfile.ZipFile, node: Node, connection: Connection) -> None:
    """Add the keys and the settings, and check that the key is the one that the tables name."""
    home = node.settings.home
    charter = origins.known_charters(connection)[node.fingerprint]
    for name in PRIVATE_FILES:
        if (home / name).exists():
            archive.write(home / name, name)
    if NodeKey.load(home / KEY_FILE).fingerprint != charter.signing_key:
        raise PortalError("the key was changed during the backup; make it again")
