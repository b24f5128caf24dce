"""Several nodes in one process, each served on loopback."""

import json
import time
from contextlib import ExitStack
from functools import cached_property

import pytest
from sqlalchemy import text

from portal.model.versions import canonical, sha256
from portal.registry.network import peers, quarantine
from portal.registry.network.peers import Terms
from portal.registry.permissions import OPERATOR
from portal.registry.review import proposals
from portal.store.chains import SignedVersion, chain_of
from portal.sync import harvest, peer_setup
from portal.sync.holding_pen import deliver_due
from tests.support.nodes import history, load_samples, new_node, put
from tests.support.people import Person
from tests.support.web import client_of, serving


class Site:
    """A node that is served on loopback. `paths` lists the paths of the requests that it got.

    While `middleware` is set, that function answers instead, as `middleware(app, environ, start)`.
    """

    def __init__(self, stack, node, **options):
        self.node = node
        self.name = node.name
        self.middleware = None
        self.paths = []
        self.url = stack.enter_context(serving(node, wrap=self._wrap, **options))

    @cached_property
    def client(self):
        return client_of(self.node)

    def _wrap(self, app):
        def wrapped(environ, start):
            self.paths.append(environ["PATH_INFO"])
            if self.middleware:
                return self.middleware(app, environ, start)
            return app(environ, start)

        return wrapped

    def add(self, other, **terms):
        """Add another site as a peer on these terms."""
        peer_setup.add_peer(self.node, OPERATOR, other.url, other.node.fingerprint, Terms(**terms))
        return self

    def peer(self, other):
        """Return this node's record of another site as its peer."""
        return peers.peer_named(self.node, other.name)

    def sync(self, problem=None):
        """Harvest from every peer, expecting this problem or none. Return the first outcome."""
        outcomes = [
            harvest.sync(self.node, peer) for peer in peers.list_peers(self.node, state="active")
        ]
        problems = " ".join(str(outcome.problem) for outcome in outcomes if outcome.problem)
        if problem:
            assert problem in problems, problems
        else:
            assert problems == "", problems
        return outcomes[0]

    def person(self, name="Editor", *roles, **options):
        """Return someone who is signed in here, by default as an editor."""
        return Person(self.client.application, name, *(roles or ["editor"]), **options)

    def chain(self, record_id):
        return chain_of(history(self.node, record_id))

    @property
    def quarantined(self):
        """The kind, record id and reason of everything in quarantine."""
        return [
            (item.kind, item.record_id, str(item.reason))
            for item in quarantine.find_quarantined(self.node)
        ]


def bad_gateway(_app, _environ, start):
    """Answer every request with a 502. Use it as a site's `middleware`."""
    start("502 Bad Gateway", [])
    return [b""]


def signed_version(key, before, content, **changes):
    """The version after `before`, as anyone with a key could make it."""
    body = canonical(content)
    admin = canonical({"name": "Somebody"})
    fields = json.loads(before.envelope)
    fields |= {"number": fields["number"] + 1, "previous": before.hash, "action": "update"}
    envelope = canonical(fields | {"content": sha256(body), "admin": sha256(admin)} | changes)
    return SignedVersion(envelope, key.sign(envelope), body, admin)


def eventually(condition, seconds=60, pause=0.05):
    """Wait until `condition()` is true, and return its value."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition was not met in time"
        time.sleep(pause)
    return result


@pytest.fixture
def site_named(tmp_path, monkeypatch):
    """A function that makes a Site with an empty node, from a name and settings."""
    monkeypatch.setattr("portal.sync.client.MAX_REQUESTS_PER_SECOND", 10_000)
    with ExitStack() as stack:

        def make(name, runs_jobs=False, **settings):
            node = stack.enter_context(new_node(tmp_path / name, name=name, **settings))
            return Site(stack, node, runs_jobs=runs_jobs)

        yield make


@pytest.fixture
def source(site_named):
    """A site that holds the sample records."""
    site = site_named("local")
    load_samples(site.node)
    return site


@pytest.fixture
def mirror(site_named, source):
    """A mirror of `source` that has not synced yet."""
    return site_named("mirror", mode="mirror").add(source)


@pytest.fixture
def remote(site_named, source):
    """Another organisation's site, which has copied the records of `source`."""
    site = site_named("remote", title="Remote Archive").add(source)
    site.sync()
    return site


def send_edit(editor, record_id="local:tone", **fields):
    """Edit a record that someone else must decide on, and send them the change."""
    return editor.write(f"/records/{record_id}/edit", **fields).press("Send")


def deliver_and_read(site, editor):
    """Deliver the site's waiting changes now, and return the text of the editor's page."""
    for proposal in proposals.find_proposals(site.node, status="open"):
        proposals.update_terms(site.node, proposal, due="")
    deliver_due(site.node)
    return editor.go(editor.path).text


def run_sql(site, *statements):
    """Run SQL on the site's database, bypassing the store's checks."""
    with site.node.store.local() as connection:
        for statement in statements:
            connection.execute(text(statement))


PIXEL = "record_id = 'local:pixel'"
# Removes the newest version of the record, and leaves a chain that looks whole.
TIDY_CUT = [
    f"DELETE FROM versions WHERE {PIXEL} AND number = 2",
    f"UPDATE heads SET version_hash = (SELECT hash FROM versions WHERE {PIXEL}) WHERE {PIXEL}",
]


def rewrite_history(source):
    """Replace the newest version of the pixel record, as a dishonest source node could."""
    run_sql(source, *TIDY_CUT)
    put(source.node, "local:pixel", {"name": "Rewritten"})
