"""Keeps what `gdfr identify` says about each format, so that it seldom has to open the node."""

import json
from contextlib import ExitStack
from typing import TYPE_CHECKING, Self

from portal import __version__
from portal.quick_settings import AnySettings, full_settings
from portal.registry.caching.folder import CacheEntry, CacheFolder

if TYPE_CHECKING:
    from portal.registry.node import Node

_KEY = "summaries"


class SummaryCache:
    """The lines about each format, as of one `cursor` in the change log. Use it with `with`."""

    def __init__(self, settings: AnySettings, cursor: tuple[str, int]) -> None:
        self._settings = settings
        self._folder = CacheFolder(settings.home)
        epoch, self._position = cursor
        self._basis = f"{__version__} {epoch}"
        self._stack = ExitStack()
        self._node: Node | None = None
        entry = self._folder.get(_KEY)
        is_current = entry and (entry.basis, entry.position) == (self._basis, self._position)
        self._lines: dict[str, list[str]] = json.loads(entry.data) if entry and is_current else {}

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
        self._stack.close()
        if self._node:
            data = json.dumps(self._lines).encode()
            self._folder.put(_KEY, CacheEntry(self._basis, self._position, "", "", "", data))
