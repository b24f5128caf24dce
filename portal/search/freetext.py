"""Turns what people type or paste into the search box into a query and its ranking."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from urllib.parse import unquote

from portal.model.identifiers import PRONOM, is_record_id, parse_puid
from portal.search.documents import number_term
from portal.search.format_terms import media_type_query
from portal.search.query import NOTHING, Boost, Query, Word, all_of, any_of, term
from portal.search.tokens import exact, letters, words
from portal.search.wordsearch import WordSearch, token_in_name

MAX_CHARACTERS = 500
MAX_WORDS = 32

_URL = re.compile(r"(?:https?://|www\.|info:)\S+|[\w.-]+\.[a-z]{2,}/\S+")
_PUID_IN_URL = re.compile(r"[/:]((?:x-)?(?:fmt|sfw|cmp|chr|hdw|med)[/-]\d+)")
_OTHER_ID_IN_URL = re.compile(r"/records/([^/?#.]+)|\b(fdd\d{6})\b|/(q\d+)\b")
_PRONOM_NUMBER = re.compile(r"proformatsearch\.aspx.*[?&]id=([0-9]{1,9})\b")
_MEDIA_TYPE = re.compile(
    r"((?:application|audio|chemical|font|image|message|model|multipart|text|video)/[^\s;]+)(;.*)?"
)
_EXTENSION = re.compile(r"\*?\.(\S+)")
_EXTENSION_AMONG_WORDS = re.compile(r"(?<!\S)\*?\.(\w+)")
_FILE_NAME = re.compile(r".+\.([a-z0-9$_]*[a-z][a-z0-9$_]*)")


@dataclass(frozen=True)
class FreeText:
    """The query for a text, and the boosts that rank its hits.

    `words` are the words to highlight, and to correct if nothing is found. `same_name` matches
    the records whose whole name was typed.
    """

    query: Query
    boosts: tuple[Boost, ...] = ()
    words: tuple[str, ...] = ()
    same_name: Query = NOTHING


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
        query = any_of(media_type_query(unquoted, media_type), same_name)
        usual = term("means", letters(subtype), *words(subtype))
        return FreeText(
            query, ((same_name, 4), (usual, 2), (term("mime", media_type), 1)), same_name=same_name
        )

    if match := _EXTENSION.fullmatch(unquoted):
        extension = match[1]
        query = any_of(term("ext", extension), same_name)
        in_title = Word("title", letters(extension) or extension)
        boosts = ((same_name, 4), (term("means", letters(extension)), 2), (in_title, 1))
        return FreeText(query, boosts, tuple(words(extension)[:MAX_WORDS]), same_name)

    return _parse_words(unquoted, same_name)


def _parse_words(text: str, same_name: Query) -> FreeText:
    search = WordSearch(words(text)[:MAX_WORDS])
    extensions = _extensions_in(text)
    identifier = term("identifier", text)
    by_extension = term("ext", text, *extensions)
    query = any_of(search.query if search.tokens else NOTHING, identifier, same_name, by_extension)
    # A family's newer versions often have longer names than the one that they go by.
    by_name = any_of(same_name, search.family_name)
    boosts = [(identifier, 1_600), (by_name, 800), (term("title", text), 400)]
    if search.tokens:
        boosts += search.boosts
    if extensions:
        boosts.append((term("ext", *extensions), 120))
        boosts.append((term("means", *map(letters, extensions)), 30))
    return FreeText(query, tuple(boosts), tuple(search.tokens), same_name)


def _extensions_in(text: str) -> list[str]:
    """Return the extension of a file's name, and any word that is written as an extension."""
    file_name = _FILE_NAME.fullmatch(text)
    return [*([file_name[1]] if file_name else ()), *_EXTENSION_AMONG_WORDS.findall(text)[:4]]


def partial_free_text(typed_words: Sequence[str]) -> FreeText:
    """Return the query for records that have some of these words, those with the most first."""
    search = WordSearch(typed_words)
    return FreeText(search.partial_query, tuple(search.partial_boosts), tuple(search.tokens))


def name_query(text: str) -> Query:
    """Match records that have each word, whole or as part of a word, in their name and version."""
    tokens = words(text[:MAX_CHARACTERS])[:MAX_WORDS]
    return all_of(*map(token_in_name, tokens)) if tokens else term("name", exact(text))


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
