import pytest

from portal.registry.importing import ImportOptions, import_paths
from portal.registry.importing.releases import HELD_RELEASE, OlderRelease
from tests.support.nodes import head, held, log_end
from tests.support.reports import (
    container_release,
    containers,
    developer,
    format_json,
    related,
    report,
    save,
)
from tests.support.web import client_of, text_of

ID = "pronom:fmt-9001"


@pytest.fixture
def import_text(node, tmp_path):
    def run(text, name="file", **options):
        return import_paths(node, [save(tmp_path, name, text)], ImportOptions(**options))[0]

    return run


def test_the_same_import_twice_changes_nothing(node, import_text):
    import_text(report())
    end = log_end(node)
    assert (import_text(report()).outcomes, log_end(node)) == ([], end)


def test_a_dry_run_says_what_would_change_and_changes_nothing(node, import_text):
    import_text(report())
    (outcome,) = import_text(report(name="Renamed"), dry_run=True).outcomes
    assert (outcome.id, outcome.is_new, outcome.fields) == (ID, False, ("name",))
    assert head(node, ID).number == 1


def test_json_keeps_what_only_the_xml_says(node, import_text):
    import_text(report(extra_xml=developer(1) + developer(2)))
    import_text(container_release())
    before = head(node, ID)
    import_text(format_json(developedBy=1))
    assert head(node, ID).hash == before.hash


def test_json_replaces_a_sole_developer_and_clears_what_it_speaks_for(node, import_text):
    import_text(report(extra_xml=developer(1)))
    import_text(format_json(developedBy=2, formatDescription=None))
    content = head(node, ID).content
    assert (content["developers"], content.get("description")) == (["pronom:actor-2"], None)


def test_xml_keeps_container_signatures_and_their_spacing_is_no_change(node, import_text):
    import_text(report())
    import_text(container_release("'kind' 00"))
    import_text(report())
    import_text(container_release("'kind'\n   00 "))
    assert head(node, ID).number == 2


def test_an_older_release_is_refused_unless_it_is_asked_for(node, import_text):
    import_text(report(updated="01 Feb 2021"))
    with pytest.raises(OlderRelease, match=r"2020-02-01.*2021-02-01.*--allow-older"):
        import_text(report())
    import_text(report(), allow_older=True)
    assert head(node, HELD_RELEASE).content["newest_update"] == "2020-02-01"


def test_an_older_container_file_is_refused(import_text):
    import_text(report())
    import_text(container_release(version=5))
    with pytest.raises(OlderRelease, match="v4"):
        import_text(container_release("'old'", version=4))


def test_one_report_is_not_older_for_lacking_the_dates_of_others(node, import_text, tmp_path):
    for number, updated in ((9001, "01 Feb 2020"), (9002, "01 Feb 2024"), (9003, "01 Feb 2024")):
        save(tmp_path / "v7", f"{number}.xml", report(number, updated=updated))
    import_paths(node, [tmp_path / "v7"])
    import_text(report(name="Corrected"))
    assert head(node, ID).content["name"] == "Corrected"
    assert head(node, HELD_RELEASE).content["release"] == 7


def test_the_sound_files_go_in_beside_a_damaged_one(node, tmp_path):
    save(tmp_path / "in", "good.xml", report())
    save(tmp_path / "in", "cut.xml", report(9002)[:200])
    save(tmp_path / "in", "nameless.xml", report(9003, name=""))
    save(tmp_path / "in", "README", "Hello")
    (result,) = import_paths(node, [tmp_path / "in"])
    assert [(problem.place.rpartition("/")[2], problem.line) for problem in result.problems] == [
        ("cut.xml", 7), ("nameless.xml", 4),
    ]  # fmt: skip
    assert (list(held(node)), len(result.passed_over)) == ([ID], 1)


def test_two_accounts_of_one_format_are_not_settled_by_chance(node, tmp_path):
    paths = [save(tmp_path, f"{name}.xml", report(name=name)) for name in "ab"]
    (result,) = import_paths(node, paths)
    assert "is described differently in" in str(*result.problems)
    assert held(node) == {}


def test_a_relationship_to_a_format_not_yet_held_is_kept_and_later_linked(node, import_text):
    import_text(report(extra_xml=related(9002)))
    client = client_of(node)
    assert "Has priority over Other" in text_of(client.page("/fmt/9001"))
    import_text(report(9002, "Second", extra_xml=related(9001, "Has lower priority than")))
    text = text_of(client.page("/fmt/9001"))
    assert "Has priority over Second fmt/9002" in text
    assert text.count("Has priority over") == 1


def test_signatures_of_formats_that_are_not_held_are_reported(import_text):
    import_text(report())
    assert "pronom:fmt-5 is not held here" in str(*import_text(containers(puid="fmt/5")).warnings)
