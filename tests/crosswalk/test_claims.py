"""Pages claim no more than the sources and the links support."""

import pytest

from portal.model.crosswalk.registries import IANA, media_type_id
from tests.crosswalk.linked import crosswalk_of, described, put_entry, rules_of
from tests.support.nodes import put
from tests.support.web import client_of, text_of

ANSWER = "//*[@id='answer']"


def put_description(node, subjects, types):
    content = described("Ant and bee pictures", "", types, subjects=subjects)
    del content["external_signatures"], content["internal_signatures"]
    put(node, "loc:fdd000001", content, "assessments")


def test_a_description_of_several_families_gives_only_types_that_have_other_support(node):
    put(node, "local:ant", described("Ant", "ant"))
    put(node, "local:bee", described("Bee", "bee"))
    put_entry(node, "3p-tika:bee", "Bee", "bee", "image/x-bee")
    put_description(node, ["local:ant", "local:bee"], "image/x-bee image/x-cat")
    assert crosswalk_of(node, "local:ant").media_types == {}
    assert list(crosswalk_of(node, "local:bee").media_types) == ["image/x-bee"]

    def formats_of(media_type):
        data = client_of(node).get(f"/media-types/{media_type}.json").json
        return [format_["id"] for item in data["candidates"] for format_ in item["formats"]]

    assert (formats_of("image/x-bee"), formats_of("image/x-cat")) == (["local:bee"], [])

    put(node, "local:ant", described("Bee", "ant", version="2"))
    assert list(crosswalk_of(node, "local:bee").media_types) == ["image/x-bee", "image/x-cat"]


def test_words_such_as_source_and_code_do_not_keep_names_apart(node):
    put(node, "local:rust", described("Rust Source File", "rs"))
    put_entry(node, "3p-tika:rust", "Rust source code", "rs", "text/x-rust")
    put_entry(node, "3p-linguist:1", "Rust", "rs", kind="Computer language")
    put_entry(node, "3p-linguist:2", "RenderScript", "rs", kind="Computer language")
    assert rules_of(node, "local:rust").keys() == {"3p-tika:rust", "3p-linguist:1"}


def test_what_only_seems_alike_lends_no_facts_and_what_is_rejected_does_not_count(node):
    put(node, "local:note", described("Quill Note", "qll"))
    put_entry(node, "3p-tika:note", "Quill Note data", "qll", "text/x-quill")
    put_entry(node, "3p-linguist:1", "Quill Note", "qll", kind="Computer language")
    client = client_of(node)
    answer = text_of(client.page("/extensions/qll"), ANSWER)
    assert "According to: local · GitHub Linguist" in answer
    assert "seems alike, but is not linked to it: Apache Tika" in answer
    assert "text/x-quill" not in answer

    decision = {"name": "No", "format": "local:note", "entry": "3p-linguist:1"}
    put(node, "local:no", decision | {"verdict": "Rejected"}, "link_decisions")
    likeliest = client.get("/extensions/qll.json").json["most_likely"]
    assert (likeliest["sources"], likeliest["alike_sources"]) == (["local"], ["Apache Tika"])


@pytest.mark.parametrize("extension", ["tmp", "dat", "db", "cfg"])
def test_an_obscure_format_is_not_the_meaning_of_a_common_extension(starter_client, extension):
    answer = text_of(starter_client.page(f"/extensions/{extension}"), ANSWER)
    assert "Most likely" not in answer
    assert "The extension is common" in answer
    first = starter_client.get(f"/extensions/{extension}.json").json["candidates"][0]
    assert first["sources"] != ["PRONOM"]


def test_a_family_has_one_count_of_versions_and_its_usual_one_is_shown_first(starter_client):
    page = starter_client.page("/extensions/doc")
    counts = page.xpath("//a[.='Microsoft Word']/following-sibling::span[@class='count']/text()")
    assert max(int(count.split()[0]) for count in counts) == int(counts[0].split()[0])
    assert "97-2003" in text_of(page, "//dt[.='NARA']/following-sibling::dd[1]/ul/li[1]")
    assert "Other meanings include: WordPerfect" in text_of(page, ANSWER)


def test_a_link_through_an_assessment_says_who_cites_whom(node):
    put(node, "local:ant", described("Ant", "ant"))
    put_description(node, ["local:ant"], "")
    put_entry(node, "3p-wikidata:Q1", "Emmet", kind="Format", assessments=["loc:fdd000001"])
    text = text_of(client_of(node).page("/records/local:ant/links"))
    assert "This entry cites an assessment of the format. Library of Congress" in text


def test_other_spellings_of_a_registered_type_are_folded_and_a_rival_type_is_not(node):
    put(node, IANA.release_id, {"name": "IANA"}, "releases")
    put_entry(node, media_type_id(IANA, "image/ant"), "image/ant", "", "image/ant")
    put(node, "local:ant", described("Ant", "ant", "image/ant"))
    put_description(node, ["local:ant"], "image/ant image/x-ant application/ant")
    put_entry(node, "3p-tika:ant", "Ant", "ant", "image/x-rival")
    page = client_of(node).page("/records/local:ant")
    assert page.xpath("//*[@id='spellings']//code/text()") == ["image/x-ant", "application/ant"]
    assert page.xpath("//*[@id='spellings']/../ul//code/text()") == ["image/x-rival"]


def test_a_search_that_other_sources_answer_does_not_say_that_it_failed(node):
    put_entry(node, "3p-tika:disk", "Disk image", "qcow2", "application/x-disk")
    client = client_of(node)
    for phrase in ("No results", "Try fewer words"):
        assert phrase not in text_of(client.page("/search?q=qcow2"))
        assert phrase in text_of(client.page("/search?q=nope"))
