"""Every test here runs on both back ends, against the same expected results."""

from urllib.parse import parse_qsl

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tests.support.samples import HOSTILE
from tests.support.web import text_of

ALL = "pixel pixel2 tone ledger old odd late"
SEARCHES = {
    "": ALL,
    "q=image pixelpaint": "pixel pixel2",
    "q=PAINT": "pixel pixel2",
    "q=mosaique": "pixel",
    "q=palette": "pixel",
    "q=paint 2.0": "pixel2",
    "q=local/3": "tone",
    "q=.PIX": "pixel pixel2",
    "q=holiday.ton": "tone",
    "q=Audio/X-Tone; rate=8000": "tone",
    "q=vanishing": "",
    "ext=*.PXL": "pixel",
    "name=ledg": "ledger old",
    "name=accounts": "",
    "mime=image/x-pixel": "pixel",
    "puid=LOCAL/4": "ledger",
    "genre=image (raster)&signature=no": "pixel2",
    "genre=all": ALL,
    "deprecated=yes": "old",
    "risk=over&risk_value=50": "pixel",
    "risk=over&risk_value=49": "pixel tone",
    "risk=under&risk_value=50": "pixel2",
    "risk=under&risk_value=51&genre=Audio": "tone",
    "class=local:kinds/any": "pixel pixel2 tone",
    "class=local:kinds/image": "pixel pixel2",
    "class=local:kinds/raster": "pixel",
    "review=vetted": "pixel",
    "source=local:acme": "pixel",
    "source=bibliotheque": "tone",
    "bytes=49 58": "pixel",
    "bytes='pixel'": "pixel",
    "bytes=ABBC": "",
    "missing=mime": "pixel2 ledger old odd late",
    "missing=signature": "pixel2 tone ledger old odd late",
    "linked=local:acme&via=developers": "pixel",
    "list=.ldg, local/3\nPXL nope": "ledger tone pixel",
    "q=small": "",
    "q=small&history=all": "pixel",
    "name=pixelpaint&history=all": "pixel pixel pixel2",
    "at=2019-12-31": "",
    "at=2022-06-15T11:59:59Z": "pixel pixel2 tone ledger old odd gone",
    "at=2022-06-15T12:00:00Z": ALL,
    "at=2021&source=sample works": "pixel",
    "source=sample works": "",
    "collection=software&q=strictly": "checker",
    "collection=software&puid=x-sfw/901": "painter",
    "collection=software&name=paint": "painter",
    "collection=software&vendor=example works ltd": "painter",
    "collection=software&support=unsupported&support_date=2002-01-01": "painter",
    "collection=software&released=after&released_date=1995-02-01": "painter",
    "collection=software&ext=pix": "painter checker",
    "collection=software&ext=pix&support=supported": "checker",
    "collection=software&ext=pix&support=unsupported": "painter",
    "collection=software&ext=pix&role=create": "painter",
    "collection=software&ext=pix&role=render": "",
    "collection=software&ext=pix&role=validate": "checker",
    "collection=software&format=tone&role=render": "painter",
    "collection=software&format=tone&role=identify": "checker",
    "collection=software&format=ledg&role=extract metadata": "checker",
    "collection=software&role=validate": "checker",
    "collection=compressions&q=packing": "rle",
    "collection=compressions&puid=X-CMP 901": "rle",
    "collection=encodings&q=latin": "latin",
    "collection=encodings&puid=x-chr/901": "latin",
    "collection=hardware&puid=x-hdw/901": "drive",
    "collection=agents": "acme library codes",
    "collection=agents&name=Works Ltd.": "acme",
    "collection=agents&supports=all": "acme library codes",
    "collection=agents&supports=formats": "acme",
    "collection=agents&supports=software": "acme library",
    "collection=agents&supports=encodings": "codes",
    "collection=agents&supports=compressions": "library",
    "collection=pathways": "upgrade plot hum",
    "collection=pathways&from=ledger": "plot hum",
    "collection=pathways&to=pixelpaint": "upgrade plot",
    "collection=pathways&from=ledger&to=tone": "hum",
}


@pytest.mark.parametrize(("query", "expected"), SEARCHES.items())
def test_a_search_finds_exactly_these(each_backend, query, expected):
    parameters = dict(parse_qsl(query))
    assert sorted(each_backend.search_ids(**parameters)) == sorted(expected.split())
    assert text_of(each_backend.page("/search", query_string=parameters), "//*[@id='total']")


def test_facets_count_all_the_hits(each_backend):
    assert each_backend.get("/search.json").json["facets"] == {
        "genres": {"Image (Raster)": 2, "Audio": 1, "Spreadsheet": 1},
        "signature": {"yes": 1, "no": 6},
        "deprecated": {"yes": 1, "no": 6},
        "source": {"local:acme": 1, "local:library": 1},
        "publisher": {"local": 7},
    }


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({"q": "pixelpaint"}, "pixel pixel2 ledger"),
        ({"q": "PixelPaint Image 2.0"}, "pixel2"),
        ({"q": "ledger"}, "ledger old"),
        ({"q": "pixelpaint", "sort": "name"}, "ledger pixel pixel2"),
        ({"sort": "puid"}, "pixel pixel2 tone ledger old odd late"),
        ({"sort": "released"}, "ledger pixel2 tone pixel odd late old"),
    ],
)
def test_results_come_in_order(each_backend, parameters, expected):
    assert each_backend.search_ids(**parameters) == expected.split()


def test_a_typo_gets_a_suggestion(each_backend):
    assert each_backend.get("/search.json?q=ledgre+table").json["suggestion"] == "ledger table"


def test_a_list_names_what_was_not_found(each_backend):
    answer = each_backend.get("/search.json?list=pix+nope+local/3+FMT+44&genre=Audio").json
    assert (answer["total"], answer["not_found"]) == (1, ["nope", "FMT/44"])


def test_matches_are_highlighted(each_backend):
    assert each_backend.page("/search?q=PAINT+pal%C3%A9tte").xpath("//mark/text()") == [
        "Paint",
        "palette",
    ]


@given(st.text(max_size=40))
@example('" OR 1=1 -- NEAR(a b) * ^title: \\')
@example("\x00\ufffe%")
@example("ﷺ" * 600)
@example("a " * 5000)
@example(" ".join(map(str, range(500))))
@example("fmt/" + "9" * 5000)
@example(HOSTILE)
def test_any_text_gives_a_results_page(each_backend, text):
    assert each_backend.page("/search", query_string={"q": text}).xpath("//*[@id='total']")


@given(
    st.sampled_from(
        sorted({name for query in SEARCHES for name, _ in parse_qsl(query)} | {"page"})
    ),
    st.text(max_size=12) | st.sampled_from(["²", "9" * 30, "0001", "9999-12-31", "x" * 600]),
)
def test_no_parameter_causes_a_fault(each_backend, name, value):
    assert each_backend.get("/search", query_string={name: value}).status_code in (200, 400, 404)
