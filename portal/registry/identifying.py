"""Identifying files from a program."""

import os

from portal.identify.answers import Answer
from portal.identify.cache import CompiledFormats, read_cache
from portal.identify.engine import Identifier
from portal.settings import Settings, load_settings
from portal.store.position import peek_end_of_log


def identify(path: str | os.PathLike[str], settings: Settings | None = None) -> Answer:
    """Identify the format of one file. For many files, call `open_identifier()` and reuse it."""
    return open_identifier(settings).identify_path(path)


def open_identifier(settings: Settings | None = None, *, portable: bool = False) -> Identifier:
    """Return an identifier for the formats that a node has now, by default the one in GDFR_HOME."""
    return current_formats(settings or load_settings()).identifier(portable=portable)


def current_formats(settings: Settings) -> CompiledFormats:
    """Return a node's compiled formats. The node is opened only if their cache is out of date."""
    compiled = read_cache(settings.home)
    if compiled is None or compiled.cursor != peek_end_of_log(settings):
        from portal.registry.node import open_node  # slow to import, and seldom needed

        with open_node(settings) as node:
            compiled = node.matcher.catch_up()
    return compiled
