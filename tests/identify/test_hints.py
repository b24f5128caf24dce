import csv
import io
import json
import os
import subprocess
import sys
import zipfile

import pytest

from portal.exports.risk_profile import profile_data
from portal.model.vocabularies import EOF
from portal.planning.holdings import assess
from portal.registry.identifying import identify, open_identifier
from portal.registry.permissions import OPERATOR
from portal.registry.policy import LocalPolicy, set_policy, write_closed_records
from tests.signatures.entries import NOVA, NOVA_FILE, ZIG, entry, put_entries
from tests.support.nodes import put
from tests.support.web import installed, text_of

PAPER = entry("Paper", "ppr", "application/x-paper", "'%PAPER-1'")
REPORT = b"filename,filesize,id\na.zig,1,UNKNOWN\nb.zig,1,UNKNOWN\nc.ppr,1,UNKNOWN\nd.qq,1,UNKNOWN"


def as_format(content):
    return {name: value for name, value in content.items() if name != "kind"}


@pytest.fixture(autouse=True)
def _records(node):
    put_entries(node)
    put(node, "pronom:x-fmt-111", as_format(entry("Plain Text File", "txt")))
    put(node, "local:paper", as_format(PAPER))


def hints_for(node, data, name):
    return open_identifier(node.settings, hints=True).identify_bytes(data, name).hints


def summary(node, data, name):
    return [(hint.name, hint.basis) for hint in hints_for(node, data, name)]


def run(node, *command):
    environment = os.environ | {"GDFR_HOME": str(node.settings.home)}
    return subprocess.check_output(list(map(str, command)), env=environment, text=True)


@pytest.mark.parametrize(
    ("data", "name", "expected"),
    [
        (NOVA_FILE, "a.NOVA", [("Nova image", "magic and extension")]),
        (NOVA_FILE, "a", [("Nova image", "magic only")]),
        (NOVA_FILE, "a.zig", [("Nova image", "magic only")]),
        (b"const a = 1;", "a.b.zig", [("Zig", "extension only")]),
        (b"const a = 1;", "src/Zigfile", [("Zig", "file name only")]),
        (b"const a = 1;", ".zig", []),
        (b"NV is short for Nevada", "a", []),
        (b"NV is short for Nevada", "a.nva", [("Nova image", "magic and extension")]),
        (b"", "a.nova", []),
        (b"%PAPER-1", "a.nova", []),
    ],
)
def test_a_hint_says_what_it_rests_on(node, data, name, expected):
    assert summary(node, data, name) == expected


def test_one_thing_from_several_registries_is_one_hint(node):
    put_entries(node, {"3p-wikidata:Q1": entry("Nova Image Format", "nova", kind="Format")})
    (hint,) = hints_for(node, NOVA_FILE, "a.nova")
    assert [(source.registry, source.basis) for source in hint.sources] == [
        ("Apache Tika", "magic and extension"),
        ("freedesktop.org", "magic and extension"),
        ("Wikidata", "extension only"),
    ]


def test_a_hint_from_the_extension_says_when_the_bytes_are_unlike_it(node):
    for name in ("a.nova", "a.zig"):
        (hint,) = hints_for(node, b"\1\2\3\4", name)
        assert (hint.basis, hint.warning) == (
            "extension only",
            "The file’s bytes do not look like it.",
        )


def test_a_subtype_or_a_higher_priority_wins_within_a_registry(node):
    put_entries(node, {
        "3p-tika:a": entry("Box", "", "a/box", "'BOX' 00", priority=60),
        "3p-tika:b": entry("Lidded box", "", "a/lid", "'BOX' 00 01", parent_types=["a/box"]),
        "3p-tika:c": entry("Low", "", "a/low", "'BO' ?? 00", priority=10),
    })  # fmt: skip
    assert summary(node, b"BOX\0\1", "a") == [("Lidded box", "magic only")]
    assert summary(node, b"BOX\0\2", "a") == [("Box", "magic only")]


@pytest.mark.parametrize(
    ("sequence", "data"),
    [
        ({"value": "'MARK' 01", "offset": 4, "max_offset": 6}, bytes(10) + b"MARK\1"),
        ({"value": "'MARK' 01", "offset": 70_000}, bytes(70_000) + b"MARK\1"),
        ({"value": "'MARK' 01", "position": EOF}, bytes(70_000) + b"MARK\1"),
        ({"value": "'MARK' 01", "position": "Variable"}, bytes(300) + b"MARK\1"),
        ({"value": "[&F0] ('MA'|'RK') 01"}, b"\xf1RK\1"),
    ],
    ids=["window", "far", "end", "anywhere", "choice"],
)
def test_magic_is_found_wherever_it_may_lie(node, sequence, data):
    signature = {"sequences": [{"position": "Absolute from BOF"} | sequence]}
    put_entries(node, {"3p-tika:a": entry("Mark", internal_signatures=[signature])})
    assert summary(node, data, "a") == [("Mark", "magic only")]
    assert summary(node, data[:-1], "a") == []


