"""Chains as the bytes that were signed, which is how they travel between nodes."""

import base64
from collections.abc import Iterable
from typing import Any, NamedTuple

from pydantic_core import from_json

from portal.model.fields import Content
from portal.model.versions import Version, sha256


class SignedVersion(NamedTuple):
    """A body that has been redacted, or not kept, is None."""

    envelope: bytes
    signature: bytes
    content: bytes | None
    admin: bytes | None

    @property
    def hash(self) -> str:
        return sha256(self.envelope)

    @property
    def said(self) -> Content:
        """The envelope's fields, or none if it is unreadable."""
        try:
            said = from_json(self.envelope)
        except ValueError:
            return {}
        return said if isinstance(said, dict) else {}


Chain = list[SignedVersion]


def chain_of(versions: Iterable[Version]) -> Chain:
    return [
        SignedVersion(one.envelope, one.signature, one.body, one.admin_body) for one in versions
    ]


def versions_of(chain: Chain) -> list[Version]:
    """Of a chain that has been checked."""
    return [
        Version(
            said["id"], said["collection"], said["origin"], said["number"], one.hash, said["time"],
            said["action"], said["review"], one.content, one.envelope, one.signature, one.admin,
        )
        for one in chain
        for said in [one.said]
    ]  # fmt: skip


def chain_as_data(chain: Chain) -> list[list[str | None]]:
    return [[None if b is None else base64.b64encode(b).decode() for b in one] for one in chain]


def chain_from_data(data: Any) -> Chain:
    """ValueError or TypeError if the data is not a chain."""
    return [
        SignedVersion(
            base64.b64decode(envelope),
            base64.b64decode(signature),
            None if content is None else base64.b64decode(content),
            None if admin is None else base64.b64decode(admin),
        )
        for envelope, signature, content, admin in data
    ]
