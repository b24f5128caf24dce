"""The static files, under URLs that change with their content, so that browsers can keep them."""

import hashlib
from functools import cache
from pathlib import Path
from typing import NamedTuple

from flask import Blueprint, Response, abort, request, url_for

from portal.views.core.access import Permission, requires

blueprint = Blueprint("assets", __name__)

_FOLDER = Path(__file__).parents[2] / "static"
_MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


class _Asset(NamedTuple):
    content: bytes
    media_type: str
    hash: str


@cache
def _assets() -> dict[str, _Asset]:
    assets = {}
    for path in _FOLDER.iterdir():
        if path.suffix in _MEDIA_TYPES:
            content = path.read_bytes()
            short_hash = hashlib.sha256(content).hexdigest()[:10]
            assets[path.name] = _Asset(content, _MEDIA_TYPES[path.suffix], short_hash)
    return assets


def static_url(name: str) -> str:
    return url_for("assets.asset", name=name, v=_assets()[name].hash)


def static_text(name: str) -> str:
    return _assets()[name].content.decode()


@blueprint.get("/static/<name>")
@requires(Permission.ANYONE)
def asset(name: str) -> Response:
    file = _assets().get(name) or abort(404)
    is_current = request.args.get("v") == file.hash
    headers = {"Cache-Control": "max-age=31536000, immutable" if is_current else "no-cache"}
    return Response(file.content, mimetype=file.media_type, headers=headers)
