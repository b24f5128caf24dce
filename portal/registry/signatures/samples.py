"""The workbench's sample files, which are kept for an hour after their last use."""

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
MAX_BENCH_BYTES = 100_000_000
MAX_ALL_BYTES = 2_000_000_000
_KEPT_SECONDS = 3600


class Sample(NamedTuple):
    name: str
    path: Path


class Bench:
    """One person's samples. Whoever has the `token` has the bench."""

    def __init__(self, node: Node, token: str) -> None:
        self.token = token if re.fullmatch("[0-9a-f]{32}", token) else secrets.token_hex(16)
        self._folder = _benches(node) / self.token
        if self._folder.is_dir():
            self._folder.touch()

    @property
    def samples(self) -> list[Sample]:
        names = sorted(self._folder.glob("*.name"))
        return [Sample(one.read_text("utf-8"), one.with_suffix("")) for one in names]

    def add(self, files: Iterable[tuple[str, IO[bytes]]]) -> None:
        for name, stream in files:
            size, held = stream.seek(0, 2), self.samples
            if len(held) >= MAX_SAMPLES or size + _size(self._folder) > MAX_BENCH_BYTES:
                text = N_("The workbench holds up to 20 samples, of 100 MB in all.")
                raise Refused(text, "samples")
            if size + _size(self._folder.parent) > MAX_ALL_BYTES:
                raise Refused(N_("The workbench is full. Try again in an hour."), "samples")
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            path = self._folder / f"{time.time_ns()}{secrets.token_hex(2)}"
            stream.seek(0)
            with path.open("wb") as file:
                shutil.copyfileobj(stream, file)
            path.with_suffix(".name").write_text(name[:255], "utf-8", "replace")

    def remove(self, key: str) -> None:
        for _, path in self.samples:
            if path.name == key:
                path.with_suffix(".name").unlink()
                path.unlink()

    def clear(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)


def forget_old_samples(node: Node) -> None:
    for folder in _benches(node).glob("*"):
        with suppress(FileNotFoundError):
            if folder.stat().st_mtime < time.time() - _KEPT_SECONDS:
                shutil.rmtree(folder)


def _benches(node: Node) -> Path:
    return node.settings.home / "workbench"


def _size(folder: Path) -> int:
    total = 0
    for path in folder.rglob("*"):
        with suppress(FileNotFoundError):
            total += path.stat().st_size
    return total
