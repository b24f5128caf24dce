"""Feeds of the node, a collection, a record and any search."""

from collections.abc import Sequence

from flask import Blueprint, Response, request

from portal.exports import feeds
from portal.model import reasons
from portal.model.versions import ACTIONS
from portal.model.wording import N_, Message
from portal.registry import news
from portal.registry.news import MOST_IN_A_FEED, News
from portal.views.access import Permission, needs
from portal.views.addresses import absolute, own_parameters
from portal.views.choosing import head_of, profile_named
from portal.views.context import current_node, current_snapshot
from portal.views.languages import current_wording
from portal.views.rates import limit_rate
from portal.views.results import in_words
from portal.views.search import valid_criteria

blueprint = Blueprint("feeds", __name__)
blueprint.before_request(limit_rate)
_NEVER = "2000-01-01T00:00:00Z"


@blueprint.get("/feed.<any(atom, rss):form>")
@blueprint.get("/search.<any(atom, rss):form>")
@needs(Permission.READ)
def everything(form: str) -> Response:
    """With the parameters of a search, the newest of its results."""
    snapshot, wording, asked = current_snapshot(), current_wording(), own_parameters("lang", "page")
    if not asked and request.path.startswith("/feed"):
        return _feed(form, "", absolute("/"), news.news_of(snapshot, news.newest_in(snapshot)))
    criteria = valid_criteria()
    ids = [hit.id for hit in current_node().search.newest(snapshot, criteria, MOST_IN_A_FEED)]
    title = in_words(snapshot, criteria, wording) or wording.translate(criteria.profile.label)
    return _feed(form, title, absolute("/search", asked), news.news_of(snapshot, ids))


@blueprint.get("/collections/<name>/feed.<any(atom, rss):form>")
@needs(Permission.READ)
def collection(name: str, form: str) -> Response:
    snapshot, profile = current_snapshot(), profile_named(name)
    found = news.news_of(snapshot, news.newest_in(snapshot, profile.name))
    title = current_wording().translate(profile.label)
    return _feed(form, title, absolute(f"/collections/{profile.name}"), found)


@blueprint.get("/records/<record_id>/feed.<any(atom, rss):form>")
@needs(Permission.READ)
def record(record_id: str, form: str) -> Response:
    """A package's feed also has its members' changes."""
    snapshot, head = current_snapshot(), head_of(record_id)
    found = news.news_of(snapshot, [head.id], MOST_IN_A_FEED)
    title = found[0].title
    found += news.news_of(snapshot, head.content.get("members", ()))
    found.sort(key=lambda one: one.step.version.time, reverse=True)
    return _feed(form, title, absolute(f"/records/{head.id}"), found[:MOST_IN_A_FEED])


def _feed(form: str, title: str, link: str, found: Sequence[News]) -> Response:
    wording, items = current_wording(), list(map(_item, found))
    site = current_node().settings.title or wording.translate(N_("Global Digital Format Registry"))
    own = absolute(request.path, own_parameters())
    time = max((one.time for one in items), default=_NEVER)
    feed = feeds.Feed(
        f"{title} – {site}" if title else site, link, own, wording.language, time, items
    )
    text = feeds.atom(feed) if form == "atom" else feeds.rss(feed)
    response = Response(
        text, headers={"Vary": "Accept-Language"}, mimetype=f"application/{form}+xml"
    )
    response.add_etag()
    response.make_conditional(request)
    return response


def _item(one: News) -> feeds.Item:
    version, state, wording = one.step.version, one.step.state, current_wording()
    said = wording.translate(ACTIONS["update" if one.step.is_amendment else version.action])
    if changed := ", ".join(wording.translate(field.label) for field in one.step.fields):
        said = wording.say(Message(N_("%(label)s: %(value)s"), {"label": said, "value": changed}))
    return feeds.Item(
        f"urn:gdfr:version:{version.hash}",
        one.title,
        absolute(f"/records/{state.id}", [("version", state.key)]),
        version.time,
        version.admin.get("name") or current_node().title,
        " – ".join(
            filter(None, (said, wording.say(reasons.wording_of(version.admin.get("reason", "")))))
        ),
    )
