"""Identifying the files that someone has uploaded. They are not kept."""

from collections.abc import Sequence, Sized
from functools import cache
from typing import BinaryIO

from portal.identify.answers import Answer, Hint
from portal.identify.archives.limits import GB, MB, Budget, Limits
from portal.identify.archives.scan import ArchiveScan
from portal.identify.byte_reader import ByteReader
from portal.identify.compiler import CompiledFormat
from portal.model.messages import N_
from portal.registry.node import Node
from portal.registry.permissions import Refused

MAX_FILES = 200
ARCHIVE_LIMITS = Limits(
    depth=6,
    members=1000,
    members_per_mb=0,
    unpacked_bytes=GB,
    ratio=0,
    memory_bytes=100 * MB,
    seconds=20,
)
"""For all the archives of one request together. Anyone may send one."""


def check_file_count(files: Sized) -> None:
    if not 0 < len(files) <= MAX_FILES:
        raise Refused(N_("Choose from 1 to %(limit)s files."), "files", limit=MAX_FILES)


def identify_uploads(
    node: Node,
    files: Sequence[tuple[str, BinaryIO]],
    hashes: Sequence[str],
    *,
    archives: bool = False,
    hidden: frozenset[str] = frozenset(),
) -> list[Answer]:
    """Identify files, given as names and streams. `hashes` names the checksums to add.

    With `archives`, each archive is followed by its members. No hint comes from the collections
    and records that are `hidden`.
    """

    def hinter(answer: Answer, reader: ByteReader, doubted: Sequence[CompiledFormat]) -> list[Hint]:
        return load_index().hints(answer, reader, doubted, hidden)

    load_index = cache(node.hints.index)
    identifier = node.matcher.identifier().with_hints(None if "entries" in hidden else hinter)
    answers = [identifier.identify_file(stream, name, hashes) for name, stream in files]
    if not archives:
        return answers

    scan = ArchiveScan(identifier, hashes, Budget(ARCHIVE_LIMITS, size=0))
    with_members: list[Answer] = []
    for answer, (_, stream) in zip(answers, files, strict=True):
        with_members += scan.expand(answer, ByteReader.of_file(stream))
    return with_members
