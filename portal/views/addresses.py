"""Making the portal's own addresses. Pages hold so many that `url_for` would be their main cost."""

from collections.abc import Iterable
from urllib.parse import quote, urlencode

from flask import request

Parameters = Iterable[tuple[str, object]]


def address(path: str, parameters: Parameters = (), **more: object) -> str:
    """`path` starts with a slash. Parameters that are None or empty are left out."""
    kept = [pair for pair in (*parameters, *more.items()) if pair[1] not in (None, "")]
    query = f"?{urlencode(kept, safe='/:')}" if kept else ""
    return f"{request.script_root}{path}{query}"


def record_address(record_id: str, service: str = "", **parameters: object) -> str:
    """`service` is what follows the id, such as `/history` or `.json`."""
    return address(f"/records/{record_id}{service}", parameters.items())


def own_parameters(*left_out: str) -> list[tuple[str, str]]:
    pairs = request.args.items(multi=True)
    return [(name, value) for name, value in pairs if name not in left_out and value]


def in_language(language: str) -> str:
    """This page in another language."""
    return address(quote(request.path, safe="/:"), own_parameters("lang"), lang=language)
