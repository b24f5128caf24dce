"""The extensions, media types, file names and Wikidata items by which records are looked up."""

import re
from collections.abc import Iterator

from portal.model import facts
from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.identifiers import WIKIDATA
from portal.model.slices import Slice

RULES_VERSION = 2
"""Raise this when the keys change, and every node derives them again."""
EXTENSION = "extension"
MEDIA_TYPE = "media_type"
FILE_NAME = "file_name"
ITEM = "item"
COLLECTIONS = ("formats", "entries", "assessments")
_ITEMS = Slice("identifiers", "type", terms.WIKIDATA)
_NAMED_FOR_FILE = re.compile(r"(\w+)[ .](\w+) file")
_GENERIC_TYPES = frozenset({
    "application/octet-stream", "text/plain", "application/xml", "text/xml", "application/json",
    "application/zip", "application/x-zip", "application/x-zip-compressed",
    "application/x-ole-storage", "application/x-tika-msoffice", "application/x-tika-ooxml",
})  # fmt: skip


def lookup_keys(collection: str, content: Content) -> Iterator[tuple[str, str]]:
    """Yield the kind and the value of each key by which a record is found."""
    if collection in COLLECTIONS:
        yield from ((EXTENSION, value) for value in extensions_of(content))
        yield from ((MEDIA_TYPE, bare_type(value)) for value in all_types_of(content))
        yield from ((FILE_NAME, value) for value in file_names_of(collection, content))
        yield from ((ITEM, value) for value in items_of(content))


def extensions_of(content: Content) -> list[str]:
    """Return a format's, an entry's or an assessment's extensions, in small letters."""
    values = (*facts.extensions(content), *content.get("gdfr__extensions", ()))
    return list(dict.fromkeys(filter(None, map(bare_extension, values))))


def file_names_of(collection: str, content: Content) -> list[str]:
    """Return the whole names that a record's files have, in small letters and without patterns.

    A format has no field for them, but may be named for one, as “Thumbs DB file” is.
    """
    if collection == "formats":
        match = _NAMED_FOR_FILE.fullmatch(content.get("name", "").strip().lower())
        return [f"{match[1]}.{match[2]}"] if match and match[2] in extensions_of(content) else []
    names = (name.lower() for name in content.get("file_names", ()) if "*" not in name)
    return list(dict.fromkeys(names))


def types_of(content: Content) -> list[str]:
    """Return a record's media types in small letters, without the aliases of an entry."""
    return list(dict.fromkeys(map(tidy_type, facts.media_types(content))))


def all_types_of(content: Content) -> list[str]:
    return [*types_of(content), *map(tidy_type, content.get("alias_types", ()))]


def items_of(content: Content) -> list[str]:
    """Return the ids of the entries for the Wikidata items that a record cites."""
    cited = (value.upper() for value in _ITEMS.values(content))
    return [f"{WIKIDATA}:{item}" for item in cited if re.fullmatch("Q[0-9]{1,12}", item)]


def bare_extension(text: str) -> str:
    return text.strip().lower().lstrip("*.")


def tidy_type(text: str) -> str:
    return "".join(text.lower().split())


def bare_type(text: str) -> str:
    """Return a media type in small letters and without its parameters."""
    return tidy_type(text).partition(";")[0]


def is_generic(media_type: str) -> bool:
    """Tell whether so many formats have this media type that it says nothing of any one."""
    return bare_type(media_type) in _GENERIC_TYPES
