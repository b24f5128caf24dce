"""The rate limits that views apply. `portal.registry.rate_limits` does the counting."""

from flask import request

from portal.model.messages import N_
from portal.registry.rate_limits import RateLimit
from portal.views.core.context import current_account, current_node

_UPLOADS = RateLimit("uploads", attempts=600, minutes=10)
_ARCHIVE_UPLOADS = RateLimit("archive uploads", attempts=30, minutes=10)


def limit_requests() -> None:
    """Count a call to an interface for programs. It suits a blueprint's `before_request`."""
    node = current_node()
    account = current_account()
    limit = RateLimit(
        "requests",
        attempts=node.settings.requests_per_minute,
        minutes=1,
        text=N_("Please try again in a few minutes."),
    )
    limit.spend(node, account.id if account else request.remote_addr or "")


def limit_uploads() -> None:
    """Count a visitor's upload. Someone who is signed in has no limit."""
    if not current_account():
        _UPLOADS.spend(current_node(), request.remote_addr or "")


def limit_archive_uploads() -> None:
    """Count a visitor's request to open archives, which can cost far more than its size."""
    if not current_account():
        _ARCHIVE_UPLOADS.spend(current_node(), request.remote_addr or "")
