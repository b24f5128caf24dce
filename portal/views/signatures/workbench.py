"""The workbench: one form, whose buttons try, propose and save a signature."""

from flask import Blueprint, Response, abort, request

from portal.forms.signatures import workbench as forms
from portal.identify.drafts import Row, as_signature
from portal.model.collections import FORMATS
from portal.model.identifiers import is_record_id
from portal.model.messages import N_, Message
from portal.model.profiles import InvalidRecord
from portal.model.slices import read_extensions
from portal.model.versions import Record
from portal.registry.editing import edits
from portal.registry.permissions import Forbidden, Refused
from portal.registry.records.resolver import resolve
from portal.registry.signatures import workbench
from portal.registry.signatures.samples import Bench
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.legacy_forms import SHOW_AND_SUBMIT, status_of, typed, uploaded
from portal.views.core.lookups import profile_or_404
from portal.views.core.rate_limits import limit_uploads
from portal.views.core.rendering import render_page
from portal.views.editing.record_form import published

blueprint = Blueprint("workbench", __name__)


@blueprint.route("/workbench", methods=SHOW_AND_SUBMIT)
@requires(Permission.READ, uploads=True)
def page() -> Response:
    profile_or_404(FORMATS.name)
    return _Sitting().answer()


class _Sitting:
    """One request's turn at the bench."""

    def __init__(self) -> None:
        self.given = (request.form or request.args).to_dict()
        self.bench = Bench(current_node(), request.form.get("bench", ""))
        self.errors: dict[str, Message] = {}
        self.rows: dict[int, Row] = {}
        self.findings = workbench.Findings([])

    def answer(self) -> Response:
        status = 200
        try:
            if request.method == "POST" and (saved := self._act(request.form.get("do", ""))):
                return saved
        except Refused as refused:
            self.errors[refused.field], status = refused.message, status_of(refused)
        except InvalidRecord as invalid:
            self.errors |= invalid.problems
        if not self.findings.trials and status != 429:
            self.rows = {}
            self.findings.trials = workbench.examine(current_node(), [], self.bench.samples).trials
        return render_page(
            "signatures/workbench.html",
            max(status, 400) if self.errors else 200,
            sitting=self,
            forms=forms,
            groups=[forms.row_inputs(index) for index in range(forms.row_count(self.given))],
            linked=current_snapshot().living({*self.findings.rivals, *self.findings.captured}),
            unticked=set(request.form.getlist("offered")) - set(request.form.getlist("over")),
        )

    def _act(self, command: str) -> Response | None:
        limit_uploads()
        self.bench.add(uploaded())
        if command == "add" and (count := forms.row_count(self.given)) < forms.MAX_ROWS:
            self.given[f"value-{count}"] = ""
        elif command == "propose":
            proposed = forms.row_values(workbench.proposal(self.bench.samples))
            self.given = {k: v for k, v in self.given.items() if "-" not in k} | proposed
        elif command.startswith("remove:"):
            self.bench.remove(command.removeprefix("remove:"))
        self.rows = forms.read_rows(self.given, self.errors)
        if self.errors:
            return None
        self.findings = workbench.examine(current_node(), [*self.rows.values()], self.bench.samples)
        return self._save() if command == "save" else None

    def _save(self) -> Response:
        node, actor, rows = current_node(), current_actor(), [*self.rows.values()]
        if not actor.may_edit(FORMATS.name):
            raise Forbidden if actor.id else abort(401)
        if not rows:
            raise Refused(N_("Write a sequence first."), "value-0")
        if rows[0].path and not self.findings.container:
            raise Refused(N_("Add a sample, to show what kind of container it is."), "samples")
        if not (typed("format") or typed("name")):
            raise Refused(N_("Name a format to add it to, or a new one."), "name")
        over = list(filter(is_record_id, request.form.getlist("over")))
        extensions = read_extensions(typed("extensions"))
        to = workbench.Destination(_format(typed("format")), typed("name"), extensions, over)
        signature = as_signature(rows, typed("signature_name"), self.findings.container)
        change = workbench.saving(node, signature, to, typed("reason"))
        held = edits.publish(node, actor, change)
        self.bench.clear()
        return published(change.record_id, held)


def _format(identifier: str) -> Record | None:
    if not identifier:
        return None
    found = resolve(current_node(), current_snapshot(), identifier)
    if len(found) != 1 or found[0].collection != FORMATS.name or not found[0].content:
        raise Refused(N_("No record is called “%(name)s”."), "format", name=identifier[:80])
    return found[0]
