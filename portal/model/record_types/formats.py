"""The format record."""

from typing import Annotated

from portal.model import vocabularies as terms
from portal.model.fields import (
    Code,
    Date,
    Flag,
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
    to,
)
from portal.model.messages import N_, P_
from portal.model.record_types.common import (
    AgentLink,
    DocumentLink,
    GroupLink,
    Identifier,
    Product,
    PropertyLink,
    Tenure,
)
from portal.model.record_types.signatures import (
    ContainerSignature,
    ExternalSignature,
    InternalSignature,
)


class FormatProperty(Group):
    key = ("property",)

    property: PropertyLink = required(N_("Property"), N_("Property of"))
    value_description: Text | None = optional(N_("Value"))
    risk_score: Line | None = optional(N_("Risk score"))
    high_risk: Line | None = optional(N_("High risk"))
    risks: Text | None = optional(N_("Risks"))


class ReferenceFile(Group):
    key = ("name",)

    name: Line = required(N_("Name"))
    description: Text | None = optional(N_("Description"))
    identifiers: list[Identifier] = repeated(N_("Identifiers"))
    documentation: Text | None = optional(N_("Documentation"))
    rights: Text | None = optional(N_("Rights"))
    note: Text | None = optional(N_("Note"))
    number: Number | None = optional(N_("Publisher’s number"))


class Grammar(Group):
    """The format's syntax in a formal notation, such as ABNF or BSDL, given or cited."""

    key = ("notation",)

    notation: Line = required(N_("Notation"))
    text: Code | None = optional(N_("Grammar"))
    document: DocumentLink | None = optional(N_("Document"), N_("Describes"))


class Event(Group):
    """Something that befell the registration outside this registry's own history."""

    key = ("type", "date")

    type: Line = required(N_("Type"))
    date: Date | None = optional(N_("Date"))
    agent: AgentLink | None = optional(P_("person or organisation", "Agent"))
    note: Text | None = optional(N_("Note"))


class Format(Product):
    genres: list[Annotated[Line, one_of(terms.GENRES)]] = repeated(
        P_("kind of content, such as image or audio", "Genre")
    )
    disclosure: Annotated[Line, one_of(terms.DISCLOSURES)] | None = optional(
        P_("how public a specification is", "Disclosure")
    )
    orientation: Annotated[Line, one_of(terms.ORIENTATIONS)] | None = optional(
        P_("binary or text", "Orientation")
    )
    byte_orders: list[Annotated[Line, one_of(terms.BYTE_ORDERS)]] = repeated(N_("Byte order"))
    environment: Text | None = optional(N_("Technical environment"))
    risk: Risk | None = optional(N_("Risk"))
    risk_note: Text | None = optional(N_("Note on risk"))
    authors: list[AgentLink] = repeated(N_("Authors"), N_("Author of"))
    owners: list[Tenure] = repeated(N_("Owners"), N_("Owner of"))
    maintainers: list[Tenure] = repeated(N_("Maintenance agencies"), N_("Maintainer of"))
    rights_holders: list[Tenure] = repeated(N_("Rights holders"), N_("Holds rights in"))
    external_signatures: list[ExternalSignature] = repeated(N_("External signatures"))
    internal_signatures: list[InternalSignature] = repeated(N_("Internal signatures"))
    container_signatures: list[ContainerSignature] = repeated(N_("Container signatures"))
    compressions: list[Annotated[Link, to("compressions")]] = repeated(
        N_("Compression"), N_("Used by")
    )
    encodings: list[Annotated[Link, to("encodings")]] = repeated(
        N_("Character encodings"), N_("Used by")
    )
    properties: list[FormatProperty] = repeated(N_("Properties"))
    groups: list[GroupLink] = repeated(N_("Groups"), N_("Members"))
    grammars: list[Grammar] = repeated(N_("Grammars"))
    reference_files: list[ReferenceFile] = repeated(N_("Reference files"))
    source: AgentLink | None = optional(N_("Source"), N_("Source of"))
    source_name: Line | None = optional(N_("Name of the source"))
    source_date: Date | None = optional(N_("Source date"))
    source_description: Text | None = optional(N_("Source description"))
    last_updated: Date | None = optional(N_("Last updated by the publisher"))
    events: list[Event] = repeated(N_("Provenance events"))
    gdfr__lacks_text: Flag | None = optional(N_("Its publisher’s text has not been imported"))
