import csv
import io
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal.registry.crosswalk.pasted_lists import MAX_CHARACTERS, MAX_EXTENSIONS, read_list
from portal.registry.permissions import Refused
from tests.crosswalk.known import put_lookup_entries
from tests.crosswalk.linked import described
from tests.signatures.entries import entry, put_entries
from tests.support.nodes import load_samples, put
from tests.support.samples import HOSTILE
from tests.support.web import client_of, text_of


def read(text):
    """Each item's last ending, with its count after a colon."""
    return " ".join(
        item.endings[-1].value + ("" if item.files is None else f":{item.files}")
        for item in read_list(text)
        if item.endings
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("pdf\r\n\r\n.DOC\n*.tif\n", "pdf doc tif"),
        ("pdf, doc;tif | wav\tmp3", "pdf doc tif wav mp3"),
        ("*.pdf *.doc", "pdf doc"),
        ("pdf doc tar.gz", "pdf doc gz"),
        ("['pdf', \"doc\"]", "pdf doc"),
        ("- pdf\n- doc\n• tif", "pdf doc tif"),
        ("Annual report 2019.docx\nnotes v1.2 final.txt", "docx txt"),
        ("C:\\My files\\Smith, John.doc\n/home/a.b/README\n./x/y.tif", "doc tif"),
        ("wk1, 123", "wk1 123"),
        ("123\n001\npdf", "123 001 pdf"),
        ("ext, pdf\ndoc, tif", "ext pdf doc tif"),
        ("pdf\t1,204\n123\t7", "pdf:1204 123:7"),
        ("pdf,12\n001,3\n(no extension),9", "pdf:12 001:3"),
        ('".pdf","1,204"\n"doc","3"', "pdf:1204 doc:3"),
        ("   1204 pdf\n     12 001\n      3 doc\n      2", "pdf:1204 001:12 doc:3"),
        ("pdf (12)\ndoc: 3 files", "pdf:12 doc:3"),
        ("pdf\t12\t80.0%\ndoc\t3\t20.0%", "pdf:12 doc:3"),
        ("pdf 12", "pdf:12"),
        ("\ufeffextension,count\npdf,12\n123,4", "pdf:12 123:4"),
        ("Count  File extension\n12  pdf\n4  doc", "pdf:12 doc:4"),
        ("Type\tNumber of files\npdf\t12\ndoc\t4", "pdf:12 doc:4"),
        ("Extension\npdf\ndoc", "pdf doc"),
        ('MIME,extension,count,Size\nimage/png,.png,"6,131",12', "png:6131"),
    ],
)
def test_a_list_is_read_as_people_paste_it(text, expected):
    assert read(text) == expected


@given(st.text(alphabet='ab1.,;"*/\\ \t\n\r()%', max_size=40))
def test_any_text_is_read_or_refused(text):
    with suppress(Refused):
        assert any(item.endings for item in read_list(text))


@pytest.fixture
def reader(node):
    load_samples(node)
    put_lookup_entries(node)
    return client_of(node)


def test_a_list_gives_one_row_for_each_extension(reader):
    pasted = "a.PIX\nb.pix\nc.qll.gz\nd.v2.qll\namb\nnope\nimage/png"
    page = reader.post("/extensions", data={"list": pasted}).page
    rows = [[text_of(cell, ".") for cell in row] for row in page.xpath("//tbody/tr")]
    assert [row[0].split()[0] for row in rows] == [".pix", ".qll.gz", ".qll", ".amb", ".nope"]
    assert rows[0][1] == "2"
    assert rows[0][3] == "Low risk 1 version High risk 1 version"
    assert rows[2][3:] == ["Not assessed", "Inkwell Source: Wikidata"]
    assert rows[3][3] == "It depends on the format. (.amb)"
    assert rows[4][2:4] == ["Not known here", "Not assessed"]
    assert text_of(page, "//*[@id='skipped']/code") == "image/png"


def test_the_spreadsheets_cells_stay_text(reader, node):
    put_entries(node, {"3p-tika:bad": entry(HOSTILE, "bad")})
    response = reader.post("/extensions", data={"list": "pix,bad,001,1e5,=a1,mar1", "do": "csv"})
    assert response.headers["Content-Disposition"] == 'attachment; filename="extensions.csv"'
    rows = list(csv.DictReader(io.StringIO(response.data.decode("utf-8-sig"))))
    assert [row["Extension"] for row in rows] == ["pix", "bad", "*.001", "*.1e5", "*.=a1", "*.mar1"]
    assert (rows[0]["Risk"], rows[0]["PUIDs"]) == ("Low (1); High (1)", "local/1; local/2")
    assert rows[1]["What it is"] == f"'{HOSTILE}"
    assert (rows[2]["How sure"], rows[2]["Risk"]) == ("Unknown", "Not assessed")


@pytest.mark.parametrize(
    ("pasted", "error"),
    [
        (" , ", "Give at least one extension"),
        (",".join(f"e{n}" for n in range(MAX_EXTENSIONS + 1)), "has 1,001 different extensions"),
        ("a" * (MAX_CHARACTERS + 1), "at most 200,000 characters"),
    ],
    ids=["empty", "many", "long"],
)
def test_a_list_beyond_the_limits_is_refused_and_kept(client, pasted, error):
    response = client.post("/extensions", data={"list": pasted})
    assert response.status_code == 400
    assert error in text_of(response.page, "//*[@class='error-summary']")
    assert response.page.findtext(".//textarea").strip() == pasted.strip()


def test_the_list_is_found_from_search_and_identify(client):
    for path in ("/search?q=pix", "/identify"):
        assert "/extensions" in client.page(path).xpath("//main//a/@href")


def test_a_known_whole_name_is_not_taken_for_an_extension(reader, node):
    put_entries(node, {
        "3p-tika:notes": entry("Notes", file_names=["README", "go.pix"]),
        "3p-wikidata:Q1": entry("Guide", "readme", kind="Format"),
    })  # fmt: skip
    put(node, "local:thumbs", described("Thumbs DB file", "db"))
    put(node, "local:base", described("Base", "db"))
    put_entries(node, {"3p-tika:base": entry("Base", "db")})
    pasted = "README\nsrc/readme\nreadme\nGo.pix\nC:\\Photos\\Thumbs.db\nother.db"
    page = reader.post("/extensions", data={"list": pasted}).page
    assert text_of(page, "//tbody/tr[1]/th/code") == "README"
    response = reader.post("/extensions", data={"list": pasted, "do": "csv"})
    rows = csv.DictReader(io.StringIO(response.data.decode("utf-8-sig")))
    assert [
        (row["Extension"], row["Files"], sorted(row["What it is"].split("\n"))) for row in rows
    ] == [
        ("README", "2", ["Notes"]),
        ("readme", "1", ["Guide"]),
        ("Go.pix", "1", ["Notes"]),
        ("Thumbs.db", "1", ["Thumbs DB file"]),
        ("db", "1", ["Base", "Thumbs DB file"]),
    ]


def test_a_tar_file_is_not_taken_for_a_format_that_is_only_sent_in_one(reader, node):
    put(node, "local:gzip", described("GZIP", "gz"))
    put(node, "loc:fdd1", {"name": "Spatial", "gdfr__extensions": ["ddf", "tar.gz"]}, "assessments")
    page = reader.post("/extensions", data={"list": "a.tar.gz"}).page
    assert text_of(page, "//tbody/tr").startswith(".gz")
    assert "Spatial" not in text_of(page)
    assert reader.get("/extensions/tar.gz").location == "/extensions/gz"
    assert "Spatial" in text_of(reader.page("/extensions/ddf"))
