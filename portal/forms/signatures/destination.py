"""The part of the workbench's form that says where a signature is saved."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from flask_babel import lazy_gettext as _l

from portal.forms.core.base import Form
from portal.forms.core.fields import StringField, reason_field
from portal.forms.core.validators import MaxLength, as_field_error, check_length, invalid
from portal.forms.signatures.entry_draft import EntryDraft
from portal.model.fields import MAX_LINE
from portal.model.messages import N_
from portal.model.slices import read_extensions, read_media_types
from portal.model.versions import Record
from portal.registry.node import Node
from portal.registry.permissions import Refused
from portal.registry.signatures import workbench
from portal.store.snapshot import Snapshot


class DestinationForm(Form):
    """Set `is_binary` before validation, since not every format can take a binary signature.

    The page also has a ticked box, `over`, for each format that the signature could have priority
    over. It lists them in `offered` too, to tell a box that was cleared from one that is new.
    """

    format = StringField(
        _l("Add it to this format"), description=_l("Its PUID or id. Leave empty for a new format.")
    )
    name = StringField(_l("Name of the new format"))
    extensions = StringField(_l("Extensions"))
    media_types = StringField(_l("Media types"))
    signature_name = StringField(_l("Name of the signature"), [MaxLength(MAX_LINE)])
    reason = reason_field()

    def __init__(
        self, formdata: Any, node: Node, snapshot: Snapshot, entry: Record | None = None
    ) -> None:
        super().__init__(formdata)
        self.draft = EntryDraft(entry, formdata) if entry else None
        self._node = node
        self._snapshot = snapshot
        self.offered_ids = set(formdata.getlist("offered"))
        self.unticked_ids = self.offered_ids - set(formdata.getlist("over"))
        self.is_binary = False

    def validate_format(self, field: StringField) -> None:
        if not field.data:
            return
        with as_field_error(self):
            head = workbench.find_format(self._node, self._snapshot, field.data)
            if self.is_binary:
                workbench.check_takes_binary_signature(head.content)

    def validate_name(self, field: StringField) -> None:
        if self.format.data:
            return
        if not field.data:
            raise invalid(N_("Name a format to add it to, or a new one."))
        check_length(field.data, MAX_LINE)

    def to_destination(self, rival_ids: Sequence[str]) -> workbench.Destination:
        """Return the destination so far, with priority over the rivals that are not unticked.

        A format that cannot be found counts as a new one, until validation refuses it.
        """
        head = None
        if self.format.data:
            with suppress(Refused):
                head = workbench.find_format(self._node, self._snapshot, self.format.data)
        extensions = read_extensions(self.extensions.data)
        priority_over = [rival_id for rival_id in rival_ids if rival_id not in self.unticked_ids]
        return workbench.Destination(
            head,
            self.name.data,
            extensions,
            priority_over,
            read_media_types(self.media_types.data),
            entry=self.draft.entry if self.draft else None,
            alternatives=self.draft.kept if self.draft else (),
        )
