"""The key that signs session cookies and CSRF tokens."""

from contextlib import suppress

from portal.registry.node import Node
from portal.store.keys import write_private

FILE_NAME = "cookie.key"


def cookie_key(node: Node) -> str:
    """Read the key from the node's folder, where it outlives a rotation of the node's own key.

    The first one is derived from the node's key, so workers that start together agree on it, even
    if the folder cannot be written.
    """
    path = node.settings.home / FILE_NAME
    with suppress(OSError, UnicodeDecodeError):
        if key := path.read_text("ascii").strip():
            return key

    key = node.store.key.derived_secret("cookies").hex()
    with suppress(OSError):
        write_private(path, key)
    return key
