import gzip
import io

from tests.support.archives import PDF, tar_of
from tests.support.web import client_of, text_of


def test_the_page_links_to_the_record_says_why_others_lost_and_keeps_nothing(node_118, samples):
    path = next((samples / "skeletons" / "containers").glob("fmt-412-*"))
    client = client_of(node_118)
    client.page("/identify")  # the first request makes the files of the rate limits
    node_118.hints.index()
    before = sorted(node_118.settings.home.rglob("*"))
    files = [(path.open("rb"), "<b>.docx"), (io.BytesIO(b"\0"), "a.csv"), (io.BytesIO(b"\0"), "b")]
    page = client.post("/identify", data={"files": files}).page
    assert page.xpath("//h3/a/@href") == ["/records/pronom:fmt-412", "/records/pronom:x-fmt-18"]
    for words in ("<b>.docx", "show it to be fmt/412", "only a guess", "Not identified"):
        assert words in text_of(page)
    assert sorted(node_118.settings.home.rglob("*")) == before


def test_the_api_takes_a_form_or_a_bare_body(node_118):
    client = client_of(node_118)
    data = b"%PDF-1.4\n%%EOF"
    by_form = client.post("/api/v1/identify?hash=sha1", data={"file": (io.BytesIO(data), "a.pdf")})
    bare = client.post("/api/v1/identify?name=a.pdf&hash=SHA1", data=data)
    assert by_form.json["files"] == bare.json["files"]
    assert bare.json["files"][0]["matches"][0]["id"] == "fmt/18"
    assert client.post("/api/v1/identify").json["detail"] == "Choose from 1 to 200 files."
    assert client.post("/api/v1/identify?hash=crc", data=data).status_code == 400


def test_archives_are_opened_only_by_choice(node_118):
    client = client_of(node_118)
    data = gzip.compress(tar_of({"a.pdf": PDF}))
    for choice in ({}, {"archives": "y"}):
        page = client.post(
            "/identify", data={"files": (io.BytesIO(data), "a.tar.gz"), **choice}
        ).page
        assert ("a.tar.gz#a.tar#a.pdf" in text_of(page)) == bool(choice)
    files = client.post("/api/v1/identify?name=a.tar.gz&archives=true", data=data).json["files"]
    assert [file["matches"][0]["id"] for file in files] == ["x-fmt/266", "x-fmt/265", "fmt/18"]


def test_the_archives_of_one_request_share_tight_limits(node_118):
    data = tar_of({str(number): b"" for number in range(600)})
    uploads = [(io.BytesIO(data), "a.tar"), (io.BytesIO(data), "b.tar")]
    response = client_of(node_118).post("/api/v1/identify?archives=true", data={"file": uploads})
    files = response.json["files"]
    assert (len(files), files[-1]["filename"]) == (1003, "b.tar#")
    assert "the limit is 1000 files" in files[-1]["errors"]


def test_a_visitor_may_open_archives_less_often_than_upload(node):
    client = client_of(node)
    statuses = [client.post("/api/v1/identify?archives=1", data=PDF).status_code for _ in range(31)]
    assert statuses == [200] * 30 + [429]
    assert client.post("/api/v1/identify", data=PDF).status_code == 200
