"""GDFR's content and admin data of the registry as a whole."""

from flask import Blueprint, Response, url_for

from portal import __version__
from portal.exports import native
from portal.model.fields import Content
from portal.registry.interfaces.collections import CollectionSummary, summarise_collections
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_node, current_snapshot, node_mode, public_url
from portal.views.core.rate_limits import limit_requests
from portal.views.core.responses import data_response
from portal.views.core.urls import absolute_url

blueprint = Blueprint("contents", __name__)
blueprint.before_request(limit_requests)

SOFTWARE = f"GDFR Portal {__version__}"


@blueprint.get("/collections.<any(json, xml):form>")
@requires(Permission.READ)
def content(form: str) -> Response:
    """The registry, and each collection that the caller may read."""
    node = current_node()
    summaries = summarise_collections(current_snapshot())
    registry = {
        "name": node.name,
        "title": node.title,
        "url": public_url(),
        "mode": node_mode(),
        "services": absolute_url(url_for("services.registry", form=form)),
        "collections": [_collection_data(summary, form) for summary in summaries],
    }
    return data_response(form, "registry", registry)


@blueprint.get("/admin-data.<any(json, xml):form>")
@requires(Permission.READ)
def admin_data(form: str) -> Response:
    """Who answers for the registry, and the admin data of each collection that may be read."""
    node = current_node()
    summaries = summarise_collections(current_snapshot())
    registry = {
        "node": node.name,
        "fingerprint": node.fingerprint,
        "mode": node_mode(),
        "contact": node.settings.contact_email or None,
        "software": SOFTWARE,
        "size": sum(summary.size for summary in summaries),
        "last_change": max(filter(None, (item.last_change for item in summaries)), default=None),
        "collections": [
            {"name": summary.profile.name, **collection_admin_data(summary)}
            for summary in summaries
        ],
    }
    return data_response(form, "admin-data", registry)


def collection_admin_data(summary: CollectionSummary) -> Content:
    return {
        "built_in": summary.is_built_in,
        "size": summary.size,
        "last_change": summary.last_change,
        "definitions": [native.admin_data(version) for version in summary.definitions],
    }


def _collection_data(summary: CollectionSummary, form: str) -> Content:
    profile = summary.profile
    return {
        "name": profile.name,
        "label": profile.label,
        "singular": profile.singular,
        "description": summary.description,
        "built_in": summary.is_built_in,
        "size": summary.size,
        "url": absolute_url(url_for("search.collection", name=profile.name)),
        "profile": absolute_url(url_for("services.profile", name=profile.name, form=form)),
        "services": absolute_url(url_for("services.collection", name=profile.name, form=form)),
    }
