import zipfile
from contextlib import ExitStack

import pytest

from portal.sources import files
from portal.sources.bundles import read_bundle
from portal.sources.files import SourceError, find_bundles
from tests.support.reports import format_json, report, save

CHANGELOG = 'New Records,fmt/9001,"Café Image: added, at last."\nNew Signatures,fmt/9002,Other\n'
LOG_NAME = "changelog-v7-2020-02-01.csv"


def read(*paths):
    with ExitStack() as stack:
        (bundle,) = find_bundles(paths, stack)
        return read_bundle(bundle)


def statements_in(path):
    reading = read(path)
    assert reading.problems == []
    return [(statement.id, statement.content) for statement in reading.statements]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize(
    ("name", "text"), [("a.xml", report()), ("a.json", format_json()), (LOG_NAME, CHANGELOG)]
)
def test_a_file_reads_the_same_in_any_encoding(tmp_path, name, text, encoding):
    resaved = save(tmp_path / "resaved", name, text.replace("\n", "\r\n"), encoding)
    assert statements_in(resaved) == statements_in(save(tmp_path, name, text))


def test_a_guessed_code_page_is_reported(tmp_path):
    (warning,) = read(save(tmp_path, "a.xml", report(), "cp1252")).warnings
    assert str(warning).endswith("a.xml, line 6: is not UTF-8, and was read as windows-1252")


@pytest.mark.parametrize(
    "text",
    [
        "New Records;fmt/9001;Café Image: added, at last.\nNew Signatures;fmt/9002;Other\n;;\n",
        "Changes\n\nKind\tPUID\tNote\nNEW RECORDS\tFMT/9001\tCafé Image: added, at last.\n"
        "new signatures\tfmt/9002\tOther",
        f"sep=,\n{CHANGELOG}\n\n",
    ],
)
def test_a_changelog_reads_the_same_as_a_spreadsheet_saves_it(tmp_path, text):
    assert statements_in(save(tmp_path / "b", LOG_NAME, text)) == statements_in(
        save(tmp_path, LOG_NAME, CHANGELOG)
    )


def test_the_kind_is_told_from_the_content(tmp_path):
    assert statements_in(save(tmp_path, "report.json", report())) == statements_in(
        save(tmp_path, "x", "\n" + report())
    )


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.xml", report().replace("</FormatName>", ""), "a.xml, line 15: is not well-formed XML"),
        ("a.xml", report(updated="31 Feb 2020"), "line 9: <LastUpdatedDate>: “31 Feb 2020” is not"),
        ("a.xml", report().replace("fmt/9001", ""), "line 4: the format has no PRONOM PUID"),
        ("a.xml", "", "a.xml: is empty"),
        ("a.json", format_json()[:50], "a.json, line 3: is not valid JSON"),
        ("a.json", format_json(identifiers=[3]), "identifiers[0]: expected an object"),
        ("a.json", '{"a":' * 100_000, "nests too deeply"),
        ("a.txt", "Dear archivist", "a.txt: is not a publisher’s file"),
        (LOG_NAME, CHANGELOG + "oops\n", "line 3: expected a kind of change"),
        ("changes.csv", CHANGELOG, "needs its release in its name"),
    ],
    ids=lambda value: value[:20],
)
def test_a_damaged_file_is_named_with_its_line(tmp_path, name, text, message):
    reading = read(save(tmp_path, name, text))
    assert message in str(*reading.problems)
    assert reading.statements == []


def test_no_entity_is_resolved(tmp_path):
    secret = save(tmp_path, "secret", "hidden")
    doctype = f'<!DOCTYPE r [<!ENTITY e SYSTEM "{secret.as_uri()}">]><PRONOM-Report'
    reading = read(save(tmp_path, "a.xml", report(name="&e;").replace("<PRONOM-Report", doctype)))
    assert "uses the entity &e;" in str(*reading.problems)


def test_an_unknown_element_is_not_dropped_in_silence(tmp_path):
    (warning,) = read(save(tmp_path, "a.xml", report(extra_xml="<Novelty>1</Novelty>"))).warnings
    assert "line 14: <Novelty>" in str(warning)


def test_only_the_published_folders_of_a_source_archive_are_read(tmp_path):
    with zipfile.ZipFile(tmp_path / "pronom.zip", "w") as archive:
        archive.writestr("pronom-main/signatures/fmt/9001.json", format_json())
        archive.writestr("pronom-main/submissions/9002.json", format_json(9002))
        archive.writestr(f"pronom-main/changelogs/{LOG_NAME}", CHANGELOG)
        archive.writestr("pronom-main/changelogs/changelog-V8.csv", "")
        archive.writestr("__MACOSX/._9001.json", b"\x00\x05")
    reading = read(tmp_path / "pronom.zip")
    assert ([statement.id for statement in reading.formats], reading.release) == (
        ["pronom:fmt-9001"],
        7,
    )
    assert reading.problems == []


def test_a_zip_that_was_cut_short_is_named(tmp_path):
    assert "damaged or incomplete zip" in str(
        *read(save(tmp_path, "a.zip", "PK\x03\x04abc")).problems
    )


def test_sizes_past_the_limits_are_refused(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.xml", b" " * (files.MAX_FILE_BYTES + 1))
    assert "larger than the limit" in str(*read(tmp_path / "a.zip").problems)
    monkeypatch.setattr(files, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(SourceError, match="unpacks to more than"):
        read(tmp_path / "a.zip")


@pytest.mark.parametrize(
    ("name", "top_folder", "changelog", "release"),
    [
        ("pronom-V124.zip", "", CHANGELOG, 124),
        ("nationalarchives-pronom-V124-0-g1a2b3c4.zip", "pronom-1a2b3c4/", CHANGELOG, 124),
        ("download (1).zip", "pronom-V124/", CHANGELOG, 124),
        ("download.zip", "pronom-124/", CHANGELOG, 124),
        ("pronom-2026.zip", "pronom-main/", CHANGELOG, 7),
        ("formats-v99.zip", "", CHANGELOG, 7),
        ("formats-v99.zip", "", "", 99),
        ("formats.zip", "", "", None),
    ],
)
def test_the_number_is_the_tags_or_else_a_changelogs_or_else_the_names(
    tmp_path, name, top_folder, changelog, release
):
    with zipfile.ZipFile(tmp_path / name, "w") as archive:
        archive.writestr(f"{top_folder}signatures/fmt/9001.json", format_json())
        archive.writestr(f"{top_folder}changelogs/{LOG_NAME}", changelog)
    assert read(tmp_path / name).release == release


def test_newer_changelogs_are_read_in_the_older_terms(tmp_path):
    text = "Update,fmt/1,Mended\nNew Record,fmt/2,Sample Image,Added.\nNew Signature,fmt/2,Found\n"
    ((_, release),) = statements_in(save(tmp_path, "changelog-v125.csv", text))
    assert [(change["type"], change["text"]) for change in release["changes"]] == [
        ("Updated Records", "Mended"),
        ("New Records", "Sample Image: Added."),
        ("New Signatures", "Found"),
    ]


def test_newer_releases_list_their_actors(tmp_path):
    def read_format(**fields):
        return statements_in(save(tmp_path, "a.json", format_json(**fields)))

    assert read_format(source=[1, 5], developedBy=[2], supportedBy=[]) == read_format(
        source=1, developedBy=2
    )
    ((_, content),) = read_format(developedBy=[2, 3])
    assert len(content["developers"]) == 2
