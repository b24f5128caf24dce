"""What the index holds so that people find a format by everyday words, and in a useful order."""

import re
from collections.abc import Iterator, Sequence
from itertools import repeat

from portal.model import facts
from portal.model.crosswalk.links import Crosswalk
from portal.model.families import recency, years_of
from portal.model.fields import Content
from portal.model.ratings import is_doubtful_link, rows_to_set_aside
from portal.model.versions import Record
from portal.model.vocabularies import INVERSES, PRIORITY
from portal.search.commonness import commonness_by_extension, usual_extensions
from portal.search.query import Like, Query, SaidIn, any_of, term
from portal.search.tokens import descending, exact, letters, word_variants

# Such as “(Password Protected)”, or 2b beside 2a. The versions themselves come before these.
_VARIANT = re.compile(r"\([^)]* [^)]*\)|(?i:generic)|\d[b-w]$")
# Many formats are special cases of the version that everyone uses, such as XML 1.0.
_SPECIAL_CASES = INVERSES[PRIORITY]
_MANY_SPECIAL_CASES = 30
_SHARE = 3
_OTHER_SOURCES = ("assessments", "entries")


def name_terms(content: Content) -> Iterator[tuple[str, str]]:
    """Yield the words by which any record is called."""
    names = [facts.title(content), *content.get("aliases", ()), *facts.extensions(content)]
    names += [translation.get("name", "") for translation in content.get("translations", ())]
    for name in names:
        yield from zip(repeat("word"), word_variants(name))
    yield from zip(repeat("version_word"), word_variants(content.get("version", "")))
    for first, last in years_of(content):
        yield "year.first", str(first)
        yield "year.last", str(last)


def format_terms(format_: Record, assessments: Sequence[Record]) -> Iterator[tuple[str, str]]:
    """Yield a format's family, the words that usually mean it, and other sources' words for it."""
    if format_.family is None:
        return
    key = format_.family.key
    yield "family", key
    yield "means", key.replace("-", "")
    own_extensions = {extension.lower() for extension in facts.extensions(format_.content)}
    for extension in own_extensions & usual_extensions(key):
        yield "means", letters(extension)

    set_aside = rows_to_set_aside(format_, assessments)
    for assessment in assessments:
        if assessment not in set_aside and not is_doubtful_link(format_, assessment):
            for name in (assessment.content["name"], *assessment.content.get("aliases", ())):
                yield from (("assessments.word", word) for word in word_variants(name))


def crosswalk_terms(crosswalk: Crosswalk) -> Iterator[tuple[str, str]]:
    """Yield the media types and the names that other sources give a format."""
    for link in crosswalk.links:
        for media_type in link.media_types:
            yield f"{link.collection}.mime", exact(media_type)
            yield f"{link.collection}.has", "mime"
        for name in (*link.names, *link.translations.values()):
            yield from ((f"{link.collection}.word", word) for word in word_variants(name))


def in_other_sources(field: str, *values: str) -> Query:
    """Match the formats whose assessments or linked entries give them one of these values."""
    return any_of(*(SaidIn(name, term(f"{name}.{field}", *values)) for name in _OTHER_SOURCES))


def media_type_query(*texts: str) -> Query:
    """Match a media type, whichever source gives it."""
    media_types = list(map(exact, texts))
    return any_of(term("mime", *media_types), in_other_sources("mime", *media_types))


def masked_media_type_query(pattern: str) -> Query:
    others = (SaidIn(name, Like(f"{name}.mime", exact(pattern))) for name in _OTHER_SOURCES)
    return any_of(Like("mime", exact(pattern)), *others)


def relevance_key(record: Record) -> str:
    """Return the start of a sort key that puts common families first, and in each the newest."""
    content = record.content
    if facts.is_deprecated(content):
        return "9"
    commonness = _commonness(record)
    fullness = 0 if commonness else _fullness(content)
    return "0" + descending(f"{commonness:02}{fullness}") + _family_order(record)


def _commonness(record: Record) -> int:
    """Score a format by its family's commonest extension, or by a share of another family's."""
    table = commonness_by_extension()
    extensions = {name.lower() for name in facts.extensions(record.content)}
    usual = usual_extensions(record.family.key) if record.family else set()
    if extensions & usual:
        return max(table[name] for name in usual)
    if not facts.media_types(record.content):
        return 0
    return max((table.get(name, 0) for name in extensions), default=0) // _SHARE


def _family_order(record: Record) -> str:
    if record.family is None:
        return ""
    content = record.content
    # A record with no signature is seldom the one that files are identified as.
    is_unrecognised = not facts.has_signature(content)
    is_variant = bool(_VARIANT.search(facts.title(content)))
    is_a_base = len(facts.related(content, _SPECIAL_CASES)) >= _MANY_SPECIAL_CASES
    flags = f"{is_unrecognised:d}{is_variant:d}{not is_a_base:d}"
    return f"{record.family.key} {flags}{descending(recency(content))}"


def _fullness(content: Content) -> int:
    """Score a record by what the versions of a well-known format all tend to have."""
    return 2 * bool(facts.media_types(content)) + facts.has_signature(content)
