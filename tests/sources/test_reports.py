import csv
import gzip
import io
import json
import random
import zipfile
from pathlib import Path

import pytest

from portal.planning.tally import Amount, count_files
from portal.sources.files import SourceError
from portal.sources.holdings import json_stream, read_report, streams, xml_reports
from portal.sources.holdings.droid import path_of
from portal.sources.holdings.layouts import Block
from portal.sources.holdings.quick_csv import csv_reader, split_lines
from portal.sources.holdings.rows import parse_year

DROID_HEADER = "ID,PARENT_ID,URI,FILE_PATH,NAME,METHOD,SIZE,TYPE,LAST_MODIFIED,EXTENSION_MISMATCH,MD5_HASH,PUID"
DROID = f"""{DROID_HEADER}
1,0,file:/acc/,/acc,acc,,,Folder,2020-01-01T00:00:00,false,,
2,1,file:/acc/a%20b.doc,/acc/a b.doc,a b.doc,Extension,10,File,2001-01-01T00:00:00,false,aa,fmt/1
2,1,file:/acc/a%20b.doc,/acc/a b.doc,a b.doc,Extension,10,File,2001-01-01T00:00:00,false,aa,fmt/2
3,1,file:/acc/c.zip,/acc/c.zip,c.zip,Signature,20,Container,2002-01-01T00:00:00,true,bb,x-fmt/263
4,3,zip:file:/acc/c.zip!/d%C3%A9,,dé,,10,File,2002-01-01T00:00:00,false,aa,
"""
SIEGFRIED = "filename,filesize,namespace,id,warning\n"
FIDO = (
    'OK,7,fmt/18,"PDF, 1.4","PDF 1.4",100,"acc/a.pdf","application/pdf","signature"\n'
    'KO,9,,,,50,"acc/b.bin",,"fail"\n'
)
FITS = """<?xml version="1.0" encoding="UTF-8"?>
<fits xmlns="http://hul.harvard.edu/ois/xml/ns/fits/fits_output"><identification><identity>
<externalIdentifier type="puid">fmt/18</externalIdentifier>
<externalIdentifier type="other">x/1</externalIdentifier></identity></identification>
<fileinfo><size>100</size><filepath>/acc/%s</filepath><md5checksum>aa</md5checksum>
<fslastmodified>1435283124000</fslastmodified></fileinfo></fits>
"""


def tally_of(report):
    data = report if isinstance(report, bytes) else report.encode(errors="surrogateescape")
    return count_files(read_report(io.BytesIO(data), "report"), "report", 10, keeps_files=True)


def files_of(report):
    return [(name, size, " ".join(kind.puids)) for name, size, kind in tally_of(report).files]


def with_columns(report, headings):
    rows = csv.DictReader(io.StringIO(report))
    lines = (",".join(row[heading] for heading in headings.split(",")) for row in rows)
    return "\n".join([headings, *lines])


def siegfried_json(*matches, name="a"):
    return json.dumps({"files": [{"filename": name, "filesize": 1, "matches": matches}]})


CASES = {
    "droid-id-name.csv": [(100, "fmt/353"), (100, "fmt/353")],
    "droid-json.json": [(100, "fmt/18")],
    "droid-members-nopath.csv": [(300, "x-fmt/263"), (1000, "fmt/18")],
    "droid-np.txt": [(0, "fmt/18"), (0, "")],
    "droid67-puid1.csv": [(100, "fmt/18"), (200, "x-fmt/111 x-fmt/8")],
    "fido.csv": [(100, "fmt/18"), (50, "")],
    "fits.xml": [(100, "fmt/18")],
    "sf-latin1.json": [(100, ""), (100, "")],
    "sf-multi-named.json": [(100, "fmt/18")],
    "sf14.csv": [(100, "fmt/18"), (50, "")],
}


@pytest.mark.parametrize("name", CASES)
def test_each_tools_report_is_read_plain_and_gzipped(name):
    data = (Path(__file__).with_name("cases") / name).read_bytes()
    assert [file[1:] for file in files_of(data)] == CASES[name]
    assert files_of(gzip.compress(data)) == files_of(data)


def test_a_droid_export_gives_paths_years_hashes_and_methods():
    tally = tally_of(DROID)
    assert [(name, *kind[1:3]) for name, _, kind in tally.files] == [
        ("/acc/a b.doc", False, True),
        ("/acc/c.zip", True, False),
        ("/acc/c.zip#dé", False, False),
    ]
    assert tally.years == {2001: Amount(1, 10), 2002: Amount(2, 30)}
    assert tally.duplicates.spare == Amount(1, 10)


@pytest.mark.parametrize(
    "headings",
    [
        "PUID,URI",
        "SIZE,PUID,ID",
        "NAME,TYPE,PUID",
        "FILE_PATH,NAME,SIZE,PUID",
        "TYPE,PUID,FILE_PATH",
    ],
)
def test_any_choice_of_droids_columns_gives_the_same_files(headings):
    report = with_columns(DROID, headings)
    assert [puids for _, _, puids in files_of(report)] == ["fmt/1 fmt/2", "x-fmt/263", ""]
    assert tally_of(report).empty.files == []


