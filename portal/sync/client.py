"""Calling a peer: every request carries a token, and every answer to a question is signed."""

import io
import json
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import IO, TYPE_CHECKING, Any, NamedTuple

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
CHAINS_PER_REQUEST = 100
MAX_REQUESTS_PER_SECOND = 25
MALFORMED_ANSWER = N_("Its answer is not what a GDFR node would send.")
_MAX_RETRY_WAIT_SECONDS = 30
_RETRIES = 2


class Exchange(NamedTuple):
    """The token that a request carried, and the signature that came with its answer."""

    token: str
    answer_signature: str


class Client:
    """Sends requests to one peer, and counts them and their bytes on the wire."""

    def __init__(self, node: Node, peer: Peer, http: "httpx.Client") -> None:
        self.node = node
        self.peer = peer
        self.requests = 0
        self.traffic_bytes = 0
        self._http = http
        self._last_request_at = 0.0

    def get(self, target: str) -> bytes:
        """Return the body at a path of the peer."""
        body = io.BytesIO()
        self.fetch(tokens.Call("GET", target, b""), body, MAX_ANSWER_BYTES)
        return body.getvalue()

    def ask(self, question: str, **arguments: object) -> dict[str, Any]:
        """Post a question to /sync/<question>, and return the answer if the peer has signed it.

        The question carries our charter. The answer carries the peer's, if that has grown.
        """
        with self.node.store.local() as connection:
            charters = origins.known_charters(connection)
        peer_charter = charters.get(self.peer.fingerprint, Charter())
        payload = {
            **arguments,
            "known": len(peer_charter.statements),
            "charter": charters[self.node.fingerprint].statements,
        }

        call = tokens.Call("POST", f"/sync/{question}", json.dumps(payload).encode())
        body = io.BytesIO()
        token, signature = self.fetch(call, body, MAX_ANSWER_BYTES)

        with parsing_answer():
            answer = dict(json.loads(body.getvalue()))
            if "charter" in answer:
                peer_charter = self._learn_charter(answer["charter"])
        if not tokens.is_signed_answer(peer_charter, token, body.getvalue(), signature):
            raise Unreachable(N_("The node at this address does not have the confirmed key."))
        return answer

    def _learn_charter(self, statements: Any) -> Charter:
        """Store and return the peer's charter. Another node's gives a charter with no keys."""
        charter = read_charter(statements)
        if charter.fingerprint != self.peer.fingerprint:
            return Charter()
        with self.node.store.local() as connection:
            return origins.store_charter(connection, charter)

    def fetch_chains(self, record_ids: Sequence[str]) -> Iterator[dict[str, Chain]]:
        """Yield, in batches, those of the records' chains that the peer will give."""
        for batch in batched(record_ids, CHAINS_PER_REQUEST):
            answer = self.ask("chains", ids=batch)
            with parsing_answer():
                chain_data = answer["chains"]
                chains = {
                    record_id: chain_from_data(chain_data[record_id])
                    for record_id in batch
                    if record_id in chain_data
                }
            yield chains

    def fetch(self, call: tokens.Call, file: IO[bytes], limit: int) -> Exchange:
        """Send a request, and write at most `limit` bytes of its answer to `file`.

        If the peer asks for a short wait, the request is sent again after it.
        """
        for _ in range(_RETRIES):
            try:
                return self._fetch_once(call, file, limit)
            except Unreachable as error:
                if not 0 < error.retry_after <= _MAX_RETRY_WAIT_SECONDS:
                    raise
                time.sleep(error.retry_after)
        return self._fetch_once(call, file, limit)

    def _fetch_once(self, call: tokens.Call, file: IO[bytes], limit: int) -> Exchange:
        next_request_at = self._last_request_at + 1 / MAX_REQUESTS_PER_SECOND
        time.sleep(max(0, next_request_at - time.monotonic()))
        token = tokens.token_for(self.node, self.peer.fingerprint, call)
        self._last_request_at = time.monotonic()

        headers = {
            "Authorization": f"{tokens.SCHEME} {token}",
            "Accept": "application/json",
            "Content-Type": "application/json",
        }
        url = self.peer.url + call.target
        with self._http.stream(call.method, url, content=call.body, headers=headers) as response:
            self.requests += 1
            if response.status_code != 200:
                raise http_client.status_error(response, _error_detail(response))
            http_client.copy_body(response, file.write, limit)
            self.traffic_bytes += len(call.body) + len(token) + response.num_bytes_downloaded
            return Exchange(token, response.headers.get(tokens.ANSWER_HEADER, ""))


def _error_detail(response: "httpx.Response") -> str:
    """Return the explanation in a peer's error response, or "" if none can be read."""
    body = bytearray()
    with suppress(Unreachable, ValueError, LookupError, TypeError, RecursionError):
        http_client.copy_body(response, body.extend, 10_000)
        detail = str(json.loads(body)["detail"])
        return NOT_XML.sub(" ", detail[:300])
    return ""


@contextmanager
def parsing_answer() -> Iterator[None]:
    """Wrap code that takes a peer's answer apart, so that a malformed one raises Unreachable."""
    try:
        yield
    except ValidationError as error:
        raise Unreachable(error.message.text, "", **error.message.values) from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise Unreachable(MALFORMED_ANSWER) from None


@contextmanager
def connect(node: Node, peer: Peer) -> Iterator[Client]:
    """Open a client for a peer. A network failure within the block raises Unreachable."""
    with http_client.session(peer.url) as http:
        yield Client(node, peer, http)
