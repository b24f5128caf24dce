"""Timing each request for the metrics, and logging it."""

import logging
import os
import time
from typing import NamedTuple

from flask import Flask, Response, current_app, g, request
from prometheus_client import CollectorRegistry, Histogram

from portal.operations.logs import REQUESTS
from portal.views.core.application import route_name
from portal.views.core.context import current_account

_BUCKETS_IN_SECONDS = (0.01, 0.05, 0.25, 1, 5, 30)


class RequestFacts(NamedTuple):
    """What is safe to log of a request. `part` is its blueprint."""

    part: str
    route: str
    status: int
    address: str | None
    account_id: str
    record_id: str


def init_app(app: Flask, registry: CollectorRegistry) -> None:
    app.extensions["request_seconds"] = Histogram(
        "gdfr_request_seconds",
        "Time to answer a request",
        ("worker", "part", "status"),
        buckets=_BUCKETS_IN_SECONDS,
        registry=registry,
    )
    app.before_request(_start_timer)
    app.after_request(_record_this_request)


def record_request(app: Flask, facts: RequestFacts, started: float) -> None:
    seconds = time.perf_counter() - started
    app.extensions["request_seconds"].labels(os.getpid(), facts.part, facts.status).observe(seconds)
    if REQUESTS.isEnabledFor(logging.INFO):
        fields = {
            "status": facts.status,
            "milliseconds": round(seconds * 1000),
            "address": facts.address,
            "account": facts.account_id or None,
            "record": facts.record_id[:250] or None,
        }
        REQUESTS.info(facts.route, extra={"fields": fields})


def _start_timer() -> None:
    g.started = time.perf_counter()


def _record_this_request(response: Response) -> Response:
    account = current_account()
    facts = RequestFacts(
        request.blueprint or "",
        route_name(),
        response.status_code,
        request.remote_addr,
        account.id if account else "",
        (request.view_args or {}).get("record_id", ""),
    )
    record_request(current_app, facts, g.started)
    return response
