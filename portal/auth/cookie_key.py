"""The key that signs session cookies and CSRF tokens."""

import re
from contextlib import suppress

from portal import disk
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
        key = path.read_text("ascii").strip()
        if re.fullmatch("[!-~]{64,}", key):  # a file that is cut short or zeroed can be guessed
            return key

    key = node.store.newest_key.derived_secret("cookies").hex()
    with suppress(OSError):
        disk.make_way_for_file(path)
        write_private(path, key)
    return key
