"""Making a node from a backup, on either database. It happens whole or not at all."""

import json
import re
import shutil
import zipfile
import zlib
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sqlalchemy import Connection, Engine, MetaData, delete, select
from sqlalchemy.exc import StatementError

from portal.auth.accounts import CONFIRMATION, RESET
from portal.auth.sessions import SESSION
from portal.errors import PortalError
from portal.operations import tables_file
from portal.operations.backup import FORMAT, MANIFEST, PRIVATE_FILES
from portal.registry.network.accounting import begin_rejoining
from portal.registry.node import (
    KEY_FILE,
    RESTORE_MARKER,
    Node,
    creation_lock,
    database_url,
    open_node,
    with_setting,
    write_setting,
)
from portal.settings import FILE_NAME, Settings, load_settings
from portal.store import database, local_tables, origins, tables
from portal.store.files import Files
from portal.store.keys import NodeKey, labels_of, later_key_label, spare_key_file, write_private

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
    is saved in the node's `config.toml`. The key is written last, so a restore that is killed
    leaves none behind.
    """
    with creation_lock(settings), ExitStack() as stack:
        engine = database.create_bare_engine(database_url(settings))
        stack.callback(engine.dispose)
        _clear_killed_attempt(engine, settings.home)
        scratch_folder = TemporaryDirectory(dir=settings.home, prefix="restore-")
        scratch = Path(stack.enter_context(scratch_folder))
        marker = settings.home / RESTORE_MARKER
        try:
            archive = stack.enter_context(zipfile.ZipFile(path))
            manifest = _read_manifest(archive, path)
            with database.changing_schema(engine) as connection:
                _load_tables(archive, connection, manifest["revision"])
                private_files = _read_private_files(archive, connection, settings.home)
                _unpack_files(archive, scratch, settings.home)
                write_private(marker, _reset_for_rejoining(connection))
        except _DAMAGED_BACKUP_ERRORS as error:
            cause = str(getattr(error, "orig", error))[:200]
            raise PortalError(f"{path} is not a whole backup of a node: {cause}") from None
        _write_private_files(private_files, settings, keeps_database_url)
        marker.unlink()

    overrides = {"database_url": settings.database_url} if settings.database_url else {}
    node = open_node(load_settings(settings.home, overrides))
    node.update_followers()
    return node


def _clear_killed_attempt(engine: Engine, home: Path) -> None:
    """Remove what a restore left that was killed. Its marker names the log that it made."""
    for scratch in home.glob("restore-*/"):
        shutil.rmtree(scratch)
    marker = home / RESTORE_MARKER
    if marker.exists():
        with database.changing_schema(engine) as connection:
            has_tables = tables_file.reflect_tables(connection)
            if has_tables and connection.scalar(select(tables.node.c.epoch)) == marker.read_text():
                _drop_tables(connection)
        marker.unlink()


def _drop_tables(connection: Connection) -> None:
    metadata = MetaData()
    metadata.reflect(
        connection, only=lambda name, _: name in {*tables.metadata.tables, "alembic_version"}
    )
    metadata.drop_all(connection)


def _read_manifest(archive: zipfile.ZipFile, path: Path) -> dict[str, Any]:
    """Return what a backup says of itself. One from a newer release is refused."""
    manifest = dict(json.loads(archive.read(MANIFEST)))
    if manifest["format"] > FORMAT or manifest["revision"] > tables.REVISION:
        raise PortalError(
            f"{path} was made by GDFR Portal {manifest['software']}, which is newer than this one"
        )
    return manifest


def _load_tables(archive: zipfile.ZipFile, connection: Connection, revision: str) -> None:
    """Create the tables as the backup had them, fill them, and migrate them like any others."""
    existing_tables = tables_file.reflect_tables(connection)
    if any(connection.execute(select(table).limit(1)).first() for table in existing_tables):
        raise PortalError("the database is not empty; restore into an empty folder and database")
    if any(table.name == tables.versions.name for table in existing_tables):
        _drop_tables(connection)  # a command that looked for the node has made them
    database.migrate(connection, revision)
    for table in tables_file.reflect_tables(connection):
        with archive.open(f"tables/{table.name}.jsonl") as member:
            tables_file.load_lines(connection, table, member)
    database.migrate(connection)


def _read_private_files(
    archive: zipfile.ZipFile, connection: Connection, home: Path
) -> dict[Path, str]:
    """Return the keys and the settings, by their place in the folder, with the node's key last.

    A later key of the same node that is there already is kept, until peers tell of the rotation.
    """
    names = [name for name in PRIVATE_FILES if name != KEY_FILE and name in archive.namelist()]
    texts = {home / name: archive.read(name).decode("utf-8-sig") for name in (*names, KEY_FILE)}
    key_file = home / KEY_FILE
    NodeKey.parse(texts[key_file].encode(), "the backup")
    if not key_file.exists():
        return texts

    present = NodeKey.load(key_file)
    fingerprint = str(connection.scalar(select(tables.node.c.fingerprint)))
    charter = origins.known_charters(connection).get(fingerprint)
    if present.fingerprint in (charter.keys if charter else [fingerprint]):
        return texts
    if later_key_label(fingerprint) not in labels_of(present.certificate):
        raise PortalError(
            f"{home} holds another key; restore into an empty folder. If that key is a later one "
            "of the same node, “gdfr key use” then takes it"
        )
    return {spare_key_file(key_file, present.fingerprint): key_file.read_text("utf-8"), **texts}


def _unpack_files(archive: zipfile.ZipFile, scratch: Path, home: Path) -> None:
    """Unpack the deposited files, and move them into the node's folder once all are out."""
    files = Files(scratch / "files")
    for name in archive.namelist():
        if re.fullmatch("files/[0-9a-f]{64}", name):
            with archive.open(name) as member:
                files.add(member)
    if (scratch / "files").exists():
        shutil.copytree(
            scratch / "files", home / "files", dirs_exist_ok=True, copy_function=shutil.move
        )


def _reset_for_rejoining(connection: Connection) -> str:
    """End sessions, mailed links and jobs, wait for the peers, and return the log's new epoch."""
    for kind in (SESSION, RESET, CONFIRMATION):
        connection.execute(delete(local_tables.tickets).filter_by(kind=kind))
    connection.execute(delete(local_tables.jobs))
    begin_rejoining(connection)
    return str(connection.scalar(select(tables.node.c.epoch)))


def _write_private_files(
    texts: dict[Path, str], settings: Settings, keeps_database_url: bool
) -> None:
    """Write the settings, unless some are there already, and then the keys.

    The backup's `database_url` names the old database, and is left out.
    """
    config = settings.home / FILE_NAME
    text = texts.pop(config, None)
    if text is not None and not config.exists():
        write_private(config, with_setting(text, "database_url", ""))
    if keeps_database_url:
        write_setting(config, "database_url", settings.database_url)
    for path, text in texts.items():
        write_private(path, text)
