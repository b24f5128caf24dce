"""A backup of a running node: one zip with its database, its files, its keys and its settings."""

import json
import zipfile
from typing import IO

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
    """Files are never changed or removed, so any that the tables name is there to be read."""
    home = node.settings.home
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        with tables_file.one_moment(node.store.engine) as connection:
            charter = origins.known_charters(connection)[node.fingerprint]
            for name in (one for one in PRIVATE_FILES if (home / one).exists()):
                archive.write(home / name, name)
            if NodeKey.load(home / KEY_FILE).fingerprint != charter.signing_key:
                raise PortalError("the key was changed during the backup; make it again")
            for table in tables_file.tables_in(connection):
                with archive.open(f"tables/{table.name}.jsonl", "w", force_zip64=True) as member:
                    member.writelines(tables_file.lines_of(connection, table))
        for path in sorted(home.glob("files/??/*")):
            archive.write(path, f"files/{path.name}", zipfile.ZIP_STORED)
        said = {
            "format": FORMAT,
            "revision": REVISION,
            "software": __version__,
            "time": dates.now(),
        }
        archive.writestr(
            MANIFEST, json.dumps(said | {"name": node.name, "fingerprint": node.fingerprint})
        )
