"""The answer for an extension or a media type: what it most likely is, its risk, what opens it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from portal.model import vocabularies as terms
from portal.model.advice import advice_of
from portal.model.crosswalk import keys
from portal.model.identifiers import NARA, namespace_of
from portal.model.record_types.assessments import level_of, risk_of
from portal.model.versions import Record
from portal.planning.summaries import FormatSummary, summaries
from portal.registry.crosswalk.derivation import registrations_of
from portal.registry.crosswalk.file_counts import FileCount, file_count
from portal.registry.crosswalk.meanings import Meaning, is_common_extension, meanings_of, stands_out
from portal.registry.crosswalk.mentions import Key, Mention, mentions_of
from portal.store.ratings import ratings
from portal.store.snapshot import Snapshot

_MAX_CANDIDATES = 3
_MAX_COUNTED_EXTENSIONS = 6


class Opener(NamedTuple):
    """A program that the namespace `source` says opens a format. NARA's tools have no record."""

    name: str
    source: str
    record_id: str = ""


class Candidate(NamedTuple):
    """A leading meaning. `levels` counts its versions by risk level, with None for unassessed."""

    meaning: Meaning
    levels: Mapping[str | None, int]
    openers: Sequence[Opener]


@dataclass(frozen=True)
class Lookup:
    """All that the visible sources say of one key.

    `candidates` has the likeliest meaning alone if it stands out, and else the leading few.
    `levels` has the risk level of each format and assessment that has one, by id, and
    `registrations` how each media type stands with IANA, if IANA's list is held.
    """

    key: Key
    mentions: Sequence[Mention]
    meanings: Sequence[Meaning]
    candidates: Sequence[Candidate]
    levels: Mapping[str, str]
    registrations: Mapping[str, str]

    @cached_property
    def is_clear(self) -> bool:
        return stands_out(self.key, self.meanings)

    @property
    def is_common_extension(self) -> bool:
        return is_common_extension(self.key)

    @property
    def other_meanings(self) -> Sequence[Meaning]:
        """The first few of the meanings after the likeliest."""
        return self.meanings[1 : 1 + _MAX_CANDIDATES]

    @property
    def is_generic(self) -> bool:
        return not self.key.is_extension and keys.is_generic(self.key.value)

    @property
    def registration(self) -> str | None:
        return None if self.key.is_extension else self.registrations.get(self.key.value)

    @property
    def by_source(self) -> dict[str, list[Mention]]:
        """Each source's mentions, those of the likelier meanings first."""
        sources: dict[str, list[Mention]] = {mention.source: [] for mention in self.mentions}
        for mention in chain.from_iterable(item.ordered_mentions for item in self.meanings):
            sources[mention.source].append(mention)
        return sources

    @property
    def media_types(self) -> list[str]:
        """The media types of the likeliest meaning, the one that most sources give first."""
        return self._most_given(keys.MEDIA_TYPE) if self.is_clear else []

    @property
    def extensions(self) -> list[str]:
        """The key itself, or the extensions that most sources give a media type's meaning."""
        if self.key.is_extension:
            return [self.key.value]
        limit = 1 if self.is_generic else _MAX_COUNTED_EXTENSIONS
        return self._most_given(keys.EXTENSION)[:limit] if self.is_clear else []

    @property
    def file_counts(self) -> list[FileCount]:
        return list(filter(None, map(file_count, self.extensions)))

    def _most_given(self, kind: str) -> list[str]:
        """Return the values that have over half as many sources as the one with the most."""
        sources: dict[str, set[str]] = {}
        for mention in self.meanings[0].linked_mentions:
            if mention.is_group:
                continue
            content = mention.record.content
            types = map(keys.bare_type, keys.types_of(content))
            for value in types if kind == keys.MEDIA_TYPE else keys.extensions_of(content):
                sources.setdefault(value, set()).add(mention.source)
        most = max(map(len, sources.values()), default=0)
        well_given = (value for value in sources if 2 * len(sources[value]) > most)
        return sorted(well_given, key=lambda value: -len(sources[value]))


