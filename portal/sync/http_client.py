"""Requests to other servers, within limits of size and time, with failures in plain words."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import IO, TYPE_CHECKING
from urllib.parse import urlsplit

from portal import __version__
from portal.auth.metadata import is_loopback
from portal.model.messages import N_
from portal.registry.permissions import Refused

if TYPE_CHECKING:
    import httpx

SILENT_SECONDS = 60
MAX_SECONDS = 1800


class Unreachable(Refused):
    """`retry_after` is how many seconds the server asked us to wait."""

    retry_after = 0


def web_address(text: str) -> str:
    """The address without a final slash, or Refused."""
    try:
        parts = urlsplit(text := text.strip().rstrip("/"))
        is_plain = parts.hostname and parts.port != 0 and not (parts.username or parts.fragment)
    except ValueError:
        is_plain = False
    if not (
        is_plain and parts.scheme in ("http", "https") and text.isprintable() and len(text) < 500
    ):
        raise Refused(N_("Enter an address that starts with http:// or https://."), "url")
    return text


@contextmanager
def session(url: str, *, follows: bool = False) -> "Iterator[httpx.Client]":
    import httpx  # here, since it would add a tenth to the memory of every worker

    host = urlsplit(url).hostname or ""
    try:
        with httpx.Client(
            headers={"User-Agent": f"gdfr-portal/{__version__}", "Accept-Encoding": "gzip"},
            timeout=httpx.Timeout(SILENT_SECONDS, connect=10),
            follow_redirects=follows,
            trust_env=not is_loopback(host),
            # Loading the authorities takes a while. SSL_CERT_FILE can name an institution's own.
            verify=httpx.create_ssl_context() if url.startswith("https:") or follows else False,
        ) as client:
            yield client
    except httpx.TimeoutException:
        raise Unreachable(N_("%(host)s did not answer in time."), "url", host=host) from None
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
        text, cause = N_("%(host)s cannot be reached: %(cause)s"), str(error).partition("\n")[0]
        raise Unreachable(text, "url", host=host, cause=cause[:200]) from None


def copy_body(response: "httpx.Response", write: Callable[[bytes], object], limit: int) -> None:
    size, deadline = 0, time.monotonic() + MAX_SECONDS
    for chunk in response.iter_bytes():
        if (size := size + len(chunk)) > limit or time.monotonic() > deadline:
            text = N_("The answer of %(host)s is larger than %(limit)s bytes, or too slow.")
            raise Unreachable(text, "url", host=response.url.host, limit=limit)
        write(chunk)


def failure(response: "httpx.Response", detail: str = "") -> Unreachable:
    values = {"host": response.url.host, "status": str(response.status_code), "detail": detail}
    error = Unreachable(N_("%(host)s answered with error %(status)s. %(detail)s"), "url", **values)
    wait = response.headers.get("Retry-After", "")
    error.retry_after = int(wait) if wait.isdecimal() and len(wait) < 7 else 0
    return error


def download(
    url: str, file: IO[bytes], limit: int, headers: Mapping[str, str] | None = None
) -> None:
    with (
        session(url, follows=True) as client,
        client.stream("GET", url, headers=headers) as response,
    ):
        if response.status_code != 200:
            raise failure(response)
        copy_body(response, file.write, limit)
