"""The form that asks for migration routes. It is sent by GET."""

from collections.abc import Sequence
from typing import Any

from flask_babel import gettext
from flask_babel import lazy_gettext as _l

from portal.forms.core.base import Form
from portal.forms.core.fields import SelectField, StringField, translated_choices
from portal.forms.core.validators import invalid
from portal.model.collections import FORMATS
from portal.model.messages import N_
from portal.model.versions import Record
from portal.model.vocabularies import PATHWAY_ROLES
from portal.planning.policies import policy_names
from portal.registry.editing.links import resolve_link
from portal.registry.node import Node
from portal.store.snapshot import Snapshot

_MAX_NAME_LENGTH = 500
_ROLES = {"": N_("Any role")} | {role: role for role in PATHWAY_ROLES}


class FormatField(StringField):
    """A format's name or PUID in a RouteForm. Validation finds its `record`, or `candidates`."""

    record: Record | None = None
    candidates: Sequence[Record] = ()

    def pre_validate(self, form: Any) -> None:
        text = " ".join(self.data.split())[:_MAX_NAME_LENGTH]
        if not text:
            return

        match = resolve_link(form.node, form.snapshot, text, FORMATS.name)
        living_records = form.snapshot.live_records([match.record_id] if match.record_id else [])
        if living_records:
            (self.record,) = living_records.values()
        elif match.candidates:
            self.candidates = match.candidates
        else:
            raise invalid(N_("No record is called “%(name)s”."), name=text[:80])


class RouteForm(Form):
    """Asks for the migration routes from a format, under one organisation's policy.

    `organisation` lists each policy once, but also accepts any other name for its holder.
    """

    heading = _l("Migration pathways")
    button = _l("Find routes")

    source = FormatField(
        _l("From this format"), description=_l("Type a name or a PUID"), name="from"
    )
    target = FormatField(
        _l("To this format"), description=_l("Leave it empty for anything less risky"), name="to"
    )
    role = SelectField(_l("Role"), validate_choice=False)
    organisation = SelectField(_l("Whose policy"), validate_choice=False)

    def __init__(
        self, formdata: Any, node: Node, snapshot: Snapshot, default_organisation: str
    ) -> None:
        super().__init__(formdata)
        self.node = node
        self.snapshot = snapshot
        self.role.choices = translated_choices(_ROLES)
        organisations = {name: name for name in _other_policy_holders(snapshot)}
        self.organisation.choices = {"": gettext("This node"), **organisations}
        if "organisation" not in formdata:
            self.organisation.data = default_organisation

    @property
    def ambiguous_fields(self) -> list[FormatField]:
        """The fields whose text could mean several formats."""
        return [field for field in (self.source, self.target) if field.candidates]


def _other_policy_holders(snapshot: Snapshot) -> list[str]:
    """The most readable name of each organisation that has a policy, except this node's own."""
    policies = (policy for policy in snapshot.collection("policies") if policy.content)
    names = {list(policy_names(snapshot, policy))[-1] for policy in policies}
    return sorted(names - {snapshot.node})
