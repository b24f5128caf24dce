"""A version of a record: a signed envelope and two bodies, all in canonical JSON."""

import hashlib
import json
import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from pydantic_core import from_json

from portal.errors import PortalError
from portal.model import facts
from portal.model.amendments import layers
from portal.model.amendments.layers import AmendedContent, Layer, Underlay, WaitingChange
from portal.model.collections import COLLECTIONS, FORMATS
from portal.model.definitions import Profiles, bare_profile
from portal.model.families import Family, family_of
from portal.model.fields import Content
from portal.model.identifiers import PRONOM, namespace_of
from portal.model.messages import N_
from portal.model.profiles import ADDED, Profile

ENVELOPE_FORMAT = 1
CONTENT_SCHEMA = 1
MAX_BODY_BYTES = 4_000_000

STATE_NAME = re.compile(
    "(?P<number>[0-9]{1,9})"
    "(?P<rest>(?:a(?P<amendment>[0-9]{1,9}))?(?:o[0-9]{1,9})?(?:d[0-9]{1,9})?)"
    "|[0-9a-f]{64}(?:-[0-9a-f]{64}){0,2}(?:-d[1-9][0-9]{0,8})?"
)
"""A `Record.label` or a `Record.key`."""

_ENCODER = json.JSONEncoder(ensure_ascii=False, sort_keys=True, separators=(",", ":"))

PUBLISHERS_ACCOUNT = "import"
"""The account that a version names when it is a publisher's own word."""

ACTIONS = {
    "create": N_("Created"),
    "update": N_("Updated"),
    "delete": N_("Deleted"),
    "revert": N_("Reverted"),
    "vet": N_("Vetted"),
    "redact": N_("Redaction"),
}
REVIEW_LEVELS = {
    "unvetted": N_("Not vetted"),
    "publisher": N_("Reviewed by its publisher"),
    "vetted": N_("Vetted"),
}


class DamagedRecord(PortalError, ValueError):
    """What is stored of some records is not what was signed."""

    def __init__(self, *record_ids: str) -> None:
        more = f" and {len(record_ids) - 5:,} more" if len(record_ids) > 5 else ""
        super().__init__(
            f"the database is damaged where it holds {', '.join(record_ids[:5])}{more}. "
            "“gdfr audit --repair” mends that from a peer; with no peer, restore a backup."
        )


def _parse_body(record_id: str, body: bytes | None) -> Content:
    try:
        content: Content = from_json(body or b"{}")
    except (ValueError, TypeError):
        raise DamagedRecord(record_id) from None
    return content


