"""Health, Prometheus metrics and the log of requests."""

import logging
import os
import time
from collections.abc import Iterator
from datetime import datetime

from flask import Blueprint, Flask, Response, current_app, g, request
from prometheus_client import CollectorRegistry, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from portal.operations.logs import REQUESTS
from portal.registry import runs
from portal.registry.network import peers, quarantine
from portal.search.backend import SearchUnavailable
from portal.store.record_lists import Scope, count
from portal.sync.recovery import awaited
from portal.views.core.access import Permission, requires
from portal.views.core.application import route_name
from portal.views.core.context import current_account, current_node, current_snapshot
from portal.views.core.rate_limits import limit_requests
from portal.views.core.responses import data_response

blueprint = Blueprint("monitoring", __name__)
_BUCKETS = (0.01, 0.05, 0.25, 1, 5, 30)


def init_app(app: Flask) -> None:
    registry = app.extensions["metrics"] = CollectorRegistry()
    labels = ("worker", "part", "status")
    app.extensions["seconds"] = Histogram(
        "gdfr_request_seconds",
        "Time to answer a request",
        labels,
        buckets=_BUCKETS,
        registry=registry,
    )
    registry.register(_Standing())
    app.before_request(_start)
    app.after_request(_note)


def _start() -> None:
    g.started = time.perf_counter()


def _note(response: Response) -> Response:
    seconds, status = time.perf_counter() - g.started, response.status_code
    current_app.extensions["seconds"].labels(os.getpid(), request.blueprint or "", status).observe(
        seconds
    )
    if REQUESTS.isEnabledFor(logging.INFO):
        account, named = current_account(), request.view_args or {}
        fields = {
            "status": status,
            "milliseconds": round(seconds * 1000),
            "address": request.remote_addr,
        }
        fields |= {
            "account": account and account.id,
            "record": named.get("record_id", "")[:250] or None,
        }
        REQUESTS.info(route_name(), extra={"fields": fields})
    return response


def _index_lag() -> int | None:
    """None while search is unavailable."""
    end = current_snapshot().end_of_log()
    try:
        reached = current_node().search.backend.cursor()
    except SearchUnavailable:
        return None
    return max(
        end.position - (reached.position if reached and reached.epoch == end.epoch else 0), 0
    )


@blueprint.get("/healthz")
@requires(Permission.ANYONE)
def health() -> Response:
    """200 as long as the store answers, since record pages need nothing else."""
    has_search, waiting = _index_lag() is not None, awaited(current_node())
    said = {"status": "ok" if has_search and not waiting else "degraded", "search": has_search}
    return data_response(
        "json",
        "health",
        said | {"log": current_snapshot().end_of_log().position, "awaited": waiting},
    )


@blueprint.get("/metrics")
@requires(Permission.READ)
def metrics() -> Response:
    limit_requests()
    return Response(
        generate_latest(current_app.extensions["metrics"]),
        content_type="text/plain; version=0.0.4; charset=utf-8",
    )


class _Standing(Collector):
    """What is read from the store, and so is the same on every worker."""

    def collect(self) -> Iterator[GaugeMetricFamily]:
        node, snapshot, lag = current_node(), current_snapshot(), _index_lag()
        yield GaugeMetricFamily(
            "gdfr_log_position", "Entries in the log", snapshot.end_of_log().position
        )
        yield GaugeMetricFamily("gdfr_search_up", "Whether search answers", lag is not None)
        yield GaugeMetricFamily("gdfr_search_lag", "Entries of the log not yet indexed", lag or 0)
        audits, known = runs.recent_runs(node, 1, kind=runs.AUDIT), peers.list_peers(node)
        yield GaugeMetricFamily(
            "gdfr_audit_ok", "Whether the last audit went well", all(a.went_well for a in audits)
        )
        sizes = {
            n: count(snapshot, Scope(collection=n))
            for n in snapshot.profiles.keys() - snapshot.hidden
        }
        yield _by("collection", "gdfr_records", "Records, withdrawn ones too", sizes)
        yield _by("kind", "gdfr_quarantined", "Chains in quarantine", quarantine.counts(node))
        yield _by(
            "peer",
            "gdfr_peer_failures",
            "Failed syncs in a row",
            {p.name: p.failures for p in known},
        )
        synced = {
            p.name: int(datetime.fromisoformat(p.synced_at).timestamp())
            for p in known
            if p.synced_at
        }
        yield _by("peer", "gdfr_peer_synced_timestamp_seconds", "When the last sync ended", synced)


def _by(label: str, name: str, meaning: str, values: dict[str, int]) -> GaugeMetricFamily:
    family = GaugeMetricFamily(name, meaning, labels=[label])
    for key, value in sorted(values.items()):
        family.add_metric([key], value)
    return family
