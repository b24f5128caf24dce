"""The tables that lead from a file to the few formats that it may be."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from portal.identify.binary import BinaryIndex
from portal.identify.compiler import CompiledFormat
from portal.identify.containers import CONTAINER_CLASSES, ContainerIndex


class FormatIndex(NamedTuple):
    """Formats by id, with tables that name them only by id, so that they can be loaded late."""

    formats: Mapping[str, CompiledFormat]
    binary: BinaryIndex
    containers: dict[str, ContainerIndex]
    ids_by_extension: Mapping[str, list[str]]

    @classmethod
    def of(cls, formats: Iterable[CompiledFormat]) -> "FormatIndex":
        by_id = {format_.id: format_ for format_ in formats}
        ids_by_extension: dict[str, list[str]] = {}
        for format_ in by_id.values():
            for extension in format_.extensions:
                ids_by_extension.setdefault(extension, []).append(format_.id)
        containers = {kind: ContainerIndex(kind, by_id.values()) for kind in CONTAINER_CLASSES}
        return cls(by_id, BinaryIndex(by_id.values()), containers, ids_by_extension)

    def with_extension(self, extension: str) -> list[CompiledFormat]:
        return [self.formats[format_id] for format_id in self.ids_by_extension.get(extension, ())]
