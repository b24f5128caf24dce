"""Unpacks a block of a 7z archive, in which many files may be compressed as one stream."""

import lzma
from collections.abc import Callable, Generator, Iterator
from typing import Any

import bcj

from portal.identify.archives import codecs
from portal.identify.archives.limits import Budget
from portal.identify.archives.members import ENCRYPTED, UNKNOWN_METHOD, Extent, damaged, read_chunks
from portal.identify.byte_reader import ByteReader, DamagedData

_AES = "06f10701"
_DELTA = "03"
_LZMA_METHODS = ("030101", "21")
_DECODERS: dict[str, Callable[[Iterator[bytes]], Iterator[bytes]]] = {
    "00": iter,
    "040108": codecs.inflate,
    "040109": codecs.inflate_64,
    "040202": codecs.bunzip,
}
_BRANCH_FILTERS = {
    "03030103": bcj.BCJDecoder,
    "03030205": bcj.PPCDecoder,
    "03030501": bcj.ARMDecoder,
    "03030701": bcj.ARMTDecoder,
    "03030805": bcj.SparcDecoder,
}
"""7-Zip applies one of these to a program before it compresses it."""


class Block:
    """A block's bytes, which can only be read forwards. `folder` is py7zr's description of it."""

    def __init__(self, reader: ByteReader, folder: Any, extent: Extent, budget: Budget) -> None:
        self._budget = budget
        self._chunks = _unpack(read_chunks(reader, extent, codecs.INPUT_CHUNK), folder, budget)
        self._unread = memoryview(b"")
        self._position = 0
        self._fault: DamagedData | None = None

    def read(self, offset: int, size: int) -> Iterator[bytes]:
        """Yield one file. Any that were passed over are unpacked first, and count as such."""
        if not self._fault:
            self._budget.check_room(offset - self._position)
        while self._position < offset:
            self._budget.spend(len(self._take(offset - self._position)))
        while self._position < offset + size:
            yield self._take(offset + size - self._position)

    def close(self) -> None:
        self._chunks.close()

    def _take(self, most: int) -> bytes:
        if not self._unread and not self._fault:
            try:
                self._unread = memoryview(next(self._chunks))
            except StopIteration:
                self._fault = damaged()
            except DamagedData as error:
                self._fault = error
        if self._fault:
            raise self._fault.with_traceback(None)

        data = bytes(self._unread[:most])
        self._unread = self._unread[most:]
        self._position += len(data)
        return data


def _unpack(chunks: Iterator[bytes], folder: Any, budget: Budget) -> Generator[bytes, None, None]:
    size = folder.get_unpack_size()
    (method, properties), *filters = _coders_in_order(folder)
    if method in _LZMA_METHODS:
        lzma_filters = [codecs.lzma_filter(properties, size)]
        memory = lzma_filters[0]["dict_size"]
        if filters and filters[0][0] == _DELTA:
            _, distance = filters.pop(0)
            lzma_filters.insert(0, {"id": lzma.FILTER_DELTA, "dist": distance[0] + 1})
    elif method in _DECODERS:
        lzma_filters = []
        memory = 0
    else:
        raise DamagedData(UNKNOWN_METHOD.text)
    if any(name not in _BRANCH_FILTERS for name, _ in filters):
        raise DamagedData(UNKNOWN_METHOD.text)

    with budget.memory(memory):
        if lzma_filters:
            decompressor = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=lzma_filters)
            chunks = codecs.decompress(decompressor, chunks)
        else:
            chunks = _DECODERS[method](chunks)
        chunks = codecs.cut_at(size, chunks)
        for name, _ in filters:
            chunks = map(_BRANCH_FILTERS[name](size).decode, filter(None, chunks))
        yield from chunks


def _coders_in_order(folder: Any) -> list[tuple[str, bytes]]:
    """Return the method and properties of each step, from the packed bytes to the unpacked."""
    if any(coder["method"].hex() == _AES for coder in folder.coders):
        raise DamagedData(ENCRYPTED.text)
    if not all(map(folder.is_simple, folder.coders)):
        raise DamagedData(UNKNOWN_METHOD.text)

    following = {bond.outcoder: bond.incoder for bond in folder.bindpairs}
    order = [folder.packed_indices[0]]
    while order[-1] in following:
        order.append(following.pop(order[-1]))
    coders = (folder.coders[index] for index in order)
    return [(coder["method"].hex(), coder["properties"]) for coder in coders]
