"""What an organisation says about other records. Each is a record that points at its subject."""

from typing import Annotated

from pydantic import Field

from portal.model import vocabularies as terms
from portal.model.common import AgentLink, Classification, Entry, Setting
from portal.model.fields import (
    Code,
    Date,
    Group,
    Line,
    Link,
    Number,
    Risk,
    Text,
    one_of,
    optional,
    repeated,
    required,
)
from portal.model.wording import N_

MAX_EXPERT_DAYS = 90


class Factor(Group):
    key = ("name",)

    name: Annotated[Line, one_of(terms.SUSTAINABILITY_FACTORS)] = required(N_("Factor"))
    value: Text | None = optional(N_("Value"))


class Assessment(Entry):
    """`notation` names the method whose terms `factors` uses. A higher `risk` is riskier."""

    subjects: list[Link] = repeated(N_("About"), N_("Assessments"))
    author: AgentLink | None = optional(N_("Author"), N_("Author of"))
    date: Date | None = optional(N_("Date"))
    notation: Line | None = optional(N_("Notation"))
    risk: Risk | None = optional(N_("Risk"))
    level: Annotated[Line, one_of(terms.RISK_LEVELS)] | None = optional(N_("Risk level"))
    factors: list[Factor] = repeated(N_("Factors"))
    action: Text | None = optional(N_("Recommended action"))


class FieldChange(Group):
    key = ("field",)

    field: Code = required(N_("Field"))
    old: Code | None = optional(N_("Old value, as JSON"))
    value: Code | None = optional(N_("New value, as JSON"))


class Amendment(Entry):
    subject: Link = required(N_("About"), N_("Amendments"))
    author: AgentLink | None = optional(N_("Author"), N_("Author of"))
    base: Code = required(N_("Hash of the amended version"))
    changes: list[FieldChange] = repeated(N_("Changes"))


class Annotation(Entry):
    subject: Link = required(N_("About"), N_("Annotations"))
    author: AgentLink | None = optional(N_("Author"), N_("Author of"))
    type: Annotated[Line, one_of(terms.ANNOTATION_TYPES)] = required(N_("Type"))
    classifications: list[Classification] = repeated(N_("Classification"))
    state: Code | None = optional(N_("Hash of the version"))


class Expertise(Entry):
    """Others' changes to these records go first to the organisation that made this one."""

    subjects: list[Link] = repeated(N_("Records"), N_("Experts"))
    collection: Code | None = optional(N_("Collection"))
    genres: list[Annotated[Line, one_of(terms.GENRES)]] = repeated(N_("Genre"))
    families: list[Line] = repeated(N_("Families"))
    days: Annotated[Number, Field(le=MAX_EXPERT_DAYS)] | None = optional(N_("Days to answer"))


class Policy(Entry):
    organisation: AgentLink | None = optional(N_("Organisation"), N_("Policies"))
    subjects: list[Link] = repeated(N_("About"), N_("Policies"))
    settings: list[Setting] = repeated(N_("Settings"))


class SchemeClass(Group):
    key = ("code",)

    code: Line = required(N_("Class"))
    name: Line | None = optional(N_("Name"))
    parent: Line | None = optional(N_("Broader class"))
    description: Text | None = optional(N_("Description"))
    priority: Number | None = optional(N_("Priority"))


class Scheme(Entry):
    classes: list[SchemeClass] = repeated(N_("Classes"))


class Package(Entry):
    members: list[Link] = repeated(N_("Members"), N_("Packages"))
