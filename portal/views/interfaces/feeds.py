"""Feeds of the node, a collection, a record and any search."""

from collections.abc import Sequence

from flask import Blueprint, Response, request

from portal.exports import feeds
from portal.model import reasons
from portal.model.messages import N_, Message
from portal.model.versions import ACTIONS
from portal.registry.records import recent_changes
from portal.registry.records.recent_changes import MOST_IN_A_FEED, RecentChange
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_node, current_snapshot
from portal.views.core.locales import current_translator
from portal.views.core.lookups import profile_or_404, record_or_404
from portal.views.core.rate_limits import limit_requests
from portal.views.core.urls import absolute, request_parameters
from portal.views.search.pages import valid_criteria
from portal.views.search.results import describe_criteria

blueprint = Blueprint("feeds", __name__)
blueprint.before_request(limit_requests)
_NEVER = "2000-01-01T00:00:00Z"


@blueprint.get("/feed.<any(atom, rss):form>")
@blueprint.get("/search.<any(atom, rss):form>", endpoint="search")
@requires(Permission.READ)
def registry(form: str) -> Response:
    """With the parameters of a search, the newest of its results."""
    snapshot, translator, asked = (
        current_snapshot(),
        current_translator(),
        request_parameters("lang", "page"),
    )
    if not asked and request.path.startswith("/feed"):
        return _feed(
            form,
            "",
            absolute("/"),
            recent_changes.recent_changes_of(snapshot, recent_changes.newest_in(snapshot)),
        )
    criteria = valid_criteria()
    ids = [hit.id for hit in current_node().search.newest(snapshot, criteria, MOST_IN_A_FEED)]
    title = describe_criteria(snapshot, criteria, translator) or translator.translate(
        criteria.profile.label
    )
    return _feed(
        form, title, absolute("/search", asked), recent_changes.recent_changes_of(snapshot, ids)
    )


@blueprint.get("/collections/<name>/feed.<any(atom, rss):form>")
@requires(Permission.READ)
def collection(name: str, form: str) -> Response:
    snapshot, profile = current_snapshot(), profile_or_404(name)
    found = recent_changes.recent_changes_of(
        snapshot, recent_changes.newest_in(snapshot, profile.name)
    )
    title = current_translator().translate(profile.label)
    return _feed(form, title, absolute(f"/collections/{profile.name}"), found)


@blueprint.get("/records/<record_id>/feed.<any(atom, rss):form>")
@requires(Permission.READ)
def record(record_id: str, form: str) -> Response:
    """A package's feed also has its members' changes."""
    snapshot, head = current_snapshot(), record_or_404(record_id)
    found = recent_changes.recent_changes_of(snapshot, [head.id], MOST_IN_A_FEED)
    title = found[0].title
    found += recent_changes.recent_changes_of(snapshot, head.content.get("members", ()))
    found.sort(key=lambda one: one.step.version.time, reverse=True)
    return _feed(form, title, absolute(f"/records/{head.id}"), found[:MOST_IN_A_FEED])


def _feed(form: str, title: str, link: str, found: Sequence[RecentChange]) -> Response:
    translator, items = current_translator(), list(map(_item, found))
    site = current_node().settings.title or translator.translate(
        N_("Global Digital Format Registry")
    )
    own = absolute(request.path, request_parameters())
    time = max((one.time for one in items), default=_NEVER)
    feed = feeds.Feed(
        f"{title} – {site}" if title else site, link, own, translator.language, time, items
    )
    text = feeds.atom(feed) if form == "atom" else feeds.rss(feed)
    response = Response(
        text, headers={"Vary": "Accept-Language"}, mimetype=f"application/{form}+xml"
    )
    response.add_etag()
    response.make_conditional(request)
    return response


def _item(one: RecentChange) -> feeds.Item:
    version, state, translator = one.step.version, one.step.state, current_translator()
    said = translator.translate(ACTIONS["update" if one.step.is_amendment else version.action])
    if changed := ", ".join(translator.translate(field.label) for field in one.step.fields):
        said = translator.say(
            Message(N_("%(label)s: %(value)s"), {"label": said, "value": changed})
        )
    return feeds.Item(
        f"urn:gdfr:version:{version.hash}",
        one.title,
        absolute(f"/records/{state.id}", [("version", state.key)]),
        version.time,
        version.admin.get("name") or current_node().title,
        " – ".join(
            filter(
                None,
                (said, translator.say(reasons.reason_message(version.admin.get("reason", "")))),
            )
        ),
    )
