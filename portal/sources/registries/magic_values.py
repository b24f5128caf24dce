"""Reads the value and the mask of one `match` of a MIME database, as the parts of a sequence."""

import re
from typing import Literal as OneOf

from portal.model.sequences import Literal
from portal.sources.parsers import Element
from portal.sources.registries.byte_patterns import (
    ALL_BYTES,
    Inexpressible,
    Parts,
    in_either_case,
    one_byte_of,
    regex_parts,
)

# "Host" order is that of the machine that reads, which Tika too takes to be little-endian.
_NUMBERS: dict[str, tuple[int, OneOf["big", "little"]]] = {
    "byte": (1, "big"),
    "big16": (2, "big"),
    "big32": (4, "big"),
    "little16": (2, "little"),
    "little32": (4, "little"),
    "host16": (2, "little"),
    "host32": (4, "little"),
}
_WIDE_ENCODINGS = {"unicodeLE": "utf-16-le", "unicodeBE": "utf-16-be"}
_ESCAPE = re.compile(r"\\(?:x([0-9A-Fa-f]{1,2})|([0-7]{1,3})|(.))", re.S)
_CONTROLS = {"n": "\n", "r": "\r", "t": "\t", "f": "\f", "v": "\v", "b": "\b"}


def value_parts(match: Element, *, is_tikas: bool) -> Parts:
    """Return what a match looks for. Raise Inexpressible or, if it is malformed, ValueError."""
    kind = match.get("type", "string")
    text = match.get("value", "")
    mask_text = match.get("mask", "")
    if kind == "regex":
        if mask_text:
            raise Inexpressible
        return regex_parts(_unescaped(text).encode("latin-1").decode("latin-1"))

    if kind in _NUMBERS:
        value = _number(text, kind)
        mask = _number(mask_text, kind) if mask_text else b""
    elif kind in ("string", "stringignorecase", *_WIDE_ENCODINGS):
        value = _string(text, kind, is_tikas=is_tikas)
        mask = _string(mask_text, kind, is_tikas=True)
    else:
        raise Inexpressible
    if not value:
        raise ValueError(text)
    if not mask and kind != "stringignorecase":
        return (Literal(value),)

    parts = []
    for byte, bits in zip(
        value.ljust(len(mask), b"\0"), mask.ljust(len(value), b"\xff"), strict=True
    ):
        values = {other for other in ALL_BYTES if other & bits == byte & bits}
        parts.append(one_byte_of(in_either_case(values) if kind == "stringignorecase" else values))
    return tuple(parts)


def _number(text: str, kind: str) -> bytes:
    """Read a number as C writes it: hexadecimal after 0x, octal after 0, and else decimal."""
    text = text.strip()
    width, order = _NUMBERS[kind]
    number = int(text, 8) if re.fullmatch("0[0-7]+", text) else int(text, 0)
    if not 0 <= number < 256**width:
        raise ValueError(text)
    return number.to_bytes(width, order)


def _string(text: str, kind: str, *, is_tikas: bool) -> bytes:
    if is_tikas and text.startswith("0x"):
        return bytes.fromhex(text[2:])
    if kind in _WIDE_ENCODINGS:
        return _unescaped(text).encode(_WIDE_ENCODINGS[kind])
    if not is_tikas:
        text = text.encode().decode("latin-1")  # freedesktop takes the file's own UTF-8 bytes
    return _unescaped(text).encode("latin-1")


def _unescaped(text: str) -> str:
    def character(escape: re.Match[str]) -> str:
        hexadecimal, octal, other = escape.groups()
        if other:
            return _CONTROLS.get(other, other)
        return chr(int(hexadecimal, 16) if hexadecimal else int(octal, 8))

    return _ESCAPE.sub(character, text)
