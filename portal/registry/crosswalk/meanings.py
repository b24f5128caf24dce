"""What an extension or a media type may mean, and which meaning most sources give it.

Mentions are grouped here only to be counted. That makes no link between records.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from portal.model import facts
from portal.model.crosswalk import keys
from portal.model.versions import Record
from portal.planning.families import FamilyMembers
from portal.registry.crosswalk.mentions import Key, Mention
from portal.search.commonness import usual_extensions
from portal.search.tokens import words

_CLEAR_LEAD = 2
_FEW_MEANINGS = 3
_MANY_SOURCES = 3
_EMPTY_WORDS = {"code", "data", "document", "family", "file", "format", "language", "source"}


@dataclass
class Meaning:
    """One thing that a key may mean: a family of formats, or what only other sources know.

    `formats` give the key themselves unless `is_borrowed`, when a source that gives it is stated
    to be about them. `is_usual` marks the family that search takes the key to mean.
    """

    formats: list[Record] = field(default_factory=list)
    mentions: list[Mention] = field(default_factory=list)
    is_usual: bool = False
    is_borrowed: bool = False
    marks: set[str] = field(default_factory=set)

    @property
    def record(self) -> Record:
        """The record that names the meaning. One with a name beats one called by a media type."""
        if self.formats and not self.is_borrowed:
            return self.formats[0]
        records = [mention.record for mention in self.mentions]
        return next((record for record in records if not _is_named_by_type(record)), records[0])

    @property
    def is_family(self) -> bool:
        return len(self.formats) > 1 and not self.is_borrowed

    @property
    def title(self) -> str:
        return family_title(self.formats) if self.is_family else self.record.title

    @property
    def sources(self) -> list[str]:
        return list(dict.fromkeys(mention.source for mention in self.mentions))

    @property
    def score(self) -> int:
        if all(facts.is_deprecated(item.record.content) for item in self.mentions):
            return 0
        return len(self.sources) + self.is_usual

    def add(self, mention: Mention) -> None:
        self.mentions.append(mention)
        self.marks |= _marks(mention.record)


def family_key(format_: Record) -> str:
    return format_.family.key if format_.family else format_.id


def family_title(formats: Sequence[Record]) -> str:
    """Name some versions of one family."""
    return FamilyMembers(family_key(formats[0]), formats).title


def by_family(formats: Iterable[Record]) -> list[list[Record]]:
    """Gather the versions of each family, where its first stands."""
    families: dict[str, list[Record]] = {}
    for format_ in formats:
        families.setdefault(family_key(format_), []).append(format_)
    return list(families.values())


def meanings_of(key: Key, mentions: Sequence[Mention]) -> list[Meaning]:
    """Group a key's mentions by what they mean. The meaning with the most sources is first."""
    meanings = []
    for formats in by_family(mention.record for mention in mentions if mention.is_format):
        current = [format_ for format_ in formats if not facts.is_deprecated(format_.content)]
        meaning = Meaning(current or formats, is_usual=_is_usual(key, formats[0], mentions))
        for format_ in formats:
            meaning.add(Mention(format_))
        meanings.append(meaning)
    meanings.sort(key=lambda meaning: not meaning.is_usual)

    for mention in mentions:
        if not mention.is_format:
            supported = _supported_meaning(mention, meanings)
            if supported is None:
                supported = Meaning()
                meanings.append(supported)
            supported.add(mention)
            if not supported.formats:
                _borrow_formats(supported, mention)
    return sorted(meanings, key=lambda meaning: -meaning.score)


def stands_out(meanings: Sequence[Meaning]) -> bool:
    """Tell whether the first meaning is enough ahead of the others to be called the likeliest."""
    if len(meanings) == 1:
        return True
    first, second, *_ = meanings
    is_well_known = first.is_usual and len(first.sources) >= _MANY_SOURCES
    needed = 1 if is_well_known or len(meanings) <= _FEW_MEANINGS else _CLEAR_LEAD
    return first.score - second.score >= needed


def _is_usual(key: Key, format_: Record, mentions: Sequence[Mention]) -> bool:
    """A media type usually means the family that its entries' first extension usually means."""
    extensions = {key.value}
    if not key.is_extension:
        entries = [item.record for item in mentions if item.record.collection == "entries"]
        extensions = {name for entry in entries for name in keys.extensions_of(entry.content)[:1]}
        extensions = extensions or {key.value.partition("/")[2]}
    return not extensions.isdisjoint(usual_extensions(family_key(format_)))


def _supported_meaning(mention: Mention, meanings: Sequence[Meaning]) -> Meaning | None:
    """Return the first meaning that a mention is linked to or else shares a name or type with."""
    families = {family_key(linked.format) for linked in mention.linked}
    marks = _marks(mention.record)
    types = set(keys.all_types_of(mention.record.content))

    def is_alike(meaning: Meaning) -> bool:
        # Even a generic type is its own format's, such as application/xml for XML.
        own_types = (name for item in meaning.formats for name in keys.types_of(item.content))
        return bool(marks & meaning.marks) or (meaning.is_usual and not types.isdisjoint(own_types))

    linked = (item for item in meanings if item.formats and family_key(item.formats[0]) in families)
    return next(linked, None) or next(filter(is_alike, meanings), None)


def _borrow_formats(meaning: Meaning, mention: Mention) -> None:
    """Give a meaning the formats that a mention is sure to be about, if they are one family."""
    families = by_family(
        linked.format
        for linked in mention.linked
        if linked.is_sure and not facts.is_deprecated(linked.format.content)
    )
    if len(families) == 1:
        (meaning.formats,) = families
        meaning.is_borrowed = True


def _marks(record: Record) -> set[str]:
    """Return the names and the telling media types by which two records are taken to be alike."""
    content = record.content
    names = [content["name"], *content.get("aliases", ())]
    if record.family:
        names.append(record.family.title)
    plain_names = (
        " ".join(word for word in words(name) if word not in _EMPTY_WORDS)
        for name in names
        if not keys.is_generic(name)
    )
    types = (name for name in keys.all_types_of(content) if not keys.is_generic(name))
    return {*plain_names, *types} - {""}


def _is_named_by_type(record: Record) -> bool:
    return keys.tidy_type(record.title) in keys.types_of(record.content)
