"""Everyday words: those that do not help a search, abbreviations, and the words for each genre."""

import re
from collections.abc import Sequence
from functools import cache

from portal.model.messages import N_
from portal.model.vocabularies import GENRES
from portal.search.tokens import is_unspaced, words

ABBREVIATIONS = {"ms": "microsoft", "mac": "macintosh", "win": "windows"}

# Translators give the words that people use in their language, however many there are.
_STOP_WORDS = N_(
    "a, an, the, of, for, to, in, on, with, and, or, is, are, it, this, that, what, which, how, "
    "do, does, can, cannot, i, my, s, t, open, opens, read, view, convert, program, file, files, "
    "format, formats, type, kind, extension, version, old, puid"
)
_OTHER_WORDS_FOR_GENRES = {
    "Aggregate": N_("archive, compressed, compression"),
    "Audio": N_("sound, music, recording"),
    "Database": N_("databases, database table"),
    "Email": N_("mail, e-mail, mailbox"),
    "Font": N_("typeface, fonts"),
    "GIS": N_("map, geographic, geospatial"),
    "Image (Raster)": N_("picture, photo, photograph"),
    "Image (Vector)": N_("drawing, vector graphics"),
    "Model": N_("3D model, CAD"),
    "Presentation": N_("slides, slide show"),
    "Spreadsheet": N_("spreadsheets, workbook"),
    "Video": N_("film, movie"),
    "Word Processor": N_("word processing, text document"),
}
_MAX_ENDING = 2
_MIN_STEM = 3
_ARABIC_ARTICLE = "ال"


@cache
def _translations() -> list[dict[str, str]]:
    # Imported only here: Babel is slow to load, and an import seldom searches.
    from portal.i18n import in_every_language

    return in_every_language([_STOP_WORDS, *GENRES, *_OTHER_WORDS_FOR_GENRES.values()])


@cache
def stop_words() -> frozenset[str]:
    """The words, in every language of the portal, that a record need not have."""
    lists = (translated[_STOP_WORDS] for translated in _translations())
    return frozenset(word for text in lists for word in words(text))


@cache
def _phrases_by_first_word() -> dict[str, list[tuple[tuple[str, ...], set[str]]]]:
    phrases: dict[str, list[tuple[tuple[str, ...], set[str]]]] = {}
    for phrase, genres in _genres_by_phrase().items():
        phrases.setdefault(phrase[0], []).append((phrase, genres))
    return phrases


def _genres_by_phrase() -> dict[tuple[str, ...], set[str]]:
    genres: dict[tuple[str, ...], set[str]] = {}
    for translated in _translations():
        for genre in GENRES:
            name = translated[genre]
            others = _OTHER_WORDS_FOR_GENRES.get(genre)
            phrases = re.split("[,،，、]", translated[others]) if others else []
            for phrase in (name, re.split("[(（]", name)[0], *phrases):
                if key := tuple(word for word in words(phrase) if word not in stop_words()):
                    genres.setdefault(key, set()).add(genre)
    return genres


@cache
def _known_unspaced_words() -> re.Pattern[str] | None:
    known = stop_words().union(*_genres_by_phrase())
    longest_first = sorted(filter(is_unspaced, known), key=len, reverse=True)
    return re.compile(f"({'|'.join(longest_first)})") if longest_first else None


def split_at_known_words(typed_word: str) -> list[str]:
    """Split a run of Chinese around the stop words and the words for genres that are in it."""
    pattern = _known_unspaced_words() if is_unspaced(typed_word) else None
    return list(filter(None, pattern.split(typed_word))) if pattern else [typed_word]


def genres_by_token(tokens: Sequence[str]) -> dict[str, set[str]]:
    """Return the genres that each token helps to name, in any language of the portal."""
    stems = {token: _stems(token) for token in tokens}
    all_stems = set().union(*stems.values())
    genres: dict[str, set[str]] = {}
    phrases = _phrases_by_first_word()
    for phrase, named in (item for stem in all_stems for item in phrases.get(stem, ())):
        if all_stems.issuperset(phrase):
            for token in tokens:
                if not stems[token].isdisjoint(phrase):
                    genres.setdefault(token, set()).update(named)
    return genres


def _stems(token: str) -> set[str]:
    """Return a word, and what it may be without an article or an ending such as a plural's."""
    if is_unspaced(token):
        return {token}
    forms = {token, token.removeprefix(_ARABIC_ARTICLE)}
    shorter = {form[:-cut] for form in forms for cut in range(1, _MAX_ENDING + 1)}
    return forms | {stem for stem in shorter if len(stem) > _MIN_STEM or not stem.isascii()}
