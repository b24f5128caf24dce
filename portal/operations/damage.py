"""Checking what a node stores and cannot derive: its database and its keys."""

from pathlib import Path

from sqlalchemy import Connection, Engine, select
from sqlalchemy.exc import DBAPIError

from portal import disk
from portal.auth import saml_keys
from portal.errors import PortalError
from portal.model.versions import DamagedRecord, sha256
from portal.operations import tables_file
from portal.registry.node import KEY_FILE, Node, database_url
from portal.settings import Settings
from portal.store import database, origins, tables
from portal.store.chains import parse_object
from portal.store.database import DamagedDatabase
from portal.store.keys import NodeKey, is_signed_by

DATABASE_DAMAGE = (DamagedDatabase, DamagedRecord)
# The columns of `versions` that repeat a field of the signed envelope.
_ENVELOPE_FIELDS = {
    "record_id": "id",
    "content_hash": "content",
    "admin_hash": "admin",
    **{name: name for name in ("origin", "number", "collection", "time", "action", "review")},
}


class DamagedKey(PortalError):
    """The key file is missing, or cannot sign."""

    def __init__(self, path: Path) -> None:
        super().__init__(
            f"the node's key {path} is damaged or missing. Put back a copy of it: every backup "
            f"holds one, as {KEY_FILE}."
        )


def check_database(engine: Engine) -> None:
    """Read the whole database, and raise DamagedDatabase or DamagedRecord if it is damaged.

    Hashes are checked, but signatures and chains are left to the audit, which takes far longer.
    """
    try:
        with tables_file.consistent_read(engine) as connection:
            database.check_pages(connection)
            _check_rows(connection)
            damaged_ids = _damaged_record_ids(connection)
    except DBAPIError as error:
        cause = database.driver_message(error)
        if engine.dialect.name != "sqlite" or disk.is_about_surroundings(error.orig or error):
            raise database.StoreError(f"the database failed: {cause}") from None
        raise DamagedDatabase(engine.url, cause) from None
    except (ValueError, TypeError, LookupError):
        raise DamagedDatabase(engine.url, "a row cannot be read") from None
    if damaged_ids:
        raise DamagedRecord(*sorted(damaged_ids))


def _check_rows(connection: Connection) -> None:
    """Decode every row of the tables that have no hashes, and find the node's own charter."""
    for table in tables.metadata.sorted_tables:
        if table not in (tables.versions, tables.bodies):
            for _ in connection.execute(select(table).execution_options(yield_per=2_000)):
                pass

    fingerprints = connection.scalars(select(tables.node.c.fingerprint)).all()
    if len(fingerprints) != 1 or fingerprints[0] not in origins.known_charters(connection):
        raise DamagedDatabase(connection.engine.url, "it does not say which node it belongs to")


def _damaged_record_ids(connection: Connection) -> set[str]:
    bodies = connection.execute(select(tables.bodies).execution_options(yield_per=200))
    damaged_bodies = {row.hash for row in bodies if _hash_of(row.data) != row.hash}

    record_ids = set()
    versions = connection.execute(select(tables.versions).execution_options(yield_per=500))
    for row in versions.mappings():
        is_whole = _hash_of(row["envelope"]) == row["hash"]
        envelope = parse_object(row["envelope"]) if is_whole else {}
        is_as_signed = all(
            row[column] == envelope.get(field) for column, field in _ENVELOPE_FIELDS.items()
        )
        if not is_as_signed or damaged_bodies & {row["content_hash"], row["admin_hash"]}:
            record_ids.add(str(row["record_id"]))
    return record_ids


def _hash_of(value: object) -> str:
    """Hash a stored value. In SQLite, damage can turn bytes into a value of any type."""
    return sha256(value) if isinstance(value, bytes) else ""


def check_key(node: Node) -> None:
    """Raise DamagedKey unless the key file holds a key whose signatures hold."""
    path = node.settings.home / KEY_FILE
    try:
        key = NodeKey.load(path)
        is_sound = is_signed_by(key.certificate, b"", key.sign(b""))
    except (PortalError, RuntimeError):
        is_sound = False
    if not is_sound:
        raise DamagedKey(path)


def check_saml_key(node: Node) -> None:
    """Raise DamagedSamlKey if the node has a key for single sign-on that cannot be used."""
    path = node.settings.home / saml_keys.FILE_NAME
    if path.exists():
        saml_keys.read_key_pair(path)


def find_database_damage(settings: Settings) -> PortalError | None:
    """Return the damage in a node's database, if any, to explain an unexpected failure."""
    try:
        engine = database.create_bare_engine(database_url(settings))
    except PortalError:
        return None
    try:
        path = database.sqlite_path(engine.url)
        if (settings.home / KEY_FILE).exists() and (path is None or path.exists()):
            check_database(engine)
    except DATABASE_DAMAGE as damage:
        return damage
    except PortalError:
        return None
    finally:
        engine.dispose()
    return None
