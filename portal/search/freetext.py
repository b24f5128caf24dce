"""The one search box: what people type or paste, as a query with its ranking."""

import re
from dataclasses import dataclass
from urllib.parse import unquote

from portal.model.identifiers import PRONOM, is_record_id, parse_puid
from portal.search.documents import number_term
from portal.search.query import NOTHING, Boost, Not, Query, Word, all_of, any_of, term
from portal.search.tokens import exact, is_part, words

MAX_CHARACTERS = 500
MAX_WORDS = 32
_MIN_STEM = 4

_ADDRESS = re.compile(r"(?:https?://|www\.|info:)\S+|[\w.-]+\.[a-z]{2,}/\S+")
_PUID_IN_ADDRESS = re.compile(r"[/:]((?:x-)?(?:fmt|sfw|cmp|chr|hdw|med)[/-]\d+)")
_OTHER_IN_ADDRESS = re.compile(r"/records/([^/?#.]+)|\b(fdd\d{6})\b|/(q\d+)\b")
_PRONOM_NUMBER = re.compile(r"proformatsearch\.aspx.*[?&]id=([0-9]{1,9})\b")
_MEDIA_TYPE = re.compile(
    r"((?:application|audio|chemical|font|image|message|model|multipart|text|video)/[^\s;]+)(;.*)?"
)
_EXTENSION = re.compile(r"\*?\.(\S+)")
_FILE_NAME = re.compile(r".+\.([a-z0-9$_]*[a-z][a-z0-9$_]*)")


@dataclass(frozen=True)
class FreeText:
    """`words` are those to highlight, and to correct if nothing is found."""

    query: Query
    boosts: tuple[Boost, ...] = ()
    words: tuple[str, ...] = ()


def is_too_long(text: str) -> bool:
    return len(text) > MAX_CHARACTERS or len(words(text)) > MAX_WORDS


def parse_free_text(text: str) -> FreeText:
    whole = exact(text[:MAX_CHARACTERS])
    bare = whole.strip("\"'“”‘’«»<> ")
    same_name = term("name", whole, bare)
    if (identified := identifier_query(bare)) is not None:
        return FreeText(any_of(identified, same_name), ((identified, 1),))
    if found := _MEDIA_TYPE.fullmatch(bare):
        query = any_of(term("mime", bare, found[1]), same_name)
        return FreeText(query, ((same_name, 2), (term("alias", found[1].partition("/")[2]), 1)))
    if found := _EXTENSION.fullmatch(bare):
        query = any_of(term("ext", found[1]), same_name)
        boosts = ((same_name, 2), (term("alias", found[1]), 1))
        return FreeText(query, boosts, tuple(words(found[1])[:MAX_WORDS]))
    return _parse_words(bare, same_name)


def _parse_words(bare: str, same_name: Query) -> FreeText:
    tokens = words(bare)[:MAX_WORDS]
    file_name = _FILE_NAME.fullmatch(bare)
    extension = term("ext", bare, *(file_name.groups() if file_name else ()))
    identifier, title, alias = (term(field, bare) for field in ("identifier", "title", "alias"))
    anywhere = all_of(*map(_anywhere, tokens)) if tokens else NOTHING
    in_title = [Word("title", token) for token in tokens]
    likeness = (
        (name_query(bare), 8),
        (all_of(*in_title), 8),
        (any_of(*in_title), 2),
        (all_of(*(Word("text", token) for token in tokens)), 1),
    )
    boosts = (
        (identifier, 400),
        (same_name, 200),
        (title, 100),
        (extension, 40),
        (alias, 12),
        # Among the formats with an extension, the variants tend to have it in their names
        # ("TEI P5 XML") and the format itself does not, so there the name counts for nothing.
        *((all_of(query, Not(extension)), boost) for query, boost in likeness),
    )
    return FreeText(any_of(anywhere, identifier, same_name, extension), boosts, tuple(tokens))


def _in_name(token: str) -> Query:
    return Word("tails" if is_part(token) else "title", token, prefix=True)


def _anywhere(token: str) -> Query:
    return any_of(_in_name(token), Word("text", token, prefix=len(token) >= _MIN_STEM))


def name_query(text: str) -> Query:
    """Records with each word, or part of a word, in their name and version."""
    tokens = words(text[:MAX_CHARACTERS])[:MAX_WORDS]
    return all_of(*map(_in_name, tokens)) if tokens else term("name", exact(text))


def identifier_query(text: str) -> Query | None:
    """The query for a PUID, a record id or an address of either; None for anything else."""
    folded = exact(text)
    if puid := parse_puid(re.sub(r"^(puid|pronom)[:/ ]+|[.,;]$", "", folded)):
        return term("identifier", puid)
    if folded.startswith(f"{PRONOM}:") and is_record_id(folded):
        return term("identifier", folded)
    if not _ADDRESS.fullmatch(folded):
        return None
    address = unquote(folded)
    if (found := _PUID_IN_ADDRESS.search(address)) and (puid := parse_puid(found[1])):
        return term("identifier", puid)
    if found := _PRONOM_NUMBER.search(address):
        number = term("number", number_term(int(found[1])))
        return all_of(term("publisher", PRONOM), term("collection", "formats"), number)
    if found := _OTHER_IN_ADDRESS.search(address):
        return term("identifier", exact(next(filter(None, found.groups()))))
    return None
