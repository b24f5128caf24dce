"""Importing the other registries: what replaces, what only adds, and who may."""

import gzip

import pytest

from portal.model import facts
from portal.registry.importing import ImportOptions, import_paths
from portal.registry.importing.releases import OlderRelease
from tests.sources.registry_files import iana_list, mime_info, mime_type, numbered_types
from tests.support.nodes import head, held, history, log_end

WHOLE = mime_info(*numbered_types(range(100)))
CUSTOM = mime_info(mime_type("test/t1", '<glob pattern="*.ours"/>'), mime_type("test/ours"))


@pytest.fixture
def load(node, tmp_path):
    def import_text(text, **options):
        (tmp_path / "file.xml").write_text(text)
        (report,) = import_paths(node, [tmp_path / "file.xml"], ImportOptions(**options))
        return report

    return import_text


def test_a_file_twice_changes_nothing_and_history_credits_the_publisher(node, load):
    assert load(WHOLE).outcomes[-1].id == "3p-tika:release"
    end = log_end(node)
    assert load(WHOLE).unchanged == {"entries": 100, "releases": 1}
    assert log_end(node) == end
    (version,) = history(node, "3p-tika:test_t1")
    assert version.is_publishers_word
    assert "Apache Tika" in version.admin.values()


def test_a_whole_file_withdraws_what_it_no_longer_has(node, load):
    load(WHOLE)
    report = load(mime_info(*numbered_types(range(2, 103))))
    withdrawn = {outcome.id for outcome in report.outcomes if outcome.is_withdrawn}
    assert withdrawn == {"3p-tika:test_t0", "3p-tika:test_t1"}
    assert history(node, "3p-tika:test_t0")[-1].admin["reason"] == "No longer in Apache Tika"
    load(WHOLE)
    assert "3p-tika:test_t0" in held(node, "entries")


def test_a_small_file_only_adds_unless_it_is_called_whole(node, load):
    load(WHOLE)
    assert "so it only adds" in str(load(CUSTOM).notes[0])
    assert len(held(node, "entries")) == 101
    assert facts.extensions(head(node, "3p-tika:test_t1").content) == ["t1", "ours"]
    assert load(CUSTOM).outcomes == []

    assert "withdraws 99" in str(load(CUSTOM, whole_release=True).warnings[0])
    assert len(held(node, "entries")) == 2


def test_a_large_part_of_a_registry_only_adds(node, load):
    load(mime_info(*numbered_types(range(150))))
    assert load(WHOLE).outcomes == []


def test_a_few_of_ianas_types_do_not_pass_for_its_list(node, load):
    load(iana_list("2026-01-01", [1]))
    assert held(node, "entries").keys() == {"3p-iana:test_t1"}
    assert head(node, "3p-iana:release") is None


def test_an_older_file_is_refused_unless_it_is_allowed(node, load):
    load(iana_list("2026-02-01", range(101)))
    older = iana_list("2026-01-01", range(100))
    with pytest.raises(OlderRelease, match="2026-01-01"):
        load(older)
    assert len(held(node, "entries")) == 101
    load(older, allow_older=True)
    assert len(held(node, "entries")) == 100


def test_the_files_of_one_import_do_not_undo_each_other(node, tmp_path):
    (folder := tmp_path / "folder").mkdir()
    (folder / "tika.xml").write_text(WHOLE)
    (folder / "new.xml").write_text(iana_list("2026-02-01", range(100)))
    (folder / "old.xml").write_text(iana_list("2026-01-01", range(101)))
    (custom := tmp_path / "custom.xml").write_text(CUSTOM)
    reports = import_paths(node, [custom, folder])
    assert "old.xml: is older" in str([str(item) for each in reports for item in each.warnings])
    assert len(held(node, "entries")) == 101 + 100

    end = log_end(node)
    import_paths(node, [folder, custom])
    assert log_end(node) == end


def test_an_editors_upload_waits_for_an_administrator(editor, administrator):
    editor.upload("custom.xml.gz", gzip.compress(CUSTOM.encode()))
    assert "An administrator must confirm" in editor.text
    assert "so it only adds" in editor.text
    assert head(editor.node, "3p-tika:test_ours") is None

    administrator.go("/desk").follow("custom.xml.gz")
    administrator.press("this is the publisher’s release").wait()
    (version,) = history(editor.node, "3p-tika:test_ours")
    assert version.admin["confirmed_by"] == "Administrator"
