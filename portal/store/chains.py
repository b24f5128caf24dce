"""Chains as the bytes that were signed, which is how they travel between nodes."""

import base64
from collections.abc import Iterable
from typing import Any, NamedTuple

from pydantic_core import from_json

from portal.model.fields import Content
from portal.model.versions import Version, sha256

WRITTEN_AT = "written_at"
"""In admin data: the true time of a version that follows one from a clock that was ahead."""


class SignedVersion(NamedTuple):
    """A version as it travels between nodes. A body that was redacted, or not kept, is None."""

    envelope: bytes
    signature: bytes
    content: bytes | None
    admin: bytes | None

    @property
    def hash(self) -> str:
        return sha256(self.envelope)

    @property
    def envelope_fields(self) -> Content:
        """The envelope's fields, which are empty if it is unreadable. Each use parses it again."""
        return parse_object(self.envelope)


Chain = list[SignedVersion]


def parse_object(data: bytes) -> Content:
    """Parse a JSON object. Anything else, valid JSON or not, gives an empty dictionary."""
    try:
        value = from_json(data)
    except ValueError:
        return {}
    return value if isinstance(value, dict) else {}


def signer_in(envelope: bytes) -> str:
    """Return the fingerprint of the node that an envelope says it is from."""
    fields = parse_object(envelope)
    return str(fields.get("source", fields.get("origin")))


def chain_of(versions: Iterable[Version]) -> Chain:
    """Reduce stored versions to their signed bytes."""
    return [
        SignedVersion(version.envelope, version.signature, version.body, version.admin_body)
        for version in versions
    ]


def versions_of(chain: Chain) -> list[Version]:
    """Turn a chain into versions. It must have been checked, so that no envelope lacks a field."""
    return [_to_version(signed) for signed in chain]


def _to_version(signed: SignedVersion) -> Version:
    envelope = signed.envelope_fields
    return Version(
        id=envelope["id"],
        collection=envelope["collection"],
        origin=envelope["origin"],
        number=envelope["number"],
        hash=signed.hash,
        time=envelope["time"],
        action=envelope["action"],
        review=envelope["review"],
        body=signed.content,
        envelope=signed.envelope,
        signature=signed.signature,
        admin_body=signed.admin,
    )


def chain_as_data(chain: Chain) -> list[list[str | None]]:
    """Encode a chain as JSON data: for each version, a list of its four parts in Base64."""
    return [[_encode_part(part) for part in signed] for signed in chain]


def _encode_part(part: bytes | None) -> str | None:
    return None if part is None else base64.b64encode(part).decode()


def chain_from_data(data: Any) -> Chain:
    """Decode the result of `chain_as_data`. Raise ValueError or TypeError if it is not a chain."""
    return [
        SignedVersion(
            base64.b64decode(envelope),
            base64.b64decode(signature),
            None if content is None else base64.b64decode(content),
            None if admin is None else base64.b64decode(admin),
        )
        for envelope, signature, content, admin in data
    ]
