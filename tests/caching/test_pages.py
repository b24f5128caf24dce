"""A kept page equals one rendered afresh, and is rendered again only when a change touches it."""

import gzip
import io
import random
from contextlib import suppress
from datetime import timedelta

import pytest

from portal.auth import sessions
from portal.errors import PortalError
from portal.model import dates
from portal.registry.caching import folder
from portal.registry.editing import deposits, edits
from portal.registry.editing.changes import Change
from portal.registry.permissions import OPERATOR
from portal.registry.policy import LocalPolicy, set_policy
from portal.registry.takedown import actions as takedown
from portal.views.records import record as record_views
from tests.crosswalk.linked import BY_MAGIC, PHOTO, described, load_photo, put_entry
from tests.damage.harm import HARMS
from tests.support.nodes import head, history, load_samples, put
from tests.support.people import Person
from tests.support.web import client_of

AFRESH = "?afresh="
"""A page with a query is never kept, and one with no value shows in none of its links."""
FORMATS = ["local:pixel", "local:pixel2", "local:tone", "local:ledger", PHOTO]
OTHERS = ["local:acme", "local:manual", "local:painter", "local:kinds", BY_MAGIC]
PIXEL = "/records/local:pixel"


@pytest.fixture
def rendered(monkeypatch):
    """The ids of the records whose pages have been rendered."""
    ids = []
    page_class = record_views.RecordPage

    def counting(requested, actor):
        ids.append(requested.record.id)
        return page_class(requested, actor)

    monkeypatch.setattr(record_views, "RecordPage", counting)
    return ids


class Events:
    """All that can befall a node. Each method takes its particulars from `random`."""

    def __init__(self, node, editors, monkeypatch, seed):
        self.node, self.editors, self.monkeypatch = node, editors, monkeypatch
        self.random = random.Random(seed)

    def any_of(self, ids):
        return head(self.node, self.random.choice(ids))

    def word(self):
        return self.random.choice(["PixelPaint Image", "Tone Sound", "Zebra", "Sample Photo"])

    def rename(self):
        record = self.any_of(FORMATS + OTHERS)
        put(self.node, record.id, record.published | {"name": self.word()}, record.collection)

    def relate(self):
        record, target = self.any_of(FORMATS), self.any_of(FORMATS)
        relationships = [{"type": "Is subtype of", "target": target.id}]
        put(self.node, record.id, record.published | {"relationships": relationships})

    def assess(self):
        subjects = self.random.sample(FORMATS, self.random.randrange(3))
        content = {"name": self.word(), "subjects": subjects, "risk": self.random.randrange(100)}
        put(self.node, f"local:risk{self.random.randrange(2)}", content, "assessments")

    def add_to_a_family(self):
        put(self.node, "local:new", described(self.word(), "pix", version="3.0", risk=50))

    def change_an_entry(self):
        extension = self.random.choice(["pho", "pix", "ton"])
        put_entry(self.node, "3p-linguist:1", self.word(), extension, "text/x-a", kind="Format")

    def name_an_expert(self):
        content = {"name": "Experts", "subjects": [self.random.choice(FORMATS)]}
        put(self.node, "local:experts", content, "expertise")

    def define_a_field(self):
        fields = [{"name": "cpu", "label": self.word(), "kind": "line"}]
        content = {"name": "More", "extends": "formats", "fields": fields}
        put(self.node, "local:more", content, "collections")
        put(self.node, "local:tone", head(self.node, "local:tone").published | {"local__cpu": "Z"})

    def edit_or_propose(self):
        record = self.any_of(FORMATS)
        content = record.content | {"note": str(self.random.random())}
        change = Change(record.id, "formats", content, record.key, "Why")
        edits.publish(self.node, self.random.choice(self.editors).account.actor, change)

    def delete(self):
        put(self.node, "local:new", None)

    def redact(self):
        versions = history(self.node, self.random.choice(FORMATS))
        takedown.redact_version(self.node, OPERATOR, self.random.choice(versions), "Why")

    def take_down_or_lift(self):
        record_id = self.random.choice(["local:acme", "local:pixel2", BY_MAGIC])
        with suppress(PortalError):
            return takedown.lift(self.node, OPERATOR, record_id, "", "Why")
        action = self.random.choice([takedown.close, takedown.withdraw])
        return action(self.node, OPERATOR, record_id, "Why")

    def change_policy(self):
        closed = self.random.sample(["agents", "assessments", "entries"], self.random.randrange(2))
        set_policy(self.node, OPERATOR, LocalPolicy(frozenset(closed), self.random.random() < 0.5))

    def deposit_in_escrow(self):
        details = {"name": "a.pdf", "access": "Escrow", "opens_on": dates.after(timedelta(1))[:10]}
        data = io.BytesIO(self.random.randbytes(9))
        manual = head(self.node, "local:manual")
        change = deposits.deposit(self.node, OPERATOR, manual, data, details, "Why")
        put(self.node, manual.id, change.content, "documents")

    def end_escrows(self):
        later = dates.after(timedelta(2))
        self.monkeypatch.setattr("portal.model.dates.now", lambda: later)

    def in_random_order(self):
        names = [name for name in vars(Events) if not name.startswith(("_", "any_", "word", "in_"))]
        return [getattr(self, name) for name in self.random.sample(names * 2, len(names) * 2)]


