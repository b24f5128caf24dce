"""Matches container signatures against the files inside a ZIP or OLE2 container."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress

from portal.identify.answers import Evidence
from portal.identify.binary import find_all
from portal.identify.byte_reader import ByteReader, DamagedData
from portal.identify.compiler import CompiledContainerSignature, CompiledFormat, ContainedFiles
from portal.identify.ole2 import MAGIC, Ole2
from portal.identify.path_patterns import CONTAINER_NAME, compile_path, with_container_name
from portal.identify.patterns import Pattern, Piece
from portal.identify.zips import Zip
from portal.model.messages import N_, Message

CONTAINER_CLASSES: dict[str, type[Zip | Ole2]] = {"ZIP": Zip, "OLE2": Ole2}
TRIGGERS = {"fmt/111": "OLE2", "fmt/189": "ZIP", "x-fmt/263": "ZIP"}
"""A file is opened as a container if the binary signature of one of these formats matches."""
MAX_FILES_FOR_A_PATH = 10_000
_MAX_BYTES_FOR_A_PATH = 1 << 30
_SMALL_FILE_BYTES = 1 << 13


def kind_of(reader: ByteReader) -> str:
    """Return the kind of container that a file's first bytes suggest, or an empty string."""
    start = reader.read(0, len(MAGIC))
    if start == MAGIC:
        return "OLE2"
    if start.startswith(b"PK\x03\x04"):
        return "ZIP"
    return ""


class WantedPaths:
    """The paths to look for in a container, sorted by kind so that this is done only once.

    A path that ends in a slash is a folder, which is present if anything is inside it. Any path
    matches an entry of that very name, even if it is a pattern too.
    """

    def __init__(self, paths: Iterable[str]) -> None:
        self.names = frozenset(paths)
        self.folders = tuple(path for path in self.names if path.endswith("/"))
        self.patterns = {path: pattern for path in self.names if (pattern := compile_path(path))}
        self.named_after_container = [
            path for path in self.names if path.startswith(CONTAINER_NAME)
        ]


class OpenContainer:
    """A container, opened to read those of the `wanted` paths that it holds.

    `entries` has, for each of these, the handles of the entries that match it, by name.
    """

    def __init__(
        self, kind: str, reader: ByteReader, wanted: WantedPaths, file_name: str = ""
    ) -> None:
        self._container = CONTAINER_CLASSES[kind](reader)
        self._readers: dict[int, ByteReader] = {}
        self._small_files: dict[str, ByteReader | None] = {}
        self.entries: dict[str, dict[str, int]] = {}

        paths_by_name = {
            with_container_name(path, file_name): path for path in wanted.named_after_container
        }
        for name, handle in self._container.entries():
            if name in wanted.names:
                self._note(name, name, handle)
            if name.startswith(wanted.folders):
                for folder in filter(name.startswith, wanted.folders):
                    self.entries.setdefault(folder, {folder: handle})
            if name in paths_by_name:
                self._note(paths_by_name[name], name, handle)
            for path, pattern in wanted.patterns.items():
                if pattern.matches(name):
                    self._note(path, name, handle)

    def _note(self, path: str, name: str, handle: int) -> None:
        handles = self.entries.setdefault(path, {})
        if len(handles) <= MAX_FILES_FOR_A_PATH:
            handles[name] = handle

    def readers(self, path: str) -> Iterator[tuple[str, ByteReader]]:
        """Yield the name and a reader for each file that a path matches, within the limits."""
        handles = self.entries.get(path, {})
        total_size = 0
        for count, (name, handle) in enumerate(handles.items()):
            if count == MAX_FILES_FOR_A_PATH or total_size > _MAX_BYTES_FOR_A_PATH:
                text = N_("Too many files in the container match %(path)s to read them all.")
                raise DamagedData(text, path=path)
            reader = self._readers.get(handle) or self._container.open(handle)
            if len(handles) == 1:  # each reader keeps a block in memory
                self._readers[handle] = reader
            total_size += reader.size
            yield name, reader

    def small_file(self, path: str) -> ByteReader | None:
        """Return a path's file in memory, if there is only the one, and it is small and sound."""
        if path not in self._small_files:
            self._small_files[path] = None
            handle, *others = self.entries[path].values()
            with suppress(DamagedData):  # `readers` tells of it, if a signature reads that far
                reader = None if others else self._container.open(handle)
                if reader and reader.size <= _SMALL_FILE_BYTES:
                    data = reader.read(0, reader.size)
                    if len(data) == reader.size:
                        self._small_files[path] = ByteReader.of_bytes(data)
        return self._small_files[path]

    def evidence_for(self, signature: CompiledContainerSignature) -> list[Evidence] | None:
        """Return what matches in each of a signature's files, or None if any does not match."""
        return self._evidence_in(signature.files)

    def matches_strictly(self, signature: CompiledContainerSignature) -> bool:
        """Tell whether a signature that matches also keeps to the offsets that DROID ignores."""
        return self._evidence_in(signature.strict_files) is not None

    def _evidence_in(self, files: ContainedFiles) -> list[Evidence] | None:
        evidence = []
        for path, patterns in files:
            file_evidence = self._evidence_at(path, patterns)
            if file_evidence is None:
                return None
            evidence.append(file_evidence)
        return evidence

    def _evidence_at(self, path: str, patterns: Sequence[Pattern]) -> Evidence | None:
        if path not in self.entries:
            return None
        if not patterns:
            return Evidence(next(iter(self.entries[path])), [])
        small_file = self.small_file(path)
        files = (
            zip(self.entries[path], [small_file], strict=True) if small_file else self.readers(path)
        )
        for name, reader in files:
            spans = find_all(patterns, reader)
            if spans is not None:
                return Evidence(name, spans)
        return None


