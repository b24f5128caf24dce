"""Feeds of the node, a collection, a record and any search."""

from collections.abc import Sequence

from flask import Blueprint, Response, request, url_for

from portal.exports import feeds
from portal.model import reasons
from portal.model.messages import N_, Message
from portal.model.versions import ACTIONS
from portal.registry.records.history import HistoryStep
from portal.registry.records.recent_changes import (
    MAX_FEED_ITEMS,
    RecentChange,
    newest_ids,
    recent_changes_of,
    record_feed,
)
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_node, current_snapshot, public_url
from portal.views.core.locales import current_translator
from portal.views.core.lookups import profile_or_404, record_or_404
from portal.views.core.rate_limits import limit_requests
from portal.views.core.urls import absolute_url, request_parameters, with_query
from portal.views.search.pages import valid_criteria
from portal.views.search.results import describe_criteria

blueprint = Blueprint("feeds", __name__)
blueprint.before_request(limit_requests)

_TIME_OF_AN_EMPTY_FEED = "2000-01-01T00:00:00Z"


@blueprint.get("/feed.<any(atom, rss):form>")
@requires(Permission.READ)
def registry(form: str) -> Response:
    """The node's newest changes or, with the parameters of a search, that search's feed."""
    if _search_parameters():
        return search(form)
    snapshot = current_snapshot()
    changes = recent_changes_of(snapshot, newest_ids(snapshot))
    return _feed_response(form, "", url_for("home.home"), changes)


@blueprint.get("/search.<any(atom, rss):form>")
@requires(Permission.READ)
def search(form: str) -> Response:
    """The results of a search that changed last."""
    snapshot = current_snapshot()
    translator = current_translator()
    criteria = valid_criteria()
    hits = current_node().search.newest(snapshot, criteria, MAX_FEED_ITEMS)
    changes = recent_changes_of(snapshot, [hit.id for hit in hits])

    description = describe_criteria(snapshot, criteria, translator)
    title = description or translator.translate(criteria.profile.label)
    page_url = with_query(url_for("search.results"), _search_parameters())
    return _feed_response(form, title, page_url, changes)


@blueprint.get("/collections/<name>/feed.<any(atom, rss):form>")
@requires(Permission.READ)
def collection(name: str, form: str) -> Response:
    snapshot = current_snapshot()
    profile = profile_or_404(name)
    changes = recent_changes_of(snapshot, newest_ids(snapshot, profile.name))
    title = current_translator().translate(profile.label)
    return _feed_response(form, title, url_for("search.collection", name=profile.name), changes)


@blueprint.get("/records/<record_id>/feed.<any(atom, rss):form>")
@requires(Permission.READ)
def record(record_id: str, form: str) -> Response:
    head = record_or_404(record_id)
    title, changes = record_feed(current_snapshot(), head)
    return _feed_response(form, title, url_for("records.record", record_id=head.id), changes)


def _search_parameters() -> list[tuple[str, str]]:
    return request_parameters("lang", "page")


def _feed_response(
    output_format: str, title: str, page_url: str, changes: Sequence[RecentChange]
) -> Response:
    """An Atom or RSS feed that follows the page at `page_url`, or 304 if the client has it."""
    translator = current_translator()
    default_title = translator.translate(N_("Global Digital Format Registry"))
    site_title = current_node().settings.title or default_title
    items = [_feed_item(change) for change in changes]
    feed = feeds.Feed(
        title=f"{title} – {site_title}" if title else site_title,
        link=absolute_url(page_url),
        self_link=with_query(public_url() + request.path, request_parameters()),
        language=translator.language,
        time=max((item.time for item in items), default=_TIME_OF_AN_EMPTY_FEED),
        items=items,
    )

    xml = feeds.atom(feed) if output_format == "atom" else feeds.rss(feed)
    return Response(xml, 200, {"Vary": "Accept-Language"}, f"application/{output_format}+xml")


def _feed_item(change: RecentChange) -> feeds.FeedItem:
    version = change.step.version
    state = change.step.state
    decision = change.step.decision
    return feeds.FeedItem(
        id=f"urn:gdfr:version:{state.key if decision else version.hash}",
        title=change.title,
        link=absolute_url(url_for("records.record", record_id=state.id, version=state.key)),
        time=version.time,
        author=version.admin.get("name") or current_node().title,
        summary=_summary(change.step),
    )


def _summary(step: HistoryStep) -> str:
    """Say what was done, to which fields, and why."""
    translator = current_translator()
    action = "update" if step.is_amendment else step.version.action
    summary = translator.translate(ACTIONS[action])
    if field_labels := ", ".join(translator.translate(field.label) for field in step.fields):
        values = {"label": summary, "value": field_labels}
        summary = translator.as_text(Message(N_("%(label)s: %(value)s"), values))

    reason = translator.as_text(reasons.reason_message(step.version.admin.get("reason", "")))
    return f"{summary} – {reason}" if reason else summary
