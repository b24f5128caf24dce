import subprocess

import pytest
import sruthi
from lxml import etree

from tests.support.needs import program
from tests.support.nodes import head, held
from tests.support.web import serving

SPACES = {"s": "http://www.loc.gov/zing/srw/", "dc": "http://purl.org/dc/elements/1.1/"}


def ask(client, path="/sru", **parameters):
    return etree.fromstring(client.get(path, query_string=parameters).data)


def search_ids(client, query, **options):
    answer = ask(client, query=query, recordSchema="gdfr", **options)
    assert answer.findtext(".//{*}diagnostic/{*}message") is None
    return " ".join(
        element.text[6:] for element in answer.iterfind(".//{*}recordData/{*}record/{*}id")
    )


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("dc.title = pixelpaint sortBy dc.title", "pixel pixel2"),
        ("dc.title = pixelpaint sortBy dc.title/sort.descending", "pixel2 pixel"),
        ('dc.title == "tone sound"', "tone"),
        ("dc.title == tone", ""),
        ('title any "tone latecomer" sortby dc.title', "late tone"),
        ('dc.title all "table ledger"', "ledger"),
        ('dc.title adj "table ledger"', ""),
        ('dc.title adj "old ledger"', "old"),
        ("dc.title = led* not dc.title = old", "ledger"),
        ("dc.title = *come?", "late"),
        (
            "dc.title = t?ne or (gdfr.extension = l?t and cql.allRecords = 1) sortby title",
            "late tone",
        ),
        ('dc.title = "t\\?ne"', ""),
        ("gdfr.puid = local/3", "tone"),
        ("dc.format = audio/*", "tone"),
        ("rec.identifier = urn:gdfr:local:old", "old"),
        ("dc.subject = audio", "tone"),
        ("dc.date < 1999 ", "pixel"),
        ('dc.date within "1999 2004" sortby dc.date', "tone pixel2"),
        ("dc.date > 2004", "ledger"),
        ("gdfr.risk >= 50 and gdfr.risk <> 81", "tone"),
        ("rec.lastModificationDate >= 2022-06-15 sortby title", "late pixel"),
        ("dc.creator = bibliotheque", "tone"),
        ('> x = "info:srw/cql-context-set/1/dc-v1.1" x.title = tone', "tone"),
        ("mosaique", "pixel"),
    ],
)
def test_cql_finds_the_same_on_both_back_ends(each_backend, query, expected):
    assert search_ids(each_backend, query) == expected


def test_version_1_1_sorts_by_keys_and_pages(each_backend):
    parameters = {
        "version": "1.1",
        "sortKeys": "dc.title,,0",
        "maximumRecords": 1,
        "startRecord": 2,
    }
    assert search_ids(each_backend, "dc.title=ledger", **parameters) == "ledger"


@pytest.mark.parametrize(
    ("parameters", "number"),
    [
        ({"operation": "dance"}, 4), ({"version": "9", "query": "a"}, 5),
        ({"query": "a", "startRecord": "0"}, 6), ({"operation": "searchRetrieve"}, 7),
        ({"query": "a", "colour": "red"}, 8), ({"query": "a and"}, 10), ({"query": "x.y=1"}, 15),
        ({"query": "dc.no=1"}, 16), ({"query": "dc.title encloses a"}, 19),
        ({"query": "dc.title =/fuzzy a"}, 20), ({"query": "dc.title > a"}, 22),
        ({"query": '""'}, 27), ({"query": "dc.date=soon"}, 36), ({"query": "a prox b"}, 39),
        ({"query": "tone", "startRecord": 99}, 61), ({"query": "a", "recordSchema": "marc"}, 66),
        ({"query": "a", "recordPacking": "zip"}, 71), ({"query": "a sortby dc.subject"}, 88),
        ({"scanClause": "dc.title=a", "responsePosition": 99}, 120),
    ],
)  # fmt: skip
def test_mistakes_get_the_standard_diagnostics(client, schema_of, parameters, number):
    answer = ask(client, **parameters)
    assert answer.findtext(".//{*}diagnostic/{*}uri") == f"info:srw/diagnostic/1/{number}"
    schema_of(client, "sru-1.1/srw-types.xsd").assertValid(answer)


