"""Finds the format that each entry of a person's signature files is about.

Everybody's first signature is called dev/1, so a PUID that is neither PRONOM's nor this node's
names a format only together with its name. A container file gives no names, and so borrows them
from the binary file that it was written with.
"""

from collections.abc import Sequence
from difflib import SequenceMatcher
from pathlib import PurePath
from typing import NamedTuple

from portal.model import facts
from portal.model.collections import FORMATS
from portal.model.fields import Content
from portal.model.identifiers import parse_puid, pronom_id
from portal.model.messages import N_
from portal.model.versions import Record
from portal.registry.importing.directory import IDENTIFIER, RecordDirectory
from portal.registry.node import Node
from portal.sources.files import SourceError
from portal.sources.pronom.containers import FIELD as CONTAINERS
from portal.sources.statements import NOT_HELD, Addition
from portal.store.snapshot import Snapshot

_AMBIGUOUS = N_(
    "%(name)s could be any of %(formats)s, and was left out; "
    "import this file with its own binary signature file and no other"
)
_NEWEST_TAKEN = N_("several formats are called %(name)s, and the newest was taken: %(format)s")


class _Described(NamedTuple):
    """A format that a binary file of this import describes."""

    record_id: str
    addition: Addition


class TargetFinder:
    """Gives the record id for each addition. Those that have a name must be asked for first."""

    def __init__(self, node: Node, snapshot: Snapshot, warnings: list[SourceError]) -> None:
        self._node = node
        self._snapshot = snapshot
        self._warnings = warnings
        self._directory = RecordDirectory(snapshot)
        self._described_by_puid: dict[str, list[_Described]] = {}

    def find(self, addition: Addition) -> str | None:
        """Return the id of a stored or a new format, or warn and return None if there is none."""
        if puid := parse_puid(addition.puid):
            return pronom_id(puid)
        if "name" not in addition.content:
            return self._find_for_container(addition)

        described = self._described_by_puid.setdefault(addition.puid, [])
        for record_id, earlier in described:
            if _is_same_format(earlier.content, addition.content):
                described.append(_Described(record_id, addition))
                return record_id

        matching_ids = [
            record.id
            for record in self._stored_candidates(addition)
            if record.puid == addition.puid or _is_same_format(record.content, addition.content)
        ]
        record_id = max(matching_ids, default=None) or self._node.new_id()
        described.append(_Described(record_id, addition))
        return record_id

    def _stored_candidates(self, addition: Addition) -> list[Record]:
        candidate_ids = self._directory.find(FORMATS.name, IDENTIFIER, addition.puid)
        if not candidate_ids:
            name = addition.puid or facts.title(addition.content)
            candidate_ids = self._directory.find_closest(FORMATS.name, name)
        return list(self._snapshot.live_records(candidate_ids).values())

    def _find_for_container(self, addition: Addition) -> str | None:
        if described := self._described_by_puid.get(addition.puid):
            return self._closest_described(addition, described)

        records = self._stored_candidates(addition)
        if not records:
            self._warn(addition, NOT_HELD)
            return None
        records = [
            record for record in records if _is_named_in(record.content, addition)
        ] or records
        newest = max(records, key=lambda record: record.id)
        if len(records) > 1:
            self._warn(addition, _NEWEST_TAKEN, format=newest.title)
        return newest.id

    def _closest_described(self, addition: Addition, described: Sequence[_Described]) -> str | None:
        """Choose the format whose binary file most plainly goes with this container file."""
        ranks = [_closeness(item.addition, addition) for item in described]
        best_rank = max(ranks)
        titles_by_id = {
            item.record_id: facts.title(item.addition.content)
            for item, rank in zip(described, ranks, strict=True)
            if rank == best_rank
        }
        if len(titles_by_id) > 1:
            self._warn(addition, _AMBIGUOUS, formats=", ".join(titles_by_id.values()))
            return None
        return next(iter(titles_by_id))

    def _warn(self, addition: Addition, text: str, **values: str) -> None:
        warning = SourceError(addition.place, text, addition.line, name=addition.puid, **values)
        self._warnings.append(warning)


def _is_same_format(first: Content, second: Content) -> bool:
    """Tell whether two formats have one name, and no versions that differ."""
    versions = {content["version"] for content in (first, second) if "version" in content}
    return first["name"] == second["name"] and len(versions) < 2


def _is_named_in(content: Content, container: Addition) -> bool:
    name = content["name"].casefold()
    return any(name in item.get("name", "").casefold() for item in container.content[CONTAINERS])


def _closeness(binary: Addition, container: Addition) -> tuple[int, bool, int]:
    """Rank a binary file by the folders that it shares, its format's name, and then its own."""
    binary_path = PurePath(binary.place)
    container_path = PurePath(container.place)
    shared_folders = set(binary_path.parents) & set(container_path.parents)
    names = SequenceMatcher(None, binary_path.stem.casefold(), container_path.stem.casefold())
    # A letter or two in common is chance.
    shared_letters = sum(block.size for block in names.get_matching_blocks() if block.size > 2)
    return len(shared_folders), _is_named_in(binary.content, container), shared_letters
