"""Tokens are made here, not in a back end, so that every back end agrees on them."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from functools import lru_cache

MAX_WORD = 40
MIN_PART = 3

# Letters that Unicode does not decompose, and Arabic spellings that readers treat as one.
_PLAIN_LETTERS = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "æ": "ae", "œ": "oe", "ı": "i"}
    | {"ى": "ي", "ة": "ه", "ـ": ""}
)
_NOT_PLAIN = re.compile("[^ -~]{1,40}")
_DIGITS = re.compile(r"\d+")
WORD = re.compile(r"[^\W_]+(?:(?<=\d)\.\d[^\W_]*)*")


def fold(text: str) -> str:
    """Text without case, accents or invisible marks."""
    if text.isascii() and text.isprintable():
        return text.lower()
    return _NOT_PLAIN.sub(lambda run: _fold_run(run[0]), text).lower()


@lru_cache(4096)
def _fold_run(text: str) -> str:
    kept = []
    for char in unicodedata.normalize("NFKD", text).casefold().translate(_PLAIN_LETTERS):
        category = unicodedata.category(char)
        if category == "Nd":
            kept.append(str(unicodedata.digit(char)))
        elif category in ("Cc", "Cs"):
            kept.append(" ")
        elif category not in ("Mn", "Cf"):
            kept.append(char)
    return "".join(kept)


def exact(text: str) -> str:
    """The form in which a whole name or identifier is compared."""
    return " ".join(fold(text).split())


def words(text: str) -> list[str]:
    """The distinct words, in order. A version such as 1.4 is one word."""
    return list(dict.fromkeys([word[:MAX_WORD] for word in WORD.findall(fold(text))]))


def is_part(word: str) -> bool:
    """Whether a word is telling enough to be looked for inside other words."""
    return len(word) >= MIN_PART or not word.isascii()


def tails(whole_words: Iterable[str]) -> list[str]:
    """A part of a word is a prefix of one of its tails."""
    return list(dict.fromkeys([tail for word in whole_words for tail in _tails_of(word)]))


@lru_cache(1024)
def _tails_of(word: str) -> list[str]:
    found = (word[start:] for start in range(len(word)))
    return [tail for tail in found if is_part(tail) and tail[0] != "."]


def natural_order(text: str) -> str:
    """A key by which `fmt/9` sorts before `fmt/10`."""
    return _DIGITS.sub(lambda digits: digits[0].zfill(8), exact(text[:200]))


def letters(text: str) -> str:
    return "".join(filter(str.isalnum, fold(text)))


def matching_option(value: str, options: Collection[str]) -> str | None:
    """The option that `value` spells, whatever its case and punctuation."""
    if value in options:
        return value
    return next((option for option in options if letters(option) == letters(value)), None)
