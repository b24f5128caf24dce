"""The statements that a Snapshot runs. They are built once: that costs more than running one."""

from typing import Any

from sqlalchemy import BindParameter, and_, bindparam, func, or_, select

from portal.model.definitions import DEFINITIONS
from portal.store.tables import (
    bodies,
    changes,
    heads,
    links,
    namespaces,
    node,
    versions,
)

_v = versions.c
IDS: BindParameter[Any] = bindparam("ids", expanding=True)
_RECORDS = select(
    _v.record_id, _v.collection, _v.origin, _v.number, _v.hash, _v.time, _v.action, _v.review,
    bodies.c.data,
).join_from(versions, bodies, bodies.c.hash == _v.content_hash, isouter=True)  # fmt: skip
_admin = bodies.alias()
_VERSIONS = _RECORDS.add_columns(_v.envelope, _v.signature, _admin.c.data).outerjoin(
    _admin, _admin.c.hash == _v.admin_hash
)
_IN_CURRENT_CHAIN = and_(heads.c.record_id == _v.record_id, heads.c.origin == _v.origin)
_CURRENT = _RECORDS.join(heads, heads.c.version_hash == _v.hash)
_earlier = versions.alias()
_NEWEST_THEN = select(func.max(_earlier.c.number)).where(
    _earlier.c.record_id == heads.c.record_id,
    _earlier.c.origin == heads.c.origin,
    _earlier.c.time <= bindparam("at"),
)
MANY_THEN = _RECORDS.join(heads, _IN_CURRENT_CHAIN).where(
    heads.c.record_id.in_(IDS), _v.number == _NEWEST_THEN.correlate(heads).scalar_subquery()
)
MANY_NOW = _CURRENT.where(heads.c.record_id.in_(IDS))
BY_HASH = _RECORDS.where(_v.hash.in_(IDS))
_OF_RECORD = _VERSIONS.where(_v.record_id == bindparam("id"))
CHAINS = (
    _VERSIONS.join(heads, _IN_CURRENT_CHAIN).where(heads.c.record_id.in_(IDS)).order_by(_v.number)
)
NUMBERED = _OF_RECORD.join(heads, _IN_CURRENT_CHAIN).where(_v.number == bindparam("name"))
HASHED = _OF_RECORD.where(_v.hash == bindparam("name"))
_BACKLINKS = (
    select(links.c.collection, links.c.path, links.c.source)
    .where(links.c.target == bindparam("id"))
    .order_by(links.c.collection, links.c.path, links.c.source)
)
LINKED_NOW = links.c.until.is_(None)
LINKED_THEN = and_(
    links.c.since <= bindparam("at"), or_(LINKED_NOW, links.c.until > bindparam("at"))
)
BACKLINKS_NOW = _BACKLINKS.where(LINKED_NOW)
BACKLINKS_THEN = _BACKLINKS.where(LINKED_THEN)
SOURCE = select(namespaces.c.source).where(namespaces.c.name == bindparam("name"))
DEFINED = (
    _CURRENT.with_only_columns(_v.record_id, bodies.c.data)
    .where(heads.c.collection == DEFINITIONS, bodies.c.data.is_not(None))
    .order_by(heads.c.record_id)
)
END = select(node.c.epoch, node.c.position)
CHANGES = (
    select(changes.c.position, changes.c.record_id)
    .where(changes.c.position > bindparam("after"))
    .order_by(changes.c.position)
    .limit(bindparam("limit"))
)
