"""The part of the workbench's form that comes from an entry of another registry."""

from werkzeug.datastructures import MultiDict

from portal.forms.signatures.sequence import MAX_SEQUENCES
from portal.model import facts
from portal.model.versions import Record
from portal.registry.signatures.from_entry import (
    DraftSignature,
    draft_signatures,
    format_from,
    reason_for,
)


class EntryDraft:
    """The signature numbered `magic` is the one being edited, or else the strongest.

    The entry's other signatures are `alternatives`, each with a box named `also`.
    """

    def __init__(self, entry: Record, formdata: MultiDict[str, str]) -> None:
        self.entry = entry
        drafts = draft_signatures(entry)
        editable = [draft for draft in drafts if len(draft.rows) <= MAX_SEQUENCES]
        asked_for = [draft for draft in editable if str(draft.number) == formdata.get("magic")]
        self.edited = max(asked_for or editable, key=lambda draft: draft.bits, default=None)
        self.alternatives = [draft for draft in drafts if draft is not self.edited]
        self._ticked = set(formdata.getlist("also"))

    @property
    def kept(self) -> list[DraftSignature]:
        """The alternatives that are saved as well."""
        return [draft for draft in self.alternatives if str(draft.number) in self._ticked]

    def first_values(self) -> MultiDict[str, str]:
        """Return what the form holds when it opens. Weak alternatives are not ticked."""
        content = format_from(self.entry)
        values: MultiDict[str, str] = MultiDict()
        values["name"] = content["name"]
        values["extensions"] = ", ".join(facts.extensions(content))
        values["media_types"] = ", ".join(facts.media_types(content))
        values["reason"] = reason_for(self.entry)
        if self.edited:
            values["magic"] = str(self.edited.number)
            values["signature_name"] = self.edited.name
            for index, row in enumerate(self.edited.rows):
                for name, value in row._asdict().items():
                    values[f"{name}-{index}"] = str(value)
        strong = (draft for draft in self.alternatives if not draft.is_weak)
        values.setlist("also", [str(draft.number) for draft in strong])
        return values
