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
_NEVER = "2000-01-01T00:00:00Z"


class Edition(NamedTuple):
    """The version rises with each change to a format, and is above any of PRONOM's own."""

    version: int
    time: str

    @property
    def day(self) -> str:
        return self.time[:10].replace("-", "")

    def file_name(self, kind: str) -> str:
        is_binary = kind == "droid"
        return (
            f"DROID_SignatureFile_V{self.version}"
            if is_binary
            else f"container-signature-{self.day}"
        )


def require_a_past(snapshot: Snapshot) -> Snapshot:
    """A node's history starts with its first import, and an export from before would be empty."""
    then, now = (one.collection("formats") for one in (snapshot, snapshot.as_of(None)))
    if snapshot.at and not any(then) and any(now):
        raise Refused(N_("This node held no formats on %(date)s."), date=DateValue(snapshot.at))
    return snapshot


def edition_of(snapshot: Snapshot, version: int | None = None) -> Edition:
    """The edition at the snapshot's moment, or the newest that is not after `version`."""
    until = None if version is None else version - FIRST_OWN_VERSION
    position, time = snapshot.last_change(("formats", "amendments"), until) or (0, _NEVER)
    return Edition(FIRST_OWN_VERSION + position, time)


def signature_file(
    snapshot: Snapshot, kind: str, formats: Iterable[Record] | None = None, *, whole: bool = True
) -> Iterator[str]:
    """Of all formats, unless `formats` are given. Without `whole`, only the root element."""
    edition = edition_of(snapshot)
    records = snapshot.collection("formats") if formats is None else formats
    yield DECLARATION if whole else ""
    if kind == "droid":
        yield from droid.binary_file(records, edition.version, edition.time)
    else:
        yield from droid.container_file(records, edition.version)
