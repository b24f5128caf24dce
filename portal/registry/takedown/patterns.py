"""Finding a text in values and in files, however it is cased, wrapped, escaped or encoded."""

import re
import zipfile
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from portal.model.record_types.vetting import texts_in

REPLACEMENT = "[redacted]"
_ESCAPES = {
    '"': r'(?:\\*"+|&quot;)',
    "\\": r"\\+",
    "&": "(?:&amp;|&)",
    "<": "(?:<|&lt;)",
    ">": "(?:>|&gt;)",
    "'": "(?:'|&apos;|&#39;)",
}
_SPACE = r"(?:\s|\\+[nrt])+"
_CHUNK_BYTES = 1 << 22
_OVERLAP_BYTES = 1 << 16
_MAX_UNPACKED_BYTES = 4_000_000_000


class TextPattern:
    """Matches any of some texts. With none, it matches nothing."""

    def __init__(self, texts: Iterable[str]) -> None:
        longest_first = sorted({text for text in texts if text.strip()}, key=len, reverse=True)
        self._is_empty = not longest_first
        self._regex = re.compile("|".join(map(_regex_for, longest_first)) or "(?!)", re.I)

    def is_in(self, value: Any) -> bool:
        """Tell whether any string in a JSON value holds the text. Keys do not count."""
        return any(map(self._regex.search, texts_in(value)))

    def is_in_bytes(self, data: bytes) -> bool:
        return bool(self._regex.search(data.decode(errors="replace")))

    def removed_from(self, value: Any) -> Any:
        if isinstance(value, str):
            return self._regex.sub(REPLACEMENT, value)
        if isinstance(value, dict):
            return {name: self.removed_from(item) for name, item in value.items()}
        if isinstance(value, list):
            return [self.removed_from(item) for item in value]
        return value

    def is_in_file(self, path: Path) -> bool:
        """Look at a file's bytes and, if it is a ZIP such as a workbook, at its members too."""
        if self._is_empty or not path.is_file():
            return False
        with path.open("rb") as file:
            if self._is_in_stream(file):
                return True
            with suppress(
                zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError
            ):
                return self._is_in_members(zipfile.ZipFile(file))
        return False

    def _is_in_members(self, archive: zipfile.ZipFile) -> bool:
        members = archive.infolist()
        if sum(member.file_size for member in members) > _MAX_UNPACKED_BYTES:
            return False
        return any(self._is_in_stream(archive.open(member)) for member in members)

    def _is_in_stream(self, stream: IO[bytes]) -> bool:
        data = b""
        while chunk := stream.read(_CHUNK_BYTES):
            data = data[-_OVERLAP_BYTES:] + chunk
            readings = ["utf-8"] if data.isascii() else ["utf-8", "windows-1252"]
            if b"\0" in data:
                readings += ["utf-16-le", "utf-16-be"]
            if any(self._regex.search(data.decode(name, "replace")) for name in readings):
                return True
        return False


def _regex_for(text: str) -> str:
    words = (
        "".join(_ESCAPES.get(char) or re.escape(char) for char in word) for word in text.split()
    )
    return _SPACE.join(words)
