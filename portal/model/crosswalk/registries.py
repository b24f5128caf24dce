"""The registries whose entries are held beside the formats, with their credits."""

import re
from typing import NamedTuple

from portal.model import identifiers
from portal.model.versions import sha256

_MAX_SLUG = 150


class Registry(NamedTuple):
    """`name` is what commands and settings call it, and `title` what pages do."""

    name: str
    namespace: str
    title: str
    publisher: str
    licence: str
    website: str

    @property
    def release_id(self) -> str:
        """The id of the record that says which release is held."""
        return f"{self.namespace}:release"


IANA = Registry(
    "iana",
    identifiers.IANA,
    "IANA",
    "Internet Assigned Numbers Authority",
    "CC0 1.0",
    "https://www.iana.org/assignments/media-types/",
)
TIKA = Registry(
    "tika",
    identifiers.TIKA,
    "Apache Tika",
    "The Apache Software Foundation",
    "Apache License 2.0",
    "https://tika.apache.org/",
)
FREEDESKTOP = Registry(
    "freedesktop",
    identifiers.FREEDESKTOP,
    "freedesktop.org",
    "The contributors to shared-mime-info",
    "GPL 2.0 or later",
    "https://www.freedesktop.org/wiki/Software/shared-mime-info/",
)
WIKIDATA = Registry(
    "wikidata",
    identifiers.WIKIDATA,
    "Wikidata",
    "The contributors to Wikidata",
    "CC0 1.0",
    "https://www.wikidata.org/",
)
LINGUIST = Registry(
    "linguist",
    identifiers.LINGUIST,
    "GitHub Linguist",
    "GitHub, Inc.",
    "MIT License",
    "https://github.com/github-linguist/linguist",
)
ARCHIVEMATICA = Registry(
    "archivematica",
    identifiers.ARCHIVEMATICA,
    "Archivematica",
    "Artefactual Systems Inc.",
    "AGPL 3.0",
    "https://www.archivematica.org/",
)
REGISTRIES = {
    registry.namespace: registry
    for registry in (IANA, TIKA, FREEDESKTOP, WIKIDATA, LINGUIST, ARCHIVEMATICA)
}
"""By namespace, in the order in which pages list them."""
BY_NAME = {registry.name: registry for registry in REGISTRIES.values()}


def namespace_of_source(name: str) -> str:
    """Return the namespace of the publisher that commands and settings call by this name."""
    return BY_NAME[name].namespace if name in BY_NAME else name


def registry_of(record_id: str) -> Registry | None:
    return REGISTRIES.get(identifiers.namespace_of(record_id))


def registry_title(record_id: str) -> str:
    """Return what pages call an entry's registry. A node's own entry gives the node's name."""
    registry = registry_of(record_id)
    return registry.title if registry else identifiers.namespace_of(record_id)


def media_type_id(registry: Registry, media_type: str) -> str:
    """Return the id of a registry's entry for a media type, such as `3p-iana:image_png`.

    An id cannot hold a dot or a plus, so a hash keeps `a.b` and `a+b` apart from `a-b`.
    """
    text = "".join(media_type.lower().split())
    slug = re.sub("[^a-z0-9/]", "-", text).replace("/", "_").strip("-_")[:_MAX_SLUG]
    if slug.replace("_", "/") != text:
        slug = f"{slug}-{sha256(text.encode())[:6]}".lstrip("-")
    return f"{registry.namespace}:{slug}"
