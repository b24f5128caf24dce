"""First start: a node that is ready to serve, with no network and no question."""

from portal.errors import PortalError
from portal.registry.importing.ingest import import_starter
from portal.registry.importing.options import Progress, no_progress
from portal.registry.node import Node, NoNode, create_node, creation_lock, open_node
from portal.settings import Settings

_STARTER_OWED = "starter.pending"
"""Stands in the node's folder until the starter data is in, so that a killed start resumes."""


def make_node(
    settings: Settings,
    name: str | None = None,
    *,
    empty: bool = False,
    progress: Progress = no_progress,
) -> Node:
    with creation_lock(settings):
        marker = settings.home / _STARTER_OWED
        if node := _existing(settings):
            if marker.exists():
                return _with_starter(node, progress)
            node.close()
            raise PortalError(f"there is already a node in {settings.home}")
        marker.unlink(missing_ok=True)
        if not empty and settings.mode != "mirror":
            marker.touch()
        return _with_starter(create_node(settings, name), progress)


def start_node(settings: Settings, progress: Progress = no_progress) -> Node:
    """Open the node, making it first if there is none."""
    with creation_lock(settings):
        node = _existing(settings)
        return _with_starter(node, progress) if node else make_node(settings, progress=progress)


def _existing(settings: Settings) -> Node | None:
    try:
        return open_node(settings)
    except NoNode:
        return None


def _with_starter(node: Node, progress: Progress) -> Node:
    marker = node.settings.home / _STARTER_OWED
    if marker.exists():
        with node.store.reading() as snapshot:
            untouched = snapshot.end_of_log().position == 0
        if untouched:
            import_starter(node, progress)
        marker.unlink()
    node.update_followers(lambda done, total: progress("Indexing", done, total))
    return node
