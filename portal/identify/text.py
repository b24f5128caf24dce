"""Whether bytes are plain text."""

import codecs

SAMPLE = 1 << 16
_CONTROLS = bytes(set(range(32)) - set(b"\a\b\t\n\v\f\r\x1a\x1b")) + b"\x7f"
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)


def text_encoding(data: bytes) -> str:
    """The name of the encoding that the start of a file appears to be in, or nothing."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            text = _decoded(data, encoding)
            return encoding if text and not _has_controls(text.encode()) else ""
    if not data or _has_controls(data):
        return ""
    if data.isascii():
        return "ASCII"
    if _decoded(data, "UTF-8"):
        return "UTF-8"
    # Text in any one-byte encoding has some spaces or line ends.
    return "8-bit" if len(data.split(maxsplit=1)) > 1 else ""


def _has_controls(data: bytes) -> bool:
    return len(data.translate(None, _CONTROLS)) < len(data)


def _decoded(data: bytes, encoding: str) -> str:
    try:
        return codecs.getincrementaldecoder(encoding)().decode(data, final=len(data) < SAMPLE)
    except UnicodeError:
        return ""
