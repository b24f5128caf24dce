"""Identifying the files that someone has uploaded. They are not kept."""

from collections.abc import Sequence, Sized
from typing import BinaryIO

from portal.identify.answers import Answer
from portal.model.messages import N_
from portal.registry.node import Node
from portal.registry.permissions import Refused

MAX_FILES = 200


def check_file_count(files: Sized) -> None:
    if not 0 < len(files) <= MAX_FILES:
        raise Refused(N_("Choose from 1 to %(limit)s files."), "files", limit=MAX_FILES)


def identify_uploads(
    node: Node, files: Sequence[tuple[str, BinaryIO]], hashes: Sequence[str]
) -> list[Answer]:
    """Identify files, given as names and streams. `hashes` names the checksums to add."""
    identifier = node.matcher.identifier()
    return [identifier.identify_file(stream, name, hashes) for name, stream in files]
