"""Checking a chain against its hashes, its signatures and its signers' right to write it."""

import re
from collections.abc import Iterator, Sequence
from datetime import timedelta

from pydantic_core import from_json

from portal.model import dates
from portal.model.collections import COLLECTIONS
from portal.model.definitions import bare_profile, is_collection_name
from portal.model.fields import NOT_XML, Content
from portal.model.identifiers import is_record_id, namespace_of
from portal.model.messages import N_, Message
from portal.model.profiles import ADDED, InvalidRecord, without_added
from portal.model.record_types.vetting import TRANSCRIPT, texts_in
from portal.model.versions import (
    ACTIONS,
    CONTENT_SCHEMA,
    ENVELOPE_FORMAT,
    MAX_BODY_BYTES,
    REVIEW_LEVELS,
    Version,
    canonical,
    sha256,
)
from portal.store.chains import Chain, SignedVersion, chain_of
from portal.store.origins import Custody, custody, known_charters
from portal.store.snapshot import Snapshot

_MOMENT = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ", re.A)
_CLOCK_SLACK = timedelta(days=1)
_MALFORMED = N_("It is not in the form of a version.")
_NOT_AS_SIGNED = N_("“%(name)s” is not what was signed.")


def faults_in_chain(snapshot: Snapshot, record_id: str) -> list[Message]:
    """What is wrong with the record's current chain. Empty if it is sound."""
    history = snapshot.history(record_id)
    if not history:
        return []
    line = custody(known_charters(snapshot.connection), namespace_of(record_id), history[0].origin)
    return list(faults_in_held(history, line))


def faults_in_held(history: Sequence[Version], line: Sequence[Custody]) -> Iterator[Message]:
    """A key that has since been revoked was good for the versions that were taken before that."""
    chain = chain_of(history)
    for version, signed in zip(history, chain, strict=True):
        columns = ("id", "collection", "origin", "number", "time", "action", "review")
        said = signed.said | {"hash": signed.hash}
        wrong = (name for name in (*columns, "hash") if said.get(name) != getattr(version, name))
        yield from (_in(version.number, _NOT_AS_SIGNED, name=name) for name in wrong)
    yield from faults_in_links(history[0].id, chain)
    for number, signed in enumerate(chain, 1):
        if fault := fault_in_signature(number, signed, line, even_revoked=True):
            yield fault


def faults_in_links(record_id: str, chain: Chain) -> Iterator[Message]:
    """All that can be checked with no key. If there is no fault, every envelope has its fields."""
    first, previous, earliest = chain[0].said if chain else {}, None, ""
    if not (is_record_id(record_id) and isinstance(first.get("collection"), str)):
        yield _in(1, _MALFORMED)
        return
    removed = removed_bodies(chain)
    for number, one in enumerate(chain, 1):
        said = one.said
        if fault := _fault_in_envelope(number, said, earliest):
            yield fault
            return
        expected = {"id": record_id, "number": number, "previous": previous}
        expected |= {name: first.get(name) for name in ("collection", "origin")}
        for name, body in (("content", one.content), ("admin", one.admin)):
            if body is not None:
                expected[name] = sha256(body)
            elif said[name] not in removed and not _may_be_thinned(said, name, len(chain)):
                yield _in(number, N_("“%(name)s” is missing, and was not redacted."), name=name)
        wrong = (name for name, value in expected.items() if said.get(name) != value)
        yield from (_in(number, _NOT_AS_SIGNED, name=name) for name in wrong)
        previous, earliest = one.hash, said["time"]


def _may_be_thinned(said: Content, name: str, newest: int) -> bool:
    """A collection that is not built in may keep only the content of its newer versions."""
    return name == "content" and said["number"] != newest and said["collection"] not in COLLECTIONS


