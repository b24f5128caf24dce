"""Who and what the other records cite: agents, documents, objects and publishers' releases."""

from typing import Annotated, Self

from pydantic import model_validator

from portal.model import vocabularies as terms
from portal.model.fields import (
    Code,
    Date,
    Flag,
    Group,
    Hash,
    Line,
    Link,
    Number,
    Text,
    Web,
    one_of,
    optional,
    repeated,
    required,
)
from portal.model.messages import N_, P_, ValidationError
from portal.model.record_types.common import AgentLink, BaseRecord, FormatLink


class Agent(BaseRecord):
    type: Annotated[Line, one_of(terms.AGENT_TYPES)] | None = optional(N_("Type"))
    person: Line | None = optional(N_("Person or department"))
    organisation: Line | None = optional(N_("Organisation"))
    address: Text | None = optional(N_("Address"))
    country: Line | None = optional(N_("Country"))
    website: Web | None = optional(N_("Website"))
    support_website: Web | None = optional(N_("Support website"))
    contact: Code | None = optional(N_("Contact"))
    telephone: Code | None = optional(N_("Telephone"))
    submitter: Flag | None = optional(N_("Approved as a submitter"))
    source_name: Line | None = optional(N_("Name of the source"))
    source_date: Date | None = optional(N_("Source date"))


class Copy(Group):
    """A deposited file. A closed one becomes public on `opens_on` or on `triggered_on`."""

    key = ("sha256",)

    name: Line = required(N_("File name"))
    sha256: Hash = required(N_("SHA-256"))
    size: Number = required(P_("size of a file", "Bytes"))
    access: Annotated[Line, one_of(terms.ACCESS)] = required(
        P_("who may read a document", "Access")
    )
    opens_on: Date | None = optional(N_("Becomes public on"))
    trigger_event: Line | None = optional(N_("Becomes public when"))
    triggered_on: Date | None = optional(N_("That happened on"))

    @model_validator(mode="after")
    def _check_escrow_ends(self) -> Self:
        if self.access == terms.ESCROW and not (self.opens_on or self.trigger_event):
            raise ValidationError(N_("Give the date or the event that ends the escrow."))
        return self


class Document(BaseRecord):
    citation: Text | None = optional(N_("Citation"))
    canonicity: Annotated[Line, one_of(terms.CANONICITY)] | None = optional(N_("Standing"))
    authors: list[AgentLink] = repeated(N_("Authors"), N_("Author of"))
    publishers: list[AgentLink] = repeated(N_("Publishers"), N_("Publisher of"))
    published: Date | None = optional(N_("Published"))
    access: Annotated[Line, one_of(terms.ACCESS)] | None = optional(
        P_("who may read a document", "Access")
    )
    access_note: Text | None = optional(N_("Note on access"))
    copies: list[Copy] = repeated(N_("Deposited copies"))
    rights: Text | None = optional(N_("Rights"))


class RegisteredObject(BaseRecord):
    """Something that an archive depends on, such as a schema: deposited, or only pointed to."""

    type: Line | None = optional(N_("Type"))
    version: Line | None = optional(N_("Version"))
    format: FormatLink | None = optional(N_("Format"), N_("Objects"))
    location: Web | None = optional(P_("web address", "Location"))
    file_type: Line | None = optional(N_("File type"))
    copies: list[Copy] = repeated(N_("Deposited copies"))


class ChangeNote(Group):
    key = ("type", "subject", "text")

    type: Annotated[Line, one_of(terms.CHANGE_TYPES)] = required(N_("Type"))
    subject: Link | None = optional(N_("Record"))
    text: Text | None = optional(N_("Note"))


class Release(BaseRecord):
    """A publisher's release. Its notes live here, so that they add no version to their subjects.

    Only a release whose facts came from the starter says which older one its texts are from.
    """

    release: Number | None = optional(N_("Release"))
    published: Date | None = optional(N_("Published"))
    newest_update: Date | None = optional(N_("Newest update"))
    container_version: Number | None = optional(N_("Version of the container signatures"))
    container_date: Date | None = optional(N_("Date of the container signatures"))
    changes: list[ChangeNote] = repeated(N_("Change notes"))
    gdfr__text_release: Number | None = optional(N_("Release of the descriptions"))
    gdfr__text_date: Date | None = optional(N_("Date of the descriptions"))
