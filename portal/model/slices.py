"""Parts of a list that people think of as fields of their own, such as a format's extensions."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from portal.model import Content
from portal.model import vocabularies as terms


class Slice(NamedTuple):
    """The items of one `kind` in the list `field`.

    It also names the two keys under which an item holds its kind and its value.
    """

    field: str
    by: str
    kind: str
    value: str = "value"

    def values(self, content: Content) -> list[str]:
        """Return the values of the items in this slice."""
        field, by, kind, value = self
        if field not in content:
            return []
        return [item[value] for item in content[field] if item.get(by) == kind and value in item]

    def without(self, content: Content) -> Content:
        """Return a copy of the content without the items in this slice."""
        others = [item for item in content.get(self.field, ()) if not self._includes(item)]
        return content | {self.field: others}

    def replaced(self, content: Content, values: Iterable[str]) -> Content:
        """Return a copy of the content in which this slice has these values.

        Items that stay keep their place and all else that they hold.
        """
        old_values = self.values(content)
        new_values = list(dict.fromkeys(values))

        items = []
        for item in content.get(self.field, ()):
            has_value = self._includes(item) and self.value in item
            if not has_value or item[self.value] in new_values:
                items.append(item)
        for value in new_values:
            if value not in old_values:
                items.append({self.by: self.kind, self.value: value})
        return content | {self.field: items}

    def _includes(self, item: Content) -> bool:
        return item.get(self.by) == self.kind


EXTENSIONS = Slice("external_signatures", "type", terms.EXTENSION)
MEDIA_TYPES = Slice("identifiers", "type", terms.MIME)
PUIDS = Slice("identifiers", "type", terms.PUID)


def read_extensions(text: str, known: Iterable[str] = ()) -> list[str]:
    """Split a list of extensions as people write it. Only a `known` extension may hold a space."""
    known_extensions = set(known)
    words = []
    for item in re.split(r"[,;|\n]", text):
        if item.strip() in known_extensions:
            words.append(item.strip())
        else:
            words += item.split()

    extensions = (word.lstrip("*.") for word in words)
    return [extension for extension in extensions if extension]


def read_media_types(text: str) -> list[str]:
    """Split a list of media types as people write it.

    A semicolon starts a parameter, unless another media type follows it.
    """
    items = re.split(r"[,|\n]|;(?=\s*[\w-]+/)", text)
    return [item.strip() for item in items if item.strip()]
