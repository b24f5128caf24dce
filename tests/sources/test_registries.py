"""The readers of Tika, freedesktop, IANA, Linguist and Archivematica."""

import gzip
import zipfile
from collections import Counter

import pytest

from portal.model import facts
from portal.model.crosswalk.registries import IANA, media_type_id
from tests.sources.registry_files import (
    contents,
    fpr_fixture,
    fpr_object,
    iana_list,
    mime_info,
    mime_type,
    read,
)

LANGUAGE = "# Languages\n---\nYes:\n  type: data\n  extensions:\n  - .No\n  language_id: 7\n"
FILES = {
    "3p-tika:a_b": mime_info(mime_type("a/b")),
    "3p-iana:test_t1": iana_list("2026-01-01", [1]),
    "3p-linguist:7": LANGUAGE,
    "3p-archivematica:rule-access-1": fpr_fixture(),
}


@pytest.fixture
def published(shared_data):
    def read_folder(name):
        parsed = read(shared_data / "registries" / name)
        assert parsed.problems == []
        assert parsed.statements[-1].collection == "releases"
        return contents(parsed)

    return read_folder


def test_tika_gives_names_types_and_links(published):
    entries = published("tika")
    pdf = entries["3p-tika:application_pdf"]
    assert len(entries) == 1690 + 1
    assert (pdf["name"], pdf["aliases"]) == ("Portable Document Format", ["PDF"])
    assert (facts.extensions(pdf), pdf["alias_types"]) == (["pdf"], ["application/x-pdf"])
    assert {"type": "URL", "value": "http://en.wikipedia.org/wiki/PDF"} in pdf["identifiers"]
    assert entries["3p-tika:application_x-lz4"]["name"] == "application/x-lz4"

    given_twice = entries["3p-tika:image_heic"]
    assert given_twice["parent_types"] == ["image/heif"]
    assert "URL" in {item["type"] for item in given_twice["identifiers"]}


def test_freedesktop_gives_translations_and_keeps_the_case_that_matters(published):
    entries = published("freedesktop")
    pdf = entries["3p-freedesktop:application_pdf"]
    names = {item["language"]: item["name"] for item in pdf["translations"]}
    assert len(entries) == 851 + 1
    assert (pdf["name"], names["fr"]) == ("PDF document", "document PDF")
    assert {"pt-BR", "zh-TW", "be-Latn"} <= names.keys()

    (source,) = (item for item in entries.values() if "text/x-c++src" in facts.media_types(item))
    assert "c" not in facts.extensions(source)
    assert "*.C" in source["file_names"]


def test_iana_says_what_is_obsolete_and_what_replaces_it(published):
    entries = published("iana")

    def standing(media_type):
        content = entries[media_type_id(IANA, media_type)]
        return content.get("status"), content.get("replacement_types")

    assert len(entries) == 2344 + 1
    assert entries[IANA.release_id]["published"] == "2026-08-17"
    assert standing("image/emf") == (None, None)
    assert standing("image/x-emf") == ("Deprecated", ["image/emf"])
    assert standing("application/vnd.ibm.afplinedata") == (
        "Withdrawn",
        ["application/vnd.afpc.afplinedata"],
    )
    assert {"type": "RFC", "value": "RFC 8118"} in entries["3p-iana:application_pdf"]["identifiers"]


def test_linguist_gives_languages_and_no_media_types(published):
    entries = published("linguist")
    python = entries["3p-linguist:303"]
    assert len(entries) == 829 + 1
    assert (python["name"], python["kind"]) == ("Python", "Computer language")
    assert facts.extensions(python)[0] == "py"
    assert "SConstruct" in python["file_names"]
    assert not any(map(facts.media_types, entries.values()))


def test_archivematica_gives_only_what_is_enabled_and_current(published):
    records = published("fpr")
    kinds = Counter(record_id.partition(":")[2].partition("-")[0] for record_id in records)
    assert kinds == {"software": 19, "command": 37, "rule": 188, "group": 2, "release": 1}
    names = [content["name"] for content in records.values()]
    assert names.count("Validate using JHOVE") == 1
    assert not [name for name in names if "to Generic MKV" in name]
    roles = {item["role"] for content in records.values() for item in content.get("purposes", ())}
    assert roles == {"Migrate", "Validate", "Extract metadata", "Extract embedded objects"}


def test_a_replaced_rule_and_command_keep_their_ids(tmp_path):
    path = tmp_path / "fpr.json"
    path.write_text(fpr_fixture())
    before = contents(read(path))
    command = {"description": "Better", "command": "magick", "output_format": "format-tiff"}
    rule = {"purpose": "preservation", "format": "format-bmp", "command": "to-tiff-2"}
    path.write_text(
        fpr_fixture(
            fpr_object("fpcommand", "to-tiff-2", replaces="to-tiff-1", **command),
            fpr_object("fprule", "preserve-2", replaces="preserve-1", **rule),
            fpr_object("fprule", "switched-off", enabled=False, **rule),
        )
    )
    after = contents(read(path))
    assert after.keys() == before.keys()
    assert after["3p-archivematica:command-to-tiff-1"]["implementation"] == "magick"


@pytest.mark.parametrize("record_id", FILES)
def test_a_file_is_known_by_its_content_however_it_is_packed(record_id, tmp_path):
    text = FILES[record_id]
    (tmp_path / "plain").write_text(text)
    (tmp_path / "windows.txt").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    (tmp_path / "packed.bin").write_bytes(gzip.compress(text.encode()))
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("folder/data.gz", gzip.compress(text.encode()))
        archive.writestr("folder/LICENSE", "Free to use")

    first, *others = (contents(read(path)) for path in tmp_path.iterdir())
    assert record_id in first
    assert others == [first] * 3


@pytest.mark.parametrize(
    ("data", "problem"),
    [
        (mime_info(mime_type("a/b"))[:-5], "line 3: is not well-formed XML"),
        (mime_info(mime_type("a/b"), mime_type("pdf")), "line 3: “pdf” is not a media type"),
        (mime_info(), "is a file of Apache Tika, but has no entries"),
        (iana_list("soon", [1]), "“soon” is not a date"),
        (iana_list("", [1]).replace("media-types", "ports"), "not IANA’s list of media types"),
        (LANGUAGE + "Next:\n  type: data", "line 8: Next has no language_id"),
        (LANGUAGE + "Next:\n  language_id: 7", "line 8: Next has the language_id of another"),
        (LANGUAGE + 'Next:\n  color: "#3', "line 9: is not valid YAML"),
        (fpr_fixture()[:-20], "is not valid JSON"),
        (fpr_fixture({"model": "fpr.fprule"}), "object 10 of the fixture lacks"),
        (gzip.compress(LANGUAGE.encode())[:-9], "is a damaged or incomplete gzip file"),
        (gzip.compress(bytes(5_000_000)), "unpacks to more than"),
    ],
    ids=range(12),
)
def test_a_bad_file_says_why_and_gives_nothing(data, problem, tmp_path):
    path = tmp_path / "registry"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    parsed = read(path)
    assert parsed.statements == []
    assert problem in str(parsed.problems[0])
    assert str(parsed.problems[0]).startswith(str(path))
