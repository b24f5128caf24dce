"""Invented files of every publisher, and what editors make of them."""

import bz2
import json

import pytest

from portal.registry.crosswalk import decisions
from portal.registry.importing import ImportOptions, import_paths
from portal.registry.importing.ingest import import_starter
from portal.registry.permissions import OPERATOR
from portal.sync import source_updates
from tests.crosswalk.linked import BY_MAGIC, BY_NAME, PHOTO, described
from tests.sources.registry_files import FREEDESKTOP, fpr_fixture, iana_list, mime_info, mime_type
from tests.support.nodes import head, put
from tests.support.planning import nara_plan
from tests.support.reports import report, save

_MAGIC = '<magic priority="50"><match type="string" offset="0" value="{}"/></magic>'
_OTHER_REGISTRIES = {
    "tika.xml": mime_info(
        mime_type("image/x-photo", '<glob pattern="*.pho"/>' + _MAGIC.format("PHOTO")),
        mime_type("audio/x-hum", '<glob pattern="*.hum"/>' + _MAGIC.format("HUMMING")),
    ),
    "freedesktop.xml": mime_info(
        mime_type(
            "audio/x-tone",
            '<comment>Tone</comment><comment xml:lang="de">Tonfolge</comment><glob pattern="*.ton"/>',
        ),
        namespace=FREEDESKTOP,
    ),
    "iana.xml": iana_list("2021-01-01", [1]),
    "languages.yml": "---\nLedger Table:\n  type: data\n  extensions: [.ldg]\n  language_id: 1\n",
    "items.jsonl": '{"qid": "Q1", "label": "Sample Photo, version 2", "extensions": ["pho"]}',
    "fpr.json": fpr_fixture().replace("fmt/116", "fmt/9001").replace("fmt/353", "fmt/9002"),
}
_ASSESSMENTS = {
    "plan_20220101.csv": nara_plan(("NF90002", "fmt/9002", "Low", "Retain")),
    "fdd.xml": '<FDD id="fdd900001" titleName="A sample description"/>',
}
_NARA_FACTS = {
    "name": "Café Image",
    "identifiers": [{"type": "NARA Format ID", "value": "NF90001"}],
    "subjects": ["pronom:fmt-9001"],
    "date": "2021-01-01",
    "notation": "NARA",
    "level": "High",
    "risk": 83,
    "gdfr__extensions": ["caf"],
    "gdfr__advice": [
        {
            "kind": "Transform",
            "targets": ["TIFF"],
            "qualifiers": ["If possible"],
            "tools": ["Percolator"],
            "possible_tools": ["Grinder"],
        }
    ],
}


def import_files(node, files, **options):
    """Import texts, which are given by file name, one at a time."""
    for name, text in files.items():
        path = save(node.settings.home.with_name("files"), name, text)
        (outcome,) = import_paths(node, [path], ImportOptions(**options))
        assert outcome.problems == []


def import_pronom(node):
    for number, name in ((9001, "Café Image"), (9002, "Teapot Image"), (9003, "Kettle Image")):
        import_files(node, {f"{number}.xml": report(number, name)})


def _start_from(node, releases, *records):
    """Import a starter that has these invented facts."""
    path = node.settings.home.with_name("facts.jsonl.bz2")
    path.write_bytes(bz2.compress("\n".join(map(json.dumps, (releases, *records))).encode()))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("portal.sources.starter.FACTS_FILE", path)
        import_starter(node)


def start_pronom(node):
    """Give a node the texts of one release of PRONOM, and then the facts of a later one."""
    import_pronom(node)
    older = {"name": "PRONOM", "release": 1, "newest_update": "2020-02-01"}
    put(node, "pronom:release", older, "releases", review="publisher")
    facts = head(node, "pronom:fmt-9002").content | {"version": "2", "last_updated": "2021-01-01"}
    newer = {"release": 2, "newest_update": "2021-01-01"}
    _start_from(node, {"pronom": newer}, ["pronom:fmt-9002", "formats", facts, "00000000"])


def add_sources(node):
    """Import the assessments and the other registries, decide on links, and ask for updates."""
    release = {"name": "NARA", "published": "2021-01-01"}
    _start_from(node, {"nara": release}, ["nara:NF90001", "assessments", _NARA_FACTS])
    import_files(node, _ASSESSMENTS)
    import_files(node, _OTHER_REGISTRIES, whole_release=True)

    put(node, PHOTO, described("Sample Photo Format", "pho", "", "50484F544F0102", version="2"))
    for entry_id, verdict in ((BY_MAGIC, "Confirmed"), (BY_NAME, "Rejected")):
        decisions.decide(node, OPERATOR, head(node, PHOTO), entry_id, verdict, "Compared")
    source_updates.request_updates(node, OPERATOR, weekly=True)
