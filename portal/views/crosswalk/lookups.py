"""What every registry says of an extension, of a media type, or of a pasted list of extensions."""

from typing import Any

from flask import Blueprint, Response, abort, redirect, request
from werkzeug.wrappers import Response as BaseResponse

from portal.forms.crosswalk.extension_list import ExtensionListForm
from portal.model.collections import FORMATS
from portal.model.crosswalk import keys
from portal.model.messages import N_, Message
from portal.registry.crosswalk.disagreements import list_disagreements
from portal.registry.crosswalk.lookup_reports import list_csv, lookup_data
from portal.registry.crosswalk.lookups import Lookup, look_up
from portal.registry.crosswalk.mentions import (
    Key,
    endings_of,
    extension_key,
    media_type_key,
    records_with,
)
from portal.registry.crosswalk.pasted_lists import look_up_list
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_snapshot
from portal.views.core.errors import HttpError
from portal.views.core.forms import render_form
from portal.views.core.lookups import profile_or_404
from portal.views.core.rendering import render_page
from portal.views.core.responses import data_response, download_response, negotiate_format
from portal.views.crosswalk.lookup_page import HELPERS, LookupPage, lookup_url

blueprint = Blueprint("lookups", __name__)


@blueprint.url_defaults
def _keep_pages_apart_from_data(endpoint: str, values: dict[str, Any]) -> None:
    """The page of a key that itself ends in ".json" has a slash after it."""
    if not endpoint.endswith("_data"):
        for name in {keys.EXTENSION, keys.MEDIA_TYPE}.intersection(values):
            if values[name].endswith(".json"):
                values[name] += "/"


@blueprint.get("/extensions/<path:extension>")
@requires(Permission.READ)
def extension(extension: str) -> BaseResponse:
    """An extension of several parts that nobody knows leads to its longest known ending."""
    key = extension_key(extension.removesuffix("/"))
    if "." in key.value:
        endings = [key, *endings_of(key.value)]
        known = records_with(current_snapshot(), endings)
        if known and key not in known:
            return redirect(lookup_url(next(ending for ending in endings if ending in known)))
    return _page(key)


@blueprint.get("/extensions/<path:extension>.json")
@requires(Permission.READ)
def extension_data(extension: str) -> BaseResponse:
    return _data(extension_key(extension), extension_key(f"{extension}.json"))


@blueprint.get("/media-types/<path:media_type>")
@requires(Permission.READ)
def media_type(media_type: str) -> Response:
    return _page(media_type_key(media_type.removesuffix("/")))


@blueprint.get("/media-types/<path:media_type>.json")
@requires(Permission.READ)
def media_type_data(media_type: str) -> BaseResponse:
    return _data(media_type_key(media_type), media_type_key(f"{media_type}.json"))


@blueprint.route("/extensions", methods=["GET", "POST"], strict_slashes=False)
@requires(Permission.READ, cross_site=True)
def extension_list() -> Response:
    """Look a pasted list up. A link may give the list too."""
    profile_or_404(FORMATS.name)
    form = ExtensionListForm(None if request.method == "POST" else request.args)
    is_sent = request.method == "POST" or "list" in request.args
    answer = None
    if is_sent and form.validate():
        answer = look_up_list(current_snapshot(), form.pasted.items)
        if request.values.get("do") == "csv":
            lines = list_csv(answer)
            return download_response("csv", "extensions", lambda _: lines)
    return render_form(form, "crosswalk/extension_list.html", answer=answer, lookups=HELPERS)


@blueprint.get("/gaps/disagreements")
@requires(Permission.READ)
def disagreements() -> Response:
    profile_or_404(FORMATS.name)
    found = list_disagreements(current_snapshot())
    return render_page("crosswalk/disagreements.html", disagreements=found, lookups=HELPERS)


def _page(key: Key) -> Response:
    lookup = _lookup_or_404(key)
    if (output_format := negotiate_format()) != "html":
        return data_response(output_format, "lookup", lookup_data(lookup))
    page = LookupPage(current_snapshot(), lookup)
    return render_page("crosswalk/lookup.html", page=page, lookup=lookup, lookups=HELPERS)


def _data(key: Key, key_with_suffix: Key) -> BaseResponse:
    """Give a key's data or, if the suffix can only be part of the key, lead to that one's page."""
    known = records_with(current_snapshot(), [key, key_with_suffix])
    if key_with_suffix in known and key not in known:
        return redirect(lookup_url(key_with_suffix))
    return data_response("json", "lookup", lookup_data(_lookup_or_404(key)))


def _lookup_or_404(key: Key) -> Lookup:
    """A visitor to whom the formats are closed is asked to sign in, whether any has it or not."""
    snapshot = current_snapshot()
    if lookup := look_up(snapshot, [key]).get(key):
        return lookup
    if FORMATS.name in snapshot.hidden_collections:
        abort(401)
    text = N_("None of the registries that you can read here knows “%(name)s”.")
    raise HttpError(404, Message(text, {"name": key.label[:80]}))
