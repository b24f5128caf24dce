"""A reader that has followed writes answers as one that has just opened the index."""

import shutil
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from portal.search.backend import ORDERS, IndexDocument, Search
from portal.search.backends.sqlite import SqliteBackend
from portal.search.backends.sqlite_memory import SortOrder
from portal.search.query import EVERYTHING, Not, Word, term
from portal.store.snapshot import Cursor

CURSOR = Cursor("epoch", 1)
SEARCHES = [
    Search(query, "name", facets=("genres",), limit=500, reverse=reverse, with_lines=True)
    for query in (EVERYTHING, term("genres", "a"), Word("title", "b", True), Not(term("ext", "a")))
    for reverse in (False, True)
]


def documents(record_id, name):
    if not name:
        return []
    terms = ["collection=formats", f"genres={name[0]}", f"ext={name[-1]}"]
    words = {"title": [name], "tails": [], "text": []}
    orders = dict.fromkeys(ORDERS, f"{name} {record_id}")
    return [IndexDocument(record_id, 1, name, terms, words, orders, line=name.encode())]


def write(backend, names):
    with backend.update() as index:
        index.store({key: documents(key, name) for key, name in names.items()}, CURSOR)


@contextmanager
def new_index(path):
    with closing(SqliteBackend(path)) as backend:
        with backend.rebuild() as index:
            index.store({f"z{n}": documents(f"z{n}", "cc") for n in range(80)}, CURSOR)
        yield backend


def answers(backend):
    return [backend.search(search) for search in SEARCHES]


def fresh_answers(path):
    with closing(SqliteBackend(path)) as backend:
        return answers(backend)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "search.sqlite"


WRITES = st.dictionaries(st.sampled_from("pqrstu"), st.text("abd", max_size=2), max_size=3)


@settings(max_examples=25)
@given(st.lists(st.lists(WRITES, min_size=1, max_size=2), max_size=5))
def test_any_writes_by_another_process_are_followed(rounds):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "search.sqlite")
        with new_index(path) as writer, closing(SqliteBackend(path)) as reader:
            answers(reader)
            for writes in rounds:
                for names in writes:
                    write(writer, names)
                assert answers(reader) == fresh_answers(path)


def test_a_write_has_no_sort_order_read_again(path, monkeypatch):
    orders_read = []
    read = SortOrder.read
    monkeypatch.setattr(SortOrder, "read", lambda *args: orders_read.append(args[1]) or read(*args))
    with new_index(path) as backend:
        for name in ("b", "d", "a"):
            write(backend, {name: name, "z1": name})
            answers(backend)
        assert [hit.id for hit in answers(backend)[0].hits[:3]] == ["a", "z1", "b"]
    assert orders_read == ["name"]


def test_order_holds_when_very_many_go_into_one_gap(path):
    with new_index(path) as backend:
        write(backend, {f"y{n}": "cc" for n in range(1_000)})
        write(backend, {f"x{n}": "cc" for n in range(1_000)})
        write(backend, {"first": "a"})
        answers(backend)
        write(backend, {f"n{n}": f"b{999 - n}" for n in range(90)})
        assert answers(backend) == fresh_answers(path)


def test_an_older_copy_that_has_grown_again_is_not_taken_for_the_same(path, tmp_path):
    with new_index(path) as backend:
        backend.close()
        shutil.copy(path, tmp_path / "older")
        write(backend, {"p": "a"})
        answers(backend)

        backend.close()
        shutil.copy(tmp_path / "older", path)
        write(backend, {"q": "d"})
        assert answers(backend) == fresh_answers(path)
