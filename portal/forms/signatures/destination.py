"""The part of the workbench's form that says where a signature is saved."""

from typing import Any

from flask_babel import lazy_gettext as _l

from portal.forms.core.base import Form
from portal.forms.core.fields import StringField, reason_field
from portal.forms.core.validators import MaxLength, as_field_error, check_length, invalid
from portal.model.fields import MAX_LINE
from portal.model.identifiers import is_record_id
from portal.model.messages import N_
from portal.model.slices import read_extensions
from portal.model.versions import Record
from portal.registry.node import Node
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
    signature_name = StringField(_l("Name of the signature"), [MaxLength(MAX_LINE)])
    reason = reason_field()

    def __init__(self, formdata: Any, node: Node, snapshot: Snapshot) -> None:
        super().__init__(formdata)
        self._node = node
        self._snapshot = snapshot
        self._head: Record | None = None
        self._ticked_ids = list(filter(is_record_id, formdata.getlist("over")))
        self.unticked_ids = set(formdata.getlist("offered")) - set(self._ticked_ids)
        self.is_binary = False

    def validate_format(self, field: StringField) -> None:
        if not field.data:
            return
        with as_field_error(self):
            self._head = workbench.find_format(self._node, self._snapshot, field.data)
            if self.is_binary:
                workbench.check_takes_binary_signature(self._head.content)

    def validate_name(self, field: StringField) -> None:
        if self.format.data:
            return
        if not field.data:
            raise invalid(N_("Name a format to add it to, or a new one."))
        check_length(field.data, MAX_LINE)

    def to_destination(self) -> workbench.Destination:
        extensions = read_extensions(self.extensions.data)
        return workbench.Destination(self._head, self.name.data, extensions, self._ticked_ids)
