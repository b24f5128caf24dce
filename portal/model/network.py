"""Records about the registry itself: its nodes and its collections."""

from typing import Annotated

from portal.model import vocabularies as terms
from portal.model.common import AgentLink, Entry
from portal.model.fields import (
    Code,
    Flag,
    Group,
    Line,
    Number,
    Web,
    one_of,
    optional,
    repeated,
    required,
)
from portal.model.wording import N_


class NodeRegistration(Entry):
    url: Web | None = optional(N_("Website"))
    fingerprint: Code = required(N_("Key fingerprint"))
    mode: Annotated[Line, one_of(terms.NODE_MODES)] | None = optional(N_("Mode"))
    operator: AgentLink | None = optional(N_("Operated by"), N_("Nodes"))


class FieldDefinition(Group):
    key = ("name",)

    name: Code = required(N_("Name"))
    label: Line = required(N_("Label"))
    kind: Line = required(N_("Type"))
    repeats: Flag | None = optional(N_("Repeats"))
    searched: Flag | None = optional(N_("Searched"))
    faceted: Flag | None = optional(N_("Used as a filter"))


class CollectionDefinition(Entry):
    fields: list[FieldDefinition] = repeated(N_("Fields"))
    versions_kept: Number | None = optional(N_("Versions kept"))
