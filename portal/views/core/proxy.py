"""Serving behind a reverse proxy, and under the path that the `url` setting has."""

from collections.abc import Iterable
from urllib.parse import unquote, urlsplit
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug.middleware.proxy_fix import ProxyFix

from portal.settings import Settings


def behind_proxy(app: WSGIApplication, settings: Settings) -> WSGIApplication:
    """Wrap the app so that it knows its path prefix and its clients' real addresses.

    Anyone can send X-Forwarded headers, so only as many are believed as there are `proxies`.
    """
    prefix = unquote(urlsplit(settings.url).path, "latin-1")

    def under_prefix(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        path = environ.get("PATH_INFO", "")
        if not environ.get("SCRIPT_NAME"):
            environ["SCRIPT_NAME"] = prefix
            if f"{path}/".startswith(f"{prefix}/"):
                environ["PATH_INFO"] = path[len(prefix) :] or "/"
        return app(environ, start_response)

    inner = under_prefix if prefix else app
    return ProxyFix(inner, x_for=settings.proxies, x_proto=1) if settings.proxies else inner
