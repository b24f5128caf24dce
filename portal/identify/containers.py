"""Matches container signatures against the files inside a ZIP or OLE2 container."""

from collections.abc import Callable, Iterable, Iterator

from portal.identify.answers import Evidence
from portal.identify.binary import find_all
from portal.identify.byte_reader import ByteReader, DamagedData
from portal.identify.compiler import CompiledContainerSignature, CompiledFormat, ContainedFiles
from portal.identify.ole2 import MAGIC, Ole2
from portal.identify.zips import Zip
from portal.model.messages import Message

CONTAINER_CLASSES: dict[str, type[Zip | Ole2]] = {"ZIP": Zip, "OLE2": Ole2}
TRIGGERS = {"fmt/111": "OLE2", "fmt/189": "ZIP", "x-fmt/263": "ZIP"}
"""A file is opened as a container if the binary signature of one of these formats matches."""


def kind_of(reader: ByteReader) -> str:
    """Return the kind of container that a file's first bytes suggest, or an empty string."""
    start = reader.read(0, len(MAGIC))
    if start == MAGIC:
        return "OLE2"
    if start.startswith(b"PK\x03\x04"):
        return "ZIP"
    return ""


class OpenContainer:
    """A container, opened to read those of `paths` that it holds.

    A path that ends in a slash is a folder, which is present if anything is inside it.
    """

    def __init__(self, kind: str, reader: ByteReader, paths: set[str]) -> None:
        self._container = CONTAINER_CLASSES[kind](reader)
        self._readers: dict[str, ByteReader] = {}
        self.entries: dict[str, int] = {}

        folders = tuple(path for path in paths if path.endswith("/"))
        for path, handle in self._container.entries():
            if path in paths:
                self.entries[path] = handle
            elif path.startswith(folders):
                self.entries |= {folder: handle for folder in folders if path.startswith(folder)}

    def reader(self, path: str) -> ByteReader:
        """Return a reader for one of the files inside."""
        if path not in self._readers:
            self._readers[path] = self._container.open(self.entries[path])
        return self._readers[path]

    def evidence_for(self, signature: CompiledContainerSignature) -> list[Evidence] | None:
        """Return what matches in each of a signature's files, or None if any does not match."""
        return self._evidence_in(signature.files)

    def matches_strictly(self, signature: CompiledContainerSignature) -> bool:
        """Tell whether a signature that matches also keeps to the offsets that DROID ignores."""
        return self._evidence_in(signature.strict_files) is not None

    def _evidence_in(self, files: ContainedFiles) -> list[Evidence] | None:
        evidence = []
        for path, patterns in files:
            if path not in self.entries:
                return None
            spans = find_all(patterns, self.reader(path)) if patterns else []
            if spans is None:
                return None
            evidence.append(Evidence(path, spans))
        return evidence


class ContainerIndex:
    """The signatures for one kind of container, indexed by the first path that each needs."""

    def __init__(self, kind: str, formats: Iterable[CompiledFormat]) -> None:
        self._kind = kind
        self._by_path: dict[str, list[tuple[CompiledFormat, CompiledContainerSignature]]] = {}
        self._all_paths: set[str] = set()
        for format_ in formats:
            for signature in format_.container_signatures:
                if signature.container == kind:
                    paths = [path for path, _ in signature.files]
                    self._by_path.setdefault(paths[0], []).append((format_, signature))
                    self._all_paths.update(paths)

    def matches(
        self, reader: ByteReader, report_error: Callable[[Message], None]
    ) -> Iterator[tuple[CompiledFormat, CompiledContainerSignature, list[Evidence]]]:
        """Yield each format that matches, with one signature that does and its evidence.

        DROID lets a later part of a sequence lie beyond the offset that is stated for it. Such a
        loose match counts here too, unless another format matches as its signature is written.
        """
        try:
            container = OpenContainer(self._kind, reader, self._all_paths)
        except DamagedData as error:
            report_error(error.message)
            return

        strict_matches = {}
        loose_matches = {}
        for path in sorted(container.entries):
            for format_, signature in self._by_path.get(path, ()):
                if format_.id in strict_matches:
                    continue
                try:
                    evidence = container.evidence_for(signature)
                    is_strict = evidence and container.matches_strictly(signature)
                except DamagedData as error:
                    report_error(error.message)
                    continue
                if evidence and is_strict:
                    strict_matches[format_.id] = (format_, signature, evidence)
                elif evidence and format_.id not in loose_matches:
                    loose_matches[format_.id] = (format_, signature, evidence)
        yield from (strict_matches or loose_matches).values()
