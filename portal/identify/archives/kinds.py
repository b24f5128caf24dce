"""Which formats are archives, and what reads each."""

from collections.abc import Callable, Iterator
from importlib import import_module

from portal.identify.answers import Answer
from portal.identify.archives.limits import Budget
from portal.identify.archives.members import Member
from portal.identify.byte_reader import ByteReader

MemberReader = Callable[[ByteReader, Answer, Budget], Iterator[Member]]
"""Yields an archive's files in its own order, without folders. A fault raises DamagedData."""

_KINDS = {
    "x-fmt/263": "zip",
    "fmt/1840": "zip",  # WACZ
    "fmt/484": "7z",
    **dict.fromkeys(("fmt/289", "fmt/1281", "fmt/1355"), "warc"),
    **dict.fromkeys(("fmt/468", "fmt/1739", "fmt/1741", "fmt/1757"), "iso"),
    "x-fmt/265": "tar",
    "x-fmt/266": "gzip",
    "x-fmt/268": "bzip2",
    "fmt/1098": "xz",
}
_READERS = {
    "zip": ("zip", "members"),
    "7z": ("seven_zip", "members"),
    "warc": ("warc", "members"),
    "iso": ("iso", "members"),
    "tar": ("tar", "members"),
    "gzip": ("compressed", "gzip_members"),
    "bzip2": ("compressed", "bzip2_members"),
    "xz": ("compressed", "xz_members"),
}


def archive_kind(answer: Answer) -> str:
    """Return the kind of archive that a signature showed a file to be, or an empty string.

    A format that only uses a ZIP has a PUID of its own, and so is none.
    """
    for match in answer.matches:
        if match.puid in _KINDS and not match.is_guess:
            return _KINDS[match.puid]
    return ""


def reader_for(kind: str) -> MemberReader:
    """Return a kind's reader. It is imported only now, since some libraries are slow to load."""
    module, function = _READERS[kind]
    reader: MemberReader = getattr(import_module(f"{__package__}.{module}"), function)
    return reader