def test_generic_magic_and_generic_types_say_nothing(node):
    put_entries(node, {
        "3p-tika:xml": entry("XML", "xml", "application/xml", "'<root>'"),
        "3p-tika:a": entry("Any XML", "anyxml", "a/b+xml", "'<?xml version'"),
        "3p-tika:b": entry("Any ZIP", "", "a/c+zip", "504B0304"),
        "3p-linguist:help": entry("Help", "txt", kind="Computer language"),
    })  # fmt: skip
    assert summary(node, b"<root></root>", "a.xml") == []
    assert summary(node, b"<?xml version='1.1'?>", "a") == []
    assert summary(node, b"<?xml version='1.1'?>", "a.anyxml") == [("Any XML", "extension only")]
    assert summary(node, b"PK\3\4 cut short", "a") == []
    assert summary(node, b"Some words", "a.txt") == []


def test_a_few_hints_are_given_and_for_a_crowded_extension_only_those_that_are_shared(node):
    put_entries(node, {
        f"3p-wikidata:Q{number}": entry(f"Thing {number}", "many few" if number < 5 else "many")
        for number in range(12)
    } | {"3p-tika:a": entry("Thing 4", "many few")})  # fmt: skip
    assert [name for name, _ in summary(node, b"\1", "a.few")] == ["Thing 4", "Thing 0", "Thing 1"]
    assert [name for name, _ in summary(node, b"\1", "a.many")] == ["Thing 4"]


def test_a_language_joins_its_text_type_and_a_catch_all_yields_to_it(node):
    many = " ".join(f"e{number}" for number in range(40))
    put_entries(node, {
        "3p-tika:zig": entry("A systems language", "zig", "text/x-zig"),
        "3p-linguist:xml": entry("XML", f"xml zig {many}", kind="Computer language"),
    })  # fmt: skip
    (hint,) = hints_for(node, b"Some words", "a.zig")
    assert [source.id for source in hint.sources] == ["3p-tika:zig", ZIG]
    assert summary(node, b"Some words", "a.e7") == [("XML", "extension only")]


def test_a_hint_never_lifts_a_doubt(node):
    put_entries(node, {
        "3p-tika:paper": entry("Paper", "ppr", "application/x-paper", "'%PAPER'"),
        "3p-wikidata:Q1": entry("Paper 1", "ppr", kind="Format", formats=["local:paper"]),
        "3p-linguist:ppr": entry("PPR", "ppr", kind="Computer language"),
        "3p-linguist:pepper": entry("Pepper", "ppr", kind="Computer language"),
    })  # fmt: skip
    for data, name in ((b"%PAPER-2", "Paper"), (b"Some words", "Pepper")):
        (hint,) = hints_for(node, data, "a.ppr")
        assert hint.name == name
        assert hint.warning.startswith("The doubt stands")
    assert hints_for(node, b"%PAP is damaged", "a.ppr") == []


def test_hints_follow_the_log_and_outlast_a_damaged_cache(node, tmp_path):
    (path := tmp_path / "a.zig").write_text("const a = 1;")
    assert identify(path, node.settings).hints[0].name == "Zig"
    put(node, ZIG, entry("Zag", "zig"), "entries")
    assert identify(path, node.settings).hints[0].name == "Zag"
    (node.settings.home / "hints.cache").write_bytes(b"damaged")
    assert identify(path, node.settings).hints[0].name == "Zag"
    put(node, ZIG, None, "entries")
    assert identify(path, node.settings).hints == []
    assert summary(node, NOVA_FILE, "a") == [("Nova image", "magic only")]


def test_hints_are_loaded_only_when_needed_and_then_without_the_database_library(node):
    program = (
        "import sys, portal.cli.identify, portal.registry.identifying as i;"
        "i.open_identifier(hints=True).identify_bytes(sys.argv[1].encode());"
        "print(sorted({'sqlalchemy', 'portal.identify.hints'} & set(sys.modules)))"
    )
    node.matcher.catch_up()
    assert run(node, sys.executable, "-c", program, "%PAPER-1") == "[]\n"
    assert not (node.settings.home / "hints.cache").exists()
    node.hints.index()
    assert run(node, sys.executable, "-c", program, "?") == "['portal.identify.hints']\n"


def test_the_command_gives_hints_in_its_own_reports_only(node, tmp_path):
    put(node, "pronom:x-fmt-263", as_format(entry("ZIP", "zip", "", "504B0304")) | {
        "identifiers": [{"type": "PUID", "value": "x-fmt/263"}]
    })  # fmt: skip
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.nova", NOVA_FILE)
    command = (installed("gdfr"), "identify", "--archives", path)

    outer, member = json.loads(run(node, *command, "--json", "--workers", 2))["files"]
    assert (outer["hints"], member["matches"][0]["id"]) == ([], "UNKNOWN")
    assert member["hints"][0]["sources"][0] == {
        "registry": "Apache Tika", "record": NOVA, "basis": "magic and extension"
    }  # fmt: skip
    assert run(node, *command).endswith(
        "  unknown\n  a hint, not a match: Nova image, image/x-nova "
        "(Apache Tika, freedesktop.org: magic and extension)\n"
    )
    for options in (["--csv"], ["--format", "siegfried-json"]):
        report = run(node, *command, *options).replace(str(tmp_path), "")
        assert "Nova" not in report
        assert "hints" not in report


