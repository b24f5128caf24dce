"""The application factory."""

from importlib import import_module

from flask import Flask

from portal.operations.logs import start_logging
from portal.registry.node import Node
from portal.registry.starting import start_node
from portal.settings import load_settings
from portal.sync.scheduler import Scheduler
from portal.views.core import (
    access,
    context,
    errors,
    locales,
    login,
    page_cache,
    responses,
    shortcut,
    urls,
)
from portal.views.core.application import Portal
from portal.views.core.proxy import behind_proxy
from portal.views.interfaces import sparql
from portal.views.site import monitoring

_VIEWS = (
    *("core.assets", "site.home", "search.pages", "records.record", "records.history"),
    *("records.identifiers", "site.monitoring", "accounts.sign_in", "accounts.saml"),
    *("accounts.account", "accounts.email", "accounts.resets", "admin.accounts", "admin.providers"),
    *("review.desk", "editing.record_form", "editing.actions", "importing.wizard"),
    *("admin.settings", "network.peers", "network.membership", "importing.sources"),
    *("network.audits", "network.survival", "network.jobs", "takedown.pages"),
    *("amendments.decisions", "amendments.rules", "crosswalk.links"),
    *("signatures.identify", "signatures.workbench", "signatures.droid", "planning.pages"),
    *("planning.families", "planning.saved_holdings", "crosswalk.lookups", "signatures.new_format"),
    *("network.federation", "interfaces.sru", "interfaces.feeds", "interfaces.discovery"),
    *("interfaces.services", "interfaces.linked_data", "interfaces.sparql", "submissions.entries"),
    *("interfaces.contents", "interfaces.processes", "interfaces.xml_services"),
    *("submissions.services", "api.reference", "api.operations"),
)


def create_app(node: Node | None = None, *, runs_jobs: bool = True) -> Flask:
    """The portal of a node: by default the one in GDFR_HOME, which is made if there is none.

    With `runs_jobs`, the first request starts the scheduler.
    """
    if node is not None:
        return _build_app(node, runs_jobs=runs_jobs)
    # Closed last of all: a server may fork next, and workers must not share connections.
    with start_node(load_settings()) as own_node:
        return _build_app(own_node, runs_jobs=runs_jobs)


def _build_app(node: Node, *, runs_jobs: bool) -> Flask:
    start_logging(node.settings)
    app = Portal(__name__)
    shortcut.init_app(app, node)
    app.wsgi_app = behind_proxy(app.wsgi_app, node.settings)  # type: ignore[method-assign, assignment]

    # Request hooks run in this order, so a request is timed from before its access check.
    context.init_app(app, node)
    monitoring.init_app(app)
    urls.init_app(app)
    login.init_app(app, node)
    access.init_app(app)
    locales.init_app(app)
    page_cache.init_app(app, node)
    responses.init_app(app)
    errors.init_app(app)
    sparql.init_app(app)

    for name in _VIEWS:
        app.register_blueprint(import_module(f"portal.views.{name}").blueprint)

    scheduler = Scheduler(node)
    app.extensions["scheduler"] = scheduler
    if runs_jobs:
        app.before_request(scheduler.start)
    return app
