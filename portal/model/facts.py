"""What can be told from a record's content without being stored in it."""

import re

from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.slices import EXTENSIONS, MEDIA_TYPES, PUIDS

# PRONOM has no status field: a deprecated entry says so in the first words of its description.
_DEPRECATION = re.compile(
    r"(this )?(puid |format )?(is |has been )?(now |currently )?deprecated\b", re.I
)
_NO_ORGANISATION = "[No organisation specified]"


def title(content: Content) -> str:
    """The name and version, without the repeats and fillers in PRONOM's compound names."""
    name: str = content.get("name", "")
    person, _, organisation = name.partition(" / ")
    if organisation in (person, _NO_ORGANISATION):
        name = person
    return f"{name} {content['version']}" if "version" in content else name


def puid(content: Content) -> str | None:
    return next(iter(PUIDS.values(content)), None)


def extensions(content: Content) -> list[str]:
    return EXTENSIONS.values(content)


def media_types(content: Content) -> list[str]:
    return MEDIA_TYPES.values(content)


def related(content: Content, kind: str) -> list[str]:
    """The ids at the other end of the relationships of this kind that the record states."""
    stated = content.get("relationships", ())
    return [one["target"] for one in stated if one["type"] == kind and "target" in one]


def has_signature(content: Content) -> bool:
    return "internal_signatures" in content or "container_signatures" in content


def is_deprecated(content: Content) -> bool:
    if "status" in content:
        return bool(content["status"] == terms.DEPRECATED)
    return _DEPRECATION.match(content.get("description", "")) is not None
