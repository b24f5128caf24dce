"""Magic as signatures: they match the files that the rule does, and no others."""

import re
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal.identify.binary import find_all
from portal.identify.byte_reader import ByteReader
from portal.identify.compiler import compile_format
from portal.sources.parsers import parse_xml
from portal.sources.registries.mime_info import read_database
from portal.sources.statements import ParsedBundle
from tests.sources.registry_files import FREEDESKTOP, contents, mime_info, mime_type, read


def parse(inner, namespace=""):
    parsed = ParsedBundle("")
    text = mime_info(mime_type("a/b", inner), namespace=namespace)
    read_database(parse_xml(text, "types.xml"), "types.xml", parsed)
    return parsed


def entry(*rules, namespace=""):
    return parse(f"<magic>{''.join(rules)}</magic>", namespace).statements[0].content


def rule(value, *inner, kind="string", offset="0", mask=""):
    return f'<match type="{kind}" offset="{offset}" mask="{mask}" value="{value}">{"".join(inner)}</match>'


def matches(content, data):
    signatures = compile_format("a:b", content).signatures
    return any(find_all(item.patterns, ByteReader.of_bytes(data)) for item in signatures)


@pytest.mark.parametrize(
    ("magic", "good", "bad"),
    [
        (rule(r"A\ \x42\103\0\n\\"), b"A BC\0\n\\", b"A BC0\n\\"),
        (rule("0xCAFE", offset="2:4"), b"....\xca\xfe", b".....\xca\xfe"),
        (rule("0xCAFE", offset="2:4"), b"..\xca\xfe", b".\xca\xfe"),
        (rule("0x0102", kind="little16"), b"\2\1", b"\1\2"),
        (rule("0x0102", kind="host32"), b"\2\1\0\0", b"\0\0\1\2"),
        (rule("070707", kind="big16"), b"\x71\xc7", b"\xc7\x71"),
        (rule("23", kind="byte"), b"\x17", b"\x23"),
        (rule("0xFFF0", kind="big16", mask="0xFFF6"), b"\xff\xf9", b"\xff\xf2"),
        (rule("AB..CD", mask="0xFFFF0000"), b"AB12CD", b"AB12CE"),
        (rule("AB..", mask="0xFFFF0000"), b"AB12", b"AB1"),
        (rule("Ab-1", kind="stringignorecase"), b"aB-1", b"aB\r1"),
        (rule("Hi", kind="unicodeLE"), b"H\0i\0", b"\0H\0i"),
        (rule("Hi", kind="unicodeBE"), b"\0H\0i", b"H\0i\0"),
        (rule(r"(?i)v\\d{2}(a|bc)?\\.", kind="regex"), b"V12BC.", b"V12B."),
        (rule("A", rule("B", offset="1"), rule("C", offset="2")), b"A.C", b"A.."),
        (rule("A", rule("B", offset="1"), rule("C", offset="1")), b"AC", b".C"),
    ],
)
def test_a_rule_matches_what_it_says(magic, good, bad):
    content = entry(magic)
    assert (matches(content, good), matches(content, bad)) == (True, False)
    assert "has_other_magic" not in content


def test_freedesktops_strings_are_utf_8_and_never_hexadecimal():
    content = entry(rule("0x41é"), namespace=FREEDESKTOP)
    assert matches(content, "0x41é".encode())


def test_so_many_of_several_rules_must_match():
    inner = "".join(rule(letter, offset=str(place)) for place, letter in enumerate("ABC"))
    content = entry(f'<match minShouldMatch="2">{inner}</match>')
    files = (b"AB.", b".BC", b"A.C", b"A..", b"..C")
    assert [matches(content, data) for data in files] == [True, True, True, False, False]


@pytest.mark.parametrize("pattern", ["B+C", r"(B)\\1", "(?=B)B", "B$", r"B\\b", "B{1,500}", "(B"])
def test_a_rule_that_cannot_be_expressed_goes_with_the_rule_around_it(pattern):
    content = entry(rule("A", rule(pattern, kind="regex", offset="1")), rule("Z"))
    assert content["has_other_magic"]
    assert (matches(content, b"ABBC"), matches(content, b"Z")) == (False, True)


@pytest.mark.parametrize(
    "magic", [rule("0x123"), rule("A", offset="9:1"), rule("300", kind="byte"), rule("")]
)
def test_a_malformed_rule_is_left_out_with_a_warning(magic):
    parsed = parse(f"<magic>{magic}</magic>")
    assert str(parsed.warnings[0]).startswith("types.xml, line 2: has a rule of magic")
    assert "internal_signatures" not in parsed.statements[0].content


def test_a_weaker_rule_keeps_its_own_priority():
    inner = f'<magic priority="20">{rule("A")}</magic><magic priority="60">{rule("B")}</magic>'
    content = parse(inner).statements[0].content
    assert content["priority"] == 60
    assert [item.get("priority") for item in content["internal_signatures"]] == [None, 20]


def test_a_root_element_matches_only_as_the_root():
    content = parse('<root-XML localName="map" namespaceURI="urn:m"/>').statements[0].content
    start = b'<?xml version="1.0"?>\n'
    assert matches(content, start + b'<map xmlns="urn:m">')
    for other in (b'<a><map xmlns="urn:m">', b'<map><a xmlns="urn:m">', b'<maps xmlns="urn:m">'):
        assert not matches(content, start + other)


ATOMS = st.sampled_from(["a", "b", "[ab]", "[^a]", ".", "(a|bb)", "(?:ab|c)", "[a-c]"])
REPEATS = st.sampled_from(["", "", "?", "{2}", "{1,3}"])


@given(
    st.lists(st.tuples(ATOMS, REPEATS).map("".join), max_size=4).map("".join),
    st.lists(st.text("abc", max_size=7), min_size=10, max_size=10),
)
def test_a_regular_expression_means_the_same_as_its_signature(pattern, texts):
    content = entry(rule(f"(?s)x{pattern}", kind="regex"))
    for text in texts:
        assert matches(content, f"x{text}".encode()) == bool(re.match(pattern, text))


@pytest.mark.parametrize("registry", ["tika", "freedesktop"])
def test_real_files_get_their_types(shared_data, registry):
    entries = contents(read(shared_data / "registries" / registry)).values()
    by_type = {item["identifiers"][0]["value"]: item for item in entries if "kind" in item}
    expected = {
        "pdf": "application/pdf",
        "png": "image/png",
        "rtf": "application/rtf",
        "odt": "application/vnd.oasis.opendocument.text",
        "epub": "application/epub+zip",
        "fb2": "application/x-fictionbook+xml",
    }
    seen = set()
    with zipfile.ZipFile(shared_data / "samples/real-files.zip") as archive:
        for name in archive.namelist():
            if (extension := name.rpartition(".")[2]) in expected:
                data = archive.read(name)
                found = [key for key, value in expected.items() if matches(by_type[value], data)]
                assert found == [extension], name
                seen.add(extension)
    assert seen == expected.keys()
