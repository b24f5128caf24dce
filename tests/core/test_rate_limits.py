import time
from contextlib import closing

import pytest

from portal.registry.attempts import AttemptCounter
from portal.registry.node import open_node
from portal.registry.rate_limits import RateLimit, RateLimitExceeded
from tests.support.nodes import EDITOR, new_node
from tests.support.web import client_of

TWICE = RateLimit("test", attempts=2, minutes=1)


def test_all_workers_count_against_one_limit(tmp_path):
    with new_node(tmp_path, requests_per_minute=2) as node, open_node(node.settings) as other:
        clients = [client_of(node), client_of(other), client_of(node)]
        responses = [client.get("/api/v1/collections") for client in clients]
    assert [response.status_code for response in responses] == [200, 200, 429]
    assert 0 < int(responses[-1].headers["Retry-After"]) <= 60


def test_a_limit_is_each_callers_own_and_ends_with_its_period(node, monkeypatch):
    TWICE.spend(node, "first")
    TWICE.spend(node, "first")
    with pytest.raises(RateLimitExceeded):
        TWICE.spend(node, "first")
    TWICE.spend(node, "second")

    later = time.time() + 61
    monkeypatch.setattr(time, "time", lambda: later)
    TWICE.spend(node, "first")


def test_a_count_does_not_wait_for_a_write_to_the_store(node):
    with node.store.writing(EDITOR):
        assert node.attempts.add("key", 60).attempts == 1


def test_limits_still_hold_when_their_file_is_damaged(tmp_path, caplog):
    path = tmp_path / "attempts.sqlite"
    path.write_bytes(b"not a database" * 100)
    with closing(AttemptCounter(path)) as counter:
        assert [counter.add("key", 60).attempts for _ in range(3)] == [1, 2, 3]
    assert "in this process alone" in caplog.text
    assert not path.exists()
