import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from sqlalchemy import update

from portal.registry.node import open_node
from portal.search.backend import Search
from portal.search.query import term
from portal.store import tables
from portal.store.writing import Write
from tests.support.nodes import EDITOR, new_node, put
from tests.support.web import client_of


@pytest.fixture(params=["sqlite", "elasticsearch"])
def indexed(request, tmp_path):
    with new_node(tmp_path / "node", search=request.param) as node:
        put(node, "local:a", {"name": "Alpha"})
        yield node


def test_a_write_shows_as_soon_as_it_returns(indexed):
    client = client_of(indexed)
    assert client.search_ids(q="alpha") == ["a"]
    put(indexed, "local:a", {"name": "Beta"})
    assert (client.search_ids(q="alpha"), client.search_ids(q="beta")) == ([], ["a"])
    put(indexed, "local:a", None)
    assert client.search_ids() == []


def test_the_index_reads_what_it_missed(indexed):
    with indexed.store.writing(EDITOR) as transaction:
        transaction.append([Write("local:b", "formats", {"name": "Beta"})])
    assert client_of(indexed).search_ids() == ["a", "b"]


def test_a_run_that_is_cut_short_leaves_nothing_out(node):
    """An assessment comes long before one subject in the log, and long after the other."""
    put(node, "local:old", {"name": "Old"})
    writes = [Write(f"local:n{n}", "formats", {"name": "N"}) for n in range(700)]
    assessment = {"name": "Zebra", "subjects": ["local:old", "local:n699"]}
    with node.store.writing(EDITOR) as transaction:
        transaction.append([Write("local:assessed", "assessments", assessment), *writes])

    def stop(_done, _total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        node.index.catch_up(stop)
    assert 1 < node.search.backend.cursor().position < 700
    node.index.catch_up()
    query = term("assessments.word", "zebra")
    hits = node.search.backend.search(Search(query, limit=10)).hits
    assert {hit.id for hit in hits} == {"local:old", "local:n699"}


def test_a_new_epoch_rebuilds_the_index(indexed):
    with indexed.store.engine.begin() as connection:
        connection.execute(update(tables.node).values(epoch="restored"))
    assert client_of(indexed).search_ids() == ["a"]
    assert indexed.search.backend.cursor() == ("restored", 1)


def test_reindexing_leaves_no_gap_in_service(indexed):
    indexed.publish([Write(f"local:n{n}", "formats", {"name": "N"}) for n in range(300)], EDITOR)
    client = client_of(indexed)
    totals = set()
    with open_node(indexed.settings) as other, ThreadPoolExecutor(1) as pool:
        rebuilding = pool.submit(lambda: [other.index.rebuild() for _ in range(3)])
        for _ in range(5000):
            totals.add(client.get("/search.json").json.get("total"))
            if rebuilding.done():
                break
        rebuilding.result()
    assert totals == {301}


def test_a_damaged_sqlite_index_is_made_again(node):
    put(node, "local:a", {"name": "Alpha"})
    node.close()
    (node.settings.home / "search.sqlite").write_bytes(b"rubbish" * 1000)
    with open_node(node.settings) as reopened:
        assert client_of(reopened).search_ids() == ["a"]


def test_searches_that_find_the_index_behind_together_all_wait_for_it(node, monkeypatch):
    with node.store.writing(EDITOR) as transaction:
        transaction.append([Write("local:a", "formats", {"name": "Alpha"})])
    with node.store.reading() as snapshot:
        end = snapshot.end_of_log()
    started = []

    class SlowToStart(threading.Thread):
        def start(self):
            time.sleep(0.1)
            super().start()
            started.append(self)

    monkeypatch.setattr("portal.search.follower.threading", SimpleNamespace(Thread=SlowToStart))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: node.index.is_current(end, 30), range(4))) == [True] * 4
    assert started
