"""The application factory."""

from flask import Flask

from portal.registry.node import Node
from portal.registry.starting import start_node
from portal.settings import load_settings
from portal.sync.scheduler import Scheduler
from portal.views import (
    access,
    account,
    addresses,
    admin,
    admin_network,
    admin_peers,
    admin_sources,
    assets,
    context,
    desk,
    droid,
    editing,
    errors,
    history,
    home,
    identifiers,
    identifying,
    importing,
    languages,
    page_cache,
    peering,
    planning,
    rates,
    record_actions,
    records,
    rendering,
    responses,
    search,
    signing_in,
    status,
    workbench,
)


def create_app(node: Node | None = None, *, runs_jobs: bool = True) -> Flask:
    """The portal of a node: by default the one in GDFR_HOME, which is made if there is none.

    With `runs_jobs`, the first request starts the scheduler.
    """
    if node is None:
        node = start_node(load_settings())
        node.close()  # a server may fork now, and workers must not share connections
    app = Flask(__name__, static_folder=None)
    context.install(app, node)
    for part in (addresses, access, languages, rendering, page_cache, rates, responses, errors):
        part.install(app)
    for module in (
        *(assets, home, search, records, history, identifiers, status),
        *(signing_in, account, admin, desk, editing, record_actions, importing),
        *(identifying, workbench, droid, peering, admin_peers, admin_network),
        *(planning, admin_sources),
    ):
        app.register_blueprint(module.blueprint)
    app.extensions["scheduler"] = scheduler = Scheduler(node)
    if runs_jobs:
        app.before_request(scheduler.start)
    return app