def look_up(snapshot: Snapshot, wanted: Iterable[Key]) -> dict[Key, Lookup]:
    """Look keys up together. Those that no visible source knows are left out."""
    mentions = mentions_of(snapshot, wanted)
    meanings = {key: meanings_of(key, found) for key, found in mentions.items()}
    leading = {
        key: found[: 1 if stands_out(key, found) else _MAX_CANDIDATES]
        for key, found in meanings.items()
    }
    all_leading = list(chain(*leading.values()))

    records = [mention.record for mention in chain(*mentions.values())]
    borrowed = (format_ for meaning in all_leading for format_ in meaning.formats)
    levels = _levels(snapshot, chain(records, borrowed))
    types = {keys.bare_type(name) for item in records for name in keys.all_types_of(item.content)}
    registrations = registrations_of(snapshot, types)
    openers = _Openers(snapshot, all_leading, levels)

    def candidate(meaning: Meaning) -> Candidate:
        return Candidate(meaning, _count_levels(meaning, levels), openers.of(meaning))

    return {
        key: Lookup(
            key, found, meanings[key], list(map(candidate, leading[key])), levels, registrations
        )
        for key, found in mentions.items()
    }


def _levels(snapshot: Snapshot, records: Iterable[Record]) -> dict[str, str]:
    by_id = {record.id: record for record in records}
    formats = [record for record in by_id.values() if record.collection == "formats"]
    levels = {format_id: rating.level for format_id, rating in ratings(snapshot, formats).items()}
    for record in by_id.values():
        if record.collection == "assessments" and (risk := risk_of(record.content)) is not None:
            levels[record.id] = level_of(risk)
    return levels


def _count_levels(meaning: Meaning, levels: Mapping[str, str]) -> dict[str | None, int]:
    """Count the formats' levels or, where there is no format, those of the assessments."""
    rated = [mention.record for mention in meaning.mentions if mention.record.id in levels]
    counts = Counter([levels.get(record.id) for record in meaning.formats or rated] or [None])
    return {level: counts[level] for level in (*terms.RISK_LEVELS, None) if level in counts}


class _Openers:
    """The programs that open each of a batch of meanings."""

    def __init__(
        self, snapshot: Snapshot, meanings: Sequence[Meaning], levels: Mapping[str, str]
    ) -> None:
        self._levels = levels
        typical = filter(None, map(self._typical_format, meanings))
        self._summaries = summaries(snapshot, {format_.id for format_ in typical})
        ids = {mention.record.id for meaning in meanings for mention in meaning.mentions}
        self._reader_ids = snapshot.sources_of_links(ids, "reads", "entries")
        self._readers = snapshot.live_records(set(chain(*self._reader_ids.values())))

    def of(self, meaning: Meaning) -> list[Opener]:
        """List editors' programs, NARA's tools, other registries' and last PRONOM's old ones."""
        format_ = self._typical_format(meaning)
        summary = self._summaries[format_.id] if format_ else None
        openers = [
            *map(_opener, summary.recent_programs if summary else ()),
            *(Opener(name, NARA) for name in _nara_tools(meaning, summary)),
            *map(_opener, self._readers_of(meaning)),
            *(_listed_openers(summary) if summary else ()),
            *map(_opener, summary.old_programs if summary else ()),
        ]
        by_name: dict[str, Opener] = {}
        for opener in openers:
            by_name.setdefault(opener.name.lower(), opener)
        return list(by_name.values())

    def _typical_format(self, meaning: Meaning) -> Record | None:
        """The first version that has been assessed, or else the first."""
        return min(meaning.formats, key=lambda item: item.id not in self._levels, default=None)

    def _readers_of(self, meaning: Meaning) -> list[Record]:
        """A program that reads many formats is likelier to be one that people can get."""
        ids = (self._reader_ids.get(mention.record.id, ()) for mention in meaning.linked_mentions)
        readers = [self._readers[id_] for id_ in chain(*ids) if id_ in self._readers]
        return sorted(readers, key=lambda program: -len(program.content["reads"]))


def _opener(program: Record) -> Opener:
    return Opener(program.title, namespace_of(program.id), program.id)


def _listed_openers(summary: FormatSummary) -> Iterator[Opener]:
    """Yield the programs that come to a format through a sure link, whatever the entry's keys."""
    if listed := summary.listed_programs:
        programs, link = listed
        if link.is_sure:
            yield from (Opener(item.title, link.namespace, item.source) for item in programs)


def _nara_tools(meaning: Meaning, summary: FormatSummary | None) -> Iterator[str]:
    if summary is None:
        for mention in meaning.mentions:
            if mention.source == NARA:
                yield from advice_of(mention.record.content).tools
    elif summary.relative is None:
        yield from summary.nara_advice.tools