def canonical(value: Any) -> bytes:
    """Encode a value as canonical JSON (RFC 8785).

    The model has only ASCII keys and whole numbers. For those, the canonical form is sorted and
    compact JSON, which the standard library writes several times faster than a general encoder.
    """
    return _ENCODER.encode(value).encode()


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
    """A record at one version, with the amendments that this node accepted at the time.

    `published` is what the version itself says, and `content` is that as amended. A deleted
    version has no content, and a redacted one has no body. `amendment` is this node's or, failing
    that, the origin's. `underlay` has the other nodes' amendments, the origin's among them.
    """

    id: str
    collection: str
    origin: str
    number: int
    hash: str
    time: str
    action: str
    review: str
    body: bytes | None
    amendment: "Record | None" = field(default=None, kw_only=True)
    underlay: Underlay | None = field(default=None, kw_only=True, repr=False)
    profiles: Profiles = field(
        default_factory=lambda: COLLECTIONS, kw_only=True, repr=False, compare=False
    )

    @cached_property
    def published(self) -> Content:
        """The content as the version itself has it, with no amendment."""
        return _parse_body(self.id, self.body)

    @cached_property
    def known_content(self) -> Content:
        """The published content, without the added fields that this node has no definition for."""
        may_have_added = self.body and ADDED.encode() in self.body
        return (
            self.profile.drop_unknown_fields(self.published) if may_have_added else self.published
        )

    @cached_property
    def content(self) -> Content:
        """The content as readers see it, with the amendments laid over it."""
        return self._amended.content if self.is_amended else self.known_content

    @property
    def own_amendment(self) -> "Record | None":
        origins = self.underlay.origin if self.underlay else None
        is_origins = origins and self.amendment and origins.id == self.amendment.id
        return None if is_origins else self.amendment

    @property
    def layers(self) -> list[Layer]:
        """The amendments that are laid over the record, from the lowest to our own."""
        return layers.stack(self.own_amendment, self.underlay)

    def without_own_amendment(self) -> "Record":
        return replace(self, amendment=self.underlay.origin if self.underlay else None)

    @property
    def conflicts(self) -> list[WaitingChange]:
        """Every amendment's changes that conflict with this version or with a lower amendment."""
        return self._amended.waiting if self.is_amended else []

    @property
    def waiting(self) -> list[WaitingChange]:
        """The conflicts of this node's own amendment."""
        return [change for change in self.conflicts if change.layer.is_own]

    @cached_property
    def _amended(self) -> AmendedContent:
        return layers.lay(self.profile, self.known_content, self.layers)

    @property
    def is_amended(self) -> bool:
        """Whether the record has content, and an amendment that holds changes."""
        if self.amendment is None and self.underlay is None:
            return False
        return any(layer.changes for layer in self.layers) and bool(self.published)

    @property
    def reviewed(self) -> "Record":
        """The version whose review level holds for `content`: an amendment does not inherit one.

        A publisher's record is vetted by an amendment that changes nothing.
        """
        if self.amendment is None and self.underlay is None:
            return self
        return layers.answering_for(self) or self

    @property
    def label(self) -> str:
        """The name of this state within the record's history: `3`, or `3a2` with an amendment.

        `o1` adds the origin's amendment beneath ours, and `d4` this node's fourth decision.
        """
        label = f"{self.number}a{self.amendment.number}" if self.amendment else str(self.number)
        if origins := self._origins_beneath_ours():
            label += f"o{origins.number}"
        return f"{label}d{self.underlay.step}" if self.underlay and self.underlay.step else label

    @property
    def key(self) -> str:
        """The permanent name of this state: as `label`, but with hashes for the versions."""
        key = f"{self.hash}-{self.amendment.hash}" if self.amendment else self.hash
        if origins := self._origins_beneath_ours():
            key += f"-{origins.hash}"
        return f"{key}-d{self.underlay.step}" if self.underlay and self.underlay.step else key

    def _origins_beneath_ours(self) -> "Record | None":
        own = self.own_amendment
        if self.underlay is None or own is None or layers.replaces_origins(own):
            return None
        return self.underlay.origin

    def translated(self, name: str, language: str) -> tuple[str, str]:
        """Return the title (for `name`) or the description, and the language that it is in.

        That is `language` if there is such a translation, and otherwise the record's own.
        """
        content = self.content
        for translation in content.get("translations", ()):
            tag = translation["language"]
            if tag.partition("-")[0] == language and name in translation:
                content = content | {name: translation[name], "language": tag}
                break

        text_language = content.get("language", "en")
        if name == "name":
            return facts.title(content) or self.id, text_language
        return facts.description(content), text_language

    @property
    def deleted(self) -> bool:
        return self.action == "delete"

    @property
    def profile(self) -> Profile:
        return self.profiles.get(self.collection) or bare_profile(self.collection)

    @property
    def title(self) -> str:
        return facts.title(self.content) or self.id

    @property
    def puid(self) -> str | None:
        return facts.puid(self.content)

    @cached_property
    def family(self) -> Family | None:
        """The family of a format that has content, and otherwise None.

        PRONOM's own `families` are wider groups, such as EBML, so only an editor's names count.
        """
        content = self.content
        if self.collection != FORMATS.name or "name" not in content or "reserved" in content:
            return None
        is_pronoms = namespace_of(self.id) == PRONOM
        ignored = self.published.get("families", ()) if is_pronoms else ()
        stated = [name for name in content.get("families", ()) if name not in ignored]
        return family_of(content, stated)

    @property
    def language(self) -> str:
        language: str = self.content.get("language", "en")
        return language


@dataclass
class Version(Record):
    """A record with all that proves it: the signed bytes, their signature and the admin data."""

    envelope: bytes
    signature: bytes
    admin_body: bytes | None

    @cached_property
    def admin(self) -> Content:
        """The admin data: who wrote the version, and why. It is empty after a redaction."""
        return _parse_body(self.id, self.admin_body)

    @property
    def is_publishers_word(self) -> bool:
        """Whether someone who may speak for a publisher stored it. Once redacted, it cannot say."""
        account = self.admin.get("account", PUBLISHERS_ACCOUNT)
        return self.review == "publisher" and account == PUBLISHERS_ACCOUNT

    @property
    def review_label(self) -> str:
        """Its review level in words. Release 1.0.0 gave the publisher's to any editor's upload."""
        if self.review == "publisher" and not self.is_publishers_word and self.action != "redact":
            return N_("Uploaded here, and not confirmed as the publisher’s")
        return REVIEW_LEVELS[self.review]
