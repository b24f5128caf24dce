from portal.registry.importing import import_paths
from tests.support.nodes import held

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
    path = tmp_path / "own.xml"
    path.write_text(OWN_FILE.replace("NAME", "Ledger"))
    import_paths(node, [path])
    answer = node.matcher.identifier().identify_bytes(b"..LE.\x02 end.", "a.led")
    assert [(match.name, match.puid, match.is_mismatch) for match in answer.matches] == [
        ("Ledger", "local/1", False)
    ]
    assert [match.name for match in answer.lost] == ["Tail"]
    (again,) = import_paths(node, [path])
    assert (again.outcomes, again.unchanged["formats"]) == ([], 2)
    path.write_text(OWN_FILE.replace("NAME", "Another dev/1"))
    import_paths(node, [path])
    assert sorted(record.title for record in held(node).values()) == [
        "Another dev/1",
        "Ledger",
        "Tail",
    ]


def test_a_mistake_in_a_signature_file_is_named_with_its_line(node, tmp_path):
    path = tmp_path / "own.xml"
    path.write_text(OWN_FILE.replace("4C45", "4C4"))
    (report,) = import_paths(node, [path])
    assert "line 3" in str(report.problems[0])
    assert "cannot be read" in str(report.problems[0])
    assert held(node) == {}
