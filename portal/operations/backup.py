"""A backup of a running node: one zip with its database, its files, its keys and its settings."""

import json
import logging
import zipfile
from typing import IO

from filelock import FileLock
from sqlalchemy import Connection

from portal import __version__
from portal.disk import DamagedFile
from portal.errors import PortalError
from portal.model import dates
from portal.operations import tables_file
from portal.operations.damage import DATABASE_DAMAGE, check_database, check_key, check_saml_key
from portal.registry.node import KEY_FILE, Node
from portal.settings import FILE_NAME
from portal.store import origins
from portal.store.files import deposited_hashes
from portal.store.keys import NodeKey
from portal.store.tables import REVISION

FORMAT = 1
MANIFEST = "backup.json"
PRIVATE_FILES = (KEY_FILE, "saml-key.pem", FILE_NAME)

_log = logging.getLogger(__name__)


class DamageFound(PortalError):
    """A backup was not made, so that it cannot replace an earlier one that is whole."""

    def __init__(self, problems: list[str]) -> None:
        lines = "".join(f"\n- {problem}" for problem in problems)
        super().__init__(
            f"no backup was made, because the node is damaged:{lines}\n"
            "To save the rest meanwhile, use --allow-damage and a new file name."
        )


def write_backup(node: Node, file: IO[bytes], *, allow_damage: bool = False) -> list[str]:
    """Write a backup of a node, which may be running, as a zip file.

    Damage raises DamageFound. With `allow_damage` it is returned instead, and the backup has every
    row as it is, and no damaged file.
    """
    check_key(node)
    check_saml_key(node)
    problems = []
    try:
        check_database(node.store.engine)
    except DATABASE_DAMAGE as error:
        if not allow_damage:
            raise DamageFound([str(error)]) from None
        problems.append(str(error))

    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        with tables_file.consistent_read(node.store.engine) as connection:
            _add_private_files(archive, node, connection)
            for table in tables_file.reflect_tables(connection):
                with archive.open(f"tables/{table.name}.jsonl", "w", force_zip64=True) as member:
                    member.writelines(tables_file.dump_lines(connection, table))
            hashes = deposited_hashes(connection)

        problems += _add_deposited_files(archive, node, hashes)
        if problems and not allow_damage:
            raise DamageFound(problems)

        manifest = {
            "format": FORMAT,
            "revision": REVISION,
            "software": __version__,
            "time": dates.now(),
            "name": node.name,
            "fingerprint": node.fingerprint,
            "damage": problems,
        }
        archive.writestr(MANIFEST, json.dumps(manifest))
    return problems


def _add_deposited_files(archive: zipfile.ZipFile, node: Node, hashes: set[str]) -> list[str]:
    """Add every stored file that has its hash, and say which of `hashes` have not."""
    left_out = set()
    for sha256 in sorted(hashes.union(path.name for path in node.files.paths())):
        if node.files.verify(sha256):
            archive.write(node.files.path(sha256), f"files/{sha256}", zipfile.ZIP_STORED)
        else:
            left_out.add(sha256)
    if not left_out:
        return []

    for sha256 in left_out - hashes:
        _log.warning("%s is damaged, but no record cites it. It is left out.", sha256)
    # A file that is being erased has gone before its rows have.
    with FileLock(node.settings.home / "erasure.lock"), node.snapshot() as snapshot:
        damaged = left_out & hashes & deposited_hashes(snapshot.connection)
    return [str(DamagedFile(node.files.path(sha256))) for sha256 in sorted(damaged)]


def _add_private_files(archive: zipfile.ZipFile, node: Node, connection: Connection) -> None:
    """Add the keys and the settings, and check that the key is the one that the tables name."""
    home = node.settings.home
    charter = origins.known_charters(connection)[node.fingerprint]
    key = node.store.newest_key.fingerprint  # a restored node may lack the one that signs now
    for name in PRIVATE_FILES:
        if (home / name).exists():
            archive.write(home / name, name)
    if key not in charter.keys or NodeKey.load(home / KEY_FILE).fingerprint != key:
        raise PortalError("the key was changed during the backup; make it again")
