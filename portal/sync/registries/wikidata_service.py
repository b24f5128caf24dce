"""Asking the query service, by its rules: say who is asking, and wait when told to."""

import json
import time
from typing import TYPE_CHECKING, NamedTuple
from urllib.parse import urlsplit

from portal import __version__
from portal.model.messages import N_
from portal.settings import Settings
from portal.sources.files import MAX_FILE_BYTES
from portal.sync.http_client import Unreachable, copy_body, status_error

if TYPE_CHECKING:
    import httpx

ANSWER_SECONDS = 75.0
"""The service itself stops a query after 60 seconds."""
DEFAULT_WAIT_SECONDS = 60
MAX_WAIT_SECONDS = 300
MAX_WAITS = 5
NO_RESULTS = N_("%(host)s did not answer with a query’s results.")
_TIMED_OUT_STATUSES = (408, 500, 502, 503, 504)
_BUSY = N_("%(host)s is busy, and asks for no more queries for %(seconds)s seconds.")


class TimedOut(Exception):
    """The service gave up on a query, or cut its answer off. A smaller query may succeed."""


class Results(NamedTuple):
    """An answer as it came, and the value of `uri` in each of its rows."""

    body: bytes
    uris: list[str]


def user_agent(settings: Settings) -> str:
    """Describe this client as Wikimedia's policy asks, with any way to reach its operator."""
    details = ("a registry of file formats", settings.url, settings.contact_email)
    comment = "; ".join(filter(None, details)).encode("ascii", "backslashreplace").decode()
    return f"gdfr-portal-bot/{__version__} ({' '.join(comment.split())})"


class QueryService:
    def __init__(self, http: "httpx.Client", url: str, agent: str) -> None:
        self.host = urlsplit(url).hostname
        self._http = http
        self._url = url
        self._headers = {"User-Agent": agent, "Accept": "application/sparql-results+json"}

    def ask(self, query: str) -> Results:
        """Run a query, after any wait that the service asks for. Raise TimedOut or Unreachable."""
        for _ in range(MAX_WAITS):
            try:
                return self._ask_once(query)
            except Unreachable as error:
                if not 0 < error.retry_after <= MAX_WAIT_SECONDS:
                    raise
                time.sleep(error.retry_after)
        return self._ask_once(query)

    def _ask_once(self, query: str) -> Results:
        import httpx

        body = bytearray()
        try:
            with self._http.stream(
                "POST",
                self._url,
                data={"query": query},
                headers=self._headers,
                timeout=httpx.Timeout(ANSWER_SECONDS, connect=10),
            ) as response:
                self._check_status(response)
                copy_body(response, body.extend, MAX_FILE_BYTES)
        except (httpx.ReadTimeout, httpx.ReadError, httpx.RemoteProtocolError, httpx.DecodingError):
            raise TimedOut from None
        return self._read_results(bytes(body))

    def _check_status(self, response: "httpx.Response") -> None:
        if response.status_code == 200:
            return
        error = status_error(response)
        if error.retry_after or response.status_code == 429:
            least = 1 if "Retry-After" in response.headers else DEFAULT_WAIT_SECONDS
            seconds = error.retry_after or least
            error = Unreachable(_BUSY, "url", host=self.host, seconds=seconds)
            error.retry_after = seconds
        elif response.status_code in _TIMED_OUT_STATUSES:
            raise TimedOut
        raise error

    def _read_results(self, body: bytes) -> Results:
        """Read an answer. If time runs out while it is sent, it breaks off with status 200."""
        try:
            rows = json.loads(body)["results"]["bindings"]
            return Results(body, [str(row["uri"]["value"]) for row in rows])
        except ValueError:
            if body.lstrip()[:1] in (b"{", b""):
                raise TimedOut from None
        except (LookupError, TypeError, RecursionError):
            pass
        raise Unreachable(NO_RESULTS, "url", host=self.host)
