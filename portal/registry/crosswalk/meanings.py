"""What an extension or a media type may mean, and which meaning most sources give it.

Mentions are grouped here only to be counted. That makes no link between records.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain

from portal.model import facts
from portal.model import vocabularies as terms
from portal.model.crosswalk import keys
from portal.model.identifiers import IANA, PRONOM, WIKIDATA
from portal.model.versions import Record
from portal.planning.families import FamilyMembers
from portal.registry.crosswalk.file_counts import file_count
from portal.registry.crosswalk.group_descriptions import family_key
from portal.registry.crosswalk.mentions import Key, Mention
from portal.search.commonness import usual_extensions
from portal.search.tokens import words

_FEW = 3
_CROWD = 15
_MANY_SOURCES = 3
_ANY_BYTES = "application/octet-stream"
_EMPTY_WORDS = {
    "code", "data", "document", "family", "file", "format", "language", "program", "source"
}  # fmt: skip


@dataclass
class Meaning:
    """One thing that a key may mean: a family of formats, or what only other sources know.

    `formats` give the key themselves unless `is_borrowed`, when a source that gives it is stated
    to be about them. `is_usual` marks the family that search takes the key to mean. One
    `is_obscure` if the key is a common extension, and nothing shows that it accounts for the files.
    """

    formats: list[Record] = field(default_factory=list)
    mentions: list[Mention] = field(default_factory=list)
    is_usual: bool = False
    is_borrowed: bool = False
    is_obscure: bool = False

    @property
    def linked_mentions(self) -> list[Mention]:
        """The mentions that may give facts. Beside a format, the others only seem alike.

        IANA's entries are never linked, since each is the media type itself.
        """
        if not self.formats:
            return self.mentions
        family = family_key(self.formats[0])
        return [
            mention
            for mention in self.mentions
            if mention.is_format or mention.source == IANA or family in mention.families
        ]

    @property
    def ordered_mentions(self) -> list[Mention]:
        """The mentions, those about the usual version first."""
        places = {format_.id: place for place, format_ in enumerate(self.formats)}

        def place_of(mention: Mention) -> int:
            found = (places.get(item.format.id, len(places)) for item in mention.linked)
            return min(found, default=len(places))

        return sorted(self.mentions, key=place_of)

    @property
    def record(self) -> Record:
        """The record that names the meaning. One with a name beats one called by a media type."""
        if self.formats and not self.is_borrowed:
            return self.formats[0]
        mentions = self.linked_mentions
        records = [item.record for item in mentions if not item.is_group] or [mentions[0].record]
        return next((record for record in records if not _is_named_by_type(record)), records[0])

    @property
    def is_family(self) -> bool:
        return len(self.formats) > 1 and not self.is_borrowed

    @property
    def title(self) -> str:
        return family_title(self.formats) if self.is_family else self.record.title

    @property
    def sources(self) -> list[str]:
        return list(dict.fromkeys(mention.source for mention in self.linked_mentions))

    @property
    def alike_sources(self) -> list[str]:
        """The other sources, which have something that seems the same and is not linked."""
        linked = self.sources
        return [source for source in self.counted_sources if source not in linked]

    @property
    def counted_sources(self) -> list[str]:
        return list(dict.fromkeys(mention.source for mention in self.mentions))

    @property
    def score(self) -> int:
        if all(facts.is_deprecated(item.record.content) for item in self.mentions):
            return 0
        return len(self.counted_sources) + self.is_usual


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
    """Group a key's mentions by what they mean. The best supported is first, the obscure last."""
    meanings = _families(key, mentions)
    usual = meanings[0] if meanings and meanings[0].is_usual else None
    # The place of the first meaning with each family's key, and with each name or media type.
    by_key = {family_key(meaning.formats[0]): place for place, meaning in enumerate(meanings)}
    by_mark: dict[str, int] = {}
    for place, meaning in enumerate(meanings):
        for mark in chain.from_iterable(_marks(item.record) for item in meaning.mentions):
            by_mark.setdefault(mark, place)

    for mention in (item for item in mentions if not item.is_format):
        marks = _mention_marks(mention, key)
        places = [by_key[family] for family in mention.families if family in by_key]
        if not places:
            places = [by_mark[mark] for mark in marks if mark in by_mark]
            if usual and _resembles(mention.record, usual):
                places.append(0)
            places = [place for place in places if not _is_rejected(mention, meanings[place])]
        place = min(places, default=len(meanings))
        if not places:
            meanings.append(Meaning())
        meanings[place].mentions.append(mention)
        if not meanings[place].formats:
            _borrow_formats(meanings[place], mention)
        for mark in marks:
            by_mark.setdefault(mark, place)

    for meaning in meanings if is_common_extension(key) else ():
        meaning.is_obscure = _is_obscure(meaning, key.value)
    return sorted(meanings, key=lambda item: (not item.score, item.is_obscure, -item.score))


