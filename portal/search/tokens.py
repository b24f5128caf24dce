"""Normalises text and splits it into words, so that every back end has the same tokens."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from functools import lru_cache
from itertools import chain, pairwise

MAX_WORD_LENGTH = 40
MIN_PART_LENGTH = 3

# Letters that Unicode does not decompose, and Arabic spellings that readers treat as one.
_PLAIN_LETTERS = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "æ": "ae", "œ": "oe", "ı": "i"}
    | {"ى": "ي", "ة": "ه", "ـ": ""}
)
_NOT_PLAIN = re.compile("[^ -~]{1,40}")
_MAX_NAME = 300
_RUN = re.compile(r"\d+(?:\.\d+)*|[^\d.]+")
_ZERO_ENDING = re.compile(r"(?<=\d)(?:\.0+)+$")
_DESCENDING = str.maketrans("0123456789", "9876543210")
_DIGITS = re.compile(r"(\d+)")
_UNSPACED = "\u3041-\u30fa\u30fc-\u30ff\u3400-\u4dbf\u4e00-\u9fff\U00020000-\U0003ffff"
"""Chinese characters and Japanese kana, which are written with no space between words."""
_UNSPACED_RUN = re.compile(f"[{_UNSPACED}]+")
_LETTER = rf"[^\W_{_UNSPACED}]"
WORD = re.compile(rf"[{_UNSPACED}]+|{_LETTER}+(?:(?<=\d)\.\d{_LETTER}*)*")
_ASCII_WORD = re.compile(r"[a-z0-9]+(?:(?<=[0-9])\.[0-9][a-z0-9]*)*")
"""As WORD, and much quicker, for folded text that is all ASCII."""


def fold(text: str) -> str:
    """Remove case, accents and invisible marks from a text."""
    if text.isascii() and text.isprintable():
        return text.lower()
    return _NOT_PLAIN.sub(lambda run: _fold_run(run[0]), text).lower()


@lru_cache(4096)
def _fold_run(text: str) -> str:
    folded = []
    for char in unicodedata.normalize("NFKD", text).casefold().translate(_PLAIN_LETTERS):
        category = unicodedata.category(char)
        if category == "Nd":  # a digit of any script
            folded.append(str(unicodedata.digit(char)))
        elif category in ("Cc", "Cs"):  # a control character or a lone surrogate
            folded.append(" ")
        elif category not in ("Mn", "Cf"):  # neither an accent nor an invisible mark
            folded.append(char)
    return "".join(folded)


def exact(text: str) -> str:
    """Fold a text and collapse its white space. Whole names and identifiers are compared so."""
    return " ".join(fold(text).split())


def words(text: str) -> list[str]:
    """Return the distinct folded words, in order. A version such as 1.4 is one word."""
    return _distinct(_find_words(fold(text)))


def indexed_words(text: str) -> list[str]:
    """As `words`, but with Chinese as characters and pairs, by which any part of it is found."""
    folded = fold(text)
    found = _find_words(folded)
    return _distinct(
        found if folded.isascii() else chain.from_iterable(map(_with_characters, found))
    )


def as_indexed(word: str) -> list[str]:
    """Return the tokens that the index has wherever a text has this word."""
    return character_pairs(word) if is_unspaced(word) else [word]


def _with_characters(word: str) -> list[str]:
    return [*word, *character_pairs(word)] if is_unspaced(word) else [word]


def is_unspaced(word: str) -> bool:
    """Tell whether this is a run of Chinese or Japanese, and so may be several words."""
    return not word.isascii() and _UNSPACED_RUN.fullmatch(word) is not None


def character_pairs(run: str) -> list[str]:
    """Return each character with the next, or the character itself if there is only one."""
    return [first + second for first, second in pairwise(run)] or [run]


def _distinct(found: Iterable[str]) -> list[str]:
    distinct = dict.fromkeys(found)
    if max(map(len, distinct), default=0) > MAX_WORD_LENGTH:
        distinct = dict.fromkeys(word[:MAX_WORD_LENGTH] for word in distinct)
    return list(distinct)


def _find_words(folded: str) -> list[str]:
    return (_ASCII_WORD if folded.isascii() else WORD).findall(folded)


def is_searchable_part(word: str) -> bool:
    """Return whether a word is distinctive enough to be looked for inside other words."""
    return len(word) >= MIN_PART_LENGTH or not word.isascii()


def suffixes(whole_words: Iterable[str]) -> list[str]:
    """Return the suffixes of the words, so that a prefix search can find any part of a word."""
    return list(dict.fromkeys(chain.from_iterable(map(_tails_of, whole_words))))


@lru_cache(4096)
def _tails_of(word: str) -> list[str]:
    suffixes = (word[start:] for start in range(len(word)))
    return [tail for tail in suffixes if is_searchable_part(tail) and tail[0] != "."]


def letter_and_digit_runs(word: str) -> list[str]:
    """Split a word where letters meet digits: `jpeg2000` gives `jpeg` and `2000`."""
    return _RUN.findall(word)


def short_version(word: str) -> str:
    """Return a version as people say it: 6.0 is 6."""
    return _ZERO_ENDING.sub("", word)


@lru_cache(4096)
def word_variants(name: str) -> frozenset[str]:
    """Return a name's words, their runs of letters and of digits, and its neighbours joined."""
    whole = [word[:MAX_WORD_LENGTH] for word in _find_words(fold(name[:_MAX_NAME]))]
    variants = set(whole)
    for word in whole:
        if not word.isalpha():
            parts = [word, *letter_and_digit_runs(word)]
            variants.update(parts, map(short_version, parts))
        elif is_unspaced(word):
            variants.update(_with_characters(word))
    # Two numbers side by side are a range or a list, and not one number.
    pairs = (pair for pair in pairwise(whole) if not (pair[0][-1] + pair[1][0]).isdigit())
    return frozenset(variants.union(map("".join, pairs)))


def descending(digits: str) -> str:
    """Invert the digits, so that an ascending sort puts the highest or newest first."""
    return digits.translate(_DESCENDING)


def natural_order(text: str) -> str:
    """Return a sort key by which `fmt/9` comes before `fmt/10`."""
    pieces = _DIGITS.split(exact(text[:200]))
    pieces[1::2] = [digits.zfill(8) for digits in pieces[1::2]]
    return "".join(pieces)


def letters(text: str) -> str:
    """Fold a text and keep only its letters and digits."""
    return "".join(filter(str.isalnum, fold(text)))


def matching_option(value: str, options: Collection[str]) -> str | None:
    """Return the option that `value` spells, whatever its case and punctuation, or None."""
    if value in options:
        return value
    return next((option for option in options if letters(option) == letters(value)), None)
