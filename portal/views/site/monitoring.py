"""Health and Prometheus metrics."""

from collections.abc import Iterator, Mapping
from datetime import datetime

from flask import Blueprint, Flask, Response, current_app
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from portal.operations.damage import DATABASE_DAMAGE
from portal.operations.health import ADVICE, DATABASE, INDEX
from portal.registry import runs
from portal.registry.network import peers, quarantine
from portal.registry.node import STORE_FAILURES
from portal.registry.records.counts import count_records
from portal.search.backend import SearchUnavailable
from portal.sync.recovery import awaited_peers
from portal.views.core import request_log
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_node, current_snapshot, damage_watch
from portal.views.core.rate_limits import limit_requests
from portal.views.core.responses import data_response

blueprint = Blueprint("monitoring", __name__)

_REBUILD_WAIT_SECONDS = 1


def init_app(app: Flask) -> None:
    registry = CollectorRegistry()
    app.extensions["metrics"] = registry
    request_log.init_app(app, registry)
    registry.register(_NodeCollector())


@blueprint.get("/healthz")
@requires(Permission.ANYONE)
def health() -> Response:
    """Answer 200 as long as the store does, since record pages need nothing else."""
    damage = {part: ADVICE[part] for part in damage_watch().damaged_parts()}
    try:
        position = current_snapshot().end_of_log().position
        has_search = _index_lag() is not None and INDEX not in damage
        awaited = awaited_peers(current_node())
        is_readable = DATABASE not in damage
        halted = [str(message) for message in current_node().halts()] if is_readable else []
    except STORE_FAILURES as error:
        if isinstance(error, DATABASE_DAMAGE):
            damage[DATABASE] = ADVICE[DATABASE]
        if DATABASE not in damage:
            raise
        return data_response("json", "health", {"status": "failed", "damage": damage}, 503)

    report = {
        "status": "ok" if has_search and not halted and not damage else "degraded",
        "search": has_search,
        "log": position,
        "awaited": awaited,
        "halted": halted,
        "damage": damage,
    }
    return data_response("json", "health", report)


@blueprint.get("/metrics")
@requires(Permission.READ)
def metrics() -> Response:
    limit_requests()
    body = generate_latest(current_app.extensions["metrics"])
    return Response(body, content_type="text/plain; version=0.0.4; charset=utf-8")


def _index_lag() -> int | None:
    """How many changes in the log are not yet indexed, or None while search is unavailable."""
    end = current_snapshot().end_of_log()
    node = current_node()
    try:
        cursor = node.search.backend.cursor()
        if cursor is None:  # the index has gone, and nothing else may ask for it soon
            node.index.forget_cursor()
            node.index.is_current(end, _REBUILD_WAIT_SECONDS)
            cursor = node.search.backend.cursor()
    except SearchUnavailable:
        return None
    if cursor is None:
        return None
    indexed = cursor.position if cursor.epoch == end.epoch else 0
    return max(end.position - indexed, 0)


class _NodeCollector(Collector):
    """The metrics that are read from the store, and so are the same on every worker."""

    def collect(self) -> Iterator[GaugeMetricFamily]:
        yield from self._store_metrics()
        yield from self._network_metrics()

    def _store_metrics(self) -> Iterator[GaugeMetricFamily]:
        snapshot = current_snapshot()
        position = snapshot.end_of_log().position
        yield GaugeMetricFamily("gdfr_log_position", "Entries in the log", position)

        damaged_parts = damage_watch().damaged_parts()
        is_damaged = {part: part in damaged_parts for part in ADVICE}
        yield _gauge_by("part", "gdfr_damaged", "Whether a part is damaged", is_damaged)

        lag = _index_lag()
        yield GaugeMetricFamily("gdfr_search_up", "Whether search answers", lag is not None)
        yield GaugeMetricFamily("gdfr_search_lag", "Entries of the log not yet indexed", lag or 0)

        visible = snapshot.profiles.keys() - snapshot.hidden
        sizes = {name: count_records(snapshot, collection=name) for name in visible}
        yield _gauge_by("collection", "gdfr_records", "Records, withdrawn ones too", sizes)

    def _network_metrics(self) -> Iterator[GaugeMetricFamily]:
        node = current_node()
        audit_ok = all(run.succeeded for run in runs.recent_runs(node, 1, kind=runs.AUDIT))
        yield GaugeMetricFamily("gdfr_audit_ok", "Whether the last audit went well", audit_ok)
        yield _gauge_by(
            "kind", "gdfr_quarantined", "Chains in quarantine", quarantine.count_by_kind(node)
        )

        all_peers = peers.list_peers(node)
        failures = {peer.name: peer.failures for peer in all_peers}
        yield _gauge_by("peer", "gdfr_peer_failures", "Failed syncs in a row", failures)

        last_syncs = {
            peer.name: int(datetime.fromisoformat(peer.synced_at).timestamp())
            for peer in all_peers
            if peer.synced_at
        }
        yield _gauge_by(
            "peer", "gdfr_peer_synced_timestamp_seconds", "When the last sync ended", last_syncs
        )


def _gauge_by(
    label: str, name: str, help_text: str, values: Mapping[str, int]
) -> GaugeMetricFamily:
    gauge = GaugeMetricFamily(name, help_text, labels=[label])
    for label_value, value in sorted(values.items()):
        gauge.add_metric([label_value], value)
    return gauge
