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

        if not signature and not body.getvalue().lstrip().startswith(b"{"):
            raise no_node_error(self.peer.url)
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

        headers = {"Accept": "application/json", "Content-Type": "application/json"}
        if token:
            headers["Authorization"] = f"{tokens.SCHEME} {token}"
        url = self.peer.url + call.target
        with self._http.stream(call.method, url, content=call.body, headers=headers) as response:
            self.requests += 1
            if response.status_code != 200:
                raise refusal_of(response, self.peer.url)
            http_client.copy_body(response, file.write, limit)
            self.traffic_bytes += len(call.body) + len(token) + response.num_bytes_downloaded
            return Exchange(token, response.headers.get(tokens.ANSWER_HEADER, ""))


def refusal_of(response: "httpx.Response", url: str) -> Unreachable:
    """Explain an answer other than 200 from the address `url`, where a node should be.

    A node's own error is passed on, and so is that of a server that is down or busy.
    """
    status = response.status_code
    if detail := _error_detail(response):
        return http_client.status_error(response, detail)
    if response.has_redirect_location:
        text = N_("%(url)s redirects to %(target)s. If the node has moved, give its new address.")
        return Unreachable(text, "url", url=url, target=_redirect_target(response, url))
    if status in (401, 403, 407):
        text = N_(
            "%(url)s asks for a sign-in or refuses this node. Either it is no GDFR node, or a "
            "proxy in front of it must let other nodes through."
        )
        return Unreachable(text, "url", url=url, status=str(status))
    if status in (408, 413, 429) or (status >= 500 and status != 501):
        return http_client.status_error(response)
    return no_node_error(url, status)


def no_node_error(url: str, status: int = 200) -> Unreachable:
    text = N_(
        "A web server answers at %(url)s, but it is not a GDFR node. Ask the node’s administrator "
        "for the address of its home page, with any path."
    )
    return Unreachable(text, "url", url=url, status=str(status))


def _redirect_target(response: "httpx.Response", url: str) -> str:
    """Return where a redirect leads, without its query and the path that was asked for."""
    asked_path = str(response.url).partition("?")[0].removeprefix(url)
    target = response.headers["Location"].partition("?")[0].removesuffix(asked_path)
    return NOT_XML.sub(" ", target[:200]) or "/"


def _error_detail(response: "httpx.Response") -> str:
    """Return the explanation in an error response, or "" if it is not in a node's form."""
    body = bytearray()
    with suppress(Unreachable, ValueError, LookupError, TypeError, RecursionError):
        http_client.copy_body(response, body.extend, 10_000)
        error = json.loads(body)
        if error["status"] == response.status_code and "title" in error:
            return NOT_XML.sub(" ", str(error["detail"])[:300])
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
