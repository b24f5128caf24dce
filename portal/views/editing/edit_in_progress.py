"""An edit as it travels between the pages of the record form, and where it starts from."""

from dataclasses import dataclass

from flask import abort, request
from werkzeug.datastructures import MultiDict

from portal.forms.editing.reason import ReasonForm
from portal.forms.editing.record import RecordForm
from portal.model.profiles import Profile
from portal.model.versions import Record
from portal.registry.review import proposals
from portal.registry.review.proposals import Proposal
from portal.registry.signatures.from_entry import format_from, reason_for
from portal.views.core.context import current_actor, current_node, current_snapshot
from portal.views.core.lookups import entry_or_404, version_or_404
from portal.views.review.authors import is_mine


@dataclass(frozen=True)
class Edit:
    """For a new record, `head` is None and `base_key` is empty.

    `proposal` is the one that its author revises, or the suggestion that its reviewer alters.
    """

    head: Record | None
    record_id: str
    base_key: str
    form: RecordForm
    reason_form: ReasonForm
    is_suggestion: bool
    is_draft: bool
    proposal: Proposal | None

    @property
    def errors(self) -> list[object]:
        """The errors of both forms."""
        return [*self.form.errors.values(), *self.reason_form.errors.values()]

    @property
    def alters_suggestion(self) -> bool:
        return bool(self.proposal and not self.is_suggestion and _may_alter(self.proposal))

    @property
    def hidden_inputs(self) -> list[tuple[str, str]]:
        inputs = [("record_id", self.record_id), ("base", self.base_key)]
        return [*inputs, ("proposal", self.proposal.id)] if self.proposal else inputs

    @property
    def inputs(self) -> list[tuple[str, str]]:
        """The names and values that carry the edit to its next page, or into a draft."""
        return [*self.hidden_inputs, *self.reason_form.data.items(), *self.form.pairs]


def load_edit(profile: Profile, head: Record | None, *, is_suggestion: bool) -> Edit:
    """Fill the forms from what was posted, a proposal, an entry or a draft, or else the record."""
    form_data: MultiDict[str, str] = request.form
    if not form_data and "proposal" in request.args:
        proposal = _find_proposal(request.args["proposal"], profile, head) or abort(404)
        return _edit_of_proposal(profile, head, proposal, is_suggestion=is_suggestion)

    if not form_data and not head and profile.name == "formats" and "entry" in request.args:
        return _edit_from_entry(profile, request.args["entry"], is_suggestion=is_suggestion)

    if not form_data and not is_suggestion:
        form_data = _load_draft(head)
        if head and not form_data and (declined := _declined_draft(head)):
            return _edit_of_proposal(profile, head, declined, is_suggestion=False)
    return _build_edit(profile, head, form_data, is_suggestion=is_suggestion)


def _build_edit(
    profile: Profile, head: Record | None, form_data: MultiDict[str, str], *, is_suggestion: bool
) -> Edit:
    node = current_node()
    record_id = form_data.get("record_id", "")
    base_key = form_data.get("base", "")
    base_content = {}
    if head:
        base = version_or_404(head.id, base_key or head.key)
        record_id = head.id
        base_key = base.key
        base_content = base.content
    elif not node.is_minted(record_id):
        record_id = node.new_id()
        base_key = ""

    form = RecordForm(node, current_snapshot(), profile, base_content)
    if form_data:
        form.read(form_data.to_dict(flat=False))
    proposal = _find_proposal(form_data.get("proposal", ""), profile, head)
    is_draft = bool(form_data) and request.method == "GET" and not is_suggestion
    is_draft = is_draft and (proposal is None or proposal.is_declined_draft)
    reason_form = ReasonForm(form_data, is_suggestion=is_suggestion)
    return Edit(head, record_id, base_key, form, reason_form, is_suggestion, is_draft, proposal)


def _edit_of_proposal(
    profile: Profile, head: Record | None, proposal: Proposal, *, is_suggestion: bool
) -> Edit:
    change = proposal.change
    values = {"record_id": change.record_id, "base": change.base, "proposal": proposal.id}
    if is_suggestion or not _may_alter(proposal):  # a reviewer gives a reason of their own
        values |= {"reason": change.reason, "suggester": proposal.actor.name}
    edit = _build_edit(profile, head, MultiDict(values), is_suggestion=is_suggestion)
    edit.form.show(change.content or {}, change.companions)
    return edit


def _edit_from_entry(profile: Profile, entry_id: str, *, is_suggestion: bool) -> Edit:
    entry = entry_or_404(entry_id)
    edit = _build_edit(profile, None, MultiDict(), is_suggestion=is_suggestion)
    edit.form.show(format_from(entry), ())
    edit.reason_form.reason.data = reason_for(entry)
    return edit


def _find_proposal(proposal_id: str, profile: Profile, head: Record | None) -> Proposal | None:
    """Find a proposal about this record that the person may revise or alter."""
    if not proposal_id.isalnum():
        return None
    for proposal in proposals.find_proposals(
        current_node(), id=proposal_id, collection=profile.name
    ):
        if not proposal.may_be_revised or proposal.change.content is None:
            continue
        is_this_record = proposal.record_id == head.id if head else not proposal.change.base
        if is_this_record and (is_mine(proposal) or _may_alter(proposal)):
            return proposal
    return None


def _may_alter(proposal: Proposal) -> bool:
    may_decide = proposal.may_be_decided_by(current_actor(), current_node().name)
    return may_decide and proposal.kind == proposals.SUGGESTION


def _declined_draft(head: Record) -> Proposal | None:
    declined = proposals.declined_drafts(current_node(), current_actor(), record_id=head.id)
    return next((proposal for proposal in reversed(declined) if proposal.change.content), None)


def _load_draft(head: Record | None) -> MultiDict[str, str]:
    """The editor's draft of this record, or of the new one that `?draft=` names. Often empty."""
    node = current_node()
    record_id = head.id if head else request.args.get("draft", "")
    if not head and not node.is_minted(record_id):
        return MultiDict()

    drafts = proposals.find_proposals(
        node, kind=proposals.DRAFT, account=current_actor().id, record_id=record_id
    )
    return MultiDict(drafts[0].data) if drafts else MultiDict()
