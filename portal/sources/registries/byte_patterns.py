"""Turns sets of bytes and simple regular expressions into the parts of a byte sequence."""

import re
from collections.abc import Collection, Iterable, Sequence
from itertools import groupby

from portal.model.sequences import Choice, Gap, Literal, Part, Range

Parts = tuple[Part, ...]

ALL_BYTES = frozenset(range(256))
_MAX_COUNT = 64
_MAX_OPTIONAL_REPEATS = 10
_MAX_DEPTH = 4
_MAX_PARTS = 2_000
_LINE_ENDS = frozenset(b"\n\r\x85")
_CLASSES = {
    "d": frozenset(b"0123456789"),
    "s": frozenset(b" \t\n\x0b\f\r"),
    "w": frozenset(byte for byte in range(128) if chr(byte).isalnum() or chr(byte) == "_"),
}
_CONTROLS = {"n": 10, "r": 13, "t": 9, "f": 12}
_FLAGS = re.compile(r"(?:\(\?([is]+)\))?\^?")
_REPEAT = re.compile(r"\?|\{([0-9]{1,6})(?:,([0-9]{1,6}))?\}")
_HEX_ESCAPE = re.compile("(?:x|u00)([0-9A-Fa-f]{2})")


class Inexpressible(Exception):
    """A rule says something that a byte sequence cannot."""


def one_byte_of(values: Collection[int]) -> Part:
    """Return the part that matches one byte with any of these values."""
    if not values:
        raise Inexpressible
    if len(values) == len(ALL_BYTES):
        return Gap(1, 1)
    options: list[Part] = []
    for _, run in groupby(enumerate(sorted(values)), lambda pair: pair[1] - pair[0]):
        low, *others = (bytes([value]) for _, value in run)
        options.append(Range(low, others[-1]) if others else Literal(low))
    return any_of([(option,) for option in options])[0]


def in_either_case(values: Iterable[int]) -> set[int]:
    return {case for value in values for case in (value, *bytes([value]).swapcase())}


def any_of(options: Sequence[Parts]) -> Parts:
    distinct = tuple(dict.fromkeys(options))
    return distinct[0] if len(distinct) == 1 else (Choice(distinct),)


def regex_parts(pattern: str) -> Parts:
    """Return the parts that match what a Java regular expression does, at a given offset.

    Raise Inexpressible for repetition without a near bound, look-around and back references.
    """
    return _RegexReader(pattern).read()


def _size(parts: Parts) -> int:
    return sum(sum(map(_size, part.options)) if isinstance(part, Choice) else 1 for part in parts)


class _RegexReader:
    def __init__(self, pattern: str) -> None:
        start = _FLAGS.match(pattern)
        self._pattern = pattern
        self._flags = (start and start[1]) or ""
        self._position = start.end() if start else 0

    def read(self) -> Parts:
        parts = self._alternatives(0)
        if self._position < len(self._pattern):
            raise Inexpressible
        return parts

    def _take(self, text: str) -> bool:
        is_next = self._pattern.startswith(text, self._position)
        if is_next:
            self._position += len(text)
        return is_next

    def _next_character(self) -> str:
        character = self._pattern[self._position : self._position + 1]
        if not character:
            raise Inexpressible
        self._position += 1
        return character

    def _alternatives(self, depth: int) -> Parts:
        if depth > _MAX_DEPTH:
            raise Inexpressible
        options = [self._run(depth)]
        while self._take("|"):
            options.append(self._run(depth))
        return any_of(options)

    def _run(self, depth: int) -> Parts:
        parts: list[Part] = []
        size = 0
        while self._pattern[self._position : self._position + 1] not in ("", "|", ")"):
            repeated = self._repeated(self._atom(depth))
            size += _size(repeated)
            if size > _MAX_PARTS:
                raise Inexpressible
            parts += repeated
        return tuple(parts)

    def _repeated(self, atom: Parts) -> Parts:
        repeat = _REPEAT.match(self._pattern, self._position)
        if repeat is None:
            return atom
        self._position = repeat.end()
        self._take("?")  # a reluctant repeat matches the same files
        least = int(repeat[1] or 0)
        most = int(repeat[2] or repeat[1] or 1)
        if atom == (Gap(1, 1),) and least <= most:
            return (Gap(least, most),)
        if least > _MAX_COUNT or not 0 <= most - least <= _MAX_OPTIONAL_REPEATS:
            raise Inexpressible
        return any_of([atom * count for count in range(least, most + 1)])

    def _atom(self, depth: int) -> Parts:
        if self._take("(?:") or self._take("("):
            parts = self._alternatives(depth + 1)
            if not self._take(")"):
                raise Inexpressible
            return parts
        if self._take("["):
            return (one_byte_of(self._class()),)
        if self._take("."):
            return (one_byte_of(ALL_BYTES if "s" in self._flags else ALL_BYTES - _LINE_ENDS),)
        if self._pattern[self._position] in "*+?{^$":
            raise Inexpressible
        return (one_byte_of(self._with_cases(self._member())),)

    def _class(self) -> Collection[int]:
        is_negated = self._take("^")
        values: set[int] = set()
        while not self._take("]"):
            if self._take("[") or self._take("&&"):
                raise Inexpressible
            member = self._member()
            if not self._pattern.startswith("-]", self._position) and self._take("-"):
                last = self._member()
                if len(member) != 1 or len(last) != 1:
                    raise Inexpressible
                member = range(min(member), min(last) + 1)
            values.update(member)
        matching = self._with_cases(values)
        return ALL_BYTES.difference(matching) if is_negated else matching

    def _member(self) -> Collection[int]:
        """Read one character or escape, and return the bytes that it stands for."""
        character = self._next_character()
        if character != "\\":
            return [ord(character)]
        if escape := _HEX_ESCAPE.match(self._pattern, self._position):
            self._position = escape.end()
            return [int(escape[1], 16)]

        character = self._next_character()
        if character in _CLASSES:
            return _CLASSES[character]
        if character in _CONTROLS:
            return [_CONTROLS[character]]
        if character.isalnum():
            raise Inexpressible
        return [ord(character)]

    def _with_cases(self, values: Collection[int]) -> Collection[int]:
        return in_either_case(values) if "i" in self._flags else values
