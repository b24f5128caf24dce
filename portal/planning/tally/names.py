"""Judges whether a file's path will travel between systems, and makes it fit to show."""

import re
from collections.abc import Iterable, Iterator, Sequence

from portal.model.messages import N_, Message

MAX_NAME_BYTES = 255
MAX_PATH_LENGTH = 259
"""Windows' MAX_PATH, less the zero that ends a path."""
MAX_EXTENSION_LENGTH = 16

_DRIVE = re.compile(r"(?:\\\\[?.]\\|/)?[A-Za-z]:(?=[\\/])")
_MEMBER_SEPARATOR = re.compile(r"(\.[A-Za-z0-9]{1,8})#")
_ODD_EXTENSION = re.compile(r"[\w~$!-]+")
_FORBIDDEN = re.compile(r'[<>:"|?*\\]')
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
# Such a byte as Python decodes it, as Java and Go replace it, and as `gdfr identify` escapes it.
_NOT_UTF8 = re.compile(r"[\ud800-\udfff\ufffd]|\\x[89a-f][0-9a-f]")
_DEVICES = r"con|prn|aux|nul|conin\$|conout\$|(?:com|lpt)[1-9¹²³]"
_RESERVED = re.compile(rf"({_DEVICES}) *(?:\.|$)", re.I)

# The quick search reads many paths at once, as bytes in which each stands for its kind.
_ODD_BYTES = bytes([*range(1, 0x20), 0x7F]) + b'<>:"|?*\\'
# The letters with which a reserved name can begin are one kind, so that the search has a prefix.
_KINDS = (
    bytes.maketrans(b"\0# " + _ODD_BYTES, b"//." + b"?" * len(_ODD_BYTES))
    .lower()
    .translate(bytes.maketrans(b"panl", b"cccc"))
)
_RESERVED_KINDS = re.compile(rb"/c(?:oc|rc|ux|uc|om\d|ct\d|ocic\$|ocout\$)(?=[./])")
_LAST_DOT = re.compile(rb"\./")
_ODD_KIND = re.compile(rb"\?")
_ODD_BEYOND_ASCII = re.compile(r"[\x80-\x9f¹²³\ud800-\udfff\ufffd]")
_SHORT_PATH_LENGTH = MAX_NAME_BYTES // 4
_CURRENT_FOLDER = re.compile(r"\0(?:\.\.?/)+")
_DRIVE_IN_BATCH = re.compile(r"\0[A-Za-z]:/")


class _GuessedName(str):
    """A name that was not UTF-8, as it reads in another encoding."""


def display_name(name: str) -> str:
    """Make a name fit to show. If it was not UTF-8, it is most likely Windows-1252."""
    if name.isascii():
        return name
    try:
        raw = name.encode(errors="surrogateescape")
    except UnicodeEncodeError:  # half of a UTF-16 pair, which Windows allows in a name
        return _GuessedName(name.encode(errors="replace").decode())
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return _GuessedName(raw.decode("windows-1252", "replace"))


def display_names(names: Iterable[str]) -> list[str]:
    return [name if name.isascii() else display_name(name) for name in names]


def extension_of(path: str) -> str:
    """Return a path's extension in lower case. A name such as ".profile" has none."""
    stem, _, extension = path.rpartition(".")
    if not extension.isalnum() and not _ODD_EXTENSION.fullmatch(extension):
        return ""
    if not stem or stem[-1] in "/\\#" or len(extension) > MAX_EXTENSION_LENGTH:
        return ""
    return extension.lower()


