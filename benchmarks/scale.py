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

import psycopg
from harness import PRONOM, Targets, environment, fetch, gdfr, megabytes, opened, portal, rates

_FORMAT_ID = re.compile(r"(?<=FormatID>)\d+")
_PUID = re.compile(r"(?<=<Identifier>)(x-)?fmt/\d+")


def reports() -> list[str]:
    with zipfile.ZipFile(PRONOM / "pronom-xml-v118.zip") as archive:
        return [archive.read(name).decode() for name in archive.namelist() if name.endswith(".xml")]


def write_release(path: Path, originals: list[str], size: int) -> Path:
    """Formats fmt/1 to fmt/`size`, each related to others of its own copy."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for index, report in zip(range(size), cycle(originals)):
            shift = index // len(originals) * 10_000
            copy = _FORMAT_ID.sub(lambda found, shift=shift: str(int(found[0]) + shift), report)
            archive.writestr(f"{index}.xml", _PUID.sub(f"fmt/{index + 1}", copy))
    return path


def build(folder: Path, originals: list[str], size: int, **settings: str) -> tuple[dict, float]:
    """A node of this size, and the seconds that its import took for each thousand records."""
    name = f"{size}-{secrets.token_hex(4)}"
    env = environment(folder / name, **settings)
    gdfr(env, "init", "--empty")
    took = gdfr(env, "import", write_release(folder / f"{name}.zip", originals, size))
    print(f"        Imported {size:,} in {took:.0f} s", flush=True)
    return env, took / size * 1000


def loads(originals: list[str], size: int) -> tuple[list[str], list[str]]:
    names = (re.search("<FormatName>([^<]*)", report)[1].lower() for report in originals)
    used = [word for name in names for word in re.findall("[a-z]{3,}", name)]
    return (
        [f"/fmt/{number}" for number in random.Random(1).sample(range(1, size + 1), 1800)],
        [f"/search?q={word}" for word in random.Random(1).sample(used, 450)],
    )


def compare(small: dict, large: dict, originals: list[str], size: int) -> list[tuple]:
    """For record pages and for searches, the rates at a tenth of `size` and at `size`."""
    with portal(small) as (one, _), portal(large) as (other, _):
        pairs = zip(loads(originals, size // 10), loads(originals, size), strict=True)
        measured = [rates((one, few), (other, many)) for few, many in pairs]
    return [(what, *pair) for what, pair in zip(("Record page", "Search"), measured, strict=True)]


def national_settings() -> dict[str, str]:
    prefix = "GDFR_TEST_"
    settings = {k.removeprefix(prefix): v for k, v in os.environ.items() if k.startswith(prefix)}
    server, name = settings["DATABASE_URL"], f"scale_{secrets.token_hex(4)}"
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return settings | {"DATABASE_URL": f"{server.rpartition('/')[0]}/{name}"}


def export_memory(env: dict) -> tuple[float, float, float, float]:
    """A worker's memory early in an export of everything and at its peak; its size; its time."""
    with portal(env) as (port, worker):
        fetch(port, "/search?q=image")
        samples, size, start = [], 0, time.perf_counter()
        with opened(port, "/search.xml") as response:
            while chunk := response.read(4_000_000):
                size += len(chunk)
                samples.append(megabytes(worker, "VmRSS"))
        return samples[len(samples) // 10], max(samples), size / 1e6, time.perf_counter() - start


def main() -> int:
    targets, originals = Targets(), reports()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        (small, _), (large, _) = (build(folder, originals, size) for size in (2_500, 25_000))
        for what, few, many in compare(small, large, originals, 25_000):
            measured = f"{many:.0f} a second, {few / many:.2f} times as slow as {few:.0f} at 2,500"
            targets.report(f"{what} at 25,000 on SQLite", measured, "2 times", few <= 2 * many)
        if "GDFR_TEST_DATABASE_URL" not in os.environ:
            sys.exit("The rest needs PostgreSQL and Elasticsearch: run it under .ci/with-services")

        (small, tenth), (large, whole) = (
            build(folder, originals, size, **national_settings()) for size in (25_000, 250_000)
        )
        measured = f"{whole:.2f} s a thousand, {whole / tenth:.2f} times {tenth:.2f} at 25,000"
        targets.report("Import of 250,000", measured, "linear, to 1.25", whole <= 1.25 * tenth)
        for what, few, many in compare(small, large, originals, 250_000):
            print(f"        {what} at 250,000: {many:.0f} a second; at 25,000: {few:.0f}")
        early, peak, size, took = export_memory(large)
        measured = (
            f"{early:.0f} MB early, {peak:.0f} MB at most, over {size:.0f} MB in {took:.0f} s"
        )
        targets.report(
            "Memory in an export of 250,000", measured, "flat, to 1.1", peak <= 1.1 * early
        )
    return targets.missed


if __name__ == "__main__":
    sys.exit(main())
