"""Making a node from a backup, on either database. It happens whole or not at all."""

import json
import re
import secrets
import shutil
import zipfile
import zlib
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import Connection, delete, select, update
from sqlalchemy.exc import StatementError

from portal.auth.accounts import CONFIRMATION, RESET
from portal.auth.sessions import SESSION
from portal.errors import PortalError
from portal.operations.backup import FORMAT, MANIFEST, PRIVATE_FILES
from portal.registry.network import peers
from portal.registry.node import (
    KEY_FILE,
    Node,
    creation_lock,
    database_url,
    open_node,
    write_setting,
)
from portal.settings import FILE_NAME, Settings, load_settings
from portal.store import database, local_tables, tables, tables_file
from portal.store.files import Files
from portal.store.keys import NodeKey, write_private
from portal.store.state import REJOINING, write_state

_DAMAGED_BACKUP_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    ValueError,
    TypeError,
    StatementError,
)


def restore(path: Path, settings: Settings, *, keeps_database_url: bool = False) -> Node:
    """Make a node from a backup file, and open it.

    The folder and the database of `settings` must hold no node. On request, the database's address
    is saved in the node's `config.toml`.
    """
    with creation_lock(settings), ExitStack() as stack:
        engine = database.create_bare_engine(database_url(settings))
        stack.callback(engine.dispose)
        scratch_folder = TemporaryDirectory(dir=settings.home, prefix="restore-")
        scratch = Path(stack.enter_context(scratch_folder))
        try:
            archive = stack.enter_context(zipfile.ZipFile(path))
            revision = _read_revision(archive, path)
            with database.changing_schema(engine) as connection:
                _unpack_files(archive, scratch, settings.home)
                _load_tables(archive, connection, revision)
                _reset_for_rejoining(connection)
                _move_files_home(scratch, settings, keeps_database_url)
        except _DAMAGED_BACKUP_ERRORS as error:
            cause = str(getattr(error, "orig", error))[:200]
            raise PortalError(f"{path} is not a whole backup of a node: {cause}") from None

    overrides = {"database_url": settings.database_url} if settings.database_url else {}
    node = open_node(load_settings(settings.home, overrides))
    node.update_followers()
    return node


def _read_revision(archive: zipfile.ZipFile, path: Path) -> str:
    """Return the revision of the backup's schema. A backup from a newer release is refused."""
    manifest = json.loads(archive.read(MANIFEST))
    if manifest["format"] > FORMAT or manifest["revision"] > tables.REVISION:
        raise PortalError(
            f"{path} was made by GDFR Portal {manifest['software']}, which is newer than this one"
        )
    return str(manifest["revision"])


def _unpack_files(archive: zipfile.ZipFile, scratch: Path, home: Path) -> None:
    """Unpack the keys, the settings and the deposited files into the scratch folder."""
    files = Files(scratch / "files")
    for name in archive.namelist():
        if name in PRIVATE_FILES:
            write_private(scratch / name, archive.read(name).decode("utf-8-sig"))
        elif re.fullmatch("files/[0-9a-f]{64}", name):
            with archive.open(name) as member:
                files.add(member)

    backup_fingerprint = NodeKey.load(scratch / KEY_FILE).fingerprint
    if (home / KEY_FILE).exists() and NodeKey.load(
        home / KEY_FILE
    ).fingerprint != backup_fingerprint:
        raise PortalError(f"{home} holds another key; restore into an empty folder")


def _load_tables(archive: zipfile.ZipFile, connection: Connection, revision: str) -> None:
    """Create the tables as the backup had them, fill them, and migrate them like any others."""
    existing_tables = tables_file.reflect_tables(connection)
    if any(connection.execute(select(table).limit(1)).first() for table in existing_tables):
        raise PortalError("the database is not empty; restore into an empty folder and database")
    if not existing_tables:
        database.migrate(connection, revision)
    for table in tables_file.reflect_tables(connection):
        with archive.open(f"tables/{table.name}.jsonl") as member:
            tables_file.load_lines(connection, table, member)
    database.migrate(connection)


def _reset_for_rejoining(connection: Connection) -> None:
    """Make followers and peers read the log again, and end sessions, mailed links and jobs.

    The node writes nothing until it has heard from its peers.
    """
    connection.execute(update(tables.node).values(epoch=secrets.token_hex(8)))
    connection.execute(update(local_tables.peers).values(told=0, due=""))
    for kind in (SESSION, RESET, CONFIRMATION):
        connection.execute(delete(local_tables.tickets).filter_by(kind=kind))
    connection.execute(delete(local_tables.jobs))

    peer_names = [
        peer.name for peer in peers.find_peers(connection) if peer.state != peers.APPLYING
    ]
    if peer_names:
        write_state(connection, REJOINING, peer_names)


def _move_files_home(scratch: Path, settings: Settings, keeps_database_url: bool) -> None:
    """Move the unpacked files into the node's folder. Settings that are there already stay.

    The backup's `database_url` names the old database, and is left out.
    """
    home = settings.home
    if (scratch / "files").exists():
        shutil.copytree(
            scratch / "files", home / "files", dirs_exist_ok=True, copy_function=shutil.move
        )

    config = scratch / FILE_NAME
    if config.exists() and not (home / FILE_NAME).exists():
        write_setting(config, "database_url", "")
        config.replace(home / FILE_NAME)
    if keeps_database_url:
        write_setting(home / FILE_NAME, "database_url", settings.database_url)

    for name in PRIVATE_FILES:
        if name != FILE_NAME and (scratch / name).exists():
            (scratch / name).replace(home / name)
