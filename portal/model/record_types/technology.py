"""What formats are made with, read by and kept on."""

from typing import Annotated

from portal.model import vocabularies as terms
from portal.model.fields import (
    Group,
    Line,
    Link,
    Text,
    Web,
    one_of,
    optional,
    repeated,
    required,
    to,
)
from portal.model.messages import N_
from portal.model.record_types.common import (
    AgentLink,
    BaseRecord,
    FormatLink,
    GroupLink,
    Product,
    PropertyLink,
    ToolLink,
)
from portal.model.record_types.entry_parts import Setting


class Capability(Group):
    key = ("role", "format")

    role: Annotated[Line, one_of(terms.SOFTWARE_ROLES)] = required(N_("Role"))
    format: FormatLink = required(N_("Format"))


class Software(Product):
    types: list[Line] = repeated(N_("Type"))
    vendors: list[AgentLink] = repeated(N_("Vendor"), N_("Vendor of"))
    licence: Line | None = optional(N_("Licence"))
    website: Web | None = optional(N_("Website"))
    capabilities: list[Capability] = repeated(N_("Formats"), N_("Software"))


class Tool(BaseRecord):
    """One use of a piece of software, such as a validator's PDF module."""

    software: Annotated[Link, to("software")] | None = optional(N_("Software"), N_("Tools"))
    implementation: Text | None = optional(N_("Implementation"))
    purposes: list[Capability] = repeated(N_("Purposes"), N_("Tools"))
    parameters: list[Setting] = repeated(N_("Parameters"))
    extracts: list[PropertyLink] = repeated(N_("Extracts"), N_("Extracted by"))


class Validation(Group):
    """A property to compare before and after a migration."""

    key = ("source_property", "target_property")

    source_property: PropertyLink = required(N_("Property before"), N_("Compared in"))
    target_property: PropertyLink = required(N_("Property after"), N_("Compared in"))


class Pathway(BaseRecord):
    source_format: FormatLink = required(N_("Source format"), N_("Pathways from here"))
    target_format: FormatLink | None = optional(N_("Target format"), N_("Pathways to here"))
    target_group: GroupLink | None = optional(N_("Target group"), N_("Pathways to here"))
    tool: ToolLink | None = optional(N_("Tool"), N_("Pathways"))
    lossiness: Annotated[Line, one_of(terms.LOSSINESS)] | None = optional(N_("Lossiness"))
    named_tools: Text | None = optional(N_("Tools that its source names"))
    basis: Link | None = optional(N_("Source"), N_("Pathways"))
    validations: list[Validation] = repeated(N_("Validation"))
    gdfr__role: Annotated[Line, one_of(terms.PATHWAY_ROLES)] | None = optional(N_("Role"))


class Compression(Product):
    lossiness: Annotated[Line, one_of(terms.LOSSINESS)] | None = optional(N_("Lossiness"))


class Encoding(Product):
    code_page: Line | None = optional(N_("Code page"))
    code_unit_width: Line | None = optional(N_("Code unit width"))
    form_width: Line | None = optional(N_("Encoding form width"))


class Hardware(Product):
    types: list[Line] = repeated(N_("Type"))
    vendors: list[AgentLink] = repeated(N_("Vendor"), N_("Vendor of"))
    media: list[Annotated[Link, to("media")]] = repeated(N_("Storage media"), N_("Used by"))


class Medium(Product):
    types: list[Line] = repeated(N_("Type"))
    capacity: Line | None = optional(N_("Capacity"))


class Property(BaseRecord):
    type: Annotated[Line, one_of(terms.PROPERTY_TYPES)] | None = optional(N_("Type"))


class RecordGroup(BaseRecord):
    """A group of properties or of formats. A format may also name its groups itself."""

    type: Annotated[Line, one_of(terms.GROUP_TYPES)] = required(N_("Type"))
    formats: list[FormatLink] = repeated(N_("Formats"), N_("Groups"))
    properties: list[PropertyLink] = repeated(N_("Properties"), N_("Groups"))
    property_group: GroupLink | None = optional(N_("Property group"), N_("Groups"))
