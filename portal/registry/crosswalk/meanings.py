"""What an extension or a media type may mean, and which meaning most sources give it.

Mentions are grouped here only to be counted. That makes no link between records.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain

from portal.model import facts
from portal.model import vocabularies as terms
from portal.model.crosswalk import keys
from portal.model.versions import Record
from portal.planning.families import FamilyMembers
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
    to be about them. `is_usual` marks the family that search takes the key to mean.
    """

    formats: list[Record] = field(default_factory=list)
    mentions: list[Mention] = field(default_factory=list)
    is_usual: bool = False
    is_borrowed: bool = False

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
    meanings = _families(key, mentions)
    usual = meanings[0] if meanings and meanings[0].is_usual else None
    # The place of the first meaning with each family's key, and with each name or media type.
    by_key = {family_key(meaning.formats[0]): place for place, meaning in enumerate(meanings)}
    by_mark: dict[str, int] = {}
    for place, meaning in enumerate(meanings):
        for mark in chain.from_iterable(_marks(item.record) for item in meaning.mentions):
            by_mark.setdefault(mark, place)

    for mention in (item for item in mentions if not item.is_format):
        marks = _marks(mention.record)
        families = {family_key(linked.format) for linked in mention.linked}
        places = [by_key[family] for family in families if family in by_key]
        if not places:
            places = [by_mark[mark] for mark in marks if mark in by_mark]
            if usual and _resembles(mention.record, usual):
                places.append(0)
        place = min(places, default=len(meanings))
        if not places:
            meanings.append(Meaning())
        meanings[place].mentions.append(mention)
        if not meanings[place].formats:
            _borrow_formats(meanings[place], mention)
        for mark in marks:
            by_mark.setdefault(mark, place)
    return sorted(meanings, key=lambda meaning: -meaning.score)


def stands_out(key: Key, meanings: Sequence[Meaning]) -> bool:
    """Tell whether the first meaning is enough ahead of the others to be called the likeliest."""
    if len(meanings) == 1:
        return True
    first, second, *_ = meanings
    if key.value == _ANY_BYTES or (len(meanings) > _FEW and len(first.sources) < _MANY_SOURCES):
        return False
    is_favoured = len(meanings) <= (_CROWD if first.is_usual else _FEW)
    return first.score - second.score >= (1 if is_favoured else 2)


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
    if key.value == _ANY_BYTES:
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
