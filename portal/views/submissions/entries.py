"""Records as registry entries: their status, objects and impacts; packages and validation."""

from flask import Blueprint, Response, abort, redirect, request, url_for
from flask.typing import ResponseReturnValue

from portal.exports.markup import DECLARATION
from portal.forms.submissions.entries import (
    AddToPackageForm,
    ImpactSearchForm,
    PackageForm,
    ValidateFileForm,
)
from portal.model.identifiers import urn_of
from portal.model.impacts import impact_label
from portal.model.messages import N_, Message
from portal.model.versions import Record
from portal.protocols.registry_queries import object_xml
from portal.registry.editing import edits
from portal.registry.editing.changes import Change, is_own
from portal.registry.signatures.signature_files import signature_file
from portal.registry.submissions import validation
from portal.registry.submissions.impacts import find_impacts
from portal.registry.submissions.registration import registration_of
from portal.search.criteria import Criteria
from portal.search.engine import PAGE_SIZE
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.errors import HttpError
from portal.views.core.forms import errors_shown_on, render_form, uploaded_files
from portal.views.core.locales import current_translator
from portal.views.core.lookups import live_record_or_404, profile_or_404, record_or_404
from portal.views.core.rate_limits import limit_uploads
from portal.views.core.rendering import render_page
from portal.views.core.responses import download_response
from portal.views.editing.record_form import published
from portal.views.search.pages import page_number, valid_criteria
from portal.views.search.results import describe_criteria

blueprint = Blueprint("entries", __name__)

_MAX_FILE_NAME = 80


@blueprint.get("/records/<record_id>/entry")
@requires(Permission.READ)
def entry(record_id: str) -> ResponseReturnValue:
    snapshot = current_snapshot()
    registration = registration_of(snapshot, record_or_404(record_id))
    responsible_id = registration.record.content.get("responsible")
    return render_page(
        "submissions/entry.html",
        record=registration.record,
        entry=registration,
        urn=urn_of(record_id),
        linked=snapshot.live_records([responsible_id] if responsible_id else []),
    )


@blueprint.get("/records/<record_id>/object")
@requires(Permission.READ)
def registered_object(record_id: str) -> ResponseReturnValue:
    """Send an entry's object: its deposited copy, or else the record as XML.

    An object that is only pointed to is not redirected to: its record's page shows the address.
    """
    registration = registration_of(current_snapshot(), record_or_404(record_id))
    holder = registration.holder
    if holder is None:
        raise HttpError(410, Message(N_("This record has been deleted.")))
    if registration.copy:
        sha256 = registration.copy["sha256"]
        return redirect(url_for("record_actions.file", record_id=holder.id, sha256=sha256), 303)
    if holder.collection == "objects":
        return redirect(url_for("records.record", record_id=holder.id), 303)
    return Response(DECLARATION + object_xml(holder), mimetype="application/xml")


@blueprint.get("/impacts")
@requires(Permission.READ)
def impacts() -> ResponseReturnValue:
    snapshot = current_snapshot()
    page = page_number()
    offset = (page - 1) * PAGE_SIZE
    total, impacts = find_impacts(current_node(), snapshot, request.args, offset, PAGE_SIZE)
    return render_form(
        ImpactSearchForm(request.args, current_translator()),
        "submissions/impacts.html",
        total=total,
        impacts=impacts,
        entries=snapshot.live_records(impact.entry for impact in impacts),
        next_page=page + 1 if offset + PAGE_SIZE < total else None,
        impact_label=impact_label,
    )


@blueprint.route("/packages/new", methods=["GET", "POST"])
@requires(Permission.EDIT)
def package_from_search() -> ResponseReturnValue:
    node = current_node()
    snapshot = current_snapshot()
    criteria = valid_criteria()
    total = node.search.count(snapshot, criteria)
    form = PackageForm(total)
    if form.validate_on_submit():
        with errors_shown_on(form):
            content = form.content(hit.id for hit in node.search.scan(snapshot, criteria))
            change = Change(node.new_id(), "packages", content, reason=form.reason.data)
            return published(change.record_id, edits.publish(node, current_actor(), change))
    return render_form(form, subject=_describe_search(criteria, total))


@blueprint.route("/records/<record_id>/add-to-package", methods=["GET", "POST"])
@requires(Permission.EDIT)
def add_to_package(record_id: str) -> ResponseReturnValue:
    """Add a record to one of the editor's organisation's packages, or start one with it."""
    snapshot = current_snapshot()
    actor = current_actor()
    record = live_record_or_404(record_id)
    form = AddToPackageForm(
        package
        for package in snapshot.collection("packages")
        if package.content
        and record.id not in package.content.get("members", ())
        and is_own(snapshot, actor, package)
    )
    if form.validate_on_submit():
        with errors_shown_on(form):
            change = _adding(record, form)
            return published(change.record_id, edits.publish(current_node(), actor, change))
    return render_form(form, subject=record.title)


def _adding(record: Record, form: AddToPackageForm) -> Change:
    package = form.chosen_package
    if package is None:
        content = {"name": form.name.data, "members": [record.id]}
        return Change(current_node().new_id(), "packages", content, reason=form.reason.data)
    content = package.content | {"members": [*package.content.get("members", ()), record.id]}
    return Change(package.id, "packages", content, package.key, form.reason.data)


def _describe_search(criteria: Criteria, total: int) -> str:
    translator = current_translator()
    description = describe_criteria(current_snapshot(), criteria, translator)
    if not description:
        description = translator.translate(criteria.profile.label)
    results = translator.ngettext("%(count)s result", "%(count)s results", total)
    return f"{description} ({results})"


@blueprint.get("/records/<record_id>/<any(droid, container):kind>.xml")
@requires(Permission.READ)
def package_signatures(record_id: str, kind: str) -> ResponseReturnValue:
    """Send a signature file that has only a package's formats."""
    profile_or_404("formats")  # ends the request if formats are closed to the reader
    package = live_record_or_404(record_id)
    if package.collection != "packages":
        abort(404)
    members = current_snapshot().live_records(package.content.get("members", ()))
    formats = [record for _, record in sorted(members.items()) if record.collection == "formats"]
    name = f"{package.title}-{kind}"[-_MAX_FILE_NAME:]
    return download_response("xml", name, lambda snapshot: signature_file(snapshot, kind, formats))


@blueprint.route("/validate", methods=["GET", "POST"])
@requires(Permission.READ, uploads=True, cross_site=True)
def validate() -> ResponseReturnValue:
    """Check an uploaded file against a registered schema. A link may preselect the schema."""
    node = current_node()
    snapshot = current_snapshot()
    actor = current_actor()
    schemas = validation.usable_schemas(node, snapshot, actor)
    records = [schema.record for schema in schemas.values()]
    form = ValidateFileForm(records, uploaded_files(), request.args.get("schema"))
    faults = None
    if form.validate_on_submit():
        with errors_shown_on(form):
            limit_uploads()
            stream = form.file.data[0].stream
            schema = schemas[form.schema.data].record
            faults = validation.faults_in_stream(node, snapshot, actor, stream, schema)
    return render_form(form, "submissions/validate.html", faults=faults)
