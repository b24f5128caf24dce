"""Walks through JSON of any length, holding one value of it at a time.

The standard decoder does the work because it takes what siegfried writes and streaming parsers
refuse: raw control characters, and bytes that are not UTF-8. Numbers stay text.
"""

import json
import re
from collections.abc import Iterator
from typing import IO, Any

from portal.model.messages import N_
from portal.sources.files import SourceError
from portal.sources.holdings.streams import CHUNK_SIZE

MAX_VALUE_LENGTH = 2_000_000
MAX_DEPTH = 50

_DECODER = json.JSONDecoder(strict=False, parse_int=str, parse_float=str, parse_constant=str)
_SIGN = re.compile(r"[^ \t\r\n\ufeff]")
_TOO_DEEP = N_("is JSON that nests too deeply or has too long a number")


class JsonStream:
    def __init__(self, text: IO[str], place: str) -> None:
        self._text = text
        self._place = place
        self._buffer = ""
        self._position = 0
        self._lines_before = 0

    @property
    def line(self) -> int:
        return self._lines_before + self._buffer.count("\n", 0, self._position) + 1

    def peek(self) -> str:
        """Return the next character that is not white space, or "" at the end."""
        while not (sign := _SIGN.search(self._buffer, self._position)):
            self._position = len(self._buffer)
            if not self._read_more():
                return ""
        self._position = sign.start()
        return sign[0]

    def value(self) -> Any:
        """Read the next value whole."""
        self.peek()
        while True:
            try:
                value, end = _DECODER.raw_decode(self._buffer, self._position)
            except RecursionError:
                raise SourceError(self._place, _TOO_DEEP, self.line) from None
            except json.JSONDecodeError as error:
                if not self._read_more():
                    raise self._decoding_error(error) from None
            else:
                may_go_on = isinstance(value, str) and end + 2 >= len(self._buffer)  # as 1.|5 does
                if not (may_go_on and self._read_more()):
                    self._position = end
                    return value

    def items(self) -> Iterator[Any]:
        """Yield each item of the array that comes next."""
        for _ in self._parts("[", "]"):
            yield self.value()

    def keys(self) -> Iterator[Any]:
        """Yield each key of the object that comes next. The caller must read its value."""
        for _ in self._parts("{", "}"):
            key = self.value()
            self._take(":")
            yield key

    def _parts(self, opening: str, closing: str) -> Iterator[None]:
        self._take(opening)
        if self.peek() != closing:
            yield
            while self.peek() == ",":
                self._position += 1
                yield
        self._take(closing)

    def _take(self, sign: str) -> None:
        if self.peek() != sign:
            raise self._error(f"Expecting '{sign}'")
        self._position += 1

    def _read_more(self) -> bool:
        """Add to the buffer, unless the text has ended or one value is already too long."""
        held = len(self._buffer) - self._position
        chunk = self._text.read(max(CHUNK_SIZE, held)) if held < MAX_VALUE_LENGTH else ""
        if chunk:
            self._lines_before = self.line - 1
            self._buffer = self._buffer[self._position :] + chunk
            self._position = 0
        return bool(chunk)

    def _decoding_error(self, error: json.JSONDecodeError) -> SourceError:
        read = self._buffer[self._position : error.pos]
        self._position = error.pos
        if sum(map(read.count, "[{")) - sum(map(read.count, "]}")) > MAX_DEPTH:
            return SourceError(self._place, _TOO_DEEP, self.line)
        return self._error(error.msg.removesuffix(" at").removesuffix(" starting"))

    def _error(self, cause: str) -> SourceError:
        return SourceError(self._place, N_("is not valid JSON: %(cause)s"), self.line, cause=cause)
