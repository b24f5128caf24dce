"""Checking a chain against its hashes, its signatures and its signers' right to write it."""

import re
from collections.abc import Iterator, Sequence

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
from portal.store.chains import WRITTEN_AT, Chain, SignedVersion, chain_of, parse_object
from portal.store.guards import CLOCK_SLACK
from portal.store.origins import Custodian, custodians_of, known_charters
from portal.store.snapshot import Snapshot

_MOMENT = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ", re.A)
_BODY_NAMES = ("content", "admin")
# The attributes of a stored version that repeat what is in its envelope, or follow from it.
_REPEATED_COLUMNS = ("id", "collection", "origin", "number", "time", "action", "review", "hash")
_MALFORMED = N_("It is not in the form of a version.")
_NOT_AS_SIGNED = N_("“%(name)s” is not what was signed.")


def faults_in_chain(snapshot: Snapshot, record_id: str) -> list[Message]:
    """List what is wrong with a record's current chain. The list is empty if the chain is valid."""
    history = snapshot.history(record_id)
    if not history:
        return []
    charters = known_charters(snapshot.connection)
    custodians = custodians_of(charters, namespace_of(record_id), history[0].origin)
    return list(faults_in_stored_chain(history, custodians))


def faults_in_stored_chain(
    history: Sequence[Version], custodians: Sequence[Custodian]
) -> Iterator[Message]:
    """Yield what is wrong with a stored chain: its columns, its hashes and its signatures.

    A revoked key is accepted, because it was good when these versions were stored.
    """
    chain = chain_of(history)
    for version, signed in zip(history, chain, strict=True):
        signed_values = signed.envelope_fields | {"hash": signed.hash}
        for name in _REPEATED_COLUMNS:
            if signed_values.get(name) != getattr(version, name):
                yield _fault(version.number, _NOT_AS_SIGNED, name=name)

    yield from faults_in_links(history[0].id, chain)

    for number, signed in enumerate(chain, 1):
        if fault := fault_in_signature(number, signed, custodians, even_revoked=True):
            yield fault


def faults_in_links(record_id: str, chain: Chain) -> Iterator[Message]:
    """Yield the faults that can be found without a key: in form, order and hashes.

    If there are none, every envelope has all its fields.
    """
    first_envelope = chain[0].envelope_fields if chain else {}
    if not is_record_id(record_id) or not isinstance(first_envelope.get("collection"), str):
        yield _fault(1, _MALFORMED)
        return

    removed = removed_bodies(chain)
    previous_hash = None
    previous_time = ""
    for number, signed in enumerate(chain, 1):
        envelope = signed.envelope_fields
        if fault := _fault_in_envelope(number, envelope, previous_time):
            yield fault
            return

        expected = {
            "id": record_id,
            "number": number,
            "previous": previous_hash,
            "collection": first_envelope.get("collection"),
            "origin": first_envelope.get("origin"),
        }
        for name, body in (("content", signed.content), ("admin", signed.admin)):
            if body is not None:
                expected[name] = sha256(body)
            elif envelope[name] not in removed and not _may_be_thinned(envelope, name, len(chain)):
                yield _fault(number, N_("“%(name)s” is missing, and was not redacted."), name=name)
        for name, value in expected.items():
            if envelope.get(name) != value:
                yield _fault(number, _NOT_AS_SIGNED, name=name)

        previous_hash = signed.hash
        previous_time = envelope["time"]


def _may_be_thinned(envelope: Content, body_name: str, head_number: int) -> bool:
    """Tell whether a body may be missing although it was not redacted.

    A collection that is not built in may keep only the content of its newer versions.
    """
    is_head = envelope["number"] == head_number
    return body_name == "content" and not is_head and envelope["collection"] not in COLLECTIONS


def _fault_in_envelope(number: int, envelope: Content, previous_time: str) -> Message | None:
    text_fields = ("collection", "origin", "time", "action", "review", "content", "admin")
    if not all(isinstance(envelope.get(name), str) for name in text_fields):
        return _fault(number, _MALFORMED)
    if envelope.get("format") != ENVELOPE_FORMAT or envelope.get("schema") != CONTENT_SCHEMA:
        return _fault(number, N_("It was written by a newer GDFR Portal."))

    has_valid_time = _is_moment(envelope["time"]) and envelope["time"] >= previous_time
    has_known_terms = envelope["action"] in ACTIONS and envelope["review"] in REVIEW_LEVELS
    has_number = type(envelope.get("number")) is int
    if has_valid_time and has_known_terms and has_number:
        return None
    return _fault(number, _MALFORMED)


def _is_moment(text: str) -> bool:
    try:
        return bool(_MOMENT.fullmatch(text)) and dates.parse_moment(text) == text
    except dates.DateError:
        return False


