import time

import pytest

from portal.registry.permissions import OPERATOR
from portal.registry.policy import LocalPolicy, set_policy
from portal.sync.tokens import Call, token_for
from tests.support.nodes import put

TARGET = "/oai?verb=ListRecords&metadataPrefix=oai_dc"


@pytest.fixture
def pair(site_named):
    source = site_named("source")
    peer = site_named("peer")
    put(source.node, "source:a", {"name": "Confidential"})
    set_policy(source.node, OPERATOR, LocalPolicy(frozenset({"formats"})))
    return source.add(peer, granted=["formats"]), peer


def present_token(site, token):
    headers = {"Authorization": f"GDFR-Node {token}", "Accept": "application/json"}
    return site.client.get(TARGET, headers=headers)


def test_a_token_works_once(pair):
    source, peer = pair
    token = token_for(peer.node, source.node.fingerprint, Call("GET", TARGET, b""))
    assert "Confidential" in present_token(source, token).text
    assert "used before" in present_token(source, token).json["detail"]


def test_a_token_is_bound_to_its_receiver_request_time_and_signer(pair, site_named, monkeypatch):
    source, peer = pair
    stranger = site_named("stranger")
    call = Call("GET", TARGET, b"")
    receiver = source.node.fingerprint
    strangers_token = token_for(stranger.node, receiver, call)
    refused = [
        token_for(peer.node, stranger.node.fingerprint, call),
        token_for(peer.node, receiver, call._replace(target="/oai")),
        token_for(peer.node, receiver, call._replace(body=b"x")),
        token_for(peer.node, receiver, call).partition(".")[0]
        + "."
        + strangers_token.partition(".")[2],
        "rubbish",
    ]
    with monkeypatch.context() as patch:
        then = time.time() - 200
        patch.setattr(time, "time", lambda: then)
        refused.append(token_for(peer.node, receiver, call))
    assert [present_token(source, token).status_code for token in refused] == [401] * 6
    assert "Confidential" not in present_token(source, strangers_token).text


@pytest.mark.parametrize("question", ["hello", "chains", "matches", "poll", "apply"])
@pytest.mark.parametrize(
    "body", ["", "[1]", '{"charters": 1, "ids": 1, "description": {}}', "[" * 9999]
)
def test_a_malformed_question_is_a_400(client, question, body):
    assert client.post(f"/sync/{question}", data=body).status_code == 400
