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

from portal.auth.sessions import SESSION
from portal.errors import PortalError
from portal.operations.backup import FORMAT, MANIFEST, PRIVATE_FILES
from portal.registry.network import peers
from portal.registry.node import (
    KEY_FILE,
    Node,
    creation_lock,
    database_address,
    open_node,
    write_setting,
)
from portal.settings import FILE_NAME, Settings, load_settings
from portal.store import database, local_tables, tables, tables_file
from portal.store.files import Files
from portal.store.keys import NodeKey, write_private
from portal.store.state import REJOINING, write_state

_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    ValueError,
    TypeError,
    StatementError,
)


def restore(path: Path, settings: Settings, *, keeps_database_url: bool = False) -> Node:
    """The folder and the database of `settings` must hold no node."""
    with creation_lock(settings), ExitStack() as stack:
        engine = database.unmigrated(database_address(settings))
        stack.callback(engine.dispose)
        scratch = Path(
            stack.enter_context(TemporaryDirectory(dir=settings.home, prefix="restore-"))
        )
        try:
            archive = stack.enter_context(zipfile.ZipFile(path))
            revision = _revision(archive, path)
            with database.changing_schema(engine) as connection:
                _unpack(archive, scratch, settings.home)
                _load(archive, connection, revision)
                _start_afresh(connection)
                _move_in(scratch, settings, keeps_database_url)
        except _DAMAGE as error:
            cause = str(getattr(error, "orig", error))[:200]
            raise PortalError(f"{path} is not a whole backup of a node: {cause}") from None
    chosen = {"database_url": settings.database_url} if settings.database_url else {}
    node = open_node(load_settings(settings.home, chosen))
    node.update_followers()
    return node


def _revision(archive: zipfile.ZipFile, path: Path) -> str:
    said = json.loads(archive.read(MANIFEST))
    if said["format"] > FORMAT or said["revision"] > tables.REVISION:
        raise PortalError(
            f"{path} was made by GDFR Portal {said['software']}, which is newer than this one"
        )
    return str(said["revision"])


def _unpack(archive: zipfile.ZipFile, scratch: Path, home: Path) -> None:
    files = Files(scratch / "files")
    for name in archive.namelist():
        if name in PRIVATE_FILES:
            write_private(scratch / name, archive.read(name).decode("utf-8-sig"))
        elif re.fullmatch("files/[0-9a-f]{64}", name):
            with archive.open(name) as member:
                files.add(member)
    theirs = NodeKey.load(scratch / KEY_FILE).fingerprint
    if (home / KEY_FILE).exists() and NodeKey.load(home / KEY_FILE).fingerprint != theirs:
        raise PortalError(f"{home} holds another key; restore into an empty folder")


def _load(archive: zipfile.ZipFile, connection: Connection, revision: str) -> None:
    """The tables are made as they were, filled, and then migrated like any others."""
    held = tables_file.tables_in(connection)
    if any(connection.execute(select(one).limit(1)).first() for one in held):
        raise PortalError("the database is not empty; restore into an empty folder and database")
    if not held:
        database.migrate(connection, revision)
    for table in tables_file.tables_in(connection):
        with archive.open(f"tables/{table.name}.jsonl") as member:
            tables_file.load_lines(connection, table, member)
    database.migrate(connection)


def _start_afresh(connection: Connection) -> None:
    """Followers and peers read the log again, and nothing is written until peers are heard."""
    connection.execute(update(tables.node).values(epoch=secrets.token_hex(8)))
    connection.execute(update(local_tables.peers).values(told=0, due=""))
    connection.execute(delete(local_tables.tickets).filter_by(kind=SESSION))
    connection.execute(delete(local_tables.jobs))
    if waiting := [one.name for one in peers.find_peers(connection) if one.state != peers.APPLYING]:
        write_state(connection, REJOINING, waiting)


def _move_in(scratch: Path, settings: Settings, keeps_database_url: bool) -> None:
    """The backup's `database_url` names the old database, and is left out."""
    home, config = settings.home, scratch / FILE_NAME
    if (scratch / "files").exists():
        shutil.copytree(
            scratch / "files", home / "files", dirs_exist_ok=True, copy_function=shutil.move
        )
    if config.exists() and not (home / FILE_NAME).exists():
        write_setting(config, "database_url", "")
        config.replace(home / FILE_NAME)
    if keeps_database_url:
        write_setting(home / FILE_NAME, "database_url", settings.database_url)
    for name in (one for one in PRIVATE_FILES if one != FILE_NAME and (scratch / one).exists()):
        (scratch / name).replace(home / name)
