"""Keeps what `gdfr identify` says about each format, so that it seldom has to open the node."""

import json
import os
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, Self

from portal import __version__, disk
from portal.quick_settings import AnySettings, full_settings

if TYPE_CHECKING:
    from portal.registry.node import Node

_FILE_NAME = "summaries.cache"


def forget_summaries(settings: AnySettings) -> None:
    disk.make_way_for_file(settings.home / _FILE_NAME)
    (settings.home / _FILE_NAME).unlink(missing_ok=True)


class SummaryCache:
    """The lines about each format, as of one `cursor` in the change log. Use it with `with`."""

    def __init__(self, settings: AnySettings, cursor: tuple[str, int]) -> None:
        self._settings = settings
        self._path = settings.home / _FILE_NAME
        self._key = [__version__, *cursor]
        self._stack = ExitStack()
        self._node: Node | None = None
        self._lines: dict[str, list[str]] = {}
        with suppress(OSError, ValueError, TypeError):
            key, lines = json.loads(disk.without_checksum(self._path.read_bytes()))
            self._lines = dict(lines) if key == self._key else {}

    def lines(self, format_id: str) -> list[str]:
        if format_id not in self._lines:
            self._lines[format_id] = self._summarise(format_id)
        return self._lines[format_id]

    def _summarise(self, format_id: str) -> list[str]:
        # These are slow to import, and seldom needed.
        from portal.planning.summaries import summaries, summary_lines
        from portal.registry.node import open_node

        self._node = self._node or self._stack.enter_context(
            open_node(full_settings(self._settings))
        )
        with self._node.snapshot() as snapshot:
            summary = summaries(snapshot, [format_id]).get(format_id)
        return list(summary_lines(summary)) if summary else []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        """Save what was added. A folder that is full or read-only costs only speed."""
        self._stack.close()
        if self._node:
            part = self._path.with_suffix(f".{os.getpid()}.part")
            with suppress(OSError):
                part.write_bytes(disk.with_checksum(json.dumps([self._key, self._lines]).encode()))
                disk.make_way_for_file(self._path)
                part.replace(self._path)