def _fault_in_envelope(number: int, said: Content, earliest: str) -> Message | None:
    texts = ("collection", "origin", "time", "action", "review", "content", "admin")
    if not all(isinstance(said.get(name), str) for name in texts):
        return _in(number, _MALFORMED)
    if (said.get("format"), said.get("schema")) != (ENVELOPE_FORMAT, CONTENT_SCHEMA):
        return _in(number, N_("It was written by a newer GDFR Portal."))
    is_timely = _is_moment(said["time"]) and said["time"] >= earliest
    is_known = said["action"] in ACTIONS and said["review"] in REVIEW_LEVELS
    return (
        None
        if is_timely and is_known and type(said.get("number")) is int
        else _in(number, _MALFORMED)
    )


def _is_moment(text: str) -> bool:
    try:
        return bool(_MOMENT.fullmatch(text)) and dates.parse_moment(text) == text
    except dates.DateError:
        return False


def removed_bodies(chain: Chain) -> set[str]:
    """The hashes of this chain's bodies that its own redactions have removed."""
    removed: set[str] = set()
    for one in chain:
        if one.admin and b'"removes"' in one.admin and sha256(one.admin) == one.said.get("admin"):
            removed.update(texts_in(_object(one.admin).get("removes")))
    if not removed:
        return removed
    return removed & {str(one.said.get(name)) for one in chain for name in ("content", "admin")}


def fault_in_signature(
    number: int, signed: SignedVersion, line: Sequence[Custody], *, even_revoked: bool = False
) -> Message | None:
    said = signed.said
    signer = said.get("source", said.get("origin"))
    entitled = (c for c in line if c.fingerprint == signer and str(said.get("time")) <= c.until)
    if (holder := next(entitled, None)) is None or said.get("origin") != line[0].fingerprint:
        return _in(number, N_("Its signer has no right to this namespace."))
    charter = holder.charter
    if charter and charter.has_signed(signed.envelope, signed.signature, even_revoked=even_revoked):
        return None
    return _in(number, N_("The signature is not its origin’s."))


def fault_in_bodies(number: int, signed: SignedVersion) -> Message | None:
    """Whether a version from elsewhere is one that this node could have written.

    Added fields may come ahead of their definition, so they are checked when they are read.
    """
    said, bodies = signed.said, (signed.content or b"", signed.admin or b"")
    if not is_collection_name(name := said["collection"]):
        return _in(number, N_("There is no collection “%(name)s”."), name=name[:80])
    if said["time"] > dates.after(_CLOCK_SLACK):
        return _in(number, N_("It is dated in the future."))
    if max(map(len, bodies)) > MAX_BODY_BYTES or not _is_admin_data(signed.admin):
        return _in(number, _MALFORMED)
    if signed.content is None or signed.content == b"{}":
        is_due = signed.content is None or said["action"] == "delete"
        return None if is_due else _in(number, _MALFORMED)
    given = _object(signed.content)
    try:
        content = (COLLECTIONS.get(name) or bare_profile(name)).check(without_added(given))
    except InvalidRecord as invalid:
        path, problem = next(iter(invalid.problems.items()))
        return _in(number, N_("%(label)s: %(value)s"), label=path[:80], value=problem)
    added = {key: value for key, value in given.items() if ADDED in key}
    return None if canonical(content | added) == signed.content else _in(number, _MALFORMED)


def _is_admin_data(body: bytes | None) -> bool:
    if body is None:
        return True
    admin = _object(body)
    try:
        if "vetting" in admin and TRANSCRIPT.check(dict(admin["vetting"])) != admin["vetting"]:
            return False
    except (InvalidRecord, TypeError, ValueError):
        return False
    texts = [admin.get(name, "") for name in ("name", "organisation", "reason", "account", "owner")]
    is_text = all(isinstance(one, str) and "\0" not in one for one in texts)
    return bool(admin) and is_text and isinstance(admin.get("removes", []), list)


def _object(body: bytes) -> Content:
    try:
        found = from_json(body)
    except ValueError:
        return {}
    return found if isinstance(found, dict) else {}


def _in(number: int, text: str, **values: object) -> Message:
    problem = Message(
        text, {k: NOT_XML.sub("?", v) if isinstance(v, str) else v for k, v in values.items()}
    )
    return Message(N_("Version %(number)s: %(problem)s"), {"number": number, "problem": problem})
