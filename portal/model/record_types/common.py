"""Fields that several collections share."""

from typing import Annotated, Self

from pydantic import model_validator

from portal.model import vocabularies as terms
from portal.model.dates import first_day, last_day
from portal.model.fields import (
    Code,
    Date,
    Flag,
    Group,
    Language,
    Line,
    Link,
    Number,
    Text,
    Web,
    one_of,
    optional,
    repeated,
    required,
    to,
)
from portal.model.messages import N_, P_, ValidationError
from portal.model.record_types import entry_parts as parts

AgentLink = Annotated[Link, to("agents")]
DocumentLink = Annotated[Link, to("documents")]
FormatLink = Annotated[Link, to("formats")]
GroupLink = Annotated[Link, to("groups")]
PropertyLink = Annotated[Link, to("properties")]
ToolLink = Annotated[Link, to("tools")]


class Identifier(Group):
    key = ("type", "value")

    type: Annotated[Line, one_of(terms.IDENTIFIER_TYPES)] = required(N_("Type"))
    value: Code | None = optional(N_("Identifier"))
    canonical: Flag | None = optional(N_("Canonical"))


class Tenure(Group):
    """An agent's part in something over a span of time, either end of which may be open."""

    key = ("agent", "start")

    agent: AgentLink = required(P_("person or organisation", "Agent"))
    start: Date | None = optional(N_("From"))
    end: Date | None = optional(N_("Until"))

    @model_validator(mode="after")
    def _check_date_order(self) -> Self:
        if self.start and self.end and last_day(self.end) < first_day(self.start):
            raise ValidationError(N_("The second date must be the same as the first, or later."))
        return self


class Relationship(Group):
    """Points at a record, at an entry of another registry, or at a publisher's number."""

    key = ("type", "target", "uri", "target_number")

    type: Annotated[Line, one_of(terms.RELATIONSHIP_TYPES)] = required(N_("Relationship"))
    target: Link | None = optional(N_("Record"))
    uri: Web | None = optional(N_("Address in another registry"))
    registry: Line | None = optional(N_("Registry"))
    target_number: Number | None = optional(N_("Publisher’s number"))
    target_name: Line | None = optional(N_("Name"))
    target_version: Line | None = optional(N_("Version"))
    note: Text | None = optional(N_("Note"))

    @model_validator(mode="after")
    def _check_has_target(self) -> Self:
        if not (self.target or self.uri or self.target_number is not None):
            raise ValidationError(N_("Choose a record, or give an address in another registry."))
        return self


class BaseRecord(Group):
    """What every record has. Its text is in English unless `language` says otherwise."""

    name: Line = required(N_("Name"))
    aliases: list[Line] = repeated(N_("Other names"))
    identifiers: list[Identifier] = repeated(N_("Identifiers"))
    description: Text | None = optional(N_("Description"))
    note: Text | None = optional(N_("Note"))
    language: Language | None = optional(N_("Language code"))
    translations: list[parts.Translation] = repeated(N_("Translations"))
    reserved: Flag | None = optional(N_("Reserved"))
    number: Number | None = optional(N_("Publisher’s number"))
    classifications: list[parts.Classification] = repeated(N_("Classification"))
    stability: Annotated[Line, one_of(terms.STABILITIES)] | None = optional(N_("Stability"))
    fee_status: Annotated[Line, one_of(terms.FEE_STATUSES)] | None = optional(N_("Fee status"))
    expires: Date | None = optional(N_("Registration expires"))
    responsible: AgentLink | None = optional(N_("Responsible organisation"), N_("Responsible for"))
    contacts: list[parts.Contact] = repeated(N_("Contacts"))
    associations: list[parts.Association] = repeated(N_("Associations"))
    context_names: list[parts.ContextName] = repeated(N_("Names in other contexts"))
    related_data: list[parts.RelatedData] = repeated(N_("Related data"))
    credits: list[parts.Credit] = repeated(N_("Production credits"))
    statements: list[parts.ExtraStatement] = repeated(N_("Further statements"))

    @model_validator(mode="after")
    def _check_canonical_identifiers(self) -> Self:
        if sum(1 for identifier in self.identifiers if identifier.canonical) > 1:
            raise ValidationError(N_("Only one identifier can be canonical."))
        return self


class Product(BaseRecord):
    """Something that is developed, released, supported and one day withdrawn.

    The status `Withdrawn` with no `withdrawn` date means that support ended on an unknown date.
    """

    version: Line | None = optional(N_("Version"))
    families: list[Line] = repeated(N_("Families"))
    status: Annotated[Line, one_of(terms.STATUSES)] | None = optional(N_("Status"))
    released: Date | None = optional(N_("Released"))
    withdrawn: Date | None = optional(N_("Supported until"))
    developers: list[AgentLink] = repeated(N_("Developed by"), N_("Developer of"))
    supporters: list[AgentLink] = repeated(N_("Supported by"), N_("Supporter of"))
    documents: list[DocumentLink] = repeated(N_("Documents"), N_("Describes"))
    documentation: Text | None = optional(N_("Documentation"))
    rights: Text | None = optional(N_("Rights"))
    relationships: list[Relationship] = repeated(N_("Relationships"))
