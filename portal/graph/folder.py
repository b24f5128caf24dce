"""The folder of triple stores. Using it does not load pyoxigraph, which costs a worker 10 MB."""

import shutil
from pathlib import Path

from filelock import FileLock

from portal import disk


def forget_graph(folder: Path) -> None:
    """Delete every triple store, since each may hold what was redacted."""
    if folder.is_dir():
        with lock_folder(folder):
            for path in folder.iterdir():
                shutil.rmtree(path, ignore_errors=True)


def lock_folder(folder: Path) -> FileLock:
    disk.make_folder(folder)
    disk.make_way_for_file(folder / "lock")
    return FileLock(folder / "lock")