def test_files_that_have_only_a_name_are_not_taken_for_one():
    report = "NAME,SIZE,PUID\n" + "a,1,fmt/1\n" * 600 + "a,1,fmt/2\na,1,\na,1,\n"
    assert [puids for _, _, puids in files_of(report)] == ["fmt/1"] * 599 + ["fmt/1 fmt/2", "", ""]


def test_further_matches_are_read_under_a_heading_and_past_the_last():
    report = "NAME,PUID,MIME_TYPE,PUID1,MIME_TYPE1\na,fmt/1,\nb,fmt/1,,fmt/2,,fmt/3,text/plain"
    assert files_of(report) == [("a", 0, "fmt/1"), ("b", 0, "fmt/1 fmt/2 fmt/3")]


def test_joined_exports_are_each_read_by_their_own_header():
    rows = "".join(f"{number},1,fmt/1\n" for number in range(300))
    report = f"ID,SIZE,PUID\n{rows}\ufeffPUID,FILE_PATH,SIZE\nfmt/2,/z,7\n"
    assert files_of(report)[-2:] == [("ID 299", 1, "fmt/1"), ("/z", 7, "fmt/2")]


def test_droids_json_gives_what_its_csv_gives():
    rows = csv.DictReader(io.StringIO(DROID))
    records = [{key: value or None for key, value in row.items()} for row in rows]
    del records[0]["PUID"]
    records[1]["PUID1"] = records.pop(2)["PUID"]
    assert list(tally_of(json.dumps(records)).files) == list(tally_of(DROID).files)


@pytest.mark.parametrize(
    ("uri", "path"),
    [
        ("file:/C:/a%20b+c!/d", "C:/a b+c!/d"),
        ("file:///a/caf%E9", "/a/caf\udce9"),
        ("file:////host/a", "//host/a"),
        ("tar:gzip:file:/a.tgz!/a.tar!/b/c", "/a.tgz#a.tar#b/c"),
        ("s3://bucket/a%20b", "bucket/a b"),
    ],
)
def test_a_uri_is_shown_as_a_path(uri, path):
    assert path_of(uri, is_uri=True) == path


def test_no_profile_output_is_read_past_its_banner():
    report = (
        "2020-05-01T10:00:00,123  INFO [main] DroidCommandLine:140 - Starting DROID.\n"
        "DROID 6.5 No Profile mode: Runtime Information\nBinary signature file: a.xml\n"
        "C:\\a, b.doc,fmt/1\nC:\\a, b.doc,fmt/2\nzip:/c.zip!/d,Unknown\n"
    )
    assert files_of(report) == [("C:\\a, b.doc", 0, "fmt/1 fmt/2"), ("/c.zip#d", 0, "")]


def test_an_early_droids_file_collection_is_read():
    report = (
        '<FileCollection xmlns="http://www.nationalarchives.gov.uk/pronom/FileCollection">'
        "<IdentificationFile><FilePath>a</FilePath><FileFormatHit><Status>Tentative</Status>"
        "<PUID>fmt/1</PUID></FileFormatHit></IdentificationFile></FileCollection>"
    )
    assert list(tally_of(report).files) == [("a", 0, (("fmt/1",), False, True, False, ""))]


@pytest.mark.parametrize(
    "report",
    [
        "filename,filesize,errors,identifier,id,warning\na,1,,pronom,fmt/1,",
        "filename : a\nfilesize : 1\nmatches :\n  - id : pronom\n    puid : fmt/1",
        siegfried_json({"id": "pronom", "puid": "fmt/1"}),
        siegfried_json({"ns": "mine", "id": "image/png"}, {"ns": "ours", "id": "fmt/1"}),
        "filename,filesize,namespace,id,mime,namespace,id,version\na,1,mine,UNKNOWN,,ours,fmt/1,",
    ],
)
def test_pronoms_answer_is_found_in_each_of_siegfrieds_layouts(report):
    assert files_of(report) == [("a", 1, "fmt/1")]


@pytest.mark.parametrize("name", ["a\x1b\n\tb", "caf\udce9", "😀"])
def test_siegfrieds_json_may_have_any_bytes_in_a_name(name):
    report = siegfried_json(name="NAME").replace("NAME", name).encode(errors="surrogateescape")
    assert [row[0] for row in read_report(io.BytesIO(report), "report")] == [name]


@pytest.mark.parametrize("size", [1, 7])
def test_it_does_not_matter_where_a_chunk_ends(monkeypatch, size):
    monkeypatch.setattr(json_stream, "CHUNK_SIZE", size)
    monkeypatch.setattr(xml_reports, "CHUNK_SIZE", size)
    report = '{"version": 12.5e+3, ' + siegfried_json()[1:] + siegfried_json(name="b")
    assert len(files_of(report)) == len(files_of(FITS % "a" + FITS % "b")) == 2


