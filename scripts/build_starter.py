"""Rebuilds the files in portal/starter from the publishers' own, byte for byte.

    python scripts/build_starter.py DATA [OUTPUT]

DATA holds the folders `pronom`, `nara`, `loc`, `registries` and `profiles`, whose files
portal/starter/README.md lists. They go through the portal's own importer, and lose their texts.
"""

import bz2
import csv
import math
import re
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

from portal.model import advice, facts
from portal.model import vocabularies as terms
from portal.model.crosswalk.registries import IANA, LINGUIST, TIKA
from portal.model.fields import Content
from portal.model.identifiers import LOC, NARA, PRONOM, PUBLISHERS, namespace_of
from portal.model.profiles import without_blanks
from portal.model.versions import Record, canonical
from portal.registry.importing import ImportOptions, import_paths
from portal.registry.importing.releases import HELD_RELEASE
from portal.registry.starting import make_node
from portal.search.commonness import EXTENSIONS_FILE
from portal.search.tokens import exact, words
from portal.settings import Settings
from portal.sources.starter import FACTS_FILE, StarterFacts, StarterRecord
from portal.sources.texts import FACT_FIELDS, text_hash
from portal.store.snapshot import Snapshot

_SOFTWARE_RELEASE = "PRONOM 2012"
# The others must not ship: freedesktop's is GPL, Archivematica's AGPL, and Wikidata's an extract.
_REGISTRY_FILES = {
    IANA: "registries/iana/media-types.xml",
    TIKA: "registries/tika/tika-mimetypes.xml",
    LINGUIST: "registries/linguist/languages.yml",
}
_MAX_ROWS = 3
_URL = re.compile(r"https?://\S+")


def import_publishers(data: Path, home: Path) -> tuple[dict[str, Content], list[Record]]:
    """Import the publishers' files into a new node, and return its releases and its records."""
    newest_pronom = max(data.glob("pronom/pronom-json-v*.zip"))
    with make_node(Settings.model_validate({"home": home}), "builder", empty=True) as node:
        reports = import_paths(node, [newest_pronom])
        reports += import_paths(node, [data / "loc/fddXML.zip", *sorted(data.glob("nara/*.csv"))])
        reports += import_paths(node, [data / "pronom/software.csv"], ImportOptions("software"))
        reports += import_paths(node, [data / path for path in _REGISTRY_FILES.values()])
        if problems := [str(problem) for report in reports for problem in report.problems]:
            sys.exit("\n".join(problems))
        with node.store.reading() as snapshot:
            releases = {record.id: record.published for record in snapshot.collection("releases")}
            return releases, list(_records_in(snapshot))


def _records_in(snapshot: Snapshot) -> Iterator[Record]:
    for collection in FACT_FIELDS:
        yield from (record for record in snapshot.collection(collection) if record.published)


def starter_facts(held: dict[str, Content], records: list[Record]) -> StarterFacts:
    """Strip records of their texts."""
    # The importer made a record of the node's own for each vendor that PRONOM has none for.
    vendor_ids = {
        record.id: f"{PRONOM}:vendor-{'-'.join(re.findall('[a-z0-9]+', record.title.lower()))}"
        for record in records
        if namespace_of(record.id) not in PUBLISHERS
    }
    rows = []
    for record in records:
        content = _facts_of(record)
        if "vendors" in content:
            content["vendors"] = [vendor_ids.get(agent, agent) for agent in content["vendors"]]
        texts = text_hash(record.published) if record.collection == "formats" else ""
        record_id = vendor_ids.get(record.id, record.id)
        rows.append(StarterRecord(record_id, record.collection, content, texts))

    pronom = held[HELD_RELEASE]
    releases = {
        PRONOM: {
            "release": pronom["release"],
            "newest_update": pronom["newest_update"],
            "software": _SOFTWARE_RELEASE,
        },
        LOC: {"name": "Library of Congress", "published": _newest_date(records, LOC)},
        NARA: {"name": "NARA", "published": _newest_date(records, NARA)},
    }
    # Only IANA's file has a date, so it stands for the day on which all three were gathered.
    gathered = held[IANA.release_id]["published"]
    for registry in _REGISTRY_FILES:
        releases[registry.namespace] = {"record": held[registry.release_id], "gathered": gathered}
    return StarterFacts(releases, sorted(rows, key=lambda row: (row.collection, row.id)))


def _newest_date(records: Iterable[Record], publisher: str) -> str:
    own_records = (record for record in records if namespace_of(record.id) == publisher)
    return str(max(record.published.get("date", "") for record in own_records))


