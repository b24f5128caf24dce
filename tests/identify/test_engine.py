import io

import pytest

from portal.identify.byte_reader import BLOCK
from portal.identify.cache import FILE_NAME
from portal.identify.compiler import HEAD_BYTES, compile_format
from portal.identify.engine import Identifier
from portal.model.vocabularies import BOF, PRIORITY, VARIABLE
from portal.registry.identifying import identify, open_identifier
from portal.store.position import peek_end_of_log
from tests.support.nodes import log_end, put


def format_with_signature(name, value, position=BOF, over=(), **fields):
    return {
        "name": name,
        "identifiers": [{"type": "PUID", "value": f"local/{name}"}],
        "internal_signatures": [{"sequences": [{"position": position, "value": value}]}],
        "relationships": [{"type": PRIORITY, "target": f"local:{loser}"} for loser in over],
        **fields,
    }


def names_of(matches):
    return [match.name for match in matches]


def test_priorities_are_direct_and_a_loser_says_who_beat_it(node):
    put(node, "local:a", format_with_signature("a", "0141", over="b"))
    put(node, "local:b", format_with_signature("b", "01??42", over="c"))
    put(node, "local:c", format_with_signature("c", "01"))
    identifier = node.matcher.identifier()
    answer = identifier.identify_bytes(b"\x01AB")
    assert names_of(answer.matches) == ["a"]
    assert [match.lost_to for match in answer.lost] == [["local/a"], ["local/b"]]
    assert names_of(identifier.identify_bytes(b"\x01A.").matches) == ["a", "c"]


def test_a_cycle_of_priorities_removes_both(node):
    lower = [{"type": "Has lower priority than", "target": "local:a"}]
    put(node, "local:a", format_with_signature("a", "01"))
    put(
        node,
        "local:b",
        format_with_signature("b", "01")
        | {"relationships": [*lower, {"type": PRIORITY, "target": "local:a"}]},
    )
    answer = node.matcher.identifier().identify_bytes(b"\x01")
    assert (answer.matches, names_of(answer.lost)) == ([], ["a", "b"])


@pytest.mark.parametrize("portable", [False, True])
def test_a_sequence_is_found_across_the_blocks_of_a_large_file(node, portable):
    put(node, "local:a", format_with_signature("a", "'needle'", VARIABLE))
    file = io.BytesIO(bytes(2 * BLOCK - 3) + b"needle" + bytes(9))
    (match,) = open_identifier(node.settings, portable=portable).identify_file(file).matches
    assert match.evidence[0].spans == [(2 * BLOCK - 3, 6)]


def test_every_write_is_live_at_once_whatever_the_cache_holds(any_store, tmp_path):
    file = tmp_path / "file"
    file.write_bytes(b"\x01\x02")
    for value, expected in (("0102", ["a"]), ("0103", []), ("01", ["a"]), (None, [])):
        content = format_with_signature("a", value) if value else None
        put(any_store, "local:a", content)
        assert names_of(identify(file, any_store.settings).matches) == expected
        assert names_of(any_store.matcher.identifier().identify_path(file).matches) == expected
    assert peek_end_of_log(any_store.settings)[1] == log_end(any_store)
    put(any_store, "local:a", format_with_signature("a", "01"))
    (any_store.settings.home / FILE_NAME).write_bytes(b"rubbish")
    assert names_of(identify(file, any_store.settings).matches) == ["a"]


@pytest.mark.parametrize(
    ("name", "data", "expected"),
    [
        ("notes.txt", "café".encode(), ("x-fmt/111", "Text", "UTF-8", False)),
        ("README", "a café".encode("utf-16"), ("x-fmt/111", "Text", "UTF-16", True)),
        ("a.unheard", "a café".encode("cp1252"), ("x-fmt/111", "Text", "8-bit", True)),
        ("a.TXT", b"\x00\x01", ("x-fmt/111", "Extension", "", False)),
        ("a.csv", b"a,b", ("x-fmt/18", "Extension", "", False)),
        ("a.jpg", b"%PDF-1.4 %%EOF", ("fmt/18", "Signature", "", True)),
    ],
)
def test_text_guesses_and_mismatches_are_marked(node_118, name, data, expected):
    (match,) = node_118.matcher.identifier().identify_bytes(data, name).matches
    assert (match.puid, match.method, match.encoding, match.is_mismatch) == expected


@pytest.mark.parametrize("offset", [HEAD_BYTES - 7, HEAD_BYTES - 3, HEAD_BYTES + 20, 200_000])
@pytest.mark.parametrize("value", ["'needle'", "'nee'('dle'|'ded')"])
def test_a_scanner_that_looks_only_in_the_head_hides_nothing_beyond_it(value, offset):
    early = format_with_signature("a", "{0-100}" + value)
    anywhere = compile_format("local:a", format_with_signature("a", value, VARIABLE))
    before = Identifier([compile_format("local:a", early)])
    data = bytes(offset) + b"needle"
    assert before.identify_bytes(data).matches == []
    for identifier in (before.with_formats([anywhere]), Identifier([anywhere])):
        assert names_of(identifier.identify_bytes(data).matches) == ["a"]
