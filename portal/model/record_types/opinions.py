"""What an organisation says about other records. Each is a record that points at its subject."""

from typing import Annotated

from pydantic import Field

from portal.model import vocabularies as terms
from portal.model.fields import (
    Code,
    Flag,
    Group,
    Line,
    Link,
    Number,
    one_of,
    optional,
    repeated,
    required,
)
from portal.model.messages import N_, P_
from portal.model.record_types.common import AgentLink, BaseRecord

MAX_EXPERT_DAYS = 90


class FieldChange(Group):
    key = ("field",)

    field: Code = required(N_("Field"))
    old: Code | None = optional(N_("Old value, as JSON"))
    value: Code | None = optional(N_("New value, as JSON"))


class Amendment(BaseRecord):
    """`changes` start from the record itself, so that any node can read them.

    An override starts from what other nodes' amendments made of a field, and takes the place of
    that field's change where such amendments lie beneath.
    """

    subject: Link = required(P_("the record that this one concerns", "About"), N_("Amendments"))
    author: AgentLink | None = optional(N_("Author"), N_("Author of"))
    base: Code = required(N_("Hash of the amended version"))
    changes: list[FieldChange] = repeated(N_("Changes"))
    gdfr__overrides: list[FieldChange] = repeated(N_("Changes to other nodes’ amendments"))
    gdfr__layered: Flag | None = optional(N_("Laid over other nodes’ amendments"))


class Annotation(BaseRecord):
    """Its classifications, context names, translations and credits are about its subject."""

    subject: Link = required(P_("the record that this one concerns", "About"), N_("Annotations"))
    author: AgentLink | None = optional(N_("Author"), N_("Author of"))
    type: Annotated[Line, one_of(terms.ANNOTATION_TYPES)] = required(N_("Type"))
    state: Code | None = optional(N_("Hash of the version"))


class Expertise(BaseRecord):
    """Others' changes to these records go first to the organisation that made this one."""

    subjects: list[Link] = repeated(N_("Records"), N_("Experts"))
    collection: Code | None = optional(N_("Collection"))
    genres: list[Annotated[Line, one_of(terms.GENRES)]] = repeated(
        P_("kind of content, such as image or audio", "Genre")
    )
    families: list[Line] = repeated(N_("Families"))
    days: Annotated[Number, Field(le=MAX_EXPERT_DAYS)] | None = optional(N_("Days to answer"))


class Package(BaseRecord):
    members: list[Link] = repeated(N_("Members"), N_("Packages"))
