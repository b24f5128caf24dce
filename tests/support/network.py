"""Several nodes in one process, each served on loopback."""

import json
import time
from contextlib import ExitStack

import pytest
from sqlalchemy import text

from portal.model.versions import canonical, sha256
from portal.registry.network import peers, quarantine
from portal.registry.network.peers import Terms
from portal.registry.permissions import OPERATOR
from portal.store.chains import SignedVersion, chain_of
from portal.sync import harvest, peer_setup
from tests.support.nodes import history, new_node, put
from tests.support.people import Person
from tests.support.web import client_of, serving


class Site:
    """While `meddle` is set, it answers in the node's place: a function like WSGI middleware."""

    def __init__(self, stack, node, **options):
        self.node, self.name, self.meddle, self.paths = node, node.name, None, []
        self.url = stack.enter_context(serving(node, wrap=self._wrap, **options))
        self.client = client_of(node)

    def _wrap(self, app):
        def wrapped(environ, start):
            self.paths.append(environ["PATH_INFO"])
            return self.meddle(app, environ, start) if self.meddle else app(environ, start)

        return wrapped

    def add(self, other, **terms):
        peer_setup.add_peer(self.node, OPERATOR, other.url, other.node.fingerprint, Terms(**terms))
        return self

    def peer(self, other):
        return peers.peer_named(self.node, other.name)

    def sync(self, problem=None):
        outcomes = [
            harvest.sync(self.node, one) for one in peers.list_peers(self.node, state="active")
        ]
        said = " ".join(str(one.problem) for one in outcomes if one.problem)
        assert problem in said if problem else said == "", said
        return outcomes[0]

    def person(self, name="Editor", *roles, **more):
        return Person(self.client.application, name, *(roles or ["editor"]), **more)

    def chain(self, record_id):
        return chain_of(history(self.node, record_id))

    @property
    def quarantined(self):
        return [
            (one.kind, one.record_id, str(one.reason))
            for one in quarantine.find_quarantined(self.node)
        ]


def down(_app, _environ, start):
    start("502 Bad Gateway", [])
    return [b""]


def signed_version(key, before, content, **changes):
    """The version after `before`, as anyone with a key could make it."""
    body, admin = canonical(content), canonical({"name": "Somebody"})
    said = json.loads(before.envelope)
    said |= {"number": said["number"] + 1, "previous": before.hash, "action": "update"}
    envelope = canonical(said | {"content": sha256(body), "admin": sha256(admin)} | changes)
    return SignedVersion(envelope, key.sign(envelope), body, admin)


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it did not come about in time"
        time.sleep(0.05)
    return result


@pytest.fixture
def site_named(tmp_path, monkeypatch):
    monkeypatch.setattr("portal.sync.client.MOST_REQUESTS_A_SECOND", 10_000)
    with ExitStack() as stack:

        def make(name, runs_jobs=False, **settings):
            node = stack.enter_context(new_node(tmp_path / name, name=name, **settings))
            return Site(stack, node, runs_jobs=runs_jobs)

        yield make


def run(site, *statements):
    with site.node.store.local() as connection:
        for statement in statements:
            connection.execute(text(statement))


PIXEL = "record_id = 'local:pixel'"
TIDY_CUT = [
    f"DELETE FROM versions WHERE {PIXEL} AND number = 2",
    f"UPDATE heads SET version_hash = (SELECT hash FROM versions WHERE {PIXEL}) WHERE {PIXEL}",
]


def rewrite_history(source):
    run(source, *TIDY_CUT)
    put(source.node, "local:pixel", {"name": "Rewritten"})
