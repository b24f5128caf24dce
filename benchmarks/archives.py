"""Looking inside archives: very many members, and archives that would unpack to 100 GB."""

import bz2
import gzip
import json
import lzma
import multiprocessing
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from harness import ROOT, Targets, environment, program_path, run_gdfr

sys.path.append(str(ROOT))
from tests.support.archives import GIF, PDF, tar_entry, zip_of

FILE_COUNT = 100_000
TARGET_MEGABYTES = 250
TARGET_SECONDS = 30
ADDRESS_SPACE_CAP = 1_000_000_000
BOMB_BYTES = 100_000_000_000
PIECE_BYTES = 50_000_000


class Scan(NamedTuple):
    """What a scan reported, and its cost. The memory is the peak of its largest process."""

    file_count: int
    stopped_count: int
    seconds: float
    megabytes: float


def cap_memory() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (ADDRESS_SPACE_CAP, ADDRESS_SPACE_CAP))


def scan(env: dict[str, str], path: Path, *options: str) -> Scan:
    command = [program_path("gdfr"), "identify", "--archives", "--json", *options, str(path)]
    file_count = 0
    stopped_count = 0
    start = time.perf_counter()
    with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, preexec_fn=cap_memory) as child:
        for line in child.stdout:
            if line.startswith(b'{"filename"'):
                file_count += 1
                if "would pass the limit" in json.loads(line.rstrip(b",\n"))["errors"]:
                    stopped_count += 1
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{command} failed")
    return Scan(file_count, stopped_count, time.perf_counter() - start, usage.ru_maxrss / 1024)


def measure_many_files(scratch: Path, env: dict[str, str], targets: Targets) -> None:
    path = scratch / "many.tar.gz"
    kinds = (("pdf", PDF), ("gif", GIF), ("txt", b"A line of text.\n" * 100))
    with gzip.open(path, "wb", compresslevel=1) as file:
        for number in range(FILE_COUNT):
            extension, data = kinds[number % len(kinds)]
            file.write(tar_entry(f"box {number // 500}/{number}.{extension}", data))
        file.write(bytes(2 * tarfile.BLOCKSIZE))

    for workers in ("1", "2"):
        result = scan(env, path, "--workers", workers)
        targets.report(
            f"{result.file_count - 2:,} files in a tar.gz, --workers {workers}",
            f"{result.megabytes:.0f} MB, in {result.seconds:.1f} s",
            f"all {FILE_COUNT:,}, in under {TARGET_MEGABYTES} MB",
            result.file_count - 2 == FILE_COUNT and result.megabytes < TARGET_MEGABYTES,
        )


def bombs() -> Iterator[tuple[str, bytes]]:
    """Yield archives that would each unpack to 100 GB of zeros."""
    piece = bytes(PIECE_BYTES)
    piece_count = BOMB_BYTES // PIECE_BYTES
    yield "streams.bz2", bz2.compress(piece) * piece_count
    yield "streams.xz", lzma.compress(piece, preset=0) * piece_count

    inner = zip_of({f"{number}.bin": piece for number in range(10)})
    copies = {f"{number}.zip": inner for number in range(piece_count // 10)}
    yield "nested.zip", zip_of(copies)

    sparse = {"GNU.sparse.map": f"{BOMB_BYTES - 1},1", "GNU.sparse.size": str(BOMB_BYTES)}
    yield "sparse.tar", tar_entry("disk.img", b"\0", pax_headers=sparse)


def write_bombs(folder: Path) -> None:
    folder.mkdir()
    for name, data in bombs():
        (folder / name).write_bytes(data)


def measure_bombs(scratch: Path, env: dict[str, str], targets: Targets) -> None:
    # In a process of its own, because a child's peak memory starts from its parent's.
    writer = multiprocessing.Process(target=write_bombs, args=[scratch / "bombs"])
    writer.start()
    writer.join()
    for path in sorted((scratch / "bombs").iterdir()):
        result = scan(env, path)
        is_cheap = result.seconds < TARGET_SECONDS and result.megabytes < TARGET_MEGABYTES
        targets.report(
            f"100 GB in {path.name}, of {path.stat().st_size / 1000:,.0f} KB",
            f"{result.stopped_count:,} stopped, {result.seconds:.1f} s, {result.megabytes:.0f} MB",
            f"stopped in under {TARGET_SECONDS} s and {TARGET_MEGABYTES} MB",
            result.stopped_count > 0 and is_cheap,
        )


def main() -> int:
    targets = Targets()
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        env = environment(scratch / "node")
        run_gdfr(env, "init")
        run_gdfr(env, "identify", __file__)  # compiles the signatures
        measure_many_files(scratch, env, targets)
        measure_bombs(scratch, env, targets)
    return targets.missed


if __name__ == "__main__":
    sys.exit(main())
