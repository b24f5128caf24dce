import pytest

from portal.search.tokens import indexed_words, words
from tests.support.nodes import new_node, put
from tests.support.web import client_of

FORMATS = {
    "ofd": {"name": "开放版式文档", "description": "用于电子公文和电子发票的OFD格式。"},
    "caj": {"name": "中国学术期刊全文", "description": "经过压缩的扫描图像，附有文字。"},
    "loose": {"name": "Loose", "description": "文档的版式是开放的。"},
    "et": {"name": "Kingsoft Table", "genres": ["Spreadsheet"]},
    "pdf": {
        "name": "Portable Document",
        "translations": [{"language": "zh-hans", "name": "便携式文档格式"}],
    },
    "long": {"name": "Long", "description": "甲乙丙丁" * 50 + "最后的句子"},
    "kana": {"name": "一太郎ドキュメント"},
    "russian": {"name": "Лексикон", "description": "Текстовый редактор, ещё для DOS."},
}


@pytest.fixture(scope="module", params=["sqlite", "elasticsearch"])
def searcher(request, tmp_path_factory):
    with new_node(tmp_path_factory.mktemp("chinese"), search=request.param) as node:
        for name, content in FORMATS.items():
            put(node, f"local:{name}", content)
        yield client_of(node)


def test_chinese_parts_from_the_letters_beside_it_and_is_indexed_in_pairs():
    assert words("打开PDF1.4文件，谢谢") == ["打开", "pdf1.4", "文件", "谢谢"]
    assert indexed_words("OFD发票夹") == ["ofd", "发", "票", "夹", "发票", "票夹"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("发票", ["ofd"]),
        ("票", ["ofd"]),
        ("学术期刊", ["caj"]),
        ("ofd", ["ofd"]),
        ("ＯＦＤ发票", ["ofd"]),
        ("期刊 扫描", ["caj"]),
        ("扫描期刊", ["caj"]),
        ("开放版式", ["ofd", "loose"]),
        ("便携式", ["pdf"]),
        ("句子", ["long"]),
        ("如何打开电子发票文件？", ["ofd"]),
        ("电子表格", ["et"]),
        ("什么是电子表格格式", ["et"]),
        ("ドキュメント", ["kana"]),
        ("票发", []),
        ("ЛЕКСИКОН еще", ["russian"]),
        ("электронные таблицы", ["et"]),
    ],
)
def test_words_are_found_with_or_without_spaces(searcher, text, expected):
    answer = searcher.get("/search.json", query_string={"q": text}).json
    assert [result["id"].partition(":")[2] for result in answer["results"]] == expected
    assert not answer["partial"]


def test_the_name_field_and_sru_find_a_part_of_a_name(searcher):
    assert searcher.search_ids(name="期刊") == ["caj"]
    response = searcher.get("/sru", query_string={"query": 'dc.title all "学术期刊"'})
    assert "local:caj" in response.text
    assert "local:ofd" not in response.text


def test_the_words_are_marked_where_they_lie_apart(searcher):
    page = searcher.page("/search", query_string={"q": "扫描期刊"})
    assert page.xpath("//mark/text()") == ["期刊", "扫描"]


def test_the_longest_search_is_answered(searcher):
    runs = ["".join(chr(0x5000 + 50 * run + n) for n in range(40)) for run in range(12)]
    for count in (8, 12):
        assert searcher.search_ids(q=" ".join(runs[:count])) == []
