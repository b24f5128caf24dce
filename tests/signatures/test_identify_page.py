import io

from tests.support.web import client_of, text_of


def test_the_page_links_to_the_record_says_why_others_lost_and_keeps_nothing(node_118, samples):
    path = next((samples / "skeletons" / "containers").glob("fmt-412-*"))
    client = client_of(node_118)
    client.page("/identify")  # the first request makes the files of the rate limits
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
