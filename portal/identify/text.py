"""Recognises plain text, and its encoding."""

import codecs

SAMPLE_BYTES = 1 << 16
_NON_TEXT_CONTROLS = bytes(set(range(32)) - set(b"\a\b\t\n\v\f\r\x1a\x1b")) + b"\x7f"
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)


def text_encoding(data: bytes) -> str:
    """Name the encoding that the start of a file seems to be in. It is empty if that is no text."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            text = _decode_sample(data, encoding)
            return encoding if text and not _has_controls(text.encode()) else ""

    if not data or _has_controls(data):
        return ""
    if data.isascii():
        return "ASCII"
    if _decode_sample(data, "UTF-8"):
        return "UTF-8"
    # Text in any one-byte encoding has some spaces or line ends.
    return "8-bit" if len(data.split(maxsplit=1)) > 1 else ""


def _has_controls(data: bytes) -> bool:
    # A search for each byte uses the processor's wide steps, and so beats one pass for all.
    return any(map(data.__contains__, _NON_TEXT_CONTROLS))


def _decode_sample(data: bytes, encoding: str) -> str:
    """Decode a sample, which may end in the middle of a character. It is empty if invalid."""
    try:
        return codecs.getincrementaldecoder(encoding)().decode(data, final=len(data) < SAMPLE_BYTES)
    except UnicodeError:
        return ""
