from tests.signatures.entries import entry, put_entries
from tests.support.nodes import put
from tests.support.web import client_of, text_of


def put_format(node, key, name, extension, media_type="", **fields):
    content = entry(name, extension, media_type, **fields)
    del content["kind"]
    put(node, f"local:{key}", content)


def test_the_commonest_formats_come_first_here_and_in_the_work_list(starter_client):
    page = starter_client.page("/gaps")
    first = page.xpath("//*[@id='commonest-signature']/li")
    assert text_of(first[0], ".") == "Plain Text File x-fmt/111 Very common as an extension: .txt"
    assert len(first) == 5
    assert "Rare" not in text_of(page, "//ol[starts-with(@id, 'commonest')]")
    assert "Tagged Image" not in text_of(page, "//*[@id='commonest-own_mime']")
    work_list = starter_client.page(page.xpath("//a[.='Has no signature']/@href")[0])
    assert text_of(work_list, "//*[@class='hits']/li[1]//h3/a") == "Plain Text File"
    assert text_of(work_list, "//*[@class='orders']/a[@aria-current]") == "Commonest"

    files = [
        int(cell.replace(",", "")) for cell in page.xpath("//*[@id='unrecorded']//td[2]/text()")
    ]
    assert len(files) == 10
    assert files == sorted(files, reverse=True)
    assert ".pdf" not in text_of(page, "//*[@id='unrecorded']")


def test_a_type_from_another_source_fills_one_gap_and_not_the_other(node):
    put_format(node, "a", "Alpha", "aaa")
    put_format(node, "b", "Beta", "bbb")
    put_format(node, "c", "Gamma", "ccc", "a/c")
    put_entries(node, {"3p-tika:a": entry("Alpha", "aaa", "a/a")})
    client = client_of(node)
    client.page("/gaps")
    page = client.page("/gaps")
    assert text_of(page, "//*[@id='commonest-mime']") == "Beta"
    assert text_of(page, "//*[@id='commonest-own_mime']") == "Alpha Beta"
    put_entries(node, {"3p-tika:b": entry("Beta", "bbb", "a/b")})
    assert not client.page("/gaps").xpath("//*[@id='commonest-mime']")


def test_disagreements_are_folded_by_family_and_the_commonest_is_first(node):
    put_format(node, "a", "Alpha", "aaa", "a/own")
    put_format(node, "b", "Beta", "bbb")
    put_format(node, "c", "Gamma", "ccc", "a/old")
    put_format(node, "d", "Delta", "ddd", "a/own", status="Deprecated")
    for version in "12":
        put_format(node, f"z{version}", "Zebra", "tif", "a/zebra", version=version)
    put_entries(
        node,
        {
            "3p-tika:a": entry("Alpha", "aaa", "a/other"),
            "3p-tika:b": entry("Beta", "bbb", "a/one"),
            "3p-freedesktop:b": entry("Beta", "bbb", "a/two"),
            "3p-tika:c": entry("Gamma", "ccc", "a/new", alias_types=["a/old"]),
            "3p-freedesktop:c": entry("Gamma", "ccc", "a/new"),
            "3p-tika:d": entry("Delta", "ddd", "a/delta"),
            "3p-tika:z": entry("Zebra", "tif", "a/horse"),
        },
    )
    client = client_of(node)
    for path in ("/gaps", "/gaps/disagreements"):
        rows = client.page(path).xpath("//*[@id='disagreements']/li")
        assert [text_of(row, ".") for row in rows] == [
            "Zebra 2 versions local a/zebra Apache Tika a/horse Inferred",
            "Alpha local a/own Apache Tika a/other Inferred",
            "Beta Apache Tika a/one Inferred freedesktop.org a/two Inferred",
        ]


def test_commoner_bands_come_first_and_an_old_version_does_not_rank_by_its_extension(
    starter_client,
):
    page = starter_client.page("/gaps")
    bands = ["Very common as", "Common as", "Common in one", "Uncommon as", "Rare as", ""]
    for rows in page.xpath("//ol[starts-with(@id, 'commonest')]"):
        texts = [text_of(row, ".") for row in rows]
        places = [next(n for n, band in enumerate(bands) if band in text) for text in texts]
        assert places == sorted(places)
        assert not any("MS-DOS" in text and ".doc" in text for text in texts)
