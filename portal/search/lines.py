"""What a list of results shows of a record. The index keeps it, so a list reads no records."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pydantic_core import from_json, to_json

from portal.model import facts
from portal.model.versions import Record
from portal.model.vocabularies import WITHDRAWN
from portal.search.highlight import MAX_USED_LENGTH

_MAX_EXTENSIONS = 8
_MAX_MEDIA_TYPES = 2
_OWN_LANGUAGE = ""


class Line(NamedTuple):
    """One state of a record, as a list shows it.

    `texts` is read by `texts_in`. `level` is a format's risk level, which the records in
    `assessments` may have had a part in.
    """

    texts: Mapping[str, Sequence[str]]
    puid: str | None
    extensions: Sequence[str]
    media_types: Sequence[str]
    is_deprecated: bool
    is_withdrawn: bool
    family_title: str
    level: str | None
    assessments: Sequence[str]

    def texts_in(self, language: str) -> Sequence[str]:
        """Return the title, its language, the summary and its language, for a reader's language."""
        return self.texts.get(language) or self.texts[_OWN_LANGUAGE]

    def to_json(self) -> bytes:
        return to_json(tuple(self))

    @classmethod
    def from_json(cls, data: bytes) -> "Line":
        return cls(*from_json(data, cache_strings=False))


def line_of(record: Record, level: str | None, assessments: Sequence[Record] = ()) -> Line:
    content = record.content
    tags = [translation["language"] for translation in content.get("translations", ())]
    languages = [_OWN_LANGUAGE, *(tag.partition("-")[0] for tag in tags)]
    family = record.family
    return Line(
        {language: _texts(record, language) for language in languages},
        record.puid,
        facts.extensions(content)[:_MAX_EXTENSIONS],
        facts.media_types(content)[:_MAX_MEDIA_TYPES],
        facts.is_deprecated(content),
        "withdrawn" in content or content.get("status") == WITHDRAWN,
        family.title if family else "",
        level,
        [assessment.id for assessment in assessments],
    )


def _texts(record: Record, language: str) -> tuple[str, str, str, str]:
    description, description_language = record.translated("description", language)
    summary = description or record.content.get("citation", "")
    return *record.translated("name", language), summary[:MAX_USED_LENGTH], description_language
