"""Facts that are worked out from a record's content, and not stored in it."""

import re

from portal.model import Content
from portal.model import vocabularies as terms
from portal.model.names import without_overrides
from portal.model.slices import EXTENSIONS, MEDIA_TYPES, PUIDS

# PRONOM has no status field. A deprecated record says so in the first words of its description,
# or later in a sentence about itself.
_DEPRECATION = re.compile(
    r"\A(this )?(puid |format )?(is |has been )?(now |currently )?deprecated\b"
    r"|(^|\. +)this (puid|format|record|entry) (is|has( now)? been) (now |currently )?deprecated\b",
    re.I | re.M,
)
_PLACEHOLDER = re.compile(
    r"(This is an )?outline record only(\.|, and requires .{0,400}?Add an Entry.\.?)?",
    re.I | re.S,
)
_NO_ORGANISATION = "[No organisation specified]"


def title(content: Content) -> str:
    """Return the name and version, without the repeats and fillers in PRONOM's compound names."""
    name: str = content.get("name", "")
    person, _, organisation = name.partition(" / ")
    if organisation in (person, _NO_ORGANISATION):
        name = person
    return without_overrides(f"{name} {content['version']}" if "version" in content else name)


def description(content: Content) -> str:
    """Return the description without PRONOM's placeholder for one that nobody has written."""
    text: str = content.get("description", "")
    return _PLACEHOLDER.sub("", text).strip() if "outline record" in text.lower() else text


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
    text: str = content.get("description", "")
    return "deprecated" in text.lower() and _DEPRECATION.search(text) is not None
