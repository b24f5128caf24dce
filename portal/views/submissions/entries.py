"""Records as registry entries: their standing, objects and impacts; packages and validation."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from flask import Blueprint, Response, abort, redirect, request
from werkzeug.wrappers import Response as AnyResponse

from portal.exports.markup import DECLARATION
from portal.forms.submissions import entries as forms
from portal.model.fields import MAX_ITEMS
from portal.model.identifiers import urn_of
from portal.model.messages import N_, Message
from portal.protocols.registry_queries import object_xml
from portal.registry.editing import edits
from portal.registry.editing.changes import Change
from portal.registry.permissions import Refused
from portal.registry.signatures.signature_files import signature_file
from portal.registry.submissions import validation
from portal.registry.submissions.impacts import find_impacts
from portal.registry.submissions.registration import registration_of
from portal.search.engine import PAGE_SIZE
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.errors import HttpError
from portal.views.core.legacy_forms import SHOW_AND_SUBMIT, handle, typed, uploaded
from portal.views.core.locales import current_translator
from portal.views.core.lookups import live_record_or_404, profile_or_404, record_or_404
from portal.views.core.rate_limits import limit_uploads
from portal.views.core.rendering import render_page
from portal.views.core.responses import download_response
from portal.views.core.urls import address, request_parameters
from portal.views.editing.record_form import published
from portal.views.search.pages import page_number, valid_criteria
from portal.views.search.results import describe_criteria

blueprint = Blueprint("entries", __name__)


@blueprint.get("/records/<record_id>/entry")
@requires(Permission.READ)
def entry(record_id: str) -> Response:
    snapshot = current_snapshot()
    found = registration_of(snapshot, record_or_404(record_id))
    linked = snapshot.living(filter(None, [found.record.content.get("responsible")]))
    seen = {"linked": linked, "language": found.record.language, "at": None}
    return render_page(
        "submissions/entry.html", record=found.record, entry=found, urn=urn_of(record_id), seen=seen
    )


@blueprint.get("/records/<record_id>/object")
@requires(Permission.READ)
def registered_object(record_id: str) -> AnyResponse:
    """An object that is only pointed to is not redirected to: its entry shows the address."""
    found = registration_of(current_snapshot(), record_or_404(record_id))
    if found.holder is None:
        raise HttpError(410, Message(N_("This record has been deleted.")))
    if found.copy or found.holder.collection == "objects":
        ending = f"/files/{found.copy['sha256']}" if found.copy else ""
        return redirect(address(f"/records/{found.holder.id}{ending}"), 303)
    return Response(DECLARATION + object_xml(found.holder), mimetype="application/xml")


@blueprint.get("/impacts")
@requires(Permission.READ)
def impacts() -> Response:
    snapshot, number = current_snapshot(), page_number()
    total, found = find_impacts(
        current_node(), snapshot, request.args, (number - 1) * PAGE_SIZE, PAGE_SIZE
    )
    following = address("/impacts", request_parameters("page"), page=number + 1)
    return render_page(
        "submissions/impacts.html",
        inputs=forms.IMPACTS,
        total=total,
        impacts=found,
        entries=snapshot.living(one.entry for one in found),
        following=following if number * PAGE_SIZE < total else None,
        impact_wording=forms.impact_wording,
    )


@blueprint.route("/packages/new", methods=SHOW_AND_SUBMIT)
@requires(Permission.EDIT)
def package_from_search() -> Response:
    node, snapshot, criteria = current_node(), current_snapshot(), valid_criteria()
    translator, total = current_translator(), node.search.count(snapshot, criteria)

    def act() -> Response:
        if total > MAX_ITEMS:
            raise Refused(N_("Give at most %(limit)s values."), limit=MAX_ITEMS)
        members = list(dict.fromkeys(hit.id for hit in node.search.scan(snapshot, criteria)))
        content = {"name": typed("name"), "description": typed("description"), "members": members}
        change = Change(node.new_id(), "packages", content, reason=typed("reason"))
        return published(change.record_id, edits.publish(node, current_actor(), change))

    found = translator.ngettext("%(count)s result", "%(count)s results", total)
    said = describe_criteria(snapshot, criteria, translator) or translator.translate(
        criteria.profile.label
    )
    return handle(forms.PACKAGE, act, subject=f"{said} ({found})")


@blueprint.get("/records/<record_id>/<any(droid, container):kind>.xml")
@requires(Permission.READ)
def package_signatures(record_id: str, kind: str) -> Response:
    profile_or_404("formats")
    package = live_record_or_404(record_id)
    if package.collection != "packages":
        abort(404)
    members = sorted(current_snapshot().living(package.content.get("members", ())).items())
    formats = [one for _, one in members if one.collection == "formats"]
    return download_response(
        "xml", f"{package.title}-{kind}"[-80:], lambda s: signature_file(s, kind, formats)
    )


@blueprint.route("/validate", methods=SHOW_AND_SUBMIT)
@requires(Permission.READ, uploads=True, cross_site=True)
def validate() -> Response:
    node, snapshot, actor = current_node(), current_snapshot(), current_actor()
    schemas = {
        key: one for key, (one, _) in validation.usable_schemas(node, snapshot, actor).items()
    }
    form = forms.validation_form(schemas.values())

    def act() -> Response:
        if not (schema := schemas.get(typed("schema"))):
            raise Refused(N_("Choose one of the listed options."), "schema")
        if not (files := uploaded()):
            raise Refused(N_("Choose a file."), "file")
        limit_uploads()
        with TemporaryDirectory() as folder, (path := Path(folder, "file")).open("wb") as file:
            shutil.copyfileobj(files[0][1], file)
            file.flush()
            faults = validation.faults_in(node, snapshot, actor, path, schema)
        shown = {"form": form, "given": request.form, "errors": {}, "name": files[0][0]}
        return render_page(
            "submissions/validate.html", 200, **shown, faults=faults, schemas=schemas
        )

    return handle(
        form, act, request.args, "submissions/validate.html", faults=None, schemas=schemas
    )
