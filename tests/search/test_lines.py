"""A page of results comes from the index, and shows what the records themselves would."""

import logging
from dataclasses import replace

import pytest
from sqlalchemy import event

from portal.registry.permissions import ADMINISTRATOR, Actor
from portal.registry.policy import write_closed_records
from portal.registry.takedown.actions import withdraw
from portal.search.criteria import read_criteria
from portal.search.highlight import Highlighter
from portal.store.writing import Write
from portal.views.search.rows import rows_of
from tests.support.nodes import EDITOR, load_samples, new_node, put
from tests.support.web import client_of, text_of


@pytest.mark.parametrize("node_name", ["sample_node", "national_node"])
def test_the_index_has_the_rows_that_the_store_gives(request, node_name):
    node = request.getfixturevalue(node_name)
    compared = 0
    with node.snapshot() as snapshot:
        for profile in snapshot.profiles.values():
            criteria = read_criteria({}, profile, snapshot)
            results = node.search.page(snapshot, criteria, 1)
            from_index = rows_of(snapshot, criteria, results)
            from_store = rows_of(snapshot, criteria, replace(results, is_current=False))
            for kept, fresh in zip(from_index, from_store, strict=True):
                assert (kept.id, kept.family) == (fresh.id, fresh.family)
                level = kept.line.level if profile.name == "formats" else None
                line = kept.line._replace(assessments=(), level=level)
                assert line.to_json() == fresh.line.to_json()
                compared += 1
    assert compared > 20


def test_a_page_takes_one_query_and_one_request(tmp_path, caplog):
    with new_node(tmp_path, "postgresql", "elasticsearch") as node:
        load_samples(node)
        classes = [{"code": "a", "name": "Chosen"}, {"code": "b", "name": "Other"}]
        put(node, "local:mine", {"name": "Mine", "faceted": True, "classes": classes}, "schemes")
        in_class = [{"scheme": "local:mine", "code": "a"}]
        put(node, "local:new", {"name": "PixelPaint Next", "classifications": in_class})
        client = client_of(node)
        client.page("/collections/formats")

        statements = []
        event.listen(node.store.engine, "before_cursor_execute", lambda *a: statements.append(a[2]))
        with caplog.at_level(logging.INFO, "elastic_transport.transport"):
            page = client.page("/search?q=pixelpaint")
        requests = [item for item in caplog.records if item.name == "elastic_transport.transport"]

    assert (len(statements), len(requests)) == (1, 1), statements
    assert text_of(page, "//*[@id='total']") == "4 results"
    assert text_of(page, "//*[@class='facet']//a[bdi='Chosen']") == "Chosen (Mine, 1 result)"


def test_a_row_and_a_facets_label_follow_a_change(node):
    load_samples(node)
    client = client_of(node)
    assert "Tone Sound" in text_of(client.page("/collections/formats"))
    put(node, "local:tone", {"name": "Chime", "source": "local:library"})
    put(node, "local:library", {"name": "Renamed Library"}, "agents")
    text = text_of(client.page("/collections/formats"))
    assert ("Tone Sound" in text, "Chime" in text, "Renamed Library" in text) == (False, True, True)


def test_an_index_that_is_behind_lends_no_text(node, monkeypatch):
    put(node, "pronom:fmt-1", {"name": "Alpha", "description": "A secret"})
    client = client_of(node)
    assert "A secret" in text_of(client.page("/search?q=alpha"))

    monkeypatch.setattr(node.index, "catch_up", lambda *_: None)
    withdraw(
        node, Actor("admin", "Admin", roles=frozenset({ADMINISTRATOR})), "pronom:fmt-1", "Private"
    )
    text = text_of(client.page("/search?q=alpha"))
    assert "still reading recent changes" in text
    assert "A secret" not in text


def test_a_closed_assessment_gives_a_visitor_no_level(node):
    assessment = {"name": "View", "subjects": ["local:a"], "risk": 95}
    writes = [
        Write("local:a", "formats", {"name": "Alpha"}),
        Write("local:b", "assessments", assessment),
    ]
    node.publish(writes, EDITOR)
    client = client_of(node)
    assert text_of(client.page("/search"), "//*[@class='hits']//h3") == "Alpha High risk"
    with node.store.local() as connection:
        write_closed_records(connection, ["local:b"])
    assert text_of(client.page("/search"), "//*[@class='hits']//h3") == "Alpha Not assessed"


def test_every_part_of_a_row_stays_text(node):
    text = '<i a="b">x&amp;'
    extension = {"type": "File extension", "value": text}
    for number in range(6):
        content = {"name": text, "version": str(number), "description": text}
        put(node, f"local:a{number}", content | {"external_signatures": [extension]})
    page = client_of(node).page("/search?q=amp")
    assert not page.xpath("//main//i")
    assert text_of(page, "//*[@class='hits']/li[1]").count(text) == 3


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Café <cafe>", "<mark>Café</mark> &lt;<mark>cafe</mark>&gt;"),
        ("İ “CAFÉ”", "İ “<mark>CAFÉ</mark>”"),
        ("ß ﬁ cafe\u0301s", "ß ﬁ <mark>cafe\u0301</mark>s"),
        ("tea", "tea"),
    ],
)
def test_matches_are_marked_in_place_however_the_text_folds(text, expected):
    assert Highlighter(["cafe"]).html(text) == expected
