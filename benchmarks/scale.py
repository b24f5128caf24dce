"""Ten times PRONOM on the defaults, and a hundred times on PostgreSQL and Elasticsearch.

Larger registries are copies of release 118 under new PUIDs, so a search finds ten or a hundred
times as much. Run it as `.ci/with-services .venv/bin/python benchmarks/scale.py`.
"""

import os
import random
import re
import secrets
import sys
import tempfile
import time
import zipfile
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import psycopg
from harness import (
    PRONOM,
    Targets,
    environment,
    fetch,
    median_rates,
    memory_megabytes,
    open_response,
    run_gdfr,
    run_portal,
)

_FORMAT_ID = re.compile(r"(?<=FormatID>)\d+")
_PUID = re.compile(r"(?<=<Identifier>)(x-)?fmt/\d+")


class BuiltNode(NamedTuple):
    """A node of `size` formats, and the seconds that its import took for each thousand."""

    env: dict[str, str]
    size: int
    seconds_per_thousand: float


def read_reports() -> list[str]:
    with zipfile.ZipFile(PRONOM / "pronom-xml-v118.zip") as archive:
        return [archive.read(name).decode() for name in archive.namelist() if name.endswith(".xml")]


def write_release(path: Path, originals: list[str], size: int) -> Path:
    """Write a release of the formats fmt/1 to fmt/`size`, each related to others of its copy."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for index, report in zip(range(size), cycle(originals)):
            copy_number = index // len(originals)
            copy = shift_format_ids(report, copy_number * 10_000)
            archive.writestr(f"{index}.xml", _PUID.sub(f"fmt/{index + 1}", copy))
    return path


def shift_format_ids(report: str, offset: int) -> str:
    return _FORMAT_ID.sub(lambda match: str(int(match[0]) + offset), report)


def build_node(folder: Path, originals: list[str], size: int, **settings: str) -> BuiltNode:
    name = f"{size}-{secrets.token_hex(4)}"
    env = environment(folder / name, **settings)
    run_gdfr(env, "init", "--empty")
    seconds = run_gdfr(env, "import", write_release(folder / f"{name}.zip", originals, size))
    print(f"        Imported {size:,} in {seconds:.0f} s", flush=True)
    return BuiltNode(env, size, seconds / size * 1000)


def sample_paths(originals: list[str], size: int) -> dict[str, list[str]]:
    """Return the paths to request from a node of this size, for each kind of page."""
    names = (re.search("<FormatName>([^<]*)", report)[1].lower() for report in originals)
    name_words = [word for name in names for word in re.findall("[a-z]{3,}", name)]
    numbers = random.Random(1).sample(range(1, size + 1), 1800)
    words = random.Random(1).sample(name_words, 450)
    return {
        "Record page": [f"/fmt/{number}" for number in numbers],
        "Search": [f"/search?q={word}" for word in words],
    }


def compare_rates(
    small: BuiltNode, large: BuiltNode, originals: list[str]
) -> dict[str, list[float]]:
    """Return, for each kind of page, the request rates of the small node and the large one."""
    small_paths = sample_paths(originals, small.size)
    large_paths = sample_paths(originals, large.size)
    with run_portal(small.env) as small_server, run_portal(large.env) as large_server:
        return {
            label: median_rates(
                (small_server.port, small_paths[label]), (large_server.port, large_paths[label])
            )
            for label in small_paths
        }


def create_service_settings() -> dict[str, str]:
    """Create a PostgreSQL database, and return the settings for it and the other test services."""
    prefix = "GDFR_TEST_"
    settings = {
        name.removeprefix(prefix): value
        for name, value in os.environ.items()
        if name.startswith(prefix)
    }
    database_name = f"scale_{secrets.token_hex(4)}"
    with psycopg.connect(settings["DATABASE_URL"], autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {database_name}")
    server_url = settings["DATABASE_URL"].rpartition("/")[0]
    return settings | {"DATABASE_URL": f"{server_url}/{database_name}"}


def measure_export(node: BuiltNode, targets: Targets) -> None:
    """Compare a worker's memory early in an export of everything with its peak."""
    memory_samples = []
    size = 0
    with run_portal(node.env) as portal:
        fetch(portal.port, "/search?q=image")
        start = time.perf_counter()
        with open_response(portal.port, "/search.xml") as response:
            while chunk := response.read(4_000_000):
                size += len(chunk)
                memory_samples.append(memory_megabytes(portal.pid, "VmRSS"))
        seconds = time.perf_counter() - start

    early = memory_samples[len(memory_samples) // 10]
    peak = max(memory_samples)
    measured = (
        f"{early:.0f} MB early, {peak:.0f} MB at most, over {size / 1e6:.0f} MB in {seconds:.0f} s"
    )
    targets.report("Memory in an export of 250,000", measured, "flat, to 1.1", peak <= 1.1 * early)


def measure_on_sqlite(folder: Path, originals: list[str], targets: Targets) -> None:
    small = build_node(folder, originals, 2_500)
    large = build_node(folder, originals, 25_000)
    for label, (small_rate, large_rate) in compare_rates(small, large, originals).items():
        ratio = small_rate / large_rate
        measured = (
            f"{large_rate:.0f} a second, {ratio:.2f} times as slow as {small_rate:.0f} at 2,500"
        )
        targets.report(f"{label} at 25,000 on SQLite", measured, "2 times", ratio <= 2)


def measure_on_services(folder: Path, originals: list[str], targets: Targets) -> None:
    small = build_node(folder, originals, 25_000, **create_service_settings())
    large = build_node(folder, originals, 250_000, **create_service_settings())
    ratio = large.seconds_per_thousand / small.seconds_per_thousand
    measured = (
        f"{large.seconds_per_thousand:.2f} s a thousand, "
        f"{ratio:.2f} times {small.seconds_per_thousand:.2f} at 25,000"
    )
    targets.report("Import of 250,000", measured, "linear, to 1.25", ratio <= 1.25)

    for label, (small_rate, large_rate) in compare_rates(small, large, originals).items():
        print(f"        {label} at 250,000: {large_rate:.0f} a second; at 25,000: {small_rate:.0f}")
    measure_export(large, targets)


def main() -> int:
    targets = Targets()
    originals = read_reports()
    with tempfile.TemporaryDirectory() as temporary:
        measure_on_sqlite(Path(temporary), originals, targets)
        if "GDFR_TEST_DATABASE_URL" not in os.environ:
            sys.exit("The rest needs PostgreSQL and Elasticsearch: run it under .ci/with-services")
        measure_on_services(Path(temporary), originals, targets)
    return targets.missed


if __name__ == "__main__":
    sys.exit(main())
