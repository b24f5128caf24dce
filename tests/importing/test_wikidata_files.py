"""Importing Wikidata's extracts and saved results."""

import json

import pytest

from portal.model import facts
from portal.registry.importing import import_paths
from tests.support.nodes import head, held, log_end, new_node, put

ITEMS = (
    '{"qid": "Q1", "label": "One", "extensions": [".ONE", "a/b"], "media_types": ["image/one"]}\n'
    '{"qid": "Q2", "label": "Q2", "extensions": [], "media_types": ["unknown"]}\n'
)
LINKS = "puid,qid\nfmt/1,Q1\nx-fmt/2,Q1\nfmt/3,Q3\n"


def results(*rows, columns=None):
    bindings = [{name: {"value": value} for name, value in row.items()} for row in rows]
    columns = columns or sorted({name for row in rows for name in row})
    return json.dumps({"head": {"vars": columns}, "results": {"bindings": bindings}})


def import_texts(node, **texts):
    paths = [node.settings.home / name.replace("_", ".") for name in texts]
    for path, text in zip(paths, texts.values(), strict=True):
        path.write_text(text)
    (report,) = import_paths(node, paths)
    return report


def contents(node):
    return {record_id: record.content for record_id, record in held(node, "entries").items()}


def test_the_extracts_files_give_the_same_together_and_in_either_order(tmp_path):
    items = {"items_jsonl": ITEMS}
    links = {"links_csv": LINKS}
    outcomes = []
    for number, steps in enumerate([[items | links], [items, links], [links, items]]):
        with new_node(tmp_path / str(number)) as node:
            for texts in steps:
                assert import_texts(node, **texts).problems == []
            end = log_end(node)
            for texts in steps:
                import_texts(node, **texts)
            assert log_end(node) == end
            outcomes.append(contents(node))

    assert outcomes[0] == outcomes[1] == outcomes[2]
    one = outcomes[0]["3p-wikidata:Q1"]
    assert (one["name"], one["formats"]) == ("One", ["pronom:fmt-1", "pronom:x-fmt-2"])
    assert (facts.extensions(one), facts.media_types(one)) == (["one"], ["image/one"])
    assert outcomes[0]["3p-wikidata:Q3"]["name"] == "Q3"


def test_an_items_number_is_no_name_for_a_format(node):
    put(node, "pronom:fmt-3", {"name": "Three"})
    import_texts(node, links_csv=LINKS)
    with node.store.reading() as snapshot:
        (link,) = snapshot.crosswalks(["pronom:fmt-3"])["pronom:fmt-3"].links
    assert (link.source, link.names) == ("3p-wikidata:Q3", [])


def test_links_may_have_a_title_and_other_columns(node):
    text = "Links;;\nQID;Note;PUID\nhttp://www.wikidata.org/entity/Q1;Seen;FMT 1\n"
    assert import_texts(node, links_csv=text).problems == []
    assert head(node, "3p-wikidata:Q1").content["formats"] == ["pronom:fmt-1"]


def test_values_that_are_no_extension_or_media_type_are_named(node):
    notes = " ".join(map(str, import_texts(node, items_jsonl=ITEMS).notes))
    assert "left out: 2, such as 'a/b' (Q1), 'unknown' (Q2)" in notes


def test_siegfrieds_results_are_read_without_their_signatures(node, shared_data):
    (report,) = import_paths(node, [shared_data / "registries/wikidata/sparql-result-sample.json"])
    assert report.problems == []
    flac = head(node, "3p-wikidata:Q27881556").content
    assert facts.extensions(flac) == ["flac", "oga"]
    assert facts.media_types(flac) == ["audio/flac", "audio/x-flac", "audio/x-ogg"]
    assert flac["formats"] == ["pronom:fmt-279"]
    assert not any("internal_signatures" in content for content in contents(node).values())


def test_pages_and_queries_are_merged(node):
    report = import_texts(
        node,
        a_json=results({"uri": "Q1", "uriLabel": "One", "extension": "one"}),
        b_json=results({"uri": "Q1", "extension": "two", "ffw": "One"}),
        c_json=results(columns=["uri"]),
        d_json=results({"item": "Q5", "itemLabel": "Five", "reads": "Q1"}, {"item": "Q6"}),
    )
    assert report.problems == []
    one, five, six = contents(node).values()
    assert (one["name"], facts.extensions(one)) == ("One", ["one", "two"])
    assert (five["kind"], five["reads"], six["kind"]) == ("Program", ["3p-wikidata:Q1"], "Program")


@pytest.mark.parametrize(
    ("name", "text", "problem"),
    [
        ("a_jsonl", ITEMS + '{"qid": "Q3", "lab', "line 3: is not valid JSON"),
        ("a_jsonl", ITEMS + '{"qid": "P3"}', "line 3: is not an item"),
        ("a_jsonl", ITEMS + '{"qid": "Q3", "extensions": "abc"}', "line 3: is not an item"),
        ("a_jsonl", ITEMS + '{"qid": "Q3", "extensions": [3]}', "line 3: is not an item"),
        ("a_csv", "qid;PUID\nQ1;nothing\n", "line 2: does not give a format’s PUID"),
        ("a_json", results({"thing": "Q1"}), "has no column of Wikidata’s items"),
        ("a_json", results({"item": "Q5", "format": "Q1"}), "whether its programs read or write"),
        ("a_json", results({"uri": "Q1", "puid": 1}), "is not a query’s results"),
        ("a_json", results(columns=["uri"]), "has no entries"),
    ],
)
def test_a_faulty_file_is_named_and_adds_nothing(node, name, text, problem):
    assert problem in " ".join(map(str, import_texts(node, **{name: text}).problems))
    assert log_end(node) == 0
