"""The workbench's sample files, which are kept for an hour after their last use."""

import os
import re
import secrets
import shutil
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple

from portal.model.messages import N_
from portal.registry.node import Node
from portal.registry.permissions import Refused

MAX_SAMPLES = 20
MAX_FOLDER_BYTES = 100_000_000
MAX_ALL_BYTES = 2_000_000_000
_KEPT_SECONDS = 3600


class Sample(NamedTuple):
    """An uploaded file: the name that it came with, and where it is stored."""

    name: str
    path: Path


class SampleFolder:
    """One person's samples. Whoever has the `token` may use them.

    A malformed token is replaced by a new one. Each sample is stored under a generated name, beside
    a `.name` file that has its original name.
    """

    def __init__(self, node: Node, token: str) -> None:
        self.token = token if re.fullmatch("[0-9a-f]{32}", token) else secrets.token_hex(16)
        self._folder = workbench_folder(node) / self.token
        if self._folder.is_dir():
            self._folder.touch()

    @property
    def samples(self) -> list[Sample]:
        name_files = sorted(self._folder.glob("*.name"))
        return [Sample(path.read_text("utf-8"), path.with_suffix("")) for path in name_files]

    def add(self, files: Iterable[tuple[str, IO[bytes]]]) -> None:
        """Store files, given as names and streams, until one does not fit."""
        for name, stream in files:
            size = stream.seek(0, os.SEEK_END)
            self._check_room_for(size)

            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            path = self._folder / f"{time.time_ns()}{secrets.token_hex(2)}"
            stream.seek(0)
            with path.open("wb") as file:
                shutil.copyfileobj(stream, file)
            path.with_suffix(".name").write_text(name[:255], "utf-8", "replace")

    def _check_room_for(self, size: int) -> None:
        if len(self.samples) >= MAX_SAMPLES or size + _folder_size(self._folder) > MAX_FOLDER_BYTES:
            raise Refused(N_("The workbench holds up to 20 samples, of 100 MB in all."), "samples")
        if size + _folder_size(self._folder.parent) > MAX_ALL_BYTES:
            raise Refused(N_("The workbench is full. Try again in an hour."), "samples")

    def remove(self, stored_name: str) -> None:
        """Delete the sample that is stored under this generated name, if there is one."""
        for _, path in self.samples:
            if path.name == stored_name:
                path.with_suffix(".name").unlink()
                path.unlink()

    def clear(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)


def forget_old_samples(node: Node) -> None:
    """Delete the samples of everyone who has not used theirs for an hour."""
    for folder in workbench_folder(node).glob("*"):
        with suppress(FileNotFoundError):
            if folder.stat().st_mtime < time.time() - _KEPT_SECONDS:
                shutil.rmtree(folder)


def workbench_folder(node: Node) -> Path:
    return node.settings.home / "workbench"


def _folder_size(folder: Path) -> int:
    total = 0
    for path in folder.rglob("*"):
        with suppress(FileNotFoundError):
            total += path.stat().st_size
    return total
