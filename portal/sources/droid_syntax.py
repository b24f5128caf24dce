"""Rewrites what only DROID reads in a byte sequence into PRONOM's syntax, which every node reads.

DROID hands sequences to a library for regular expressions over bytes. That also takes bare masks
and ranges (`~03`, `30-39`), sets of several members, `^`, `.`, classes such as `\\d`, text in
either case between backticks, and comments.
"""

import re
import string
from itertools import groupby

from portal.model.sequences import MAX_NESTING, Choice, Literal, Part, Range, format_sequence

_ALL_BYTES = frozenset(range(256))
_HEX = "[0-9A-Fa-f]{2}"
_BYTE = f"(?:{_HEX}|'[\\x00-&(-\\xff]')"
_RUN = f"(?:(?:{_HEX})+|'[^']')"
_COMMON_SYNTAX = re.compile(
    rf"(?:{_HEX}|'[^']*')(?!\s*-)|\{{[0-9\s*-]*\}}"
    rf"|\[\s*+!?\s*+(?:[&~]\s*(?:{_HEX})+|{_RUN}\s*[:-]\s*{_RUN}|{_RUN}"
    rf"|{_BYTE}(?:\s+{_BYTE})+)\s*\]"
)
_SPACE_OR_COMMENT = re.compile(r"(?:\s|#[^\n]*)+")
_EITHER_CASE = re.compile(r"`([\x00-_a-\xff]+)`")
_MASK = re.compile(rf"([&~])({_HEX})")
_RANGE = re.compile(rf"({_BYTE})\s*[:-]\s*({_BYTE})")
_MEMBERS = re.compile(rf"{_HEX}|'[\x00-&(-\xff]+'")
_CLASSES = {
    "d": string.digits,
    "l": string.ascii_lowercase,
    "u": string.ascii_uppercase,
    "w": f"{string.ascii_letters}{string.digits}_",
    "s": " \t\n\r",
    "t": "\t",
    "n": "\n",
    "r": "\r",
}

_ByteSet = tuple[frozenset[int], int]
"""The values that one byte may have, and where their text ends."""


def to_pronom_syntax(text: str) -> str:
    """Rewrite a sequence. What cannot be read is left as it is, for the parser to refuse."""
    pieces = []
    position = 0
    while position < len(text):
        if match := _COMMON_SYNTAX.match(text, position):
            pieces.append(match[0])
        elif match := _SPACE_OR_COMMENT.match(text, position):
            pieces.append(" ")
        elif match := _MASK.match(text, position):
            pieces.append(f"[{match[0]}]")
        elif match := _EITHER_CASE.match(text, position):
            pieces += [_format_set(_both_cases(byte)) for byte in match[1].encode("latin-1")]

        if match:
            position = match.end()
        elif text[position] in "?*(|)":
            pieces.append(text[position])
            position += 1
        elif (byte_set := _read_set(text, position, 0)) and byte_set[0]:
            values, position = byte_set
            pieces.append(_format_set(values))
        else:
            pieces.append(text[position:])
            break
    return "".join(pieces)


def _both_cases(byte: int) -> frozenset[int]:
    return frozenset(bytes([byte]).lower() + bytes([byte]).upper())


def _read_set(text: str, position: int, depth: int) -> _ByteSet | None:
    """Read anything that stands for one byte, or return None if there is no such thing here."""
    if depth > MAX_NESTING:
        return None
    if text.startswith("^", position):
        return _inverted(_read_set(text, position + 1, depth + 1))
    if text.startswith("[!", position):
        return _inverted(_read_members(text, position + 2, depth + 1))
    if text.startswith("[", position):
        return _read_members(text, position + 1, depth + 1)
    if text.startswith(".", position):
        return _ALL_BYTES, position + 1
    if text.startswith("\\", position):
        return _read_class(text, position + 1)
    if match := _MASK.match(text, position):
        return _masked(int(match[2], 16), needs_all_bits=match[1] == "&"), match.end()
    if match := _RANGE.match(text, position):
        low, high = sorted(_bytes_of(match[1]) + _bytes_of(match[2]))
        return frozenset(range(low, high + 1)), match.end()
    if match := _MEMBERS.match(text, position):
        is_one_byte = depth or len(_bytes_of(match[0])) == 1
        return (frozenset(_bytes_of(match[0])), match.end()) if is_one_byte else None
    return None


def _read_members(text: str, position: int, depth: int) -> _ByteSet | None:
    """Read the inside of a pair of square brackets."""
    values: frozenset[int] = frozenset()
    while not text.startswith("]", position):
        if match := _SPACE_OR_COMMENT.match(text, position):
            position = match.end()
        elif member := _read_set(text, position, depth):
            member_values, position = member
            values |= member_values
        else:
            return None
    return (values, position + 1) if values else None


def _read_class(text: str, position: int) -> _ByteSet | None:
    letter = text[position : position + 1]
    if letter.lower() not in _CLASSES:
        return None
    byte_set = (frozenset(_CLASSES[letter.lower()].encode()), position + 1)
    return _inverted(byte_set) if letter.isupper() else byte_set


def _inverted(byte_set: _ByteSet | None) -> _ByteSet | None:
    if byte_set is None:
        return None
    values, end = byte_set
    return _ALL_BYTES - values, end


def _masked(mask: int, *, needs_all_bits: bool) -> frozenset[int]:
    if needs_all_bits:
        return frozenset(byte for byte in _ALL_BYTES if byte & mask == mask)
    return frozenset(byte for byte in _ALL_BYTES if byte & mask)


def _bytes_of(text: str) -> bytes:
    return text[1:-1].encode("latin-1") if text.startswith("'") else bytes.fromhex(text)


def _format_set(values: frozenset[int]) -> str:
    """Write a set as a byte, a range or a choice of those."""
    options: list[tuple[Part, ...]] = []
    for is_member, group in groupby(range(256), values.__contains__):
        if is_member:
            run = bytes(group)
            options.append((Literal(run) if len(run) == 1 else Range(run[:1], run[-1:]),))
    return format_sequence(options[0] if len(options) == 1 else [Choice(tuple(options))])