def test_the_page_offers_a_new_format_to_editors_only(editor, visitor):
    for person in (visitor, editor):
        person.go("/identify").press("Identify", files=("a.nova", NOVA_FILE))
        assert "Not identified" in person.text
        hint = "Hint Nova image image/x-nova Apache Tika (Nova image): magic and extension"
        assert hint in person.text
        assert "Nova" not in person.page.xpath("//*[@name='identified']/@value")[0]
    assert "Start a format" not in visitor.text
    assert editor.follow("Start a format").path.endswith("magic=1")


def test_closed_entries_give_hints_only_to_those_who_may_see_them(node, editor, visitor):
    def registries(person):
        response = person.client.post("/api/v1/identify?name=a.nova", data=NOVA_FILE)
        hints = response.json["files"][0]["hints"]
        return [source["registry"] for hint in hints for source in hint["sources"]]

    def profile_text():
        return visitor.go("/assess").press("Assess", report=("a.csv", REPORT)).text

    with node.store.local() as connection:
        write_closed_records(connection, [NOVA])
    assert registries(visitor) == ["freedesktop.org"]
    assert "Linguist" in profile_text()
    set_policy(node, OPERATOR, LocalPolicy(closed=frozenset({"entries"})))
    assert registries(visitor) == []
    assert "Linguist" not in profile_text()
    assert registries(editor) == ["Apache Tika", "freedesktop.org"]


def test_a_profile_gives_hints_for_its_unknown_extensions(node, editor, tmp_path):
    put_entries(node, {"3p-tika:paper": PAPER})
    (path := tmp_path / "report.csv").write_bytes(REPORT)
    data = json.loads(run(node, installed("gdfr"), "assess", path, "--json"))
    assert (data["unidentified"]["files"], data["by_format"]) == (4, [])
    assert {
        item["extension"]: [(hint["name"], hint["warning"]) for hint in item["hints"]]
        for item in data["unknown_extensions"]
    } == {
        "zig": [("Zig", "")],
        "ppr": [("Paper", "These files did not match its signature.")],
        "qq": [],
    }
    text = run(node, installed("gdfr"), "assess", path)
    assert ".zig: Zig (GitHub Linguist: extension only)" in text

    line = ".zig Look it up (.zig) Hint Zig (GitHub Linguist (Zig)) Start a format from this"
    editor.go("/assess").press("Assess", report=("a.csv", REPORT))
    assert line in text_of(editor.page, "//*[@id='unidentified']")
    assert line in editor.press("Save", name="Ours").text
    assert editor.path.startswith("/holdings/")


def test_a_text_file_gets_no_binary_format_by_its_extension_without_being_told(node):
    put_entries(node, {
        "3p-wikidata:Q1": entry("Archive", "mar one", kind="Format"),
        "3p-wikidata:Q2": entry("Report", "mar zig", kind="Format"),
    })  # fmt: skip
    assert summary(node, b"Some words", "minutes.mar") == []
    assert summary(node, b"Some words", "a.nova") == []
    assert summary(node, b"Some words", "a.zig") == [("Zig", "extension only")]
    assert len(summary(node, b"\1\2", "minutes.mar")) == 2
    (hint,) = hints_for(node, b"Some words", "a.one")
    assert hint.warning.startswith("The file is text")


def test_a_profile_gives_hints_for_plain_text_whose_extension_no_format_has(node, editor, tmp_path):
    put_entries(node, {"3p-tika:paper": PAPER})
    report = (
        b"filename,filesize,id\na.zig,3,x-fmt/111\nb.nova,1,UNKNOWN\nc.ppr,1,x-fmt/111\n"
        b"d.txt,1,x-fmt/111\ne.zig,1,x-fmt/111\ne.zig,1,fmt/1\n"
    )
    (path := tmp_path / "report.csv").write_bytes(report)
    command = (installed("gdfr"), "assess", path, "--files", tmp_path / "files.csv")
    assert "plain text files, which are not matches\n" in run(node, *command)
    header, *rows = csv.reader((tmp_path / "files.csv").read_text("utf-8-sig").splitlines())
    assert header[-1] == "Hint"
    assert [row[-1].partition(" (")[0] for row in rows] == [
        "Zig",
        "Nova image, image/x-nova",
        "",
        "",
        "",
    ]

    with node.snapshot() as snapshot:
        (item,) = profile_data(assess(snapshot, io.BytesIO(report), "a"))["text_extensions"]
    assert (item["extension"], item["files"], item["bytes"]) == ("zig", 1, 3)
    editor.go("/assess").press("Assess", report=("a.csv", report))
    assert "Hint Zig" in text_of(editor.page, "//*[@id='hinted-text']")
