"""Marking the searched words in a result's text. Done here, it is the same on every back end."""

import re
from collections.abc import Sequence

from portal.search.tokens import fold, is_part

Piece = tuple[str, bool]
"""Some text, and whether it matched."""

EXCERPT_LENGTH = 190
_LEAD = 50
_SEARCHED = 5_000
_BEYOND_PUNCTUATION = re.compile("[^\x00-\x7f\u2010-\u2023\u2026\xa0\xa9\xae]")


class Highlighter:
    def __init__(self, words: Sequence[str]) -> None:
        longest_first = sorted(words, key=len, reverse=True)
        patterns = [re.escape(w) if is_part(w) else rf"\b{re.escape(w)}\b" for w in longest_first]
        self._pattern = re.compile("|".join(patterns)) if words else None

    def pieces(self, text: str) -> list[Piece]:
        pieces, at = [], 0
        for start, end in self._spans(text):
            if start >= at:
                pieces += [(text[at:start], False), (text[start:end], True)]
                at = end
        return [*pieces, (text[at:], False)]

    def excerpt(self, text: str) -> list[Piece]:
        """A few lines of the text, around its first match."""
        early = self._spans(text[:EXCERPT_LENGTH]) or self._spans(text[:_SEARCHED])
        first = early[0][0] if early else 0
        start = text.rfind(" ", 0, first - _LEAD) + 1 if first > EXCERPT_LENGTH - _LEAD else 0
        shown = text[start : start + EXCERPT_LENGTH]
        if start + EXCERPT_LENGTH < len(text):
            shown = shown.rsplit(" ", 1)[0] + "…"
        return self.pieces(("…" if start else "") + shown)

    def _spans(self, text: str) -> list[tuple[int, int]]:
        if self._pattern is None:
            return []
        # Most text folds letter for letter, typographic quotes and dashes included.
        if not _BEYOND_PUNCTUATION.search(text):
            return [found.span() for found in self._pattern.finditer(text.lower())]
        # Otherwise folding changes lengths, so remember where each folded character came from.
        folded = [char.lower() if char.isascii() else fold(char) for char in text]
        origins = [index for index, piece in enumerate(folded) for _ in piece] + [len(text)]
        return [
            (origins[found.start()], max(origins[found.end()], origins[found.end() - 1] + 1))
            for found in self._pattern.finditer("".join(folded))
        ]
