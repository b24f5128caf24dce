"""Random runs of good and bad days. GDFR_TEST_HISTORIES says how many."""

import os
from collections import Counter
from contextlib import ExitStack
from itertools import combinations
from random import Random

import pytest

from portal.model import facts
from portal.sync import audits, self_check
from tests.support.nodes import held
from tests.survival.world import World

EVENTS = {
    "write": 8, "sync": 7, "amend": 2, "respond": 2, "back_up": 2, "restore": 2, "roll_back": 2,
    "rotate": 1, "steal": 1.5, "hand_over": 1, "write_ahead": 1, "die": 0.5,
}  # fmt: skip
EVENTS_IN_A_RUN = 24


@pytest.mark.parametrize("seed", range(int(os.environ.get("GDFR_TEST_HISTORIES", "3"))))
def test_the_registry_outlives_any_history(tmp_path, monkeypatch, seed):
    monkeypatch.setattr("portal.sync.client.MAX_REQUESTS_PER_SECOND", 10_000)
    random = Random(seed)
    with ExitStack() as stack:
        world = World(stack, tmp_path, random)
        for event in random.choices(list(EVENTS), list(EVENTS.values()), k=EVENTS_IN_A_RUN):
            print(event)
            world.happen(event)
        world.settle()
        reports = {host: audits.audit(host.node, repair=True) for host in world.living}
        world.settle()
        for host in world.living:
            with host.node.snapshot() as snapshot:
                assert self_check.damaged_chains(snapshot)[1] == {}
        check(
            world,
            {
                host: {finding.record_id for finding in audits.audit(host.node).findings}
                for host in reports
            },
        )


def check(world, reported):
    """`reported` has the records, PUIDs and namespaces that each node's audit has named."""
    in_view = {host: host.versions() for host in world.living}
    in_quarantine = set().union(*(host.quarantined() for host in world.living))
    for host, versions in in_view.items():
        assert not world.forged & versions.keys(), f"{host.name} shows a forgery"
        assert world.copied <= versions.keys() | in_quarantine, f"{host.name} has lost a version"
        puids = Counter(facts.puid(record.content) for record in held(host.node).values())
        assert {puid for puid, count in puids.items() if puid and count > 1} <= reported[host]

    for host, other in combinations(in_view, 2):
        for _, record_id in in_view[host].items() ^ in_view[other].items():
            explained = {record_id, record_id.partition(":")[0]} & (
                reported[host] | reported[other]
            )
            assert explained, f"{host.name} and {other.name} differ silently on {record_id}"
