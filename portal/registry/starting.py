"""First start: a node that is ready to serve, with no network and no questions."""

from portal.errors import PortalError
from portal.registry.importing.ingest import import_starter
from portal.registry.importing.options import Progress, no_progress
from portal.registry.node import NoDatabase, Node, NoNode, create_node, creation_lock, open_node
from portal.settings import Settings

_STARTER_MARKER = "starter.pending"
"""A file that is in the node's folder until the starter data is in, so a killed start resumes."""


def make_node(
    settings: Settings,
    name: str | None = None,
    *,
    empty: bool = False,
    progress: Progress = no_progress,
) -> Node:
    """Create a node and import the starter data, unless it is to be `empty` or a mirror.

    A creation that was interrupted is finished. If a complete node exists, PortalError is raised.
    """
    with creation_lock(settings):
        marker = settings.home / _STARTER_MARKER
        if node := _open_if_exists(settings):
            if marker.exists():
                return _finish_setup(node, progress)
            node.close()
            raise PortalError(f"there is already a node in {settings.home}")

        marker.unlink(missing_ok=True)
        if not empty and settings.mode != "mirror":
            marker.touch()
        return _finish_setup(create_node(settings, name), progress)


def start_node(settings: Settings, progress: Progress = no_progress) -> Node:
    """Open the node, making it first if there is none."""
    with creation_lock(settings):
        if node := _open_if_exists(settings):
            return _finish_setup(node, progress)
        return make_node(settings, progress=progress)


def _open_if_exists(settings: Settings) -> Node | None:
    try:
        return open_node(settings)
    except NoDatabase:
        raise
    except NoNode:
        return None


def _finish_setup(node: Node, progress: Progress) -> Node:
    """Import the starter data if that is still to be done, and bring the index up to date."""
    marker = node.settings.home / _STARTER_MARKER
    if marker.exists():
        with node.store.reading() as snapshot:
            is_empty = snapshot.end_of_log().position == 0
        if is_empty:
            import_starter(node, progress)
        marker.unlink()
    node.update_followers(lambda done, total: progress("Indexing", done, total))
    return node
