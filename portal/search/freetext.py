"""Turns what people type or paste into the search box into a query and its ranking."""

import re
from dataclasses import dataclass
from urllib.parse import unquote

from portal.model.identifiers import PRONOM, is_record_id, parse_puid
from portal.search.documents import number_term
from portal.search.query import NOTHING, Boost, Not, Query, Word, all_of, any_of, term
from portal.search.tokens import exact, is_searchable_part, words

MAX_CHARACTERS = 500
MAX_WORDS = 32
_MIN_STEM = 4

_URL = re.compile(r"(?:https?://|www\.|info:)\S+|[\w.-]+\.[a-z]{2,}/\S+")
_PUID_IN_URL = re.compile(r"[/:]((?:x-)?(?:fmt|sfw|cmp|chr|hdw|med)[/-]\d+)")
_OTHER_ID_IN_URL = re.compile(r"/records/([^/?#.]+)|\b(fdd\d{6})\b|/(q\d+)\b")
_PRONOM_NUMBER = re.compile(r"proformatsearch\.aspx.*[?&]id=([0-9]{1,9})\b")
_MEDIA_TYPE = re.compile(
    r"((?:application|audio|chemical|font|image|message|model|multipart|text|video)/[^\s;]+)(;.*)?"
)
_EXTENSION = re.compile(r"\*?\.(\S+)")
_FILE_NAME = re.compile(r".+\.([a-z0-9$_]*[a-z][a-z0-9$_]*)")


@dataclass(frozen=True)
class FreeText:
    """The query for a text, and the boosts that rank its hits.

    `words` are the words to highlight, and to correct if nothing is found.
    """

    query: Query
    boosts: tuple[Boost, ...] = ()
    words: tuple[str, ...] = ()


def is_too_long(text: str) -> bool:
    return len(text) > MAX_CHARACTERS or len(words(text)) > MAX_WORDS


def parse_free_text(text: str) -> FreeText:
    """Read a text as an identifier, a media type, an extension or, failing those, as words."""
    normalised = exact(text[:MAX_CHARACTERS])
    unquoted = normalised.strip("\"'“”‘’«»<> ")
    same_name = term("name", normalised, unquoted)

    by_identifier = identifier_query(unquoted)
    if by_identifier is not None:
        return FreeText(any_of(by_identifier, same_name), ((by_identifier, 1),))

    if match := _MEDIA_TYPE.fullmatch(unquoted):
        media_type = match[1]
        subtype = media_type.partition("/")[2]
        query = any_of(term("mime", unquoted, media_type), same_name)
        return FreeText(query, ((same_name, 2), (term("alias", subtype), 1)))

    if match := _EXTENSION.fullmatch(unquoted):
        extension = match[1]
        query = any_of(term("ext", extension), same_name)
        boosts = ((same_name, 2), (term("alias", extension), 1))
        return FreeText(query, boosts, tuple(words(extension)[:MAX_WORDS]))

    return _parse_words(unquoted, same_name)


def _parse_words(text: str, same_name: Query) -> FreeText:
    tokens = words(text)[:MAX_WORDS]
    file_name = _FILE_NAME.fullmatch(text)
    extension = term("ext", text, file_name[1]) if file_name else term("ext", text)
    identifier = term("identifier", text)
    anywhere = all_of(*map(_token_anywhere, tokens)) if tokens else NOTHING

    in_title = [Word("title", token) for token in tokens]
    word_boosts = (
        (name_query(text), 8),
        (all_of(*in_title), 8),
        (any_of(*in_title), 2),
        (all_of(*(Word("text", token) for token in tokens)), 1),
    )
    boosts = (
        (identifier, 400),
        (same_name, 200),
        (term("title", text), 100),
        (extension, 40),
        (term("alias", text), 12),
        # Among the formats with an extension, the variants tend to have it in their names
        # ("TEI P5 XML") and the format itself does not, so there the name counts for nothing.
        *((all_of(query, Not(extension)), boost) for query, boost in word_boosts),
    )
    return FreeText(any_of(anywhere, identifier, same_name, extension), boosts, tuple(tokens))


def _token_in_name(token: str) -> Query:
    return Word("tails" if is_searchable_part(token) else "title", token, prefix=True)


def _token_anywhere(token: str) -> Query:
    return any_of(_token_in_name(token), Word("text", token, prefix=len(token) >= _MIN_STEM))


def name_query(text: str) -> Query:
    """Match records that have each word, whole or as part of a word, in their name and version."""
    tokens = words(text[:MAX_CHARACTERS])[:MAX_WORDS]
    return all_of(*map(_token_in_name, tokens)) if tokens else term("name", exact(text))


def identifier_query(text: str) -> Query | None:
    """Return the query for a PUID, a record id or a URL of either, or None for any other text."""
    normalised = exact(text)
    if puid := parse_puid(re.sub(r"^(puid|pronom)[:/ ]+|[.,;]$", "", normalised)):
        return term("identifier", puid)
    if normalised.startswith(f"{PRONOM}:") and is_record_id(normalised):
        return term("identifier", normalised)
    if _URL.fullmatch(normalised):
        return _url_query(unquote(normalised))
    return None


def _url_query(url: str) -> Query | None:
    match = _PUID_IN_URL.search(url)
    puid = parse_puid(match[1]) if match else None
    if puid:
        return term("identifier", puid)

    if match := _PRONOM_NUMBER.search(url):
        number = term("number", number_term(int(match[1])))
        return all_of(term("publisher", PRONOM), term("collection", "formats"), number)

    if match := _OTHER_ID_IN_URL.search(url):
        record_id, loc_id, wikidata_id = match.groups()
        return term("identifier", exact(record_id or loc_id or wikidata_id))
    return None
