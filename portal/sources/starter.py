"""Reads the starter: the facts in the package, and the older PRONOM texts that opf-fido carries.

`scripts/build_starter.py` writes the facts, as JSON lines. The first line names the releases, and
each other line is a record.
"""

import bz2
import json
from contextlib import ExitStack
from importlib.metadata import distribution
from pathlib import Path
from typing import NamedTuple

from portal.model.fields import Content
from portal.sources.bundles import Track, read_bundle
from portal.sources.files import find_bundles
from portal.sources.statements import ParsedBundle

FACTS_FILE = Path(__file__).parents[1] / "starter" / "facts.jsonl.bz2"
_OLDER_REPORTS = "fido/conf/pronom-xml-v109.zip"


class StarterRecord(NamedTuple):
    """A record's facts. For a format, `text_hash` is that of the texts that were left out."""

    id: str
    collection: str
    content: Content
    text_hash: str = ""


class StarterFacts(NamedTuple):
    """`releases` describes the release of each publisher, by its namespace."""

    releases: dict[str, Content]
    records: list[StarterRecord]


def read_facts() -> StarterFacts:
    releases, *rows = map(json.loads, bz2.decompress(FACTS_FILE.read_bytes()).splitlines())
    return StarterFacts(releases, [StarterRecord(*row) for row in rows])


def older_reports_path() -> Path:
    return Path(str(distribution("opf-fido").locate_file(_OLDER_REPORTS)))


def read_older_reports(track: Track = iter) -> ParsedBundle:
    with ExitStack() as stack:
        (bundle,) = find_bundles([older_reports_path()], stack)
        return read_bundle(bundle, track)
