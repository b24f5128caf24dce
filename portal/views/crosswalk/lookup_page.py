"""What the page of an extension or a media type shows, and what its macros may call."""

from collections.abc import Sequence
from types import SimpleNamespace

from flask import url_for

from portal.model import facts
from portal.model.crosswalk import keys, links
from portal.model.crosswalk.registries import IANA, REGISTRIES
from portal.model.identifiers import PRONOM, namespace_of
from portal.model.versions import Record
from portal.registry.crosswalk import file_counts, meanings, mentions
from portal.registry.crosswalk.group_descriptions import family_key
from portal.registry.crosswalk.lookups import Lookup
from portal.registry.crosswalk.mentions import Key, LinkedFormat, Mention
from portal.registry.crosswalk.missing_work import usual_count
from portal.store.snapshot import Snapshot


def lookup_url(key: Key, *, as_data: bool = False) -> str:
    suffix = "_data" if as_data else ""
    if key.is_extension:
        return url_for(f"lookups.extension{suffix}", extension=key.value)
    return url_for(f"lookups.media_type{suffix}", media_type=key.value)


def _fold_links(linked: Sequence[LinkedFormat]) -> list[list[LinkedFormat]]:
    """Gather the versions of a family that are linked in the same way."""
    groups: dict[tuple[str, str, str], list[LinkedFormat]] = {}
    for item in linked:
        group = (family_key(item.format), item.rule, item.verdict)
        groups.setdefault(group, []).append(item)
    return list(groups.values())


def current_versions(formats: Sequence[Record]) -> Sequence[Record]:
    """Return the versions that are not deprecated, or all if none is left."""
    return [format_ for format_ in formats if not facts.is_deprecated(format_.content)] or formats


class LookupPage:
    """`silent` are the sources that are held and do not know the key; `absent` are not held."""

    def __init__(self, snapshot: Snapshot, lookup: Lookup) -> None:
        self._key = lookup.key
        self.data_url = lookup_url(lookup.key, as_data=True)
        self.sources = lookup.by_source
        self._version_ids = {
            format_.id for meaning in lookup.meanings for format_ in meaning.formats
        }
        others = [
            registry
            for registry in REGISTRIES.values()
            if registry.namespace not in self.sources and "entries" not in snapshot.hidden
        ]
        held = snapshot.live_records(registry.release_id for registry in others)
        self.absent = [item.namespace for item in others if item.release_id not in held]
        self.silent = [item.namespace for item in others if item.release_id in held]
        if lookup.key.is_extension and IANA.namespace in self.silent:
            self.silent.remove(IANA.namespace)  # its list has no extensions
        if PRONOM not in self.sources and "formats" not in snapshot.hidden:
            self.silent.insert(0, PRONOM)

    def link_groups(self, mention: Mention) -> list[list[LinkedFormat]]:
        """A mention's links. Of a family that the answer counts, only those versions are shown."""
        counted = [item for item in mention.linked if item.format.id in self._version_ids]
        families = {family_key(item.format) for item in counted}
        others = [item for item in mention.linked if family_key(item.format) not in families]
        return _fold_links([*counted, *others])

    def other_keys(self, records: Sequence[Record]) -> list[Key]:
        """The records' media types on an extension's page, and their extensions on a type's."""
        found: list[Key] = []
        for record in records:
            if self._key.is_extension:
                found += map(mentions.media_type_key, keys.types_of(record.content))
            else:
                found += map(mentions.extension_key, keys.extensions_of(record.content))
        return list(dict.fromkeys(found))

    def preferred_type(self, record: Record) -> Key | None:
        """An entry's own media type, if it has this page's only as another spelling."""
        own = [mentions.media_type_key(name) for name in keys.types_of(record.content)]
        return None if self._key.is_extension or self._key in own else next(iter(own), None)


HELPERS = SimpleNamespace(
    links=links,
    url=lookup_url,
    extension_key=mentions.extension_key,
    media_type_key=mentions.media_type_key,
    source_titles=mentions.SOURCE_TITLES,
    registries=REGISTRIES,
    namespace_of=namespace_of,
    by_family=meanings.by_family,
    family_title=meanings.family_title,
    current_versions=current_versions,
    usual_count=usual_count,
    profiles=file_counts.PROFILES,
    fewest_files=file_counts.FEWEST_FILES,
)
"""Templates get this as `lookups`."""
