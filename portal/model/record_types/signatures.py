"""The signatures that a format carries: external, internal and container."""

from typing import Annotated

from portal.model import vocabularies as terms
from portal.model.fields import (
    Code,
    Group,
    Line,
    Number,
    Text,
    one_of,
    optional,
    repeated,
    required,
)
from portal.model.messages import N_

Position = Annotated[Line, one_of(terms.POSITIONS)]


class ExternalSignature(Group):
    key = ("type", "value")

    type: Annotated[Line, one_of(terms.EXTERNAL_SIGNATURE_TYPES)] = required(N_("Type"))
    value: Code | None = optional(N_("Value"))
    number: Number | None = optional(N_("Publisher’s number"))


class ByteSequence(Group):
    """`max_offset` is relative: the window runs from `offset` to `offset + max_offset`."""

    key = ("position", "value")

    position: Position = required(N_("Position"))
    value: Code = required(N_("Bytes"))
    offset: Number | None = optional(N_("Offset"))
    max_offset: Number | None = optional(N_("Maximum further offset"))
    indirect_location: Number | None = optional(N_("Indirect offset location"))
    indirect_length: Number | None = optional(N_("Indirect offset length"))
    endianness: Annotated[Line, one_of(terms.ENDIANNESS)] | None = optional(N_("Byte order"))
    number: Number | None = optional(N_("Publisher’s number"))


class InternalSignature(Group):
    """Matches when all its sequences do. A format's signatures are alternatives."""

    key = ("number", "name")

    name: Line | None = optional(N_("Name"))
    note: Text | None = optional(N_("Note"))
    sequences: list[ByteSequence] = repeated(N_("Byte sequences"))
    number: Number | None = optional(N_("Publisher’s number"))


class Fragment(Group):
    key = ("position", "value")

    position: Number | None = optional(N_("Position"))
    value: Code = required(N_("Bytes"))
    min_offset: Number | None = optional(N_("Least offset"))
    max_offset: Number | None = optional(N_("Greatest offset"))


class Subsequence(Fragment):
    """As in DROID's files, `max_offset` is absolute, and a missing one sets no bound."""

    left_fragments: list[Fragment] = repeated(N_("Preceded by"))
    right_fragments: list[Fragment] = repeated(N_("Followed by"))


class ContainerSequence(Group):
    key = ("position",)

    position: Position = required(N_("Position"))
    subsequences: list[Subsequence] = repeated(N_("Parts"))


class ContainedFile(Group):
    key = ("path",)

    path: Code = required(N_("Path"))
    sequences: list[ContainerSequence] = repeated(N_("Byte sequences"))


class ContainerSignature(Group):
    """Matches a ZIP or OLE2 file that holds all these paths, with these bytes in them."""

    key = ("number", "name")

    name: Line | None = optional(N_("Name"))
    container: Line = required(N_("Container"))
    files: list[ContainedFile] = repeated(N_("Files"))
    number: Number | None = optional(N_("Publisher’s number"))
