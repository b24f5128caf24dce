"""Requests to other servers, within limits of size and time, with failures in plain words."""

import math
import os
import re
import ssl
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from email.utils import parsedate_to_datetime
from typing import IO, TYPE_CHECKING, NamedTuple
from urllib.parse import urlsplit
from urllib.request import getproxies, proxy_bypass

from portal import __version__
from portal.auth.metadata import is_loopback
from portal.model.messages import N_
from portal.registry.permissions import Refused

if TYPE_CHECKING:
    import httpx

READ_TIMEOUT_SECONDS = 60
MAX_BODY_SECONDS = 1800
_MAX_RETRY_AFTER_SECONDS = 999_999

# OpenSSL's codes for a certificate that is self-signed, or whose issuer is unknown.
_UNKNOWN_AUTHORITY_CODES = (2, 18, 19, 20, 21)
_UNKNOWN_AUTHORITY = N_(
    "The certificate of %(host)s is from an authority that is not trusted here. If your "
    "organisation has its own, set SSL_CERT_FILE to a file that holds that authority’s "
    "certificate, and start again."
)
_UNREACHABLE = N_("%(host)s cannot be reached: %(cause)s")
_UNREACHABLE_BY_PROXY = N_("%(host)s cannot be reached through the proxy: %(cause)s")
_BAD_PROXY = N_(
    "The proxy settings cannot be used. Check HTTPS_PROXY, HTTP_PROXY, ALL_PROXY and NO_PROXY."
)


class Unreachable(Refused):
    """A server gave no usable answer. `retry_after` is how many seconds it asked us to wait."""

    retry_after = 0


class Downloaded(NamedTuple):
    """Where a body came from after any redirects, and its next page if it is part of a list."""

    url: str
    next_url: str | None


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
    """Open an HTTP client for a server. A network failure within the block raises Unreachable.

    HTTPS_PROXY, HTTP_PROXY and NO_PROXY are obeyed, except for a server on this machine.
    """
    import httpx  # here, since it would add a tenth to the memory of every worker

    host = urlsplit(url).hostname or ""
    may_use_tls = url.startswith("https:") or follow_redirects
    # Loading the authorities takes a while.
    authorities = _load_authorities() if may_use_tls else False
    try:
        client = httpx.Client(
            headers={"User-Agent": f"gdfr-portal/{__version__}", "Accept-Encoding": "gzip"},
            timeout=httpx.Timeout(READ_TIMEOUT_SECONDS, connect=10),
            follow_redirects=follow_redirects,
            trust_env=not is_loopback(host),
            verify=authorities,
        )
    except (ValueError, ImportError, httpx.InvalidURL):
        # The cause is not shown, since a proxy's address can hold a password.
        raise Unreachable(_BAD_PROXY, "url") from None

    try:
        with client:
            yield client
    except httpx.RequestError as error:
        raise _request_error(error, may_use_proxy=client.trust_env) from None
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
        raise Unreachable(_UNREACHABLE, "url", host=host, cause=_first_line(error)) from None


def _load_authorities() -> ssl.SSLContext:
    """Trust the usual certificate authorities, or those in SSL_CERT_FILE if it is set."""
    import httpx

    try:
        return httpx.create_ssl_context()
    except OSError:
        text = N_("SSL_CERT_FILE names %(path)s, which is not a readable file of PEM certificates.")
        raise Unreachable(text, "url", path=os.environ.get("SSL_CERT_FILE", "")) from None


def _request_error(error: "httpx.RequestError", *, may_use_proxy: bool) -> Unreachable:
    """Say why a request failed. After a redirect, its host is not the one first asked."""
    import httpx

    url = error.request.url
    if _is_from_unknown_authority(error):
        return Unreachable(_UNKNOWN_AUTHORITY, "url", host=url.host)
    if may_use_proxy and {url.scheme, "all"} & getproxies().keys() and not proxy_bypass(url.host):
        return Unreachable(_UNREACHABLE_BY_PROXY, "url", host=url.host, cause=_first_line(error))
    if isinstance(error, httpx.TimeoutException):
        return Unreachable(N_("%(host)s did not answer in time."), "url", host=url.host)
    return Unreachable(_UNREACHABLE, "url", host=url.host, cause=_first_line(error))


def _is_from_unknown_authority(error: BaseException | None) -> bool:
    while error is not None:
        if isinstance(error, ssl.SSLCertVerificationError):
            return error.verify_code in _UNKNOWN_AUTHORITY_CODES
        error = error.__cause__ or error.__context__
    return False


def _first_line(error: Exception) -> str:
    return re.sub(r"^\[Errno -?\d+\] ", "", str(error)).partition("\n")[0][:200]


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
    error.retry_after = _seconds_to_wait(response.headers.get("Retry-After", ""))
    return error


def _seconds_to_wait(retry_after: str) -> int:
    """Read a Retry-After header, which gives seconds or a date. Anything else is no wait."""
    try:
        if retry_after.isdecimal():
            seconds = int(retry_after)
        else:
            seconds = math.ceil(parsedate_to_datetime(retry_after).timestamp() - time.time())
    except (ValueError, OverflowError):
        return 0
    return min(max(seconds, 0), _MAX_RETRY_AFTER_SECONDS)


def download(
    url: str, file: IO[bytes], limit: int, headers: Mapping[str, str] | None = None
) -> Downloaded:
    """Write the body at a URL to `file`, following redirects. `limit` is in bytes."""
    with (
        session(url, follow_redirects=True) as client,
        client.stream("GET", url, headers=headers) as response,
    ):
        if response.status_code != 200:
            raise status_error(response)
        copy_body(response, file.write, limit)
        next_link = response.links.get("next")
        next_url = str(response.url.join(next_link["url"])) if next_link else None
        return Downloaded(str(response.url), next_url)
