import io

import pytest

from portal.identify.byte_reader import BLOCK
from portal.identify.cache import FILE_NAME
from portal.model.vocabularies import BOF, PRIORITY, VARIABLE
from portal.registry.identifying import identify, open_identifier
from portal.registry.importing import import_paths
from portal.store.position import peek_end_of_log
from tests.support.nodes import held, log_end, put


def signed(name, value, position=BOF, over=(), **more):
    return {
        "name": name,
        "identifiers": [{"type": "PUID", "value": f"local/{name}"}],
        "internal_signatures": [{"sequences": [{"position": position, "value": value}]}],
        "relationships": [{"type": PRIORITY, "target": f"local:{one}"} for one in over],
        **more,
    }


def named(matches):
    return [one.name for one in matches]


def test_priorities_are_direct_and_a_loser_says_who_beat_it(node):
    put(node, "local:a", signed("a", "0141", over="b"))
    put(node, "local:b", signed("b", "01??42", over="c"))
    put(node, "local:c", signed("c", "01"))
    identifier = node.matcher.identifier()
    answer = identifier.identify_bytes(b"\x01AB")
    assert named(answer.matches) == ["a"]
    assert [one.lost_to for one in answer.lost] == [["local/a"], ["local/b"]]
    assert named(identifier.identify_bytes(b"\x01A.").matches) == ["a", "c"]


def test_a_cycle_of_priorities_removes_both(node):
    lower = [{"type": "Has lower priority than", "target": "local:a"}]
    put(node, "local:a", signed("a", "01"))
    put(
        node,
        "local:b",
        signed("b", "01") | {"relationships": [*lower, {"type": PRIORITY, "target": "local:a"}]},
    )
    answer = node.matcher.identifier().identify_bytes(b"\x01")
    assert (answer.matches, named(answer.lost)) == ([], ["a", "b"])


@pytest.mark.parametrize("portable", [False, True])
def test_a_sequence_is_found_across_the_blocks_of_a_large_file(node, portable):
    put(node, "local:a", signed("a", "'needle'", VARIABLE))
    file = io.BytesIO(bytes(2 * BLOCK - 3) + b"needle" + bytes(9))
    (match,) = open_identifier(node.settings, portable=portable).identify_file(file).matches
    assert match.evidence[0].spans == [(2 * BLOCK - 3, 6)]


def test_every_write_is_live_at_once_whatever_the_cache_holds(any_store, tmp_path):
    (file := tmp_path / "file").write_bytes(b"\x01\x02")
    for value, expected in (("0102", ["a"]), ("0103", []), ("01", ["a"]), (None, [])):
        put(any_store, "local:a", value and signed("a", value))
        assert named(identify(file, any_store.settings).matches) == expected
        assert named(any_store.matcher.identifier().identify_path(file).matches) == expected
    assert peek_end_of_log(any_store.settings)[1] == log_end(any_store)
    put(any_store, "local:a", signed("a", "01"))
    (any_store.settings.home / FILE_NAME).write_bytes(b"rubbish")
    assert named(identify(file, any_store.settings).matches) == ["a"]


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
    (one,) = node_118.matcher.identifier().identify_bytes(data, name).matches
    assert (one.puid, one.method, one.encoding, one.is_mismatch) == expected


OWN_FILE = """<FFSignatureFile xmlns="http://www.nationalarchives.gov.uk/pronom/SignatureFile"
  Version="1"><InternalSignatureCollection>
  <InternalSignature ID="1"><ByteSequence Reference="BOFoffset">
    <SubSequence Position="1" SubSeqMinOffset="1" SubSeqMaxOffset="3"><Sequence>4C45</Sequence>
      <RightFragment Position="1" MinOffset="0" MaxOffset="2">01</RightFragment>
      <RightFragment Position="1" MinOffset="0" MaxOffset="2">02</RightFragment>
  </SubSequence></ByteSequence></InternalSignature>
  <InternalSignature ID="2"><ByteSequence Reference="EOFoffset" Sequence="'end' {1}"/>
  </InternalSignature>
  </InternalSignatureCollection><FileFormatCollection>
  <FileFormat ID="1" Name="NAME" PUID="dev/1" MIMEType="a/b">
    <InternalSignatureID>1</InternalSignatureID>
    <Extension>led</Extension>
    <HasPriorityOverFileFormatID>2</HasPriorityOverFileFormatID></FileFormat>
  <FileFormat ID="2" Name="Tail" PUID="dev/2">
    <InternalSignatureID>2</InternalSignatureID></FileFormat>
  </FileFormatCollection></FFSignatureFile>"""


def test_a_persons_own_signature_file_is_imported_once(node, tmp_path):
    (path := tmp_path / "own.xml").write_text(OWN_FILE.replace("NAME", "Ledger"))
    import_paths(node, [path])
    answer = node.matcher.identifier().identify_bytes(b"..LE.\x02 end.", "a.led")
    assert [(one.name, one.puid, one.is_mismatch) for one in answer.matches] == [
        ("Ledger", "local/1", False)
    ]
    assert named(answer.lost) == ["Tail"]
    (again,) = import_paths(node, [path])
    assert (again.outcomes, again.unchanged["formats"]) == ([], 2)
    path.write_text(OWN_FILE.replace("NAME", "Another dev/1"))
    import_paths(node, [path])
    assert sorted(one.title for one in held(node).values()) == ["Another dev/1", "Ledger", "Tail"]


def test_a_mistake_in_a_signature_file_is_named_with_its_line(node, tmp_path):
    (path := tmp_path / "own.xml").write_text(OWN_FILE.replace("4C45", "4C4"))
    (report,) = import_paths(node, [path])
    assert "line 3" in str(report.problems[0])
    assert "cannot be read" in str(report.problems[0])
    assert held(node) == {}
