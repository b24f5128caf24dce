"""Making the portal's own addresses. Pages hold so many that `url_for` would be their main cost."""

from collections.abc import Iterable
from contextvars import ContextVar
from urllib.parse import quote, quote_plus

from flask import Flask, request
from werkzeug.routing import BaseConverter

from portal.model.identifiers import PUID_TYPE
from portal.views.core.context import public_url

Parameters = Iterable[tuple[str, object]]

_root = ContextVar("root", default="")
"""The path under which the portal is served. Asking `request` each time is several times slower."""


_PATTERNS = {
    "hex": "[0-9a-f]{1,64}",
    "pronom": "(?i:pronom)",
    "puid_type": f"(?i:{PUID_TYPE})",
    "puid_number": r"(?i:[0-9]{1,9}(?:\.xml|\.csv)?)",
}


def install(app: Flask) -> None:
    for name, pattern in _PATTERNS.items():
        app.url_map.converters[name] = type(name, (BaseConverter,), {"regex": pattern})
    app.before_request(_note_root)


def _note_root() -> None:
    _root.set(quote(request.script_root))


def address(path: str, parameters: Parameters = (), **more: object) -> str:
    """`path` starts with a slash. Parameters that are None or empty are left out."""
    if parameters or more:
        pairs = (*parameters, *more.items())
        kept = [f"{_quoted(name)}={_quoted(str(v))}" for name, v in pairs if v not in (None, "")]
        if kept:
            return f"{_root.get()}{path}?{'&'.join(kept)}"
    return _root.get() + path


def absolute(path: str, parameters: Parameters = ()) -> str:
    return public_url() + address(path, parameters).removeprefix(_root.get())


def _quoted(text: str) -> str:
    return text if text.isalnum() and text.isascii() else quote_plus(text, safe="/:")


def record_address(record_id: str, service: str = "", **parameters: object) -> str:
    """`service` is what follows the id, such as `/history` or `.json`."""
    return address(f"/records/{record_id}{service}", parameters.items())


def own_parameters(*left_out: str) -> list[tuple[str, str]]:
    pairs = request.args.items(multi=True)
    return [(name, value) for name, value in pairs if name not in left_out and value]


def own_path() -> str:
    """This page's address within the portal, without what was meant for one viewing."""
    here = address(quote(request.path, safe="/:"), own_parameters("lang", "done"))
    return here.removeprefix(_root.get())
