"""The application factory."""

from flask import Flask

from portal.registry.node import Node
from portal.registry.starting import start_node
from portal.settings import load_settings
from portal.views import (
    access,
    addresses,
    assets,
    context,
    errors,
    history,
    home,
    identifiers,
    languages,
    page_cache,
    records,
    rendering,
    responses,
    search,
    status,
)

_MAX_REQUEST_BYTES = 1_000_000


def create_app(node: Node | None = None) -> Flask:
    """The portal of a node: by default the one in GDFR_HOME, which is made if there is none."""
    if node is None:
        node = start_node(load_settings())
        node.close()  # a server may fork now, and workers must not share connections
    app = Flask(__name__, static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = _MAX_REQUEST_BYTES
    context.install(app, node)
    for part in (addresses, access, languages, rendering, page_cache, responses, errors):
        part.install(app)
    for module in (assets, home, search, records, history, identifiers, status):
        app.register_blueprint(module.blueprint)
    return app
