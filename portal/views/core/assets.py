"""The stylesheet, script and icon, under addresses that change with their content."""

import hashlib
from functools import cache
from pathlib import Path

from flask import Blueprint, Response, abort, request, url_for

from portal.views.core.access import Permission, requires

blueprint = Blueprint("assets", __name__)

_FOLDER = Path(__file__).parents[2] / "static"
_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


@cache
def _assets() -> dict[str, tuple[bytes, str]]:
    files = {path.name: path.read_bytes() for path in _FOLDER.iterdir() if path.suffix in _TYPES}
    return {name: (data, hashlib.sha256(data).hexdigest()[:10]) for name, data in files.items()}


def static_url(name: str) -> str:
    return url_for("assets.asset", name=name, v=_assets()[name][1])


@blueprint.get("/static/<name>")
@requires(Permission.ANYONE)
def asset(name: str) -> Response:
    data, digest = _assets().get(name) or abort(404)
    keep = "max-age=31536000, immutable" if request.args.get("v") == digest else "no-cache"
    return Response(data, mimetype=_TYPES[Path(name).suffix], headers={"Cache-Control": keep})
