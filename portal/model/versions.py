"""A version of a record: a signed envelope and two bodies, all in canonical JSON."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import rfc8785
from pydantic_core import from_json

from portal.model import facts
from portal.model.collections import COLLECTIONS
from portal.model.fields import Content
from portal.model.profiles import Profile
from portal.model.wording import N_

ENVELOPE_FORMAT = 1
CONTENT_SCHEMA = 1

ACTIONS = {
    "create": N_("Created"),
    "update": N_("Updated"),
    "delete": N_("Deleted"),
    "revert": N_("Reverted"),
    "vet": N_("Vetted"),
}
REVIEW_LEVELS = {
    "unvetted": N_("Not vetted"),
    "publisher": N_("Reviewed by its publisher"),
    "vetted": N_("Vetted"),
}


def canonical(value: Any) -> bytes:
    return rfc8785.dumps(value)


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


@dataclass(frozen=True)
class Submitter:
    """Who wrote a version, as history shows them. Never holds an e-mail address."""

    account: str
    name: str
    organisation: str = ""


@dataclass
class Record:
    """A record's content at one version. A deleted record has none."""

    id: str
    collection: str
    origin: str
    number: int
    hash: str
    time: str
    action: str
    review: str
    body: bytes

    @cached_property
    def content(self) -> Content:
        content: Content = from_json(self.body)
        return content

    @property
    def deleted(self) -> bool:
        return self.action == "delete"

    @property
    def profile(self) -> Profile:
        return COLLECTIONS[self.collection]

    @property
    def title(self) -> str:
        return facts.title(self.content) or self.id

    @property
    def puid(self) -> str | None:
        return facts.puid(self.content)

    @property
    def language(self) -> str:
        language: str = self.content.get("language", "en")
        return language


@dataclass
class Version(Record):
    """A record with all that proves it: the signed bytes, their signature and the admin data."""

    envelope: bytes
    signature: bytes
    admin_body: bytes

    @cached_property
    def admin(self) -> Content:
        admin: Content = from_json(self.admin_body)
        return admin
