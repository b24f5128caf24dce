"""The Flask application class."""

from collections.abc import Hashable
from typing import Any

from flask import Flask, request

_MAX_CACHED_URLS = 5_000
_MAX_CACHED_URL_LENGTH = 200


class Portal(Flask):
    """Flask, with a cache for `url_for` and no request paths in its log."""

    def __init__(self, import_name: str) -> None:
        super().__init__(import_name, static_folder=None)
        self._urls: dict[Hashable, str] = {}

    def url_for(self, /, endpoint: str, **values: Any) -> str:
        """Build a URL as Flask does, or reuse it: a page has up to a hundred links.

        Values must be hashable, and an empty one is left out as None is.
        """
        key = (request.script_root, endpoint, *values.items())
        url = self._urls.get(key)
        if url is not None:
            return url

        arguments = {name: value for name, value in values.items() if value != ""}
        url = super().url_for(endpoint, **arguments)
        is_same_for_every_request = url.startswith("/") and not endpoint.startswith(".")
        if is_same_for_every_request and len(url) <= _MAX_CACHED_URL_LENGTH:
            if len(self._urls) >= _MAX_CACHED_URLS:
                self._urls.clear()
            self._urls[key] = url
        return url

    def log_exception(self, exc_info: Any) -> None:
        """Log the route's pattern. Flask would log the path, which can hold a secret."""
        self.logger.error("A fault in %s", route_name(), exc_info=exc_info)


def route_name() -> str:
    """The method and the URL pattern of this request, which are safe to log."""
    is_standard = request.method in ("GET", "HEAD", "POST", "PUT", "DELETE", "OPTIONS")
    method = request.method if is_standard else "OTHER"
    return f"{method} {request.url_rule or '-'}"
