"""Marks the searched words in a result's text, in the same way for every back end."""

import re
from collections.abc import Sequence
from html import escape
from itertools import chain

from portal.search.tokens import as_indexed, fold, is_searchable_part

EXCERPT_LENGTH = 190
_CONTEXT_BEFORE_MATCH = 50
_LATEST_MATCH = EXCERPT_LENGTH - _CONTEXT_BEFORE_MATCH
_MAX_SEARCHED_LENGTH = 5_000
MAX_USED_LENGTH = _MAX_SEARCHED_LENGTH + EXCERPT_LENGTH
"""No more of a text than this has a bearing on its excerpt."""
# Typographic quotes, dashes and the like are in no word, folded or not.
_NEEDS_FOLDING = re.compile("[^\x00-\x7f\u2010-\u2023\u2026\xa0\xa9\xae]")


class Highlighter:
    """Finds the searched words in texts, ignoring case and accents."""

    def __init__(self, words: Sequence[str]) -> None:
        tokens = dict.fromkeys(chain(words, *map(as_indexed, words)))
        longest_first = sorted(tokens, key=len, reverse=True)
        self._pattern = re.compile("|".join(map(_word_pattern, longest_first))) if words else None

    def html(self, text: str) -> str:
        """Return a text as HTML, with its matches marked."""
        spans = self._match_spans(text)
        if not spans:
            return escape(text, quote=False)

        pieces: list[str] = []
        position = 0
        for start, end in spans:
            if start >= position:
                pieces += (text[position:start], text[start:end])
                position = end
        pieces.append(text[position:])
        if "&" in text or "<" in text or ">" in text:
            pieces = [escape(piece, quote=False) for piece in pieces]
        pieces[1::2] = map("<mark>{}</mark>".format, pieces[1::2])
        return "".join(pieces)

    def excerpt_html(self, text: str) -> str:
        """As `html`, for a few lines of the text around its first match."""
        if len(text) <= _LATEST_MATCH:
            return self.html(text)
        start = self._excerpt_start(text)
        excerpt = text[start : start + EXCERPT_LENGTH]
        if start + EXCERPT_LENGTH < len(text):
            excerpt = excerpt.rsplit(" ", 1)[0] + "…"
        if start:
            excerpt = "…" + excerpt
        return self.html(excerpt)

    def _excerpt_start(self, text: str) -> int:
        spans = self._match_spans(text[:EXCERPT_LENGTH])
        if not spans and len(text) > EXCERPT_LENGTH:
            spans = self._match_spans(text[:_MAX_SEARCHED_LENGTH])
        if not spans:
            return 0

        match_start, _ = spans[0]
        if match_start <= _LATEST_MATCH:
            return 0
        return text.rfind(" ", 0, match_start - _CONTEXT_BEFORE_MATCH) + 1

    def _match_spans(self, text: str) -> Sequence[tuple[int, int]]:
        if self._pattern is None:
            return ()
        folded = text.lower() if text.isascii() else _fold_letter_for_letter(text)
        if folded is not None:
            return list(map(re.Match.span, self._pattern.finditer(folded)))

        # Folding changes lengths here, so remember where each folded character came from.
        pieces = [char.lower() if char.isascii() else fold(char) for char in text]
        origins = [index for index, piece in enumerate(pieces) for _ in piece]
        origins.append(len(text))

        spans = []
        for match in self._pattern.finditer("".join(pieces)):
            # A match that ends inside a folded character covers the whole original character.
            end = max(origins[match.end()], origins[match.end() - 1] + 1)
            spans.append((origins[match.start()], end))
        return spans


def _fold_letter_for_letter(text: str) -> str | None:
    """Fold a text, or return None if any character folds to more or fewer than one."""
    for char in set(_NEEDS_FOLDING.findall(text)):
        folded = fold(char)
        if len(folded) != 1:
            return None
        text = text.replace(char, folded)
    return text.lower()


def _word_pattern(word: str) -> str:
    escaped = re.escape(word)
    return escaped if is_searchable_part(word) else rf"\b{escaped}\b"
