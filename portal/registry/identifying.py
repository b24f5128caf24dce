"""Identifying files from a program."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from portal.identify.answers import Answer, Hint
from portal.identify.byte_reader import ByteReader
from portal.identify.cache import HINTS_FILE_NAME, CompiledFormats, read_cache, read_fields
from portal.identify.compiler import CompiledFormat
from portal.identify.engine import Identifier
from portal.quick_settings import AnySettings, full_settings, load_quick_settings
from portal.store.position import peek_end_of_log

if TYPE_CHECKING:
    from portal.identify.hints.index import HintIndex
    from portal.settings import Settings


def identify(path: str | os.PathLike[str], settings: "Settings | None" = None) -> Answer:
    """Identify the format of one file. For many files, call `open_identifier()` and reuse it."""
    return open_identifier(settings, hints=True).identify_path(path)


def open_identifier(
    settings: "Settings | None" = None, *, portable: bool = False, hints: bool = False
) -> Identifier:
    """Return an identifier for the formats that a node has now, by default the one in GDFR_HOME.

    With `hints`, an answer that rests on no signature says what other registries suggest.
    """
    node_settings = settings or load_quick_settings()
    identifier = current_formats(node_settings).identifier(portable=portable)
    return identifier.with_hints(LazyHinter(node_settings)) if hints else identifier


def current_formats(settings: AnySettings) -> CompiledFormats:
    """Return a node's compiled formats. The node is opened only if their cache is out of date."""
    compiled = read_cache(settings.home)
    if compiled is None or compiled.cursor != peek_end_of_log(settings):
        from portal.registry.node import open_node  # slow to import, and seldom needed

        with open_node(full_settings(settings)) as node:
            compiled = node.matcher.catch_up()
    return compiled


class LazyHinter:
    """Gives a node's hints, which it loads when the first file needs one."""

    def __init__(self, settings: AnySettings) -> None:
        self._settings = settings
        self._index: HintIndex | None = None

    def __call__(
        self, answer: Answer, reader: ByteReader, doubted: Sequence[CompiledFormat]
    ) -> list[Hint]:
        self._index = self._index or self._load()
        return self._index.hints(answer, reader, doubted)

    def _load(self) -> "HintIndex":
        """The node is opened only if the cache is out of date."""
        from portal.identify.hints.index import CompiledHints, HintIndex

        if fields := read_fields(self._settings.home / HINTS_FILE_NAME):
            compiled = CompiledHints(*fields)
            if compiled.cursor == peek_end_of_log(self._settings):
                return HintIndex(compiled)

        from portal.registry.node import open_node

        with open_node(full_settings(self._settings)) as node:
            return node.hints.index()
