"""Finding the formats, entries and assessments that give an extension or a media type."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

from portal.model import vocabularies as terms
from portal.model.crosswalk import keys, links
from portal.model.crosswalk.links import EMPTY, Crosswalk
from portal.model.crosswalk.registries import REGISTRIES
from portal.model.identifiers import LOC, NARA, PRONOM, namespace_of
from portal.model.messages import N_
from portal.model.versions import Record
from portal.registry.crosswalk.group_descriptions import family_key
from portal.search.format_terms import relevance_key
from portal.store.crosswalk.rows import formats_resting_on
from portal.store.snapshot import Snapshot

MAX_KEY_LENGTH = 255
SOURCE_TITLES = {
    PRONOM: N_("PRONOM"),
    NARA: N_("NARA"),
    LOC: N_("Library of Congress"),
    **{namespace: registry.title for namespace, registry in REGISTRIES.items()},
}
"""By namespace, in the order in which pages list them. A node is called by its namespace."""


class Key(NamedTuple):
    """An extension, a media type or a file's whole name. `kind` is the constant in `keys`."""

    kind: str
    value: str

    @property
    def is_extension(self) -> bool:
        return self.kind == keys.EXTENSION

    @property
    def is_file_name(self) -> bool:
        return self.kind == keys.FILE_NAME

    @property
    def is_possible(self) -> bool:
        return 0 < len(self.value) <= MAX_KEY_LENGTH and self.value.isprintable()

    @property
    def label(self) -> str:
        return f".{self.value}" if self.is_extension else self.value


class LinkedFormat(NamedTuple):
    """A format, with the rule that links it and any verdict of an editor on that."""

    format: Record
    rule: str
    verdict: str = ""

    @property
    def is_inferred(self) -> bool:
        return self.rule in links.INFERRED_RULES

    @property
    def is_sure(self) -> bool:
        return not self.is_inferred or self.verdict == terms.CONFIRMED


class Mention(NamedTuple):
    """A record that gives a key. An entry or an assessment has the formats linked to it.

    `rejected` are the keys of the families from which an editor has unlinked it. An assessment
    `is_group` if it describes several families, and then has only the formats that have the key.
    """

    record: Record
    linked: Sequence[LinkedFormat] = ()
    rejected: frozenset[str] = frozenset()
    is_group: bool = False

    @property
    def families(self) -> set[str]:
        return {family_key(item.format) for item in self.linked}

    @property
    def source(self) -> str:
        return namespace_of(self.record.id)

    @property
    def is_format(self) -> bool:
        return self.record.collection == "formats"


def extension_key(text: str) -> Key:
    return Key(keys.EXTENSION, keys.bare_extension(text))


def media_type_key(text: str) -> Key:
    """Read a media type. A space in its name is a plus that an address has lost."""
    name = "+".join(text.partition(";")[0].split())
    return Key(keys.MEDIA_TYPE, keys.bare_type(name))


def endings_of(name: str) -> list[Key]:
    """Return the extensions that a name may have, the longest first: a.tar.gz, tar.gz and gz."""
    parts = keys.bare_extension(name).split(".")[-3:]
    return [extension_key(".".join(parts[start:])) for start in range(len(parts))]


def source_title(namespace: str) -> str:
    return SOURCE_TITLES.get(namespace, namespace)


def records_with(snapshot: Snapshot, wanted: Iterable[Key]) -> dict[Key, list[Record]]:
    """Return the visible records that give each key, for the keys that any does."""
    ids_by_key = snapshot.lookup({key for key in wanted if key.is_possible})
    records = snapshot.live_records(set(chain(*ids_by_key.values())))
    visible = {id_ for id_, record in records.items() if not _is_program(record)}
    found = {
        Key(*key): [records[id_] for id_ in ids if id_ in visible]
        for key, ids in ids_by_key.items()
    }
    return {key: givers for key, givers in found.items() if _is_known(key, givers)}


def _is_known(key: Key, records: Sequence[Record]) -> bool:
    """An assessment that lists tar.gz only says how its format is sent, not what such a file is."""
    is_packaging = key.is_extension and key.value.startswith("tar.")
    return any(not is_packaging or record.collection != "assessments" for record in records)


def mentions_of(snapshot: Snapshot, wanted: Iterable[Key]) -> dict[Key, list[Mention]]:
    """Return the mentions of each known key: formats first, the commonest and newest leading."""
    records_by_key = records_with(snapshot, wanted)
    records = {record.id: record for record in chain(*records_by_key.values())}
    linked = _linked_formats(snapshot, records.values())
    ranks = {namespace: rank for rank, namespace in enumerate(SOURCE_TITLES)}

    def order(record: Record) -> tuple[int, int, str]:
        if record.collection == "formats":
            return -1, 0, relevance_key(record)
        # A record with few extensions is likelier to be about this one than to mention it.
        breadth = len(keys.extensions_of(record.content))
        return ranks.get(namespace_of(record.id), len(ranks)), breadth, record.title.lower()

    mentions = {id_: _mention(record, linked.get(id_, ())) for id_, record in records.items()}
    groups = (mention for mention in mentions.values() if mention.is_group)
    crosswalks = snapshot.crosswalks({item.format.id for group in groups for item in group.linked})
    return {
        key: [_narrowed(mentions[item.id], key, crosswalks) for item in sorted(found, key=order)]
        for key, found in records_by_key.items()
    }


def _mention(record: Record, all_links: Sequence[LinkedFormat]) -> Mention:
    mention = Mention(record, [item for item in all_links if item.verdict != terms.REJECTED])
    families = mention.families
    return mention._replace(
        rejected=frozenset(family_key(item.format) for item in all_links) - families,
        is_group=record.collection == "assessments" and len(families) > 1,
    )


def _narrowed(mention: Mention, key: Key, crosswalks: Mapping[str, Crosswalk]) -> Mention:
    """Leave a description of several families only the formats that have the key."""

    def has_key(format_: Record) -> bool:
        if key.is_extension:
            return key.value in keys.extensions_of(format_.content)
        types = chain(keys.types_of(format_.content), crosswalks.get(format_.id, EMPTY).media_types)
        return key.value in map(keys.bare_type, types)

    if not mention.is_group:
        return mention
    return mention._replace(linked=[item for item in mention.linked if has_key(item.format)])


def _is_program(record: Record) -> bool:
    return record.collection == "entries" and record.content["kind"] == terms.PROGRAM


def _linked_formats(
    snapshot: Snapshot, records: Collection[Record]
) -> dict[str, list[LinkedFormat]]:
    """Return the formats of each entry's and assessment's links, even of rejected ones."""
    entry_ids = {record.id for record in records if record.collection == "entries"}
    found: dict[str, list[tuple[str, str, str]]] = {}
    for format_id, crosswalk in snapshot.crosswalks(
        formats_resting_on(snapshot, entry_ids)
    ).items():
        for link in crosswalk.all_links:
            if link.source in entry_ids:
                found.setdefault(format_id, []).append((link.source, link.rule, link.verdict))
    for record in records:
        for format_id in record.content.get("subjects", ()):
            found.setdefault(format_id, []).append((record.id, links.CITES_FORMAT, ""))

    subjects = snapshot.live_records(sorted(found)).values()
    formats = [record for record in subjects if record.collection == "formats"]
    linked: dict[str, list[LinkedFormat]] = {}
    for format_ in sorted(formats, key=relevance_key):
        for source_id, rule, verdict in found[format_.id]:
            linked.setdefault(source_id, []).append(LinkedFormat(format_, rule, verdict))
    return linked
