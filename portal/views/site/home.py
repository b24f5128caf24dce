"""The home page, the list of collections, and the pages of help and credit."""

from collections.abc import Mapping

from flask import Blueprint, Response

from portal.model.crosswalk.registries import REGISTRIES
from portal.model.definitions import DEFINITIONS
from portal.registry.importing.releases import held_release
from portal.search.backend import SearchUnavailable
from portal.search.query import EVERYTHING, Query, term
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_node, current_snapshot
from portal.views.core.rendering import render_page
from portal.views.core.responses import negotiate_format
from portal.views.interfaces import contents

blueprint = Blueprint("home", __name__)


@blueprint.get("/")
@requires(Permission.READ)
def home() -> Response:
    sizes = _count_by("collection", EVERYTHING)
    genres = None if sizes is None else _count_by("genres", term("collection", "formats"))
    release = held_release(current_snapshot())
    return render_page("site/home.html", sizes=sizes, genres=genres, release=release)


@blueprint.get("/collections", strict_slashes=False)
@requires(Permission.READ)
def collections() -> Response:
    output_format = negotiate_format()
    if output_format != "html":
        return contents.content(output_format)

    sizes = _count_by("collection", EVERYTHING)
    snapshot = current_snapshot()
    # The size of a closed collection is not known, nor is any while search is down.
    may_have_records = (
        snapshot.profiles if sizes is None else {*sizes, *snapshot.hidden, DEFINITIONS}
    )
    empty = snapshot.profiles.keys() - may_have_records
    return render_page("site/collections.html", sizes=sizes, empty=empty)


@blueprint.get("/help")
@requires(Permission.ANYONE)
def help_page() -> Response:
    return render_page("site/help.html")


@blueprint.get("/whats-new")
@requires(Permission.ANYONE)
def whats_new() -> Response:
    return render_page("site/whats_new.html")


@blueprint.get("/accessibility")
@requires(Permission.ANYONE)
def accessibility() -> Response:
    return render_page("site/accessibility.html")


@blueprint.get("/credits")
@requires(Permission.ANYONE)
def credits_and_licences() -> Response:
    return render_page("site/credits.html", registries=REGISTRIES.values())


def _count_by(field: str, query: Query) -> Mapping[str, int] | None:
    """Count records by a field's values, or give None if search is down: these pages still work."""
    try:
        return current_node().search.counts(current_snapshot(), query, field)
    except SearchUnavailable:
        return None
