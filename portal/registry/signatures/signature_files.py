"""The signature files that a node offers DROID, and their version."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from portal.exports import droid
from portal.exports.markup import DECLARATION
from portal.model.messages import N_, DateValue
from portal.model.versions import Record
from portal.registry.permissions import Refused
from portal.sources.droid_markup import FIRST_OWN_VERSION
from portal.store.snapshot import Snapshot

KINDS = ("droid", "container")
_TIME_WITHOUT_FORMATS = "2000-01-01T00:00:00Z"


class Edition(NamedTuple):
    """The version and the time of a node's signature files.

    The version rises with each change to a format, and is above any of PRONOM's own.
    """

    version: int
    time: str

    @property
    def day(self) -> str:
        """The date, as YYYYMMDD."""
        return self.time[:10].replace("-", "")

    def file_name(self, kind: str) -> str:
        """Return the name, without an extension, that PRONOM would give a file of this kind."""
        if kind == "droid":
            return f"DROID_SignatureFile_V{self.version}"
        return f"container-signature-{self.day}"


def require_formats(snapshot: Snapshot) -> Snapshot:
    """Return the snapshot, or refuse it if it is of a moment before the node had formats.

    A node's history starts with its first import, and an export from before would be empty.
    """
    formats_then = snapshot.collection("formats")
    formats_now = snapshot.as_of(None).collection("formats")
    if snapshot.at and not any(formats_then) and any(formats_now):
        raise Refused(N_("This node held no formats on %(date)s."), date=DateValue(snapshot.at))
    return snapshot


def edition_of(snapshot: Snapshot, version: int | None = None) -> Edition:
    """Return the edition at the snapshot's moment, or the newest that is not after `version`."""
    last_position = None if version is None else version - FIRST_OWN_VERSION
    last_change = snapshot.last_change(("formats", "amendments"), last_position)
    if last_change is None:
        return Edition(FIRST_OWN_VERSION, _TIME_WITHOUT_FORMATS)
    position, time = last_change
    return Edition(FIRST_OWN_VERSION + position, time)


def signature_file(
    snapshot: Snapshot, kind: str, formats: Iterable[Record] | None = None, *, whole: bool = True
) -> Iterator[str]:
    """Yield the XML of a signature file, in pieces. It has all formats unless `formats` are given.

    The XML declaration can be left out, so that the root element fits inside another document.
    """
    edition = edition_of(snapshot)
    records = snapshot.collection("formats") if formats is None else formats
    yield DECLARATION if whole else ""
    if kind == "droid":
        yield from droid.binary_file(records, edition.version, edition.time)
    else:
        yield from droid.container_file(records, edition.version)
