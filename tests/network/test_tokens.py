import time

import pytest

from portal.registry.permissions import OPERATOR
from portal.registry.policy import LocalPolicy, set_policy
from portal.sync.tokens import Call, token_for
from tests.support.nodes import put

TARGET = "/oai?verb=ListRecords&metadataPrefix=oai_dc"


@pytest.fixture
def pair(site_named):
    source, peer = site_named("source"), site_named("peer")
    put(source.node, "source:a", {"name": "Confidential"})
    set_policy(source.node, OPERATOR, LocalPolicy(frozenset({"formats"})))
    return source.add(peer, granted=["formats"]), peer


def presenting(site, token):
    headers = {"Authorization": f"GDFR-Node {token}", "Accept": "application/json"}
    return site.client.get(TARGET, headers=headers)


def test_a_token_works_once(pair):
    source, peer = pair
    token = token_for(peer.node, source.node.fingerprint, Call("GET", TARGET, b""))
    assert "Confidential" in presenting(source, token).text
    assert "used before" in presenting(source, token).json["detail"]


def test_a_token_is_bound_to_its_receiver_request_time_and_signer(pair, site_named, monkeypatch):
    (source, peer), stranger = pair, site_named("stranger")
    call, here = Call("GET", TARGET, b""), source.node.fingerprint
    strangers = token_for(stranger.node, here, call)
    refused = [
        token_for(peer.node, stranger.node.fingerprint, call),
        token_for(peer.node, here, call._replace(target="/oai")),
        token_for(peer.node, here, call._replace(body=b"x")),
        token_for(peer.node, here, call).partition(".")[0] + "." + strangers.partition(".")[2],
        "rubbish",
    ]
    with monkeypatch.context() as patch:
        then = time.time() - 200
        patch.setattr(time, "time", lambda: then)
        refused.append(token_for(peer.node, here, call))
    assert [presenting(source, one).status_code for one in refused] == [401] * 6
    assert "Confidential" not in presenting(source, strangers).text


@pytest.mark.parametrize("question", ["hello", "chains", "matches", "poll", "apply"])
@pytest.mark.parametrize(
    "body", ["", "[1]", '{"charters": 1, "ids": 1, "description": {}}', "[" * 9999]
)
def test_a_malformed_question_is_a_400(client, question, body):
    assert client.post(f"/sync/{question}", data=body).status_code == 400
