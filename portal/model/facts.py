"""Facts that are worked out from a record's content, and not stored in it."""

import re

from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.slices import EXTENSIONS, MEDIA_TYPES, PUIDS

# PRONOM has no status field: a deprecated record says so in the first words of its description.
_DEPRECATION = re.compile(
    r"(this )?(puid |format )?(is |has been )?(now |currently )?deprecated\b", re.I
)
_NO_ORGANISATION = "[No organisation specified]"


def title(content: Content) -> str:
    """Return the name and version, without the repeats and fillers in PRONOM's compound names."""
    name: str = content.get("name", "")
    person, _, organisation = name.partition(" / ")
    if organisation in (person, _NO_ORGANISATION):
        name = person
    return f"{name} {content['version']}" if "version" in content else name


def puid(content: Content) -> str | None:
    """Return the record's first PUID, if it has any."""
    return next(iter(PUIDS.values(content)), None)


def extensions(content: Content) -> list[str]:
    return EXTENSIONS.values(content)


def media_types(content: Content) -> list[str]:
    return MEDIA_TYPES.values(content)


def related(content: Content, kind: str) -> list[str]:
    """Return the target ids of the relationships of this kind that the record itself states."""
    return [
        relationship["target"]
        for relationship in content.get("relationships", ())
        if relationship["type"] == kind and "target" in relationship
    ]


def has_signature(content: Content) -> bool:
    """Tell whether a format can be recognised by its bytes. An extension does not count."""
    return "internal_signatures" in content or "container_signatures" in content


def is_deprecated(content: Content) -> bool:
    """Tell whether a record is deprecated, by its status or else by its description."""
    if "status" in content:
        return bool(content["status"] == terms.DEPRECATED)
    return _DEPRECATION.match(content.get("description", "")) is not None