def test_after_any_events_a_kept_page_equals_a_fresh_one_for_each_reader(
    any_store, monkeypatch, rendered
):
    node = any_store
    load_samples(node)
    load_photo(node)
    monkeypatch.setattr(sessions.begin_session, "__defaults__", (None, timedelta(days=99)))
    app = client_of(node).application
    editors = [Person(app, "A", "editor"), Person(app, "B", "editor", organisation="Other")]
    readers = [Person(app), Person(app, "C"), Person(app, "D", "administrator"), *editors]
    events = Events(node, editors, monkeypatch, seed=node.store.engine.dialect.name)

    kept_count = 0
    for event in events.in_random_order():
        with suppress(PortalError):  # such as an edit of what has been withdrawn
            event()
        for record_id in (*FORMATS, *OTHERS):
            path = f"/records/{record_id}{events.random.choice(['', '', '', '.json'])}"
            reader = events.random.choice([readers[0], *readers])
            rendered.clear()
            kept = reader.client.get(path)
            if kept.status_code == 200 and not rendered:
                kept_count += 1
                fresh = reader.client.get(path + AFRESH)
                assert kept.text.split() == fresh.text.split(), (event.__name__, path)
    assert kept_count > 100


def test_only_a_change_that_touches_a_page_ends_it(visitor, rendered):
    node = visitor.node
    visitor.go(PIXEL)
    put(node, "local:tone", head(node, "local:tone").content | {"note": "Elsewhere"})
    put(node, "local:unrelated", {"name": "Unrelated"})
    visitor.go(PIXEL)
    assert rendered == ["local:pixel"]

    put(node, "local:acme", {"name": "Renamed Works"}, "agents")
    assert "Renamed Works" in visitor.go(PIXEL).text


def test_workers_and_readers_share_one_body_and_get_their_own_controls(
    visitor, editor, administrator, rendered
):
    other_worker = client_of(visitor.node)
    for _ in range(2):
        assert "Withdraw" in editor.go(PIXEL).text
        assert "Take down" not in editor.text
        assert "Take down" in administrator.go(PIXEL).text
        assert "Withdraw" not in visitor.go(PIXEL).text
        assert other_worker.get(PIXEL).text == visitor.client.get(PIXEL).text
    assert rendered == ["local:pixel"]


def test_a_kept_page_has_the_same_headers_however_it_is_found(visitor):
    for headers in ({}, {"Accept-Encoding": "gzip"}, {"Accept-Language": "fr"}):
        first, second = (visitor.client.get(PIXEL, headers=headers) for _ in range(2))
        assert (sorted(first.headers), first.data) == (sorted(second.headers), second.data)
    compressed = visitor.client.get(PIXEL, headers={"Accept-Encoding": "gzip"}).data
    assert gzip.decompress(compressed) == visitor.client.get(PIXEL).data
    assert visitor.client.get(PIXEL, headers={"Accept": "application/json"}).is_json


def test_a_kept_page_is_not_sent_to_a_session_that_has_ended(editor):
    set_policy(editor.node, OPERATOR, LocalPolicy(frozenset({"formats"})))
    editor.go(PIXEL).go(PIXEL)
    with editor.node.store.local() as connection:
        sessions.tickets.revoke_all(connection, editor.account.id)
    editor.go(PIXEL, 401)


@pytest.mark.parametrize(
    "path", [PIXEL, f"{PIXEL}.json", f"{PIXEL}.ttl", f"{PIXEL}/report.xml", "/search?q=pixel"]
)
def test_a_client_must_ask_again_and_does_so_cheaply(visitor, editor, path):
    first = visitor.client.get(path)
    assert first.headers["Cache-Control"] == "no-cache"
    assert editor.client.get(path).headers["Cache-Control"] == "private, no-cache"
    asking = {"If-None-Match": first.headers["ETag"]}
    again = visitor.client.get(path, headers=asking)
    assert (again.status_code, again.data) == (304, b"")

    put(visitor.node, "local:pixel", head(visitor.node, "local:pixel").content | {"version": "9"})
    assert visitor.client.get(path, headers=asking).status_code == 200
    set_policy(visitor.node, OPERATOR, LocalPolicy(frozenset({"formats"})))
    assert visitor.client.get(path, headers=asking).status_code == 401


def test_a_redaction_leaves_nothing_in_the_folder(visitor):
    visitor.go(PIXEL)
    cache = visitor.node.settings.home / folder.FOLDER_NAME
    assert any(b"compact raster" in path.read_bytes() for path in cache.glob("*/*"))
    (*_, version) = history(visitor.node, "local:pixel")
    put(visitor.node, "local:pixel", version.content | {"description": "Gone"})
    takedown.redact_version(visitor.node, OPERATOR, version, "Why")
    assert not list(cache.glob("*/*"))


@pytest.mark.parametrize("harm", HARMS)
def test_a_damaged_entry_is_made_again(visitor, rendered, harm):
    page = visitor.client.get(PIXEL).data
    (path,) = (visitor.node.settings.home / folder.FOLDER_NAME).glob("*/*")
    HARMS[harm](path)
    assert [visitor.client.get(PIXEL).data for _ in range(2)] == [page, page]
    assert len(rendered) == 2


def test_the_folder_does_not_grow_without_bound(tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "_ENTRIES_IN_A_SUBFOLDER", 1)
    monkeypatch.setattr(folder, "_WRITES_BETWEEN_PRUNINGS", 1)
    cache = folder.CacheFolder(tmp_path)
    for number in range(600):
        cache.put(str(number), folder.CacheEntry("", 1, "", "", "", b"a\nb"))
    assert 200 < len(list(tmp_path.glob("*/*/*"))) <= 256