def is_common_extension(key: Key) -> bool:
    count = file_count(key.value) if key.is_extension else None
    return count is not None and count.is_common


def stands_out(key: Key, meanings: Sequence[Meaning]) -> bool:
    """Tell whether the first meaning is enough ahead of the others to be called the likeliest."""
    first, *others = meanings
    if first.is_obscure or not others:
        return not first.is_obscure
    has_few_sources = len(first.counted_sources) < _MANY_SOURCES
    if key.value == _ANY_BYTES or (len(meanings) > _FEW and has_few_sources):
        return False
    is_favoured = len(meanings) <= (_CROWD if first.is_usual else _FEW)
    return first.score - max(other.score for other in others) >= (1 if is_favoured else 2)


def _is_obscure(meaning: Meaning, extension: str) -> bool:
    """Tell whether only PRONOM and Wikidata know a meaning, which list formats however rare.

    It is not obscure if a format of it has a media type, or if it is named for the extension.
    """
    if not {PRONOM, WIKIDATA}.issuperset(meaning.counted_sources):
        return False
    types = (name for format_ in meaning.formats for name in keys.types_of(format_.content))
    own_words = words(extension)
    is_named_for_it = words(meaning.title)[: len(own_words)] == own_words
    return all(map(keys.is_generic, types)) and not is_named_for_it


def _is_rejected(mention: Mention, meaning: Meaning) -> bool:
    return any(family_key(format_) in mention.rejected for format_ in meaning.formats)


def _families(key: Key, mentions: Sequence[Mention]) -> list[Meaning]:
    """Return a meaning for each family of formats, the usual one first."""
    extensions = _telling_extensions(key, mentions)
    meanings = []
    for formats in by_family(mention.record for mention in mentions if mention.is_format):
        current = [format_ for format_ in formats if not facts.is_deprecated(format_.content)]
        meanings.append(Meaning(current or formats, list(map(Mention, formats))))
    for place, meaning in enumerate(meanings):
        if _is_usual(meaning.formats[0], extensions):
            meaning.is_usual = True
            return [meanings.pop(place), *meanings]
    return meanings


def _telling_extensions(key: Key, mentions: Sequence[Mention]) -> set[str]:
    """A media type usually means the family that its first extension usually means."""
    if key.is_extension:
        return {key.value}
    if key.is_file_name or key.value == _ANY_BYTES:
        return set()
    contents = (item.record.content for item in mentions)
    types = (content for content in contents if content.get("kind") == terms.MEDIA_TYPE)
    extensions = {name for content in types for name in keys.extensions_of(content)[:1]}
    return extensions or {key.value.partition("/")[2]}


def _is_usual(format_: Record, extensions: Iterable[str]) -> bool:
    return not usual_extensions(family_key(format_)).isdisjoint(extensions)


def _resembles(record: Record, usual: Meaning) -> bool:
    """Tell whether a record has the usual family's media type, its initials or part of its name.

    Even a generic type is that family's own, such as application/xml for XML.
    """
    own_types = (name for format_ in usual.formats for name in keys.types_of(format_.content))
    if set(keys.all_types_of(record.content)).intersection(own_types) - {_ANY_BYTES}:
        return True
    title_words = words(usual.title)
    name_words = _plain_words(record.content["name"])
    if len(name_words) == 1:
        initials = "".join(word[0] for word in title_words)
        return len(name_words[0]) > 2 and initials.startswith(name_words[0])
    return bool(name_words) and set(name_words) <= set(title_words)


def _borrow_formats(meaning: Meaning, mention: Mention) -> None:
    """Give a meaning the one family that a mention is sure to be about, or the usual of several."""
    families = by_family(
        linked.format
        for linked in mention.linked
        if linked.is_sure and not facts.is_deprecated(linked.format.content)
    )
    if len(families) > 1:
        extensions = keys.extensions_of(mention.record.content)[:1]
        families = [formats for formats in families if _is_usual(formats[0], extensions)]
    if families:
        meaning.formats = families[0]
        meaning.is_borrowed = True


def _mention_marks(mention: Mention, key: Key) -> set[str]:
    """A description of several families has the types of them all, so only the key's counts."""
    marks = _marks(mention.record)
    if mention.is_group:
        marks -= set(keys.all_types_of(mention.record.content)) - {key.value}
    return marks


def _marks(record: Record) -> set[str]:
    """Return the names and the telling media types by which two records are taken to be alike."""
    content = record.content
    names = [content["name"], *content.get("aliases", ())]
    if record.family:
        names.append(record.family.title)
    plain_names = (" ".join(_plain_words(name)) for name in names if not keys.is_generic(name))
    types = (name for name in keys.all_types_of(content) if not keys.is_generic(name))
    return {*plain_names, *types} - {""}


def _plain_words(name: str) -> list[str]:
    return [word for word in words(name) if word not in _EMPTY_WORDS]


def _is_named_by_type(record: Record) -> bool:
    return keys.tidy_type(record.title) in keys.types_of(record.content)
