"""Calling a peer: every request carries a token, and every answer to a question is signed."""

import io
import json
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import IO, TYPE_CHECKING, Any

from portal.model.fields import NOT_XML
from portal.model.messages import N_, ValidationError
from portal.registry.network.peers import Peer
from portal.registry.node import Node
from portal.store import origins
from portal.store.chains import Chain, chain_from_data
from portal.store.charters import Charter, read_charter
from portal.store.snapshot import batched
from portal.sync import http_client, tokens
from portal.sync.http_client import Unreachable

if TYPE_CHECKING:
    import httpx

MAX_ANSWER_BYTES = 200_000_000
CHAINS_AT_A_TIME = 100
MOST_REQUESTS_A_SECOND = 25
_LONGEST_WAIT = 30
_TRIES = 3
STRANGE = N_("Its answer is not what a GDFR node would send.")


class Client:
    """`requests` and `traffic` count what has passed, the latter in bytes on the wire."""

    def __init__(self, node: Node, peer: Peer, http: "httpx.Client") -> None:
        self.node, self.peer, self._http = node, peer, http
        self.requests = self.traffic = 0
        self._last = 0.0

    def get(self, target: str) -> bytes:
        self.fetch(tokens.Call("GET", target, b""), body := io.BytesIO(), MAX_ANSWER_BYTES)
        return body.getvalue()

    def ask(self, question: str, **said: object) -> dict[str, Any]:
        """Every question and answer carries its sender's charter if that has grown."""
        with self.node.store.local() as connection:
            known = origins.known_charters(connection)
        held = known.get(self.peer.fingerprint, Charter())
        ours = known[self.node.fingerprint].statements
        asked = {**said, "known": len(held.statements), "charter": ours}
        call = tokens.Call("POST", f"/sync/{question}", json.dumps(asked).encode())
        token, signature = self.fetch(call, body := io.BytesIO(), MAX_ANSWER_BYTES)
        with strange_unless_sound():
            answer = dict(json.loads(body.getvalue()))
            charter = self._learnt(answer["charter"]) if "charter" in answer else held
        if not tokens.is_answer_of(charter, token, body.getvalue(), signature):
            raise Unreachable(N_("The node at this address does not have the confirmed key."))
        return answer

    def _learnt(self, statements: Any) -> Charter:
        if (charter := read_charter(statements)).fingerprint != self.peer.fingerprint:
            return Charter()
        with self.node.store.local() as connection:
            return origins.learn(connection, charter)

    def chains(self, ids: Sequence[str]) -> Iterator[dict[str, Chain]]:
        """Those of the chains that the peer will give, some at a time."""
        for batch in batched(ids, CHAINS_AT_A_TIME):
            answer = self.ask("chains", ids=batch)
            with strange_unless_sound():
                given = answer["chains"]
                found = {one: chain_from_data(given[one]) for one in batch if one in given}
            yield found

    def fetch(self, call: tokens.Call, file: IO[bytes], limit: int) -> tuple[str, str]:
        """Gives the token that was sent, and the answer's signature."""
        for tries_left in reversed(range(_TRIES)):
            time.sleep(max(0, self._last + 1 / MOST_REQUESTS_A_SECOND - time.monotonic()))
            try:
                return self._fetch_once(call, file, limit)
            except Unreachable as error:
                if not (tries_left and 0 < error.retry_after <= _LONGEST_WAIT):
                    raise
                time.sleep(error.retry_after)
        raise AssertionError

    def _fetch_once(self, call: tokens.Call, file: IO[bytes], limit: int) -> tuple[str, str]:
        token, self._last = (
            tokens.token_for(self.node, self.peer.fingerprint, call),
            time.monotonic(),
        )
        headers = {"Authorization": f"{tokens.SCHEME} {token}", "Accept": "application/json"}
        headers["Content-Type"] = "application/json"
        url = self.peer.url + call.target
        with self._http.stream(call.method, url, content=call.body, headers=headers) as response:
            self.requests += 1
            if response.status_code != 200:
                raise http_client.failure(response, _detail(response))
            http_client.copy_body(response, file.write, limit)
            self.traffic += len(call.body) + len(token) + response.num_bytes_downloaded
            return token, response.headers.get(tokens.ANSWER_HEADER, "")


def _detail(response: "httpx.Response") -> str:
    body = bytearray()
    with suppress(Unreachable, ValueError, LookupError, TypeError, RecursionError):
        http_client.copy_body(response, body.extend, 10_000)
        return NOT_XML.sub(" ", str(json.loads(body)["detail"])[:300])
    return ""


@contextmanager
def strange_unless_sound() -> Iterator[None]:
    """Around code that takes a peer's answer apart."""
    try:
        yield
    except ValidationError as mistake:
        raise Unreachable(mistake.message.text, "", **mistake.message.values) from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise Unreachable(STRANGE) from None


@contextmanager
def calling(node: Node, peer: Peer) -> Iterator[Client]:
    with http_client.session(peer.url) as http:
        yield Client(node, peer, http)
