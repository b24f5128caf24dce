"""The ways in which a file is damaged, and a node's folder to try them on."""

import hashlib
import os
import random
import shutil
import sqlite3
import subprocess
from contextlib import closing

from click.testing import CliRunner

from portal.cli.main import main
from tests.support.web import installed

PAGE = 4096
DEPOSIT = random.Random(1).randbytes(30_000)
DEPOSIT_HASH = hashlib.sha256(DEPOSIT).hexdigest()
DEPOSIT_URL = f"/records/local:manual/files/{DEPOSIT_HASH}"


def overwrite(path, offset, data):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(data)


def _noise(size):
    return random.Random(size).randbytes(size)


def _garble_middle(path):
    size = path.stat().st_size
    if size > 4 * PAGE:
        overwrite(path, size // 2 // PAGE * PAGE, _noise(PAGE))
    else:
        overwrite(path, size // 2, _noise(max(size // 8, 1)))


def _put_folder(path):
    path.unlink()
    path.mkdir()
    (path / "stray").write_text("not the node's")


HARMS = {
    "truncated": lambda path: os.truncate(path, path.stat().st_size // 2),
    "emptied": lambda path: os.truncate(path, 0),
    "zeroed": lambda path: overwrite(path, 0, bytes(path.stat().st_size)),
    "random": lambda path: overwrite(path, 0, _noise(path.stat().st_size)),
    "middle": _garble_middle,
    "missing": lambda path: path.unlink(),
    "folder": _put_folder,
}


def root_page_offset(path, name):
    """Where the first page of a table or an index is in a SQLite file."""
    with closing(sqlite3.connect(path)) as connection:
        query = "SELECT rootpage FROM sqlite_master WHERE name = ?"
        return (connection.execute(query, (name,)).fetchone()[0] - 1) * PAGE


def replace_bytes(path, old, new):
    """Change a file wherever it has these bytes, in a way that leaves its structure whole."""
    data = path.read_bytes()
    assert old in data
    overwrite(path, 0, data.replace(old, new))


def deposit_path(home):
    return home / "files" / DEPOSIT_HASH[:2] / DEPOSIT_HASH


def copy_home(home, target):
    return shutil.copytree(home, target)


def run(home, *arguments, status=0, answer=""):
    """Run a command as a process, check that it gives no traceback, and return its output."""
    result = subprocess.run(
        [installed("gdfr"), *map(str, arguments)],
        env=os.environ | {"GDFR_HOME": str(home)},
        input=answer,
        capture_output=True,
        text=True,
        timeout=120,
    )
    output = result.stdout + result.stderr
    assert "Traceback" not in output, output
    assert result.returncode == status, output
    return output


def run_here(home, *arguments):
    """Run a command in this process, which is quicker. What would be a traceback is raised."""
    runner = CliRunner(env={"GDFR_HOME": str(home)})
    return runner.invoke(main, list(map(str, arguments)), catch_exceptions=False)