def removed_bodies(chain: Chain) -> set[str]:
    """Return the hashes of this chain's bodies that its own redactions have removed."""
    removed: set[str] = set()
    for signed in chain:
        if not signed.admin or b'"removes"' not in signed.admin:
            continue
        if sha256(signed.admin) == signed.envelope_fields.get("admin"):
            removed.update(texts_in(parse_object(signed.admin).get("removes")))
    if not removed:
        return removed

    own_hashes = {str(signed.envelope_fields.get(name)) for signed in chain for name in _BODY_NAMES}
    return removed & own_hashes


def fault_in_signature(
    number: int,
    signed: SignedVersion,
    custodians: Sequence[Custodian],
    *,
    even_revoked: bool = False,
) -> Message | None:
    """Check that a version was signed by a node that had the right to its namespace then."""
    envelope = signed.envelope_fields
    signer = find_signer(envelope, custodians)
    if signer is None or envelope.get("origin") != custodians[0].fingerprint:
        return _fault(number, N_("Its signer has no right to this namespace."))

    charter = signer.charter
    if charter and charter.has_signed(signed.envelope, signed.signature, even_revoked=even_revoked):
        return None
    return _fault(number, N_("The signature is not its origin’s."))


def find_signer(envelope: Content, custodians: Sequence[Custodian]) -> Custodian | None:
    """Return the custodian that an envelope names, unless it had given the namespace away."""
    fingerprint = envelope.get("source", envelope.get("origin"))
    time = str(envelope.get("time"))
    for custodian in custodians:
        if custodian.fingerprint == fingerprint and time <= custodian.until:
            return custodian
    return None


def fault_in_time(chain: Chain) -> Message | None:
    """Refuse a chain that ends in the future, unless its last version gives the true time."""
    time = chain[-1].envelope_fields["time"]
    latest = dates.after(CLOCK_SLACK) if time > dates.now() else time
    if time <= latest or str(parse_object(chain[-1].admin or b"").get(WRITTEN_AT, time)) <= latest:
        return None
    text = N_("It is dated in the future, at %(time)s, so its source’s clock or ours is wrong.")
    return _fault(len(chain), text, time=time)


def fault_in_bodies(number: int, signed: SignedVersion) -> Message | None:
    """Check that a version from elsewhere is one that this node could have written."""
    envelope = signed.envelope_fields
    collection = envelope["collection"]
    if not is_collection_name(collection):
        return _fault(number, N_("There is no collection “%(name)s”."), name=collection[:80])

    largest_size = max(len(signed.content or b""), len(signed.admin or b""))
    if largest_size > MAX_BODY_BYTES or not _is_admin_data(signed.admin):
        return _fault(number, _MALFORMED)

    if signed.content is None:
        return None
    if signed.content == b"{}":
        return None if envelope["action"] == "delete" else _fault(number, _MALFORMED)
    return _fault_in_content(number, collection, signed.content)


def _fault_in_content(number: int, collection: str, body: bytes) -> Message | None:
    """Check that content fits its profile, and is in the form in which it would be stored here.

    Added fields may arrive before their definition, so they are checked when they are read.
    """
    content = parse_object(body)
    profile = COLLECTIONS.get(collection) or bare_profile(collection)
    try:
        checked = profile.check(without_added(content))
    except InvalidRecord as error:
        path, problem = next(iter(error.problems.items()))
        return _fault(number, N_("%(label)s: %(value)s"), label=path[:80], value=problem)

    added = {name: value for name, value in content.items() if ADDED in name}
    if canonical(checked | added) != body:
        return _fault(number, _MALFORMED)
    return None


def _is_admin_data(body: bytes | None) -> bool:
    """Tell whether a body is well-formed admin data. A redacted body counts as such."""
    if body is None:
        return True
    admin = parse_object(body)
    try:
        if "vetting" in admin and TRANSCRIPT.check(dict(admin["vetting"])) != admin["vetting"]:
            return False
    except (InvalidRecord, TypeError, ValueError):
        return False

    texts = [admin.get(name, "") for name in ("name", "organisation", "reason", "account", "owner")]
    is_text = all(isinstance(text, str) and "\0" not in text for text in texts)
    return bool(admin) and is_text and isinstance(admin.get("removes", []), list)


def _fault(number: int, text: str, **values: object) -> Message:
    """Word a problem with a version. The values come from a peer, so they are made safe for XML."""
    safe_values = {
        name: NOT_XML.sub("?", value) if isinstance(value, str) else value
        for name, value in values.items()
    }
    problem = Message(text, safe_values)
    return Message(N_("Version %(number)s: %(problem)s"), {"number": number, "problem": problem})
