"""Large registries: copies of release 118 under new PUIDs, so that a search finds that much more.

Alone, it compares 25,000 formats with 2,500 on SQLite. Given the `bin` folder of release 1.0.0, it
takes turns with that at 250,000 on PostgreSQL and Elasticsearch, and then grows to a million:

    ELASTIC_HEAP=4g .ci/with-services .venv/bin/python benchmarks/scale.py OTHER/.venv/bin
"""

import argparse
import json
import os
import random
import re
import secrets
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import psycopg
from elasticsearch import Elasticsearch
from harness import (
    PROGRAMS,
    PRONOM,
    Load,
    Ratio,
    Targets,
    environment,
    fetch,
    memory_megabytes,
    open_response,
    page_rates,
    request_rate,
    run_gdfr,
    run_portal,
)

MIN_SPEED_UP = 5
MAX_SLOWDOWN = 2
MAX_IMPORT_GROWTH = 1.25
_SEARCHES = 500
_WARM_UP_SEARCHES = 1_500
_WARM_UP_SECONDS = 30
_FORMAT_ID = re.compile(r"(?<=FormatID>)(\d+)")
_PUID = re.compile(r"(?<=<Identifier>)(?:x-)?fmt/\d+")
_PUID_PLACE = "\0"


def read_reports() -> list[str]:
    with zipfile.ZipFile(PRONOM / "pronom-xml-v118.zip") as archive:
        return [archive.read(name).decode() for name in archive.namelist() if name.endswith(".xml")]


def write_release(path: Path, originals: list[str], size: int, after: int = 0) -> Path:
    """Write `size` formats, from the PUID that follows `after`. Each is related within its copy."""
    # Splitting on a group gives text and format ids by turns.
    templates = [_FORMAT_ID.split(_PUID.sub(_PUID_PLACE, report)) for report in originals]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for index in range(after, after + size):
            copy_number, place = divmod(index, len(templates))
            pieces = list(templates[place])
            pieces[1::2] = [str(int(number) + copy_number * 10_000) for number in pieces[1::2]]
            report = "".join(pieces).replace(_PUID_PLACE, f"fmt/{index + 1}")
            archive.writestr(f"{index}.xml", report)
    return path


class GrowingNode:
    """A node that grows by releases of one size. Its folder remembers what was measured of it.

    `notes["imports"]` has the seconds of each import so far.
    """

    def __init__(
        self, home: Path, step: int, programs: Path = PROGRAMS, *, on_services: bool = True
    ) -> None:
        self.step = step
        self.programs = programs
        self._home = home
        self._notes_file = home / "benchmark.json"
        if self._notes_file.exists():
            self.notes = json.loads(self._notes_file.read_text())
            return
        self.notes = {"settings": create_service_settings() if on_services else {}, "imports": []}
        run_gdfr(self.env, "init", "--empty", programs=programs)
        self.save()

    @property
    def env(self) -> dict[str, str]:
        env = environment(self._home, **self.notes["settings"])
        if self.programs != PROGRAMS:
            env.pop("PYTHONPATH", None)  # it could put this checkout before the other release
        return env

    @property
    def size(self) -> int:
        return self.step * len(self.notes["imports"])

    def grow_to(self, size: int, originals: list[str]) -> None:
        while self.size < size:
            release = self._home.parent / f"formats-{self.size + 1}-{self.size + self.step}.zip"
            if not release.exists():
                unfinished = release.with_suffix(".part")
                write_release(unfinished, originals, self.step, self.size).rename(release)
            seconds = run_gdfr(self.env, "import", release, programs=self.programs)
            self.notes["imports"].append(seconds)
            self.save()
            print(f"{self._home.name}: {self.size:,} after {seconds:.0f} s", file=sys.stderr)

    def save(self) -> None:
        self._notes_file.write_text(json.dumps(self.notes))


