"""What links need beyond `url_for`: a search's parameters, public addresses and URL converters."""

import re
from collections.abc import Iterable
from urllib.parse import quote, quote_plus

from flask import Flask, current_app, request
from werkzeug.routing import BaseConverter

from portal.model.identifiers import PUID_TYPE
from portal.views.core.context import public_url

Parameters = Iterable[tuple[str, object]]

_LOCAL_PATH = re.compile(r"/(?![/\\])[!-\[\]-~]{0,2000}")
_CONVERTERS = {
    "hex": "[0-9a-f]{1,64}",
    "pronom": "(?i:pronom)",
    "puid_type": f"(?i:{PUID_TYPE})",
    "puid_number": r"(?i:[0-9]{1,9}(?:\.xml|\.csv)?)",
}


def init_app(app: Flask) -> None:
    for name, pattern in _CONVERTERS.items():
        app.url_map.converters[name] = type(name, (BaseConverter,), {"regex": pattern})


def with_query(url: str, parameters: Parameters) -> str:
    """Add parameters to a URL, in order, leaving out those that are None or empty.

    Use this for names that came with the request. Given to `url_for`, one such as `_external`
    or `record_id` would change the link.
    """
    query = "&".join(
        f"{_quote(name)}={_quote(str(value))}"
        for name, value in parameters
        if value not in (None, "")
    )
    if not query:
        return url
    return f"{url}&{query}" if "?" in url else f"{url}?{query}"


def _quote(text: str) -> str:
    return text if text.isalnum() and text.isascii() else quote_plus(text, safe="/:")


def local_path(url: str) -> str:
    """A result of `url_for`, without the path under which the portal is served."""
    return url.removeprefix(quote(request.script_root))


def from_local_path(path: str) -> str:
    """The inverse of `local_path`."""
    return quote(request.script_root) + path


def absolute_url(url: str) -> str:
    """A result of `url_for`, at the node's public address rather than at this request's host."""
    return public_url() + local_path(url)


def request_parameters(*excluded: str) -> list[tuple[str, str]]:
    """This request's query parameters that have a value, in order."""
    parameters = request.args.items(multi=True)
    return [(name, value) for name, value in parameters if value and name not in excluded]


def current_path() -> str:
    """This page's local path and query, without the parameters that are meant for one viewing.

    A page that answers a POST at a path which takes no GET gives the home page's path.
    """
    if request.url_rule and not _takes_get(request.path):
        return "/"
    return _path_without("lang", "done")


def form_action() -> str:
    """This page's URL, for a form that is sent back to it.

    A form with no action would carry on the fragment of a skip link. The next page would then open
    at that fragment, and its errors or its notice would not get the focus.
    """
    return from_local_path(_path_without("done"))


def _path_without(*parameter_names: str) -> str:
    return with_query(quote(request.path, safe="/:"), request_parameters(*parameter_names))


def _takes_get(path: str) -> bool:
    if request.method == "GET":
        return True
    adapter = current_app.create_url_adapter(request)
    return adapter is not None and adapter.test(path, "GET")


def next_path() -> str:
    """The `next` parameter if it is a local path, and else the home page's. Never another site."""
    path = request.args.get("next", "")
    return path if _LOCAL_PATH.fullmatch(path) else "/"
