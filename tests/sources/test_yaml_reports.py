import io

import pytest
import yaml

from portal.planning.tally import UNIDENTIFIED, count_files
from portal.sources.files import SourceError
from portal.sources.holdings import read_report, yaml_stream

HEADER = b"---\nsiegfried   : 1.11.0\nidentifiers : \n  - name    : 'pronom'\n"


@pytest.fixture(autouse=True, params=["CBaseLoader", "BaseLoader"])
def each_parser(request, monkeypatch):
    if not hasattr(yaml, request.param):
        pytest.skip("PyYAML was built without libyaml")
    monkeypatch.setattr(yaml_stream, "_Parser", getattr(yaml, request.param))


def document(name=b"'a'", size=b"5", puid=b"'fmt/1'"):
    """Describe one file in eight lines, as siegfried does. The values are already quoted."""
    return (
        b"---\nfilename : %b\nfilesize : %b\nerrors   : \nmatches  :\n"
        b"  - ns      : 'pronom'\n    id      : %b\n    warning : \n"
    ) % (name, size, puid)


def read(data):
    return list(read_report(io.BytesIO(data), "report"))


@pytest.mark.parametrize(
    ("written", "name"),
    [
        (b"'it''s \"a\": #1 \\n'", 'it\'s "a": #1 \\n'),
        (b"'\x01\x1b\x7f\t'", "\x01\x1b\x7f\t"),
        (b"'caf\xe9'", "caf\udce9"),
        ("'é\x85\u2028\uffff😀'".encode(), "é\x85\u2028\uffff😀"),
        ("'\ue0000041'".encode(), "\ue0000041"),
        (b'"Icon\\r \\"a\\" \\\\ \\e\x01\xff"', 'Icon\r "a" \\ \x1b\x01\udcff'),
        (b"'two\nfilesize : 9'", "two filesize : 9"),
        (b"null", "null"),
        (b"!!python/name:os.getcwd 'tagged'", "tagged"),
    ],
)
def test_an_odd_name_is_read_and_does_not_disturb_the_next_file(written, name):
    rows = read(HEADER + document(written) + document(b"'next'"))
    finding = ("fmt/1", False, False, False, "")
    assert [row[:3] for row in rows] == [(name, 5, finding), ("next", 5, finding)]


@pytest.mark.parametrize(
    ("written", "name"), [(b"'caf\xe9'", "café"), (b'"\\ue000d800"', "\ufffd")]
)
def test_a_name_that_is_not_unicode_can_be_listed(written, name):
    tally = count_files(read(document(written, puid=b"'UNKNOWN'")), "report", 10)
    assert [file.name for file in tally.listed[UNIDENTIFIED]] == [name]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_reports_that_were_joined_on_windows_are_read(encoding):
    text = (HEADER + document() + HEADER + document(b"'b'")).decode().replace("\n", "\r\n")
    assert [name for name, *_ in read(text.encode(encoding))] == ["a", "b"]


BAD_REPORTS = {
    "cut short": (document() + b"---\nfilename : 'b\n\n", "line 14: cannot be read"),
    "stray line": (document() + b"[FILE] b\n" + document(), "line 13: cannot be read"),
    "bad escape": (document(b'"\\U7fffffff"'), "line 6: cannot be read"),
    "no size": (document() + document(size=b""), "line 14: file number 2 lacks"),
    "no separator": (document() + document()[4:], "line 13: is not a DROID"),
    "alias": (document(b"&name 'a'", puid=b"*name"), "line 11: is not a DROID"),
    "deep": (document(size=b"[" * 50 + b"]" * 50), "line 7: is not a DROID"),
    "endless": (document(b"'" + (b"a" * 999 + b"\n") * 3_000), "line 6: is not a DROID"),
    "no files": (b"", "lists no files"),
}


@pytest.mark.parametrize("case", BAD_REPORTS)
def test_a_bad_report_is_refused_with_its_line(case):
    documents, message = BAD_REPORTS[case]
    with pytest.raises(SourceError, match=message):
        read(HEADER + documents)


def test_a_report_is_read_as_a_stream():
    file = io.BytesIO(HEADER + document() * 20_000)
    next(read_report(file, "report"))
    assert file.tell() < 200_000
