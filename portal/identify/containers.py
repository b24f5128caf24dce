"""Matching the files inside a ZIP or OLE2 container."""

from collections.abc import Callable, Iterable, Iterator

from portal.identify.answers import Evidence
from portal.identify.binary import find_all
from portal.identify.byte_reader import ByteReader, DamagedData
from portal.identify.compiler import CompiledContainerSignature, CompiledFormat
from portal.identify.ole2 import MAGIC, Ole2
from portal.identify.zips import Zip
from portal.model.messages import Message

READERS: dict[str, type[Zip | Ole2]] = {"ZIP": Zip, "OLE2": Ole2}
TRIGGERS = {"fmt/111": "OLE2", "fmt/189": "ZIP", "x-fmt/263": "ZIP"}
"""A file is opened as a container if the binary signature of one of these formats matches."""


def kind_of(source: ByteReader) -> str:
    """The kind of container that the first bytes promise, or nothing."""
    start = source.read(0, len(MAGIC))
    return "OLE2" if start == MAGIC else "ZIP" if start.startswith(b"PK\x03\x04") else ""


class Opened:
    """The wanted paths that a container holds. A path that ends in a slash is a folder."""

    def __init__(self, kind: str, source: ByteReader, wanted: set[str]) -> None:
        self._reader = READERS[kind](source)
        self._sources: dict[str, ByteReader] = {}
        self.entries: dict[str, int] = {}
        folders = tuple(path for path in wanted if path.endswith("/"))
        for path, entry in self._reader.entries():
            if path in wanted:
                self.entries[path] = entry
            elif path.startswith(folders):
                self.entries |= {one: entry for one in folders if path.startswith(one)}

    def source(self, path: str) -> ByteReader:
        if path not in self._sources:
            self._sources[path] = self._reader.open(self.entries[path])
        return self._sources[path]

    def evidence_for(self, signature: CompiledContainerSignature) -> list[Evidence] | None:
        evidence = []
        for path, patterns in signature.files:
            if path not in self.entries:
                return None
            if (spans := find_all(patterns, self.source(path)) if patterns else []) is None:
                return None
            evidence.append(Evidence(path, spans))
        return evidence


class ContainerIndex:
    def __init__(self, kind: str, formats: Iterable[CompiledFormat]) -> None:
        self._kind = kind
        self._by_path: dict[str, list[tuple[CompiledFormat, CompiledContainerSignature]]] = {}
        self._wanted: set[str] = set()
        for one in formats:
            for signature in one.contained:
                if signature.container == kind:
                    self._by_path.setdefault(signature.files[0][0], []).append((one, signature))
                    self._wanted.update(path for path, _ in signature.files)

    def matches(
        self, source: ByteReader, report: Callable[[Message], None]
    ) -> Iterator[tuple[CompiledFormat, CompiledContainerSignature, list[Evidence]]]:
        try:
            opened = Opened(self._kind, source, self._wanted)
        except DamagedData as error:
            report(error.message)
            return
        matched = set()
        for path in sorted(opened.entries):
            for one, signature in self._by_path.get(path, ()):
                try:
                    if one.id not in matched and (evidence := opened.evidence_for(signature)):
                        matched.add(one.id)
                        yield one, signature, evidence
                except DamagedData as error:
                    report(error.message)
