"""What other registries say, and what editors decide about their links to formats."""

from typing import Annotated

from portal.model import vocabularies as terms
from portal.model.fields import Flag, Line, Link, Number, one_of, optional, repeated, required, to
from portal.model.messages import N_, P_
from portal.model.record_types.common import BaseRecord, FormatLink
from portal.model.record_types.signatures import ExternalSignature, InternalSignature

EntryLink = Annotated[Link, to("entries")]


class Magic(InternalSignature):
    """Has a `priority` of its own only where that is lower than its entry's."""

    priority: Number | None = optional(N_("Priority of the magic"))


class OtherEntry(BaseRecord):
    """One entry of another registry.

    Its media types, Wikidata item and web pages are `identifiers`, but the PUIDs that it cites are
    `formats`. Its magic is written as PRONOM's signatures are. Where several entries' magic
    matches, the highest `priority` wins.
    """

    kind: Annotated[Line, one_of(terms.ENTRY_KINDS)] = required(N_("Type"))
    category: Line | None = optional(N_("Category"))
    status: Annotated[Line, one_of(terms.STATUSES)] | None = optional(N_("Status"))
    alias_types: list[Line] = repeated(N_("Other spellings of the media type"))
    parent_types: list[Line] = repeated(N_("Is subtype of"))
    replacement_types: list[Line] = repeated(N_("Is replaced by"))
    external_signatures: list[ExternalSignature] = repeated(N_("External signatures"))
    file_names: list[Line] = repeated(N_("File names"))
    internal_signatures: list[Magic] = repeated(P_("bytes that identify a file", "Magic"))
    priority: Number | None = optional(N_("Priority of the magic"))
    has_other_magic: Flag | None = optional(N_("Has more magic than a signature can express"))
    formats: list[FormatLink] = repeated(N_("Formats"), N_("Entries of other registries"))
    assessments: list[Annotated[Link, to("assessments")]] = repeated(
        N_("Assessments"), N_("Entries of other registries")
    )
    reads: list[EntryLink] = repeated(N_("Reads"), N_("Read by"))
    writes: list[EntryLink] = repeated(N_("Writes"), N_("Written by"))


class LinkDecision(BaseRecord):
    """An editor's word on an inferred link. Being a record of its own, it outlasts updates."""

    format: FormatLink = required(N_("Format"), N_("Decisions on links"))
    entry: EntryLink = required(N_("Entry of another registry"), N_("Decisions on links"))
    verdict: Annotated[Line, one_of(terms.VERDICTS)] = required(N_("Decision"))
