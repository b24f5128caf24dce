"""Parts of a list that people think of as fields of their own, such as a format's extensions."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from portal.model import vocabularies as terms
from portal.model.fields import Content


class Slice(NamedTuple):
    """The items of `field` whose `by` is `kind`, each known by its `value`."""

    field: str
    by: str
    kind: str
    value: str = "value"

    def values(self, content: Content) -> list[str]:
        return [one[self.value] for one in self._items(content) if self.value in one]

    def without(self, content: Content) -> Content:
        rest = [one for one in content.get(self.field, ()) if one.get(self.by) != self.kind]
        return content | {self.field: rest}

    def replaced(self, content: Content, values: Iterable[str]) -> Content:
        """Items that stay keep their place and all else that they hold."""
        wanted, present = list(dict.fromkeys(values)), self.values(content)
        kept = [
            one
            for one in content.get(self.field, ())
            if one.get(self.by) != self.kind or self.value not in one or one[self.value] in wanted
        ]
        added = ({self.by: self.kind, self.value: one} for one in wanted if one not in present)
        return content | {self.field: [*kept, *added]}

    def _items(self, content: Content) -> list[Content]:
        return [one for one in content.get(self.field, ()) if one.get(self.by) == self.kind]


EXTENSIONS = Slice("external_signatures", "type", terms.EXTENSION)
MEDIA_TYPES = Slice("identifiers", "type", terms.MIME)
PUIDS = Slice("identifiers", "type", terms.PUID)


def read_extensions(text: str, known: Iterable[str] = ()) -> list[str]:
    """Extensions as people list them. Only one that is `known` may hold a space."""
    items, spaced = (one.strip() for one in re.split(r"[,;|\n]", text)), set(known)
    words = (word for item in items for word in ([item] if item in spaced else item.split()))
    return [bare for word in words if (bare := word.lstrip("*."))]


def read_media_types(text: str) -> list[str]:
    """A semicolon starts a parameter, unless another media type follows it."""
    items = re.split(r"[,|\n]|;(?=\s*[\w-]+/)", text)
    return [one.strip() for one in items if one.strip()]
