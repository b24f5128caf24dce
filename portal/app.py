"""The application factory."""

from importlib import import_module
from typing import Any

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
    page_cache,
    rate_limits,
    rendering,
    responses,
    urls,
)
from portal.views.core.proxy import behind_proxy
from portal.views.interfaces import linked_data
from portal.views.site import monitoring

_VIEWS = (
    *("core.assets", "site.home", "search.pages", "records.record", "records.history"),
    *("records.identifiers", "site.monitoring", "accounts.sign_in", "accounts.account"),
    *("review.desk", "editing.record_form", "editing.actions", "importing.wizard"),
    *("admin.settings", "network.peers", "network.membership", "importing.sources"),
    *("signatures.identify", "signatures.workbench", "signatures.droid", "planning.pages"),
    *("network.federation", "interfaces.sru", "interfaces.feeds", "interfaces.discovery"),
    *("interfaces.services", "interfaces.linked_data", "submissions.entries"),
    *("submissions.services", "api.reference", "api.operations"),
)


class _Portal(Flask):
    def log_exception(self, exc_info: Any) -> None:
        """Flask would log the path, which can hold a secret."""
        self.logger.error("A fault in %s", monitoring.route(), exc_info=exc_info)


def create_app(node: Node | None = None, *, runs_jobs: bool = True) -> Flask:
    """The portal of a node: by default the one in GDFR_HOME, which is made if there is none.

    With `runs_jobs`, the first request starts the scheduler.
    """
    if node is None:
        node = start_node(load_settings())
        node.close()  # a server may fork now, and workers must not share connections
    start_logging(node.settings)
    app = _Portal(__name__, static_folder=None)
    app.wsgi_app = behind_proxy(app.wsgi_app, node.settings)  # type: ignore[method-assign, assignment]
    context.install(app, node)
    monitoring.install(app)
    for part in (
        urls,
        access,
        locales,
        rendering,
        page_cache,
        rate_limits,
        responses,
        errors,
        linked_data,
    ):
        part.install(app)
    for name in _VIEWS:
        app.register_blueprint(import_module(f"portal.views.{name}").blueprint)
    app.extensions["scheduler"] = scheduler = Scheduler(node)
    if runs_jobs:
        app.before_request(scheduler.start)
    return app
