"""What is derived is never believed when it is damaged, and is made again."""

import random

import pytest

from portal.auth.cookie_key import cookie_key
from portal.registry.node import open_node
from portal.search.backend import DamagedIndex
from portal.settings import load_settings
from tests.damage.harm import (
    HARMS,
    PAGE,
    overwrite,
    replace_bytes,
    root_page_offset,
    run,
    run_here,
)
from tests.support.network import eventually
from tests.support.nodes import put
from tests.support.web import client_of

SEARCHES = ("/search.json?q=pixel", "/search.json?order=puid", "/search.json?q=pixle&history=all")
INDEX_HARMS = HARMS | {
    "terms": lambda path: overwrite(path, root_page_offset(path, "terms"), bytes(PAGE)),
    "a letter": lambda path: replace_bytes(path, b"local:pixel", b"local:pixex"),
}
COUNT = "/sparql?query=SELECT+(COUNT(*)+AS+?n){?s+?p+?o}"


def answers(client):
    return [client.get(path).text for path in SEARCHES]


@pytest.fixture(scope="module")
def sound_answers(sound_home):
    with open_node(load_settings(sound_home)) as node:
        return answers(client_of(node))


@pytest.mark.parametrize("harm", INDEX_HARMS)
def test_reindex_mends_the_index(home, harm, sound_answers):
    INDEX_HARMS[harm](home / "search.sqlite")
    output = run(home, "reindex")
    assert ("is damaged" in output) == (harm not in ("emptied", "missing", "folder"))
    with open_node(load_settings(home)) as node:
        node.index.check()
        assert answers(client_of(node)) == sound_answers


def test_a_server_calls_its_index_sound_only_when_search_is_right(home, serve, sound_answers):
    server = serve(home)
    for harm, damage in INDEX_HARMS.items():
        server.get(SEARCHES[0])
        run_here(home, "reindex")
        with open_node(load_settings(home)) as node:
            node.search.backend.purge()  # so that all of the index is in its one file
        assert server.get("/healthz").json()["status"] == "ok"

        damage(home / "search.sqlite")
        health = server.get("/healthz").json()
        if harm not in ("emptied", "missing", "folder"):
            assert (health["status"], list(health["damage"])) == ("degraded", ["index"]), harm
        eventually(lambda: server.get("/healthz").json()["status"] == "ok")
        assert answers(server) == sound_answers, harm
    assert "search.sqlite is damaged" in server.log.read_text()


def test_no_damage_that_changes_an_answer_passes_the_check(home, sound_answers):
    path = home / "search.sqlite"
    sound = path.read_bytes()
    generator = random.Random(7)
    found = 0
    with open_node(load_settings(home)) as node:
        client = client_of(node)
        for _ in range(60):
            node.close()
            path.write_bytes(sound)
            size = generator.choice([1, 16, 512])
            overwrite(path, generator.randrange(len(sound) - size), generator.randbytes(size))
            try:
                node.index.check()
            except DamagedIndex:
                found += 1
            node.index.forget_cursor()
            assert answers(client) == sound_answers
    assert found > 15


@pytest.mark.parametrize("table", ["state", "documents", "terms", "words_data", "words_content"])
def test_a_write_or_a_search_that_meets_damage_has_the_index_rebuilt(home, table):
    path = home / "search.sqlite"
    overwrite(path, root_page_offset(path, table), bytes(PAGE))
    with open_node(load_settings(home)) as node:
        client = client_of(node)
        assert client.get("/search?q=pixel").status_code in (200, 503)
        put(node, "local:new", {"name": "Zebra"})
        assert client.search_ids(q="zebra") == ["new"]
        assert "pixel" in client.search_ids(q="pixel")


@pytest.mark.parametrize("harm", HARMS)
def test_identify_answers_the_same_with_damaged_caches(home, tmp_path, harm):
    sample = tmp_path / "a.pix"
    sample.write_bytes(b"PIX\x01 and more")
    sound = run_here(home, "identify", sample).stdout
    caches = [home / "matcher.cache", *home.glob("cache/*/*")]
    for cache in caches:
        HARMS[harm](cache)
    assert sound in run(home, "identify", sample)
    assert all(cache.is_file() and cache.stat().st_size for cache in caches)


def test_a_cache_that_still_parses_is_not_believed(home, tmp_path):
    sample = tmp_path / "a.pix"
    sample.write_bytes(b"PIX\x01 and more")
    sound = run_here(home, "identify", sample).stdout
    assert "PixelPaint" in sound
    replace_bytes(home / "matcher.cache", b"PixelPaint", b"PixelPaink")
    assert run_here(home, "identify", sample).stdout == sound


@pytest.mark.parametrize("harm", HARMS)
def test_the_graph_is_made_again(home, harm):
    with open_node(load_settings(home)) as node:
        client = client_of(node)
        sound = client.get(COUNT).json
        for pattern in ("at-*/*.sst", "at-*/MANIFEST*"):
            HARMS[harm](max((home / "graph").glob(pattern), key=lambda path: path.stat().st_size))
            assert client.get(COUNT).json == sound

        HARMS[harm](next((home / "graph").glob("live/MANIFEST*")))
        HARMS[harm](home / "graph/reached.json")
        put(node, "local:new", {"name": "Zebra"})
        after_a_write = client.get(COUNT).json
        assert after_a_write != sound

        (home / "graph").rename(home / "elsewhere")
        (home / "graph").write_text("a file")
        assert client.get(COUNT).json == after_a_write


@pytest.mark.parametrize("harm", HARMS)
def test_a_damaged_cookie_key_is_not_used(home, harm):
    with open_node(load_settings(home)) as node:
        sound = cookie_key(node)
        HARMS[harm](home / "cookie.key")
        assert cookie_key(node) == sound


@pytest.mark.parametrize("harm", HARMS)
def test_pages_are_served_whatever_befalls_the_counts_of_the_rate_limits(home, harm):
    with open_node(load_settings(home)) as node:
        node.attempts.add("someone", 60)
        node.close()
        HARMS[harm](home / "attempts.sqlite")
        assert client_of(node).get("/node.json").status_code == 200
        assert [node.attempts.add("another", 60).attempts for _ in range(2)] == [1, 2]


def test_a_sound_node_is_called_sound_on_either_back_end(each_backend):
    health = each_backend.get("/healthz").json
    assert (health["status"], health["search"], health["damage"]) == ("ok", True, {})
