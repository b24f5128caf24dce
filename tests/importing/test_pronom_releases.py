"""The real releases, one after another."""

import pytest

from portal.model.sequences import literal_runs, parse_sequence
from portal.registry.importing import ImportOptions, import_paths
from portal.registry.importing.releases import OlderRelease
from tests.support.nodes import head, log_end
from tests.support.web import text_of


def test_each_stage_has_its_number_of_formats_and_stays_readable(pronom_node, pronom_stages):
    assert [len(stage) for stage in pronom_stages] == [2246, 2458, 2557]
    with pronom_node.store.reading() as snapshot:
        for stage in pronom_stages:
            stored_records = snapshot.by_key(record.hash for record in stage.values())
            assert [record.body for record in stored_records] == [
                record.body for record in stage.values()
            ]


def test_release_123_adds_a_version_only_where_something_changed(pronom_stages):
    _, before, after = pronom_stages

    def without_containers(record):
        return {
            name: value for name, value in record.content.items() if name != "container_signatures"
        }

    changed = {
        key for key in before if without_containers(before[key]) != without_containers(after[key])
    }
    assert 140 <= len(changed) <= 160
    assert after["pronom:fmt-44"].hash == before["pronom:fmt-44"].hash
    assert "pronom:actor-125" in after["pronom:fmt-44"].content["developers"]
    assert after["pronom:fmt-40"].content["source"] == "pronom:actor-214"


def test_the_newest_release_again_changes_nothing(pronom_node, pronom):
    end = log_end(pronom_node)
    (report,) = import_paths(pronom_node, [pronom / "pronom-json-v123.zip"])
    assert (report.outcomes, log_end(pronom_node)) == ([], end)


@pytest.mark.parametrize("name", ["pronom-xml-v118.zip", "container-signature-20240501.xml"])
def test_older_files_are_refused(pronom_node, pronom, name):
    with pytest.raises(OlderRelease):
        import_paths(pronom_node, [pronom / name], ImportOptions(dry_run=True))


def test_the_release_notes_become_releases(node, pronom):
    (report,) = import_paths(node, [pronom / "release-notes.xml"])
    assert (len(report.outcomes), report.problems) == (69, [])
    assert head(node, "pronom:release-118").content["published"] == "2024-04-30"


def test_every_signature_can_be_read(pronom_stages):
    for stage in pronom_stages:
        for record in stage.values():
            for signature in record.content.get("internal_signatures", ()):
                assert all(parse_sequence(sequence["value"]) for sequence in signature["sequences"])
    assert b"\x10\x00\x00\x00Word.Document.8\x00" in literal_runs(stage["pronom:fmt-40"].content)


def test_every_format_has_a_page_with_its_signatures_set_out(pronom_stages, pronom_client):
    for key in pronom_stages[-1]:
        assert "could not be read" not in text_of(pronom_client.page(f"/records/{key}"))


def test_the_pages_name_the_release_and_its_change_notes(pronom_client):
    assert "PRONOM release 123" in text_of(pronom_client.page("/"))
    notes = text_of(pronom_client.page("/records/pronom:fmt-2093/history"))
    assert "ROS Bag Format 2.0: Full entry added." in notes
