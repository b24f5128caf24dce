"""What a writer asks to have appended."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from portal.model.definitions import Profiles
from portal.model.fields import Content
from portal.model.profiles import InvalidRecord
from portal.model.versions import (
    Record,
    canonical,
)
from portal.store.rows import Links, links_of


@dataclass(frozen=True)
class Write:
    """New content for a record, or None to delete it.

    `base` is the number of the version that the writer started from, and 0 for a new record.
    `action` is only needed for `revert` and `vet`; the others follow from the content. `date`
    makes an update that changes nothing, to give the true time after a wrong clock.
    `admin` adds to the version's admin data: its `owner`, say, or its `vetting`.
    """

    id: str
    collection: str
    content: Content | None
    base: int = 0
    review: str = "unvetted"
    action: str | None = None
    admin: Mapping[str, Any] = field(default_factory=dict)

    def prepared(self, profiles: Profiles) -> "Write":
        """Do the work that needs no store beforehand, for example in another process."""
        if self.content is None:
            return self
        try:
            content = profiles[self.collection].check(self.content)
        except InvalidRecord:
            return self  # appending it says why
        body = canonical(content)
        draft = Record(self.id, self.collection, "", 0, "", "", "", "", body, profiles=profiles)
        draft.published = content
        links = links_of(draft, draft.profile)
        values: dict[str, Any] = vars(self) | {"content": content, "body": body, "links": links}
        return PreparedWrite(**values)


@dataclass(frozen=True, kw_only=True)
class PreparedWrite(Write):
    """A write with its content checked and encoded, and the links that it has if it is new."""

    body: bytes
    links: Links