def test_plain_text_is_a_guess_only_if_the_file_is_doubtful():
    rows = "a,1,pronom,x-fmt/111,match on text only\n"
    rows += 'b,1,pronom,x-fmt/111,"match on text only; named .pdf, but not a valid PDF"'
    kinds = [(kind.is_guess, kind.is_doubtful) for _, _, kind in tally_of(SIEGFRIED + rows).files]
    assert kinds == [(False, False), (True, True)]


def test_a_file_that_siegfried_could_not_read_is_not_empty():
    report = "filename,filesize,errors,id\na,0,empty source,UNKNOWN\nb,0,open empty: denied,\n"
    assert [file.name for file in tally_of(report).empty.files] == ["a"]


def test_fido_is_read_with_its_remarks_members_and_unescaped_names():
    report = f'FIDO v1.6.1\n{FIDO}OK,1,fmt/1,"A","B",5,"c.zip!5" disk","None","extension"\n'
    assert list(tally_of(report).files)[2] == (
        'c.zip#5" disk',
        5,
        (("fmt/1",), False, True, False, ""),
    )


def test_fits_is_read_joined_or_collected_with_years_and_hashes():
    joined = FITS % "a" + FITS % "b"
    for report in (joined, f"<fitsCollection>{joined}</fitsCollection>"):
        assert files_of(report) == [("/acc/a", 100, "fmt/18"), ("/acc/b", 100, "fmt/18")]
    tally = tally_of(joined)
    assert (tally.years, tally.duplicates.spare) == ({2015: Amount(2, 200)}, Amount(1, 100))


def test_xml_is_read_in_the_encoding_that_it_declares():
    report = (FITS % "ж").replace("UTF-8", "windows-1251").encode("windows-1251")
    assert files_of(report)[0][0] == "/acc/ж"


@pytest.mark.parametrize(
    ("text", "year"),
    [("21/01/2015 03:13", 2015), ("42025.2013", 2015), ("1/2/15", 0), ("0001-01-01T00:00:00Z", 0)],
)
def test_a_year_is_read_only_where_it_is_certain(text, year):
    assert parse_year(text) == year


def tails_of(block):
    return {position: (len(row), row[3:]) for position, row in block.uneven_rows.items()}


def test_the_quick_splitter_agrees_with_csv_or_gives_way():
    cells = ["", "a", '"a"', '"a,b"', '"a""b"', 'a"', '"a', " a", ' "a"', '"a\n,,b\n"', "\r", ","]
    cells += ['"a"', '""', '","'] * 4
    rng = random.Random(1)
    for _ in range(5000):
        text = "".join(",".join(rng.choices(cells, k=rng.randint(3, 5))) + "\n" for _ in range(2))
        lines = io.StringIO(text, newline="").readlines()
        if block := split_lines(text, ",", (True, False, True)):
            expected = Block.of_rows(list(csv_reader(lines, ",")), 3)
            del expected.columns[1]
            assert block.columns == expected.columns, text
            assert tails_of(block) == tails_of(expected), text


def droid_profile():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("profile.xml", "<Profile/>")
    return file.getvalue()


LONG = SIEGFRIED + "a,1,pronom,fmt/1,\n" * 400 + '"b\nc",1,pronom,fmt/1,\n\n'
REFUSALS = {
    "profile": (droid_profile(), "is a DROID profile.*Export"),
    "no puid": (with_columns(DROID, "FILE_PATH,SIZE"), "line 1: .* without the column PUID"),
    "no name": (with_columns(DROID, "SIZE,PUID"), "without the column FILE_PATH"),
    "slipped": ("NAME,PUID\na,PDF", "line 2: “PDF” is not a PUID"),
    "totals": (DROID + "Total,,,,,,40,,,,,", "line 7: the row is cut short"),
    "late": (LONG + "d,big,pronom,fmt/1,", "line 405: “big” is not a size"),
    "media types": (siegfried_json({"ns": "mine", "id": "image/png"}), "holds no PRONOM"),
    "other json": ('[{"a": 1}]', "is not a DROID CSV export or any other report"),
    "cut json": ('[{"ID": 1, "PUID": null}\n', "line 2: is not valid JSON"),
    "other xml": ("<a><fits/></a>", "is not a DROID CSV export or any other report"),
    "cut xml": (FITS % "a" + FITS[:150], "line 9: is not well-formed"),
    "entity": ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "is not well-formed"),
    "nameless fits": ("<fits><identification/></fits>", "file number 1 lacks a name"),
    "custom fido": (FIDO + "OK,fmt/1,a.pdf", "line 3: is not a line as fido writes"),
    "stray line": ("/a,fmt/1\n/b", "line 2: is not a line as DROID writes"),
    "cut gzip": (gzip.compress(DROID.encode())[:-9], "cannot be read: gzip"),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_what_is_not_understood_is_refused_by_name(case):
    report, message = REFUSALS[case]
    with pytest.raises(SourceError, match=message):
        tally_of(report)


def test_gzip_is_stopped_at_its_limit_of_expansion(monkeypatch):
    monkeypatch.setattr(streams, "FREE_EXPANSION_BYTES", 100_000)
    with pytest.raises(SourceError, match="unpacks to more than 200 times"):
        tally_of(gzip.compress(b'{"files": [' + b" " * 2_000_000))
