"""The statements that a Snapshot runs.

They are built once, because building a statement costs more than running it. Those whose names end
in `_THEN` read the store as it was at the moment `at`.
"""

from functools import cache
from typing import Any

from sqlalchemy import BindParameter, and_, bindparam, exists, func, or_, select

from portal.model.definitions import DEFINITIONS
from portal.store.local_tables import amendment_decisions
from portal.store.reading.prepared import Prepared, among_ids
from portal.store.tables import (
    bodies,
    changes,
    crosswalks,
    heads,
    links,
    namespaces,
    node,
    versions,
)
from portal.store.takedowns import MASKED_IDS

IDS: BindParameter[Any] = bindparam("ids", expanding=True)

_IS_SHOWN = versions.c.record_id.not_in(MASKED_IDS)
# The columns are in the order of the fields of Record, and then of Version.
_RECORDS = select(
    versions.c.record_id,
    versions.c.collection,
    versions.c.origin,
    versions.c.number,
    versions.c.hash,
    versions.c.time,
    versions.c.action,
    versions.c.review,
    bodies.c.data,
).join_from(
    versions, bodies, and_(bodies.c.hash == versions.c.content_hash, _IS_SHOWN), isouter=True
)
HASH_COLUMN = 4
_admin_bodies = bodies.alias()
_VERSIONS = _RECORDS.add_columns(
    versions.c.envelope, versions.c.signature, _admin_bodies.c.data
).outerjoin(_admin_bodies, and_(_admin_bodies.c.hash == versions.c.admin_hash, _IS_SHOWN))

_IN_CURRENT_CHAIN = and_(
    heads.c.record_id == versions.c.record_id, heads.c.origin == versions.c.origin
)
_CURRENT = _RECORDS.join(heads, heads.c.version_hash == versions.c.hash)
_earlier = versions.alias()
_NEWEST_NUMBER_THEN = select(func.max(_earlier.c.number)).where(
    _earlier.c.record_id == heads.c.record_id,
    _earlier.c.origin == heads.c.origin,
    _earlier.c.time <= bindparam("at"),
)
# These two have one more column, which spares most reads a query for decisions.
_HAS_DECISIONS = exists().where(amendment_decisions.c.record_id == versions.c.record_id)
RECORDS_THEN = Prepared(
    _RECORDS.add_columns(_HAS_DECISIONS)
    .join(heads, _IN_CURRENT_CHAIN)
    .where(
        among_ids(heads.c.record_id),
        versions.c.number == _NEWEST_NUMBER_THEN.correlate(heads).scalar_subquery(),
    )
)
RECORDS_NOW = Prepared(_CURRENT.add_columns(_HAS_DECISIONS).where(among_ids(heads.c.record_id)))
VERSIONS_BY_HASH = Prepared(_VERSIONS.where(among_ids(versions.c.hash)))
DECISIONS = (
    select(amendment_decisions)
    .where(amendment_decisions.c.record_id.in_(IDS))
    .order_by(amendment_decisions.c.number)
)
RECORDS_BY_HASH = Prepared(_RECORDS.where(among_ids(versions.c.hash)))

_VERSIONS_OF_RECORD = _VERSIONS.where(versions.c.record_id == bindparam("id"))
CHAINS = Prepared(
    _VERSIONS.join(heads, _IN_CURRENT_CHAIN)
    .where(among_ids(heads.c.record_id))
    .order_by(versions.c.number)
)
VERSION_BY_NUMBER = Prepared(
    _VERSIONS_OF_RECORD.join(heads, _IN_CURRENT_CHAIN).where(versions.c.number == bindparam("name"))
)
VERSION_BY_HASH = Prepared(_VERSIONS_OF_RECORD.where(versions.c.hash == bindparam("name")))

_BACKLINKS = (
    select(links.c.target, links.c.collection, links.c.path, links.c.source)
    .where(among_ids(links.c.target))
    .order_by(links.c.target, links.c.collection, links.c.path, links.c.source)
)
LINKED_NOW = links.c.until.is_(None)
LINKED_THEN = and_(
    links.c.since <= bindparam("at"), or_(LINKED_NOW, links.c.until > bindparam("at"))
)
BACKLINKS_NOW = Prepared(_BACKLINKS.where(LINKED_NOW))
BACKLINKS_THEN = Prepared(_BACKLINKS.where(LINKED_THEN))

SOURCE_NODE = select(namespaces.c.source).where(namespaces.c.name == bindparam("name"))
CURRENT_DEFINITIONS = Prepared(
    _CURRENT.with_only_columns(versions.c.record_id, bodies.c.data)
    .where(heads.c.collection == DEFINITIONS, bodies.c.data.is_not(None))
    .order_by(heads.c.record_id)
)
END_OF_LOG = Prepared(select(node.c.epoch, node.c.position))
COLLECTION_OF = Prepared(select(heads.c.collection).where(heads.c.record_id == bindparam("id")))
MEMBER_IDS = Prepared(
    select(heads.c.record_id)
    .where(heads.c.collection == bindparam("name"))
    .where(heads.c.record_id > bindparam("after"), heads.c.record_id < bindparam("before"))
    .order_by(heads.c.record_id)
    .limit(bindparam("limit"))
)
CHANGES = (
    select(changes.c.position, changes.c.record_id)
    .where(changes.c.position > bindparam("after"))
    .order_by(changes.c.position)
    .limit(bindparam("limit"))
)
CROSSWALKS = Prepared(
    select(crosswalks.c.format_id, crosswalks.c.data).where(among_ids(crosswalks.c.format_id))
)
CHANGED_CROSSWALKS = select(crosswalks.c.format_id).where(
    crosswalks.c.position > bindparam("after"), crosswalks.c.position <= bindparam("until")
)

FAMILY_PATH = "family"
LOOKUP_PATH = "lookup"
_MAX_KEY = 250


@cache
def sources_of_links(path: str, collection: str, *, is_past: bool) -> Prepared:
    """Select the links by one field to the targets `ids`, from one collection or from any."""
    statement = select(links.c.target, links.c.source).where(
        among_ids(links.c.target), links.c.path == path, LINKED_THEN if is_past else LINKED_NOW
    )
    return Prepared(statement.where(links.c.collection == collection) if collection else statement)


def family_target(key: str) -> str:
    """Return what stands for a family in the table of links. It can be no record's id."""
    return f"~{key}"


def lookup_target(kind: str, value: str) -> str:
    """Return what stands for an extension, a media type or an item in the table of links."""
    return f"~{kind}:{value[:_MAX_KEY]}"
