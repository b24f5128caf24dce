"""The Flask application class."""

from typing import Any

from flask import Flask, request

from portal.views.core.url_cache import urls_under


class Portal(Flask):
    """Flask, with a cache for `url_for` and no request paths in its log."""

    def __init__(self, import_name: str) -> None:
        super().__init__(import_name, static_folder=None)

    def url_for(self, /, endpoint: str, **values: Any) -> str:
        return urls_under(request.script_root).url_for(endpoint, **values)

    def log_exception(self, exc_info: Any) -> None:
        """Log the route's pattern. Flask would log the path, which can hold a secret."""
        self.logger.error("A fault in %s", route_name(), exc_info=exc_info)


def route_name() -> str:
    """The method and the URL pattern of this request, which are safe to log."""
    is_standard = request.method in ("GET", "HEAD", "POST", "PUT", "DELETE", "OPTIONS")
    method = request.method if is_standard else "OTHER"
    return f"{method} {request.url_rule or '-'}"