def test_responses_are_valid(client, schema_of):
    inner = ("zeerex/zeerex-2.0.xsd", "own:native", "own:pronom")
    old, new = (
        schema_of(client, schema_file, *inner)
        for schema_file in ("sru-1.1/srw-types.xsd", "sru-1.2/srw-types1.2.xsd")
    )
    for name in ("dc", "pronom", "gdfr"):
        for packing in ("xml", "string"):
            parameters = {
                "query": "cql.allRecords=1",
                "recordSchema": name,
                "recordPacking": packing,
            }
            new.assertValid(ask(client, **parameters))
            old.assertValid(ask(client, version="1.1", maximumRecords=2, **parameters))
    old.assertValid(ask(client))
    scan = ask(client, scanClause="gdfr.extension=pix", responsePosition=2, maximumTerms=3)
    old.assertValid(scan)
    assert [[part.text for part in term] for term in scan.iter("{*}term")] == [
        ["ldg", "1"],
        ["pix", "2"],
        ["pxl", "1"],
    ]
    assert ask(client, "/sru/software", query="painter").findtext(".//{*}title") == "Painter 3"


def test_sruthi_reads_every_page(pronom_node):
    with serving(pronom_node) as url:
        records = sruthi.searchretrieve(f"{url}/sru", "gdfr.extension=pdf", sru_version="1.2")
        titles = [record["title"] for record in records]
        assert len(titles) == records.count > 30
        assert "title" in sruthi.explain(f"{url}/sru").index["dc"]


def yaz(name, script):
    result = subprocess.run(
        [program(name)], input=script, capture_output=True, text=True, timeout=60, check=True
    )
    return result.stdout


@pytest.mark.parametrize("transport", ["get", "post", "soap"])
def test_yaz_searches_and_scans(site, transport):
    url = f"{site}/sru"
    commands = "querytype cql\nfind dc.title=tone\nshow 1\nscan dc.title=l\nexplain\nquit\n"
    output = yaz("yaz-client", f"sru {transport} 1.2\nopen {url}\n{commands}")
    assert all(
        text in output for text in ("Number of hits: 1", "Tone Sound", "latecomer", "serverInfo")
    )
    output = yaz("zoomsh", f"set sru {transport}\nconnect {url}\nsearch cql:pix\nshow 0 1\nquit\n")
    assert "PixelPaint" in output


def update(action, record_id="", content=None, version=""):
    record = f'<record xmlns="urn:gdfr:native:1"><content>{content}</content></record>'
    return f"""<u:updateRequest xmlns:u="http://www.loc.gov/zing/srw/update/" xmlns:s="{SPACES["s"]}">
      <s:version>1.0</s:version><u:action>info:srw/action/1/{action}</u:action>
      <u:recordIdentifier>{record_id}</u:recordIdentifier>
      <u:recordVersions><u:recordVersion><u:versionValue>{version}</u:versionValue>
      </u:recordVersion></u:recordVersions>
      {f"<s:record><s:recordData>{record}</s:recordData></s:record>" if content else ""}
    </u:updateRequest>"""


def test_record_update_creates_replaces_and_deletes(editor, outsider):
    def send(*arguments, by=editor, **options):
        answer = by.client.post(
            "/sru", data=update(*arguments, **options), content_type="text/xml", headers=by.token
        )
        root = etree.fromstring(answer.data)
        return root.findtext(".//{*}uri") or root.findtext("{*}recordIdentifier")

    key = send("create", content="<name>Nova</name>")
    assert head(editor.node, key).puid
    assert send("replace", key, "<name>Nova 2</name>", "1") == key
    assert send("replace", key, "<name>Nova 3</name>", "1").endswith("/12/55")
    assert send("replace", key, "<risk>many</risk>").endswith("/12/12")
    assert send("delete", key, by=outsider).endswith("/12/53")
    assert send("delete", key) == key
    assert send("delete", key).endswith("/12/50")
    by_cookie = editor.client.post(
        "/sru", data=update("delete", "local:tone"), content_type="text/xml"
    )
    assert by_cookie.status_code == 401
    assert not head(editor.node, "local:tone").deleted


def test_yaz_updates_with_a_token_as_its_password(editor, tmp_path):
    (tmp_path / "r.xml").write_text("<record><content><name>From yaz</name></content></record>")
    secret = editor.token["Authorization"].split()[1]
    with serving(editor.node) as url:
        output = yaz(
            "yaz-client",
            f"auth any {secret}\nsru soap 1.1\nopen {url}/sru\nupdate insert 1 <{tmp_path}/r.xml\nquit\n",
        )
    assert "success" in output
    assert "From yaz" in [record.title for record in held(editor.node).values()]
