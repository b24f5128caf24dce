"""The other registries in the starter, and what it does to a node that has its own copies."""

import bz2
from pathlib import Path

import pytest

from portal.model import facts
from portal.model.crosswalk.registries import IANA, LINGUIST, REGISTRIES, TIKA
from portal.model.identifiers import namespace_of
from portal.registry.importing import import_paths, starter
from portal.registry.importing.ingest import import_starter
from portal.sources.starter import FACTS_FILE, read_facts
from tests.sources.registry_files import (
    contents,
    iana_list,
    mime_info,
    mime_type,
    numbered_types,
    read,
)
from tests.support.needs import ROOT
from tests.support.nodes import head, held, log_end
from tests.support.web import text_of

SHIPPED = (IANA, TIKA, LINGUIST)


def test_it_has_three_registries_and_nothing_of_the_others(shared_data):
    facts_file = read_facts()
    namespaces = {*facts_file.releases, *(namespace_of(item.id) for item in facts_file.records)}
    assert namespaces & REGISTRIES.keys() == {registry.namespace for registry in SHIPPED}
    assert not [item.id for item in facts_file.records if "translations" in item.content]

    freedesktop = contents(read(shared_data / "registries/freedesktop"))
    fpr = contents(read(shared_data / "registries/fpr"))
    marks = [
        *(item["name"] for item in freedesktop["3p-freedesktop:image_x-xcf"]["translations"][:3]),
        *(record_id[-36:] for record_id in fpr if ":command-" in record_id),
        '"3p-wikidata:Q',
    ]
    package = (path for path in (ROOT / "portal").rglob("*.*") if "__pycache__" not in path.parts)
    for path in filter(Path.is_file, package):
        data = bz2.decompress(path.read_bytes()) if path.suffix == ".bz2" else path.read_bytes()
        assert [mark for mark in marks if mark.encode() in data] == []


def test_it_has_no_remark_of_theirs(shared_data):
    files = [read(shared_data / "registries" / registry.name) for registry in SHIPPED]
    remarks = {
        line
        for parsed in files
        for content in contents(parsed).values()
        for name in ("description", "note")
        for line in content.get(name, "").splitlines()
        if len(line.split()) > 3
    }
    assert len(remarks) > 20
    data = bz2.decompress(FACTS_FILE.read_bytes()).decode()
    assert [remark for remark in remarks if remark in data] == []


def test_the_full_files_add_only_their_prose(prebuilt_starter, shared_data, tmp_path):
    with prebuilt_starter.copy_node(tmp_path / "node") as node:
        reports = import_paths(node, [shared_data / "registries" / item.name for item in SHIPPED])
        changed = {name for report in reports for item in report.outcomes for name in item.fields}
        assert changed == {"description", "note"}
        assert sum(report.unchanged["releases"] for report in reports) == 3
        assert import_starter(node)[0].outcomes == []


@pytest.fixture
def load(node, tmp_path, monkeypatch):
    """Import a text on a given day, on a node whose starter has only the types of images."""
    whole = read_facts()
    few = whole._replace(
        releases={item.namespace: whole.releases[item.namespace] for item in (IANA, TIKA)},
        records=[item for item in whole.records if ":image_p" in item.id],
    )
    monkeypatch.setattr(starter, "read_facts", lambda: few)

    def import_text(text, day):
        (tmp_path / "file.xml").write_text(text)
        with monkeypatch.context() as patch:
            patch.setattr("portal.model.dates.now", lambda: f"{day}T00:00:00.000000Z")
            import_paths(node, [tmp_path / "file.xml"])

    return import_text


def test_it_replaces_older_copies(node, load):
    load(mime_info(*numbered_types(range(100))), "2026-01-01")
    load(iana_list("2026-01-01", range(100)), "2026-09-01")
    import_starter(node)
    assert {"3p-iana:image_png", "3p-tika:image_png"} <= held(node, "entries").keys()
    assert not [record_id for record_id in held(node, "entries") if ":test_" in record_id]
    end = log_end(node)
    import_starter(node)
    assert log_end(node) == end


def test_it_leaves_newer_copies(node, load):
    load(mime_info(*numbered_types(range(100))), "2026-09-01")
    load(iana_list("2026-08-30", range(100)), "2026-09-02")
    assert import_starter(node)[0].outcomes == []


def test_it_keeps_what_a_custom_file_added(node, load):
    png = mime_type("image/png", '<glob pattern="*.ours"/>')
    load(mime_info(png, mime_type("test/ours")), "2026-09-01")
    import_starter(node)
    content = head(node, "3p-tika:image_png").content
    assert content["name"] == "Portable Network Graphics"
    assert facts.extensions(content) == ["ours", "png"]
    assert "3p-tika:test_ours" in held(node, "entries")


def test_the_credits_name_every_registry_with_its_licence(client):
    text = text_of(client.page("/credits"))
    for registry in REGISTRIES.values():
        assert f"{registry.title} {registry.publisher} ({registry.licence})" in text