class ContainerIndex:
    """The signatures for one kind of container, indexed by the first path that each needs.

    A signature is known here by its format's id, and its index among that format's. With
    them go the literals that the file at that path must hold.
    """

    def __init__(self, kind: str, formats: Iterable[CompiledFormat]) -> None:
        self._kind = kind
        self._by_path: dict[str, list[tuple[str, int, frozenset[bytes]]]] = {}
        all_paths: set[str] = set()
        for format_ in formats:
            for index, signature in enumerate(format_.container_signatures):
                if signature.container == kind:
                    path, patterns = signature.files[0]
                    candidate = (format_.id, index, _literals_of(patterns))
                    self._by_path.setdefault(path, []).append(candidate)
                    all_paths.update(path for path, _ in signature.files)
        self._wanted = WantedPaths(all_paths)
        self._literals_by_path = {
            path: {literal for _, _, literals in candidates for literal in literals}
            for path, candidates in self._by_path.items()
        }

    def matches(
        self,
        formats: Mapping[str, CompiledFormat],
        reader: ByteReader,
        report_error: Callable[[Message], None],
        file_name: str = "",
    ) -> Iterator[tuple[CompiledFormat, CompiledContainerSignature, list[Evidence]]]:
        """Yield each format that matches, with one signature that does and its evidence.

        DROID lets a later part of a sequence lie beyond the offset that is stated for it. Such a
        loose match counts here too, unless another format matches as its signature is written.
        """
        try:
            container = OpenContainer(self._kind, reader, self._wanted, file_name)
        except DamagedData as error:
            report_error(error.message)
            return

        strict_matches = {}
        loose_matches = {}
        for format_id, index in self._shortlist(container):
            if format_id in strict_matches:
                continue
            format_ = formats[format_id]
            signature = format_.container_signatures[index]
            try:
                evidence = container.evidence_for(signature)
                is_strict = evidence and container.matches_strictly(signature)
            except DamagedData as error:
                report_error(error.message)
                continue
            if evidence and is_strict:
                strict_matches[format_id] = (format_, signature, evidence)
            elif evidence and format_id not in loose_matches:
                loose_matches[format_id] = (format_, signature, evidence)
        yield from (strict_matches or loose_matches).values()

    def _shortlist(self, container: OpenContainer) -> Iterator[tuple[str, int]]:
        """Yield the signatures whose first file is there, and may hold their literals."""
        for path in sorted(container.entries):
            missing = set()
            wanted = self._literals_by_path.get(path)
            if wanted and (small_file := container.small_file(path)):
                data = small_file.read(0, small_file.size)
                missing = {literal for literal in wanted if literal not in data}
            for format_id, index, literals in self._by_path.get(path, ()):
                if missing.isdisjoint(literals):
                    yield format_id, index


def _literals_of(patterns: Iterable[Pattern]) -> frozenset[bytes]:
    """Return the literals of those patterns that have no branching, and so need them all."""
    literals: set[bytes] = set()
    for pattern in patterns:
        pieces = [node for node in pattern.nodes if isinstance(node, Piece)]
        if len(pieces) == len(pattern.nodes):
            literals.update(piece.example for piece in pieces if not piece.regex)
    return frozenset(literals)
