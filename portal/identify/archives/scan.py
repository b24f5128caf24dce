"""Identifies the members of an archive, and of the archives inside it."""

from collections.abc import Iterator, Sequence
from contextlib import closing

from portal.identify.answers import Answer
from portal.identify.archives.kinds import archive_kind, reader_for
from portal.identify.archives.limits import Budget, LimitReached, needs_too_much_memory
from portal.identify.archives.members import MAX_PATH_LENGTH, Extent, Member, damaged, read_chunks
from portal.identify.archives.spool import Spool
from portal.identify.byte_reader import BLOCK, ByteReader, DamagedData
from portal.identify.engine import Identifier, mark_unread, mark_unreadable
from portal.model.messages import Message

_MAX_SIZE = 1 << 56
_MAX_SECONDS = 1 << 35


class ArchiveScan:
    """One pass through archives, within one budget. It holds one member at each depth."""

    def __init__(self, identifier: Identifier, hashes: Sequence[str], budget: Budget) -> None:
        self._identifier = identifier
        self._hashes = hashes
        self._budget = budget

    def expand(self, answer: Answer, reader: ByteReader, depth: int = 0) -> Iterator[Answer]:
        """Yield a file's answer and, if it is an archive, one for each of its members.

        A fault before the first member is in the archive's own answer. A later one gets an answer
        named `archive#`, which stands for the members that were not reached.
        """
        kind = archive_kind(answer)
        if not kind:
            yield answer
            return

        members = self._members(kind, answer, reader, depth)
        try:
            member = next(members, None)
            answer.opened_as = kind
        except DamagedData as error:
            member = None
            answer.add_error(error.message)
        yield answer

        while member:
            yield from self._member_answers(answer, reader, member, depth + 1)
            try:
                member = next(members, None)
            except DamagedData as error:
                yield mark_unread(_answer_for(answer, Member("", error.message)), error.message)
                return

    def _members(
        self, kind: str, answer: Answer, reader: ByteReader, depth: int
    ) -> Iterator[Member]:
        """Yield an archive's members within the limits. Every fault is raised as DamagedData."""
        self._budget.check_depth(depth)
        self._budget.check_time()
        read_members = reader_for(kind)
        unclaimed_bytes = reader.size
        try:
            for member in read_members(reader, answer, self._budget):
                self._budget.count_member()
                self._budget.check_time()
                if isinstance(member.content, Extent):
                    # Bytes that are read in place are no expansion, unless members share them.
                    unclaimed_bytes -= member.content.length
                    if unclaimed_bytes < 0 or member.content.end > reader.size:
                        yield _as_copy(reader, member, member.content)
                        continue
                yield member
        except Exception as error:  # the libraries raise errors of every kind on damaged input
            raise _as_damage(error) from error

    def _member_answers(
        self, archive: Answer, archive_reader: ByteReader, member: Member, depth: int
    ) -> Iterator[Answer]:
        answer = _answer_for(archive, member)
        if isinstance(member.content, Message):
            yield mark_unread(answer, member.content)
            return

        with closing(Spool()) as spool:
            try:
                fault = None
                if isinstance(member.content, Extent):
                    reader = _part_of(archive_reader, member.content)
                else:
                    fault = self._unpack(member.content, member.size, spool)
                    reader = spool.reader()
                reader.on_unpack = self._budget.spend  # a document may be a ZIP bomb too
                # The hash of a part of a file would pass for that of the whole.
                self._identifier.fill_answer(answer, reader, () if fault else self._hashes)
            except DamagedData as error:
                yield mark_unread(answer, error.message)
                return
            except OSError as error:
                yield mark_unreadable(answer, error)
                return
            if fault:
                answer.add_error(fault)
            yield from self.expand(answer, reader, depth)

    def _unpack(self, chunks: Iterator[bytes], size: int | None, spool: Spool) -> Message | None:
        """Write a member to a spool. If only its start can be read, return the reason."""
        self._budget.check_room(size or 0)
        try:
            for chunk in _reporting_damage(chunks):
                self._budget.spend(len(chunk), spool.size)
                spool.write(chunk)
                if size is not None and spool.size > size:
                    raise damaged()
            if size is not None and spool.size < size:
                raise damaged()
        except DamagedData as error:
            if isinstance(error, LimitReached) or not spool.size:
                raise
            return error.message
        return None


def _answer_for(archive: Answer, member: Member) -> Answer:
    """Start a member's answer. A size or a time that no file can have is left out."""
    path = member.path[:MAX_PATH_LENGTH]
    size = member.size if member.size and member.size < _MAX_SIZE else 0
    is_dated = member.modified is not None and abs(member.modified) < _MAX_SECONDS
    return Answer(
        f"{archive.name}#{path}",
        size,
        member.modified if is_dated else None,
        archive=archive.name,
        own_name=member.file_name,
    )


def _as_copy(reader: ByteReader, member: Member, extent: Extent) -> Member:
    """Have a member unpacked, so that it counts against the limits and is checked for its size."""
    return member._replace(content=read_chunks(reader, extent))


def _part_of(reader: ByteReader, extent: Extent) -> ByteReader:
    if extent.length <= BLOCK:
        return ByteReader.of_bytes(reader.read(*extent))

    def fetch(offset: int, length: int) -> bytes:
        return reader.read(extent.offset + offset, min(length, extent.length - offset))

    return ByteReader(extent.length, fetch)


def _reporting_damage(chunks: Iterator[bytes]) -> Iterator[bytes]:
    try:
        yield from chunks
    except Exception as error:  # the libraries raise errors of every kind on damaged input
        raise _as_damage(error) from error


def _as_damage(error: Exception) -> DamagedData:
    if isinstance(error, DamagedData):
        return error
    if isinstance(error, MemoryError):
        return needs_too_much_memory()
    return damaged()