def create_service_settings() -> dict[str, str]:
    """Create a PostgreSQL database, and return the settings for it and the other test services."""
    prefix = "GDFR_TEST_"
    settings = {
        name.removeprefix(prefix): value
        for name, value in os.environ.items()
        if name.startswith(prefix)
    }
    if "DATABASE_URL" not in settings:
        sys.exit("This needs PostgreSQL and Elasticsearch: run it under .ci/with-services")
    database_name = f"scale_{secrets.token_hex(4)}"
    with psycopg.connect(settings["DATABASE_URL"], autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {database_name}")
    server_url = settings["DATABASE_URL"].rpartition("/")[0]
    return settings | {"DATABASE_URL": f"{server_url}/{database_name}"}


def search_paths(originals: list[str], count: int, seed: int = 1) -> list[str]:
    """Draw words as often as names use them, so that broad searches are well represented."""
    names = " ".join(re.search("<FormatName>([^<]*)", report)[1] for report in originals)
    words = random.Random(seed).sample(re.findall("[a-z]{3,}", names.lower()), count)
    return [f"/search?q={word}" for word in words]


def record_paths(size: int) -> list[str]:
    return [f"/fmt/{number}" for number in random.Random(1).sample(range(1, size + 1), 1_800)]


def warm_up(port: int, originals: list[str]) -> None:
    """Search for a while, because Elasticsearch is slow until Java has compiled it."""
    paths = search_paths(originals, _WARM_UP_SEARCHES, seed=2)
    deadline = time.monotonic() + _WARM_UP_SECONDS
    while paths and time.monotonic() < deadline:
        request_rate(port, paths[:50])
        del paths[:50]


def forget_searches(node: GrowingNode) -> None:
    """Empty Elasticsearch's cache of answers, as any write to the index would."""
    settings = node.notes["settings"]
    account = (settings["ELASTICSEARCH_USER"], settings["ELASTICSEARCH_PASSWORD"])
    with Elasticsearch(
        settings["ELASTICSEARCH_URL"],
        basic_auth=account,
        ca_certs=settings["ELASTICSEARCH_CA_FILE"],
    ) as client:
        client.indices.clear_cache(request=True)


def compare_searches(
    ours: GrowingNode, theirs: GrowingNode, originals: list[str]
) -> dict[str, Ratio]:
    """Return our rates over theirs for each kind of search, measured once for each size of ours."""
    key = f"searches at {ours.size}"
    if key not in ours.notes:
        drawn = search_paths(originals, _SEARCHES)
        kinds = {"words as drawn": drawn, "each word once": list(dict.fromkeys(drawn))}
        rates = {}
        with run_portal(ours.env) as first, run_portal(theirs.env, theirs.programs) as second:
            warm_up(second.port, originals)
            warm_up(first.port, originals)
            for kind, paths in kinds.items():
                forget_searches(ours)
                rates[kind] = page_rates(Load(first.port, paths), Load(second.port, paths))
        ours.notes[key] = rates
        ours.save()
    return _ratios(ours.notes[key])


def _ratios(rates_by_kind: dict[str, list[list[float]]]) -> dict[str, Ratio]:
    return {kind: Ratio(*rates) for kind, rates in rates_by_kind.items()}


def measure_on_services(
    ours: GrowingNode, theirs: GrowingNode, steps: int, originals: list[str], targets: Targets
) -> None:
    step = ours.step
    theirs.grow_to(step, originals)
    ours.grow_to(step, originals)
    if ours.size == step:
        compare_searches(ours, theirs, originals)
    at_first = _ratios(ours.notes[f"searches at {step}"])
    for kind, first in at_first.items():
        measured = f"{first.ours:.0f} a second, {first} times release 1.0.0's {first.theirs:.1f}"
        is_met = first.median >= MIN_SPEED_UP
        targets.report(f"Search at {step:,}, {kind}", measured, f"{MIN_SPEED_UP} times", is_met)
    if steps == 1:
        return

    ours.grow_to(step * steps, originals)
    times = ours.notes["imports"]
    growth = sum(times) / (times[0] * len(times))
    each = ", ".join(f"{seconds:.0f}" for seconds in times)
    measured = f"{each} s for each {step:,}: in all {growth:.2f} times {len(times)} of the first"
    target = f"Linear, to {MAX_IMPORT_GROWTH}"
    targets.report(f"Import of {ours.size:,}", measured, target, growth <= MAX_IMPORT_GROWTH)

    # The other release has not grown, so it shows how the machine's speed has changed meanwhile.
    for kind, last in compare_searches(ours, theirs, originals).items():
        slowdown = at_first[kind].median / last.median
        measured = (
            f"{last.ours:.0f} a second, {last} times release 1.0.0's {last.theirs:.1f} "
            f"at {step:,}, so {slowdown:.2f} times as slow as before"
        )
        label = f"Search at {ours.size:,}, {kind}"
        targets.report(label, measured, f"{MAX_SLOWDOWN} times", slowdown <= MAX_SLOWDOWN)


def measure_export(node: GrowingNode, targets: Targets) -> None:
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
    label = f"Memory in an export of {node.size:,}"
    targets.report(label, measured, "Flat, to 1.1", peak <= 1.1 * early)


def measure_on_sqlite(folder: Path, originals: list[str], targets: Targets) -> None:
    nodes = [
        GrowingNode(folder / f"sqlite-{size}", size, on_services=False) for size in (2_500, 25_000)
    ]
    for node in nodes:
        node.grow_to(node.step, originals)

    searches = search_paths(originals, _SEARCHES)
    paths = {"Record page": [record_paths(node.size) for node in nodes], "Search": [searches] * 2}
    with run_portal(nodes[0].env) as small, run_portal(nodes[1].env) as large:
        for label, (few, many) in paths.items():
            ratio = Ratio(*page_rates(Load(small.port, few), Load(large.port, many)))
            measured = (
                f"{ratio.theirs:.0f} a second, {ratio} times as slow as {ratio.ours:.0f} at 2,500"
            )
            is_met = ratio.median <= MAX_SLOWDOWN
            label += " at 25,000 on SQLite"
            targets.report(label, measured, f"{MAX_SLOWDOWN} times", is_met)
    measure_export(nodes[1], targets)


def read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("other", nargs="?", type=Path, help="the bin folder of release 1.0.0")
    parser.add_argument("--step", type=int, default=250_000, help="the formats in each import")
    parser.add_argument("--steps", type=int, default=4, help="how many imports to make")
    parser.add_argument(
        "--folder", type=Path, help="keep the nodes here, to go on later with the same services"
    )
    return parser.parse_args()


def main() -> int:
    arguments = read_arguments()
    targets = Targets()
    originals = read_reports()
    with tempfile.TemporaryDirectory() as temporary:
        folder = (arguments.folder or Path(temporary)).resolve()
        if arguments.other:
            step = arguments.step
            theirs = GrowingNode(folder / f"other-{step}", step, arguments.other.resolve())
            ours = GrowingNode(folder / f"ours-{step}", step)
            measure_on_services(ours, theirs, arguments.steps, originals, targets)
        else:
            measure_on_sqlite(folder, originals, targets)
    return targets.missed


if __name__ == "__main__":
    sys.exit(main())
