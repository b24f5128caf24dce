"""Keeping names honest: something to see, and no control that reorders what is around it."""

import unicodedata

_DIRECTION_CONTROLS = dict.fromkeys([*range(0x202A, 0x202F), *range(0x2066, 0x206A)])
_BLANK_LETTERS = "\u115f\u1160\u2800\u3164\uffa0"


def without_overrides(text: str) -> str:
    """Remove the controls with which a name can be made to read backwards. Plain marks stay."""
    return text if text.isascii() else text.translate(_DIRECTION_CONTROLS)


def is_visible(text: str) -> bool:
    return any(
        unicodedata.category(char)[0] in "LNPS" and char not in _BLANK_LETTERS for char in text
    )
