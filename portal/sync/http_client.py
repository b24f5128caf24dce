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

READ_TIMEOUT_SECONDS = 60
MAX_BODY_SECONDS = 1800


class Unreachable(Refused):
    """A server gave no usable answer. `retry_after` is how many seconds it asked us to wait."""

    retry_after = 0


def clean_url(text: str) -> str:
    """Return a web address without a final slash, or raise Refused if it is not a plain one."""
    url = text.strip().rstrip("/")
    if not _is_plain_web_url(url):
        raise Refused(N_("Enter an address that starts with http:// or https://."), "url")
    return url


def _is_plain_web_url(url: str) -> bool:
    try:
        parts = urlsplit(url)
        port = parts.port
    except ValueError:
        return False
    if parts.scheme not in ("http", "https") or not parts.hostname or port == 0:
        return False
    if parts.username or parts.fragment:
        return False
    return url.isprintable() and len(url) < 500


@contextmanager
def session(url: str, *, follow_redirects: bool = False) -> "Iterator[httpx.Client]":
    """Open an HTTP client for a server. A network failure within the block raises Unreachable."""
    import httpx  # here, since it would add a tenth to the memory of every worker

    host = urlsplit(url).hostname or ""
    may_use_tls = url.startswith("https:") or follow_redirects
    try:
        with httpx.Client(
            headers={"User-Agent": f"gdfr-portal/{__version__}", "Accept-Encoding": "gzip"},
            timeout=httpx.Timeout(READ_TIMEOUT_SECONDS, connect=10),
            follow_redirects=follow_redirects,
            trust_env=not is_loopback(host),
            # Loading the authorities takes a while. SSL_CERT_FILE can name an institution's own.
            verify=httpx.create_ssl_context() if may_use_tls else False,
        ) as client:
            yield client
    except httpx.TimeoutException:
        raise Unreachable(N_("%(host)s did not answer in time."), "url", host=host) from None
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
        text = N_("%(host)s cannot be reached: %(cause)s")
        cause = str(error).partition("\n")[0]
        raise Unreachable(text, "url", host=host, cause=cause[:200]) from None


def copy_body(response: "httpx.Response", write: Callable[[bytes], object], limit: int) -> None:
    """Pass a body to `write` in chunks. Raise Unreachable if it is too large or too slow."""
    size = 0
    deadline = time.monotonic() + MAX_BODY_SECONDS
    for chunk in response.iter_bytes():
        size += len(chunk)
        if size > limit or time.monotonic() > deadline:
            text = N_("The answer of %(host)s is larger than %(limit)s bytes, or too slow.")
            raise Unreachable(text, "url", host=response.url.host, limit=limit)
        write(chunk)


def status_error(response: "httpx.Response", detail: str = "") -> Unreachable:
    """Return the error to raise for a response whose status is not 200."""
    values = {"host": response.url.host, "status": str(response.status_code), "detail": detail}
    error = Unreachable(N_("%(host)s answered with error %(status)s. %(detail)s"), "url", **values)
    retry_after = response.headers.get("Retry-After", "")
    if retry_after.isdecimal() and len(retry_after) < 7:
        error.retry_after = int(retry_after)
    return error


def download(
    url: str, file: IO[bytes], limit: int, headers: Mapping[str, str] | None = None
) -> None:
    """Write the body at a URL to `file`, following redirects. `limit` is in bytes."""
    with (
        session(url, follow_redirects=True) as client,
        client.stream("GET", url, headers=headers) as response,
    ):
        if response.status_code != 200:
            raise status_error(response)
        copy_body(response, file.write, limit)
