"""Folders that are slow to fill. Each is built once in a run, and all the workers share it."""

import os
import pickle
import shutil
from contextlib import contextmanager

import pytest
from filelock import FileLock

from portal.registry.node import open_node
from portal.settings import Settings


class Prebuilt:
    """A folder that `build(folder)` fills when it is first needed. Tests must not change it."""

    def __init__(self, folder, build):
        self._folder = folder
        self._build = build
        self._result_file = folder.with_suffix(".pickle")

    @property
    def folder(self):
        """The folder, once it is whole. If another worker is building it, this waits."""
        with FileLock(self._folder.with_suffix(".lock")):
            if not self._result_file.exists():
                shutil.rmtree(self._folder, ignore_errors=True)  # left by a build that failed
                self._folder.mkdir(mode=0o700)
                result = self._build(self._folder)
                self._result_file.write_bytes(pickle.dumps(result))
        return self._folder

    @property
    def result(self):
        """What `build` returned."""
        return pickle.loads(self.folder.with_suffix(".pickle").read_bytes())

    @contextmanager
    def copy_node(self, home):
        """Copy the node that is in this folder to `home`, and open the copy."""
        shutil.copytree(self.folder, home, dirs_exist_ok=True)
        with open_node(Settings(home=home)) as node:
            yield node


@pytest.fixture(scope="session")
def prebuilt(tmp_path_factory):
    """A function that makes a Prebuilt from a name and a `build` function."""
    run_folder = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        run_folder = run_folder.parent
    return lambda name, build: Prebuilt(run_folder / f"prebuilt-{name}", build)