def _facts_of(record: Record) -> Content:
    whole = record.published
    content = {name: whole[name] for name in FACT_FIELDS[record.collection] & whole.keys()}
    if record.collection == "formats":
        content["status"] = terms.DEPRECATED if facts.is_deprecated(whole) else None
        content["internal_signatures"] = [
            signature | {"note": None} for signature in whole.get("internal_signatures", ())
        ]
    elif record.collection == "assessments":
        urls = (item.get("url", "") for item in whole.get("specifications", ()))
        content["specifications"] = [
            {"url": url} for url in dict.fromkeys(urls) if _URL.fullmatch(url)
        ]
        content["factors"] = [item for item in whole.get("factors", ()) if "score" in item]
        if namespace_of(record.id) == NARA:
            content[advice.FIELD] = [advice.advice_of(whole).as_content()]
    return without_blanks(content)


def count_extensions(profile: Path) -> Counter[str]:
    """Add up the files of each extension in one institution's table."""
    with profile.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        header, *rows = csv.reader(file)
    extension_column = header.index("extension")
    count_column = header.index("count")

    counts: Counter[str] = Counter()
    for row in rows:
        digits = row[count_column].replace(",", "")
        if digits.isdecimal():
            counts[row[extension_column].lower().lstrip(".")] += int(digits)
    return counts


def usual_families(records: Sequence[Record]) -> dict[str, str]:
    """Return, for each extension, the key of the family that it usually means.

    That is the family with the best claim: one is named for it, has it as a media type or as its
    only extension, or is assessed under it. A special case of another claimant gives way to that.
    """
    assessments = defaultdict(list)
    for record in records:
        for subject_id in record.content.get("subjects", ()):
            assessments[subject_id].append(record)

    claims: dict[str, Counter[str]] = defaultdict(Counter)
    rows: dict[str, Counter[str]] = defaultdict(Counter)
    for record in records:
        if record.family is None or facts.is_deprecated(record.content):
            continue
        key = record.family.key
        for extension in map(str.lower, facts.extensions(record.content)):
            claims[extension][key] = max(claims[extension][key], _claim(record, extension))
            listed = (item.content.get("gdfr__extensions", ()) for item in assessments[record.id])
            rows[extension][key] += sum(extension in extensions for extensions in listed)

    keys = {record.id: record.family.key for record in records if record.family}
    general_cases = defaultdict(set)
    for record in records:
        for subtype_of in facts.related(record.content, "Is subtype of"):
            general_cases[keys.get(record.id)].add(keys.get(subtype_of))

    def strength(extension: str, key: str) -> tuple[int, int, str]:
        is_special_case = not general_cases[key].isdisjoint(claims[extension].keys() - {key})
        score = claims[extension][key] + min(rows[extension][key], _MAX_ROWS) - 3 * is_special_case
        return score, -len(key), key

    return {name: max(rivals, key=partial(strength, name)) for name, rivals in claims.items()}


def _claim(format_: Record, extension: str) -> int:
    content = format_.content
    name_words = words(content["name"].partition(" (")[0])
    names = {"".join(word[0] for word in name_words), *map(exact, content.get("aliases", ()))}
    names = {name.partition(" (")[0] for name in names}
    subtypes = {media_type.partition("/")[2] for media_type in facts.media_types(content)}
    return (
        3 * any(name in (extension, extension + extension[-1:]) for name in names)
        + 2 * (extension in subtypes)
        + (extension in name_words)
        + bool(subtypes)
        + (len(facts.extensions(content)) == 1)
    )


def extension_lines(profiles: Iterable[Path], records: Sequence[Record]) -> Iterator[str]:
    """Yield a line for each of the formats' extensions. See `portal.search.commonness`."""
    institutions = [count_extensions(profile) for profile in profiles]
    yield "extension\tcommonness\tfamily\n"
    for extension, family_key in sorted(usual_families(records).items()):
        # Orders of magnitude are added up, so that no one institution's habit decides.
        magnitudes = sum(math.log10(1 + counts[extension]) for counts in institutions)
        yield f"{extension}\t{round(magnitudes)}\t{family_key}\n"


def build(data: Path, output: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        releases, records = import_publishers(data, Path(folder, "node"))
    starter = starter_facts(releases, records)

    # bzip2's output is the same in all its versions, which is not so for zlib or xz.
    lines = map(canonical, (starter.releases, *starter.records))
    (output / FACTS_FILE.name).write_bytes(bz2.compress(b"\n".join(lines)))
    table = "".join(extension_lines(sorted(data.glob("profiles/*.csv")), records))
    (output / EXTENSIONS_FILE.name).write_bytes(table.encode())


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    build(Path(sys.argv[1]), Path(sys.argv[2]) if sys.argv[2:] else FACTS_FILE.parent)