def name_faults(name: str) -> list[Message]:
    """Say why a path will not travel between systems. The list is empty if it will."""
    paths = _paths_in(name)
    text = "/".join(paths)
    parts = [part for part in text.split("/") if part not in ("", ".", "..")]
    faults = []

    if forbidden := _FORBIDDEN.findall(_NOT_UTF8.sub("", text)):
        characters = " ".join(dict.fromkeys(forbidden))
        sentence = N_("It has characters that Windows forbids: %(characters)s")
        faults.append(Message(sentence, {"characters": characters}))
    if _CONTROL.search(text):
        faults.append(Message(N_("It has a control character.")))
    if isinstance(name, _GuessedName) or _NOT_UTF8.search(text):
        faults.append(Message(N_("It has bytes that are not UTF-8.")))
    if reserved := next(filter(None, map(_RESERVED.match, parts)), None):
        faults.append(Message(N_("Windows reserves the name %(name)s."), {"name": reserved[1]}))
    if any(part.endswith((".", " ")) for part in parts):
        faults.append(Message(N_("A name in it ends with a dot or a space.")))
    if any(len(part.encode(errors="replace")) > MAX_NAME_BYTES for part in parts):
        sentence = N_("A name in it is longer than %(limit)s bytes.")
        faults.append(Message(sentence, {"limit": MAX_NAME_BYTES}))
    elif max(map(len, paths)) > MAX_PATH_LENGTH:
        sentence = N_("The path is longer than %(limit)s characters.")
        faults.append(Message(sentence, {"limit": MAX_PATH_LENGTH}))
    return faults


def _paths_in(name: str) -> list[str]:
    """Split `archive#member` into its paths, with slashes as separators and no drive's colon.

    A backslash separates folders unless a slash comes before it, as in a path from Unix.
    """
    if drive := _DRIVE.match(name):
        name = "C_" + name[drive.end() :].replace("\\", "/")
    elif "\\" in name and "/" not in name.partition("\\")[0]:
        name = name.removeprefix("\\\\?\\").replace("\\", "/")
    if "#" not in name:
        return [name]
    first, *rest = _MEMBER_SEPARATOR.split(name)
    return [stem + end for stem, end in zip([first, *rest[1::2]], [*rest[::2], ""], strict=True)]


def awkward_positions(names: Sequence[str]) -> list[int]:
    """Return the positions of the names that have faults. Only suspects are judged one by one."""
    return [position for position in sorted(set(_suspects(names))) if name_faults(names[position])]


def _suspects(names: Sequence[str]) -> Iterator[int]:
    """Yield the position of every name that has a fault, and of few others."""
    text = "\0" + "\0".join(names) + "\0"
    if "\0" in "".join(names):
        yield from range(len(names))
        return

    data = _without_harmless_signs(text).encode(errors="surrogatepass")
    kinds = data.translate(_KINDS)
    patterns = [_RESERVED_KINDS, _LAST_DOT]
    if b"?" in kinds:
        patterns.append(_ODD_KIND)
    for pattern in patterns:
        yield from _positions(data, [match.start() for match in pattern.finditer(kinds)])

    if not text.isascii():
        for position, name in enumerate(names):
            if not name.isascii() and _may_be_odd(name):
                yield position
    if max(map(len, names), default=0) > MAX_NAME_BYTES:
        yield from (position for position, name in enumerate(names) if len(name) > MAX_NAME_BYTES)


def _without_harmless_signs(text: str) -> str:
    """Remove what would make a suspect of every path: Windows' separators, drives and "./"."""
    if "/" not in text:
        text = text.replace("\\", "/")
    if ":" in text:
        text = _DRIVE_IN_BATCH.sub("\0/", text)
    if text.startswith("\0."):
        text = _CURRENT_FOLDER.sub("\0", text)
    return text


def _may_be_odd(name: str) -> bool:
    if _ODD_BEYOND_ASCII.search(name):
        return True
    return len(name) > _SHORT_PATH_LENGTH and len(name.encode()) > MAX_NAME_BYTES


def _positions(data: bytes, offsets: list[int]) -> Iterator[int]:
    """Yield the position of the name at each offset. A zero byte goes with the name after it."""
    position = -1
    start = 0
    for offset in offsets:
        position += data.count(0, start, offset + 1)
        start = offset + 1
        yield position
