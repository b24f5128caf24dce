"""The query and the ranking for words: what a record must have, and what puts it first."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise

from portal.model.families import family_of
from portal.search.format_terms import in_other_sources
from portal.search.query import (
    NOTHING,
    Between,
    Boost,
    Query,
    Word,
    all_of,
    any_of,
    term,
)
from portal.search.tokens import (
    character_pairs,
    is_searchable_part,
    is_unspaced,
    letter_and_digit_runs,
    short_version,
)
from portal.search.vocabulary import (
    ABBREVIATIONS,
    genres_by_token,
    split_at_known_words,
    stop_words,
)

_MIN_STEM = 4
_MAX_FLEXIBLE_WORDS = 8
"""A longer text is a pasted name or sentence. Its words are taken as they are."""
_YEAR = re.compile(r"19[789][0-9]|20[0-4][0-9]")


def token_in_name(token: str) -> Query:
    if is_unspaced(token):
        return _covered(token, partial(Word, "title"))
    return Word("tails" if is_searchable_part(token) else "title", token, prefix=True)


class WordSearch:
    """A search for some words. `tokens` are those of them that a record must have."""

    def __init__(self, typed_words: Sequence[str]) -> None:
        pieces = (piece for word in typed_words for piece in split_at_known_words(word))
        self._typed_words = list(dict.fromkeys(pieces))
        self._unspaced_runs = list(filter(is_unspaced, typed_words))
        helpful = [word for word in self._typed_words if word not in stop_words()]
        self.tokens = helpful or self._typed_words
        self._is_flexible = len(self.tokens) <= _MAX_FLEXIBLE_WORDS
        self._genres = genres_by_token(self.tokens) if self._is_flexible else {}
        self._names: dict[str, Query] = {}

    @property
    def query(self) -> Query:
        return all_of(*map(self._anywhere, self.tokens))

    @property
    def family_name(self) -> Query:
        """Match the members of the family that several words name, if their names have them all."""
        if len(self._typed_words) < 2 or not all(map(str.isalpha, self._typed_words)):
            return NOTHING
        key = family_of({"name": " ".join(self._typed_words)}).key
        return all_of(term("family", key), *(term("word", word) for word in self._typed_words))

    @property
    def partial_query(self) -> Query:
        """Match records that have any of the words. A number alone says too little."""
        words = [token for token in self.tokens if not token[0].isdigit()]
        return any_of(*map(self._anywhere, words[:_MAX_FLEXIBLE_WORDS] or self.tokens[:1]))

    @property
    def partial_boosts(self) -> Iterator[Boost]:
        for token in self.tokens[:_MAX_FLEXIBLE_WORDS]:
            yield self._anywhere(token), 40
            yield self._named(token), 40
            yield self._usual_meaning([token]), 30

    @property
    def boosts(self) -> Iterator[Boost]:
        """Few and coarse, so that among like matches the common and current formats come first."""
        if pairs := [pair for run in self._unspaced_runs for pair in character_pairs(run)]:
            yield all_of(*(Word("title", pair) for pair in pairs)), 45
            yield all_of(*(Word("text", pair) for pair in pairs)), 6
        if not self._is_flexible:
            yield all_of(*(Word("title", token) for token in self.tokens)), 40
            return
        yield all_of(*map(self._named, self.tokens)), 40
        yield all_of(*map(self._in_names_or_part, self.tokens)), 10
        yield self._usual_meaning(self.tokens), 30
        yield all_of(*(Word("title", ABBREVIATIONS.get(token, token)) for token in self.tokens)), 4

        parts = [part for token in self.tokens for part in letter_and_digit_runs(token)]
        if numbers := [part for part in parts if part[0].isdigit()]:
            yield all_of(*map(_in_version, numbers)), 20
        if len(self.tokens) > 1:
            yield any_of(*map(self._named, self.tokens)), 2
        if compounds := self._compounds_with_stop_words():
            yield term("word", *compounds), 45

    def _compounds_with_stop_words(self) -> list[str]:
        """A stop word can be part of a name, as in “PDF/A” and “Open Office”."""
        return [
            first + second
            for first, second in pairwise(self._typed_words)
            if (first not in self.tokens and second in self.tokens and len(first) > 3)
            or (first in self.tokens and second not in self.tokens and len(second) == 1)
        ]

    def _spellings(self, token: str) -> list[str]:
        """Return a word, what it is short for, and the words that it forms with its neighbours."""
        spellings = [token, short_version(token), ABBREVIATIONS.get(token, token)]
        spellings += ["".join(pair) for pair in pairwise(self._typed_words) if token in pair]
        return list(dict.fromkeys(spellings))

    def _named(self, token: str) -> Query:
        """Match records that are called by a word: in a name, an extension, a year or a genre."""
        if token not in self._names:
            self._names[token] = any_of(*self._ways_to_be_named(token))
        return self._names[token]

    def _ways_to_be_named(self, token: str) -> list[Query]:
        alternatives = [_called(*self._spellings(token))]
        if is_unspaced(token):
            alternatives.append(_covered(token, _called))
        parts = letter_and_digit_runs(token)
        if len(parts) > 1:
            alternatives.append(all_of(*map(_called_or_dated, parts)))
        if _YEAR.fullmatch(token):
            alternatives.append(_released_by(token))
        if token in self._genres:
            alternatives.append(term("genres", *sorted(self._genres[token])))
        return alternatives

    def _in_names_or_part(self, token: str) -> Query:
        return any_of(self._named(token), token_in_name(token))

    def _anywhere(self, token: str) -> Query:
        if is_unspaced(token):
            in_text = _covered(token, partial(Word, "text"))
        else:
            in_text = Word("text", token, prefix=len(token) >= _MIN_STEM)
        in_names = self._in_names_or_part(token) if self._is_flexible else token_in_name(token)
        return any_of(in_names, in_text)

    def _usual_meaning(self, tokens: Sequence[str]) -> Query:
        """Match the family that the words name, or whose usual extension they are."""
        words = [ABBREVIATIONS.get(token, token) for token in tokens]
        runs = [run for word in words for run in letter_and_digit_runs(word)]
        names = {
            " ".join(words),
            " ".join(run for run in runs if not run[0].isdigit()),
            " ".join(word for word in words if not word[0].isdigit() and word not in self._genres),
        }
        keys = {family_of({"name": name}).key.replace("-", "") for name in names if name}
        return term("means", *sorted(keys))


def _covered(run: str, has: Callable[[str], Query]) -> Query:
    """Match where each character of a Chinese run is found beside one of its neighbours.

    So the words of the run may lie apart and in any order, and no dictionary has to tell them.
    """
    pairs = [has(pair) for pair in character_pairs(run)]
    inner = [any_of(left, right) for left, right in pairwise(pairs[1:-1])]
    return all_of(pairs[0], *inner, pairs[-1])


def _called(*words: str) -> Query:
    return any_of(term("word", *words), in_other_sources("word", *words))


def _called_or_dated(word: str) -> Query:
    called = _called(word, short_version(word))
    return any_of(called, _released_by(word)) if _YEAR.fullmatch(word) else called


def _released_by(year: str) -> Query:
    """A version stays in use until the next one, even if it is named for earlier years."""
    return Between("year.first", high=year)


def _in_version(number: str) -> Query:
    in_version = term("version_word", number, short_version(number))
    if not _YEAR.fullmatch(number):
        return in_version
    return any_of(in_version, all_of(_released_by(number), Between("year.last", low=number)))
