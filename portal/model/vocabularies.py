"""The terms of each field that has a fixed choice, in PRONOM's wording where PRONOM has one.

A term outside its vocabulary is kept as given, so that a publisher's new term loses nothing.
"""

from collections.abc import Collection

from portal.model.messages import N_, P_

PUID = N_("PUID")
MIME = N_("MIME")
URL = N_("URL")
LOC = N_("Library of Congress Format Description Identifier")
WIKIDATA = N_("Wikidata QID Identifier")
NARA = N_("NARA Format ID")
IDENTIFIER_TYPES = (
    PUID, MIME, LOC, NARA, WIKIDATA, URL,
    N_("Apple Uniform Type Identifier"), N_("WAVE Format GUID"),
    N_("DOI"), N_("ISBN"), N_("RFC"), N_("URI"), N_("Other"),
)  # fmt: skip

GENRES = (
    P_("genre: files packed together", "Aggregate"), N_("Audio"), N_("Database"), N_("Dataset"),
    N_("Email"), N_("Font"), N_("GIS"), N_("Image (Raster)"), N_("Image (Vector)"),
    P_("genre: 3D and CAD", "Model"), N_("Page Description"), P_("genre: slides", "Presentation"),
    N_("Spreadsheet"), N_("Text (Mark-up)"), N_("Text (Structured)"), N_("Text (Unstructured)"),
    N_("Video"), N_("Word Processor"),
)  # fmt: skip

DEPRECATED = N_("Deprecated")
WITHDRAWN = P_("status of a format or product", "Withdrawn")
STATUSES = (P_("status of a format or product", "Supported"), DEPRECATED, WITHDRAWN)
DISCLOSURES = (
    P_("how much of a specification is public", "Full"),
    P_("how much of a specification is public", "Partial"),
    P_("how much of a specification is public", "None"),
)
ORIENTATIONS = (
    P_("how a format encodes its data", "Binary"),
    P_("how a format encodes its data", "Text"),
)
BYTE_ORDERS = (N_("Little-endian (Intel)"), N_("Big-endian (Motorola)"))
LOSSINESS = (N_("Lossless"), N_("Lossy"))

EXTENSION = N_("File extension")
EXTERNAL_SIGNATURE_TYPES = (EXTENSION, N_("Mac OS type code"))
BOF = N_("Absolute from BOF")
EOF = N_("Absolute from EOF")
VARIABLE = P_("position of bytes in a file", "Variable")
POSITIONS = (BOF, EOF, VARIABLE)
ENDIANNESS = (N_("Little-endian"), N_("Big-endian"))

PRIORITY = N_("Has priority over")
_RELATIONSHIP_PAIRS = (
    (N_("Is subsequent version of"), N_("Is previous version of")),
    (N_("Is subtype of"), N_("Is supertype of")),
    (N_("Can contain"), N_("Can be contained by")),
    (N_("Depends on"), N_("Is required by")),
    (N_("Equivalent to"), N_("Equivalent to")),
    (N_("Is related to"), N_("Is related to")),
    (PRIORITY, N_("Has lower priority than")),
)
INVERSES = {
    relationship: inverse
    for forward, backward in _RELATIONSHIP_PAIRS
    for relationship, inverse in ((forward, backward), (backward, forward))
}
RELATIONSHIP_TYPES = tuple(INVERSES)

RENDER = P_("what a program can do with a format", "Render")
CREATE = P_("what a program can do with a format", "Create")
SOFTWARE_ROLES = (
    RENDER,
    CREATE,
    P_("what a program can do with a format", "Identify"),
    P_("what a program can do with a format", "Validate"),
    N_("Extract metadata"),
    N_("Extract embedded objects"),
    P_("what a program can do with a format", "Migrate"),
)

AGENT_TYPES = (N_("Person"), N_("Organisation"))
CANONICITY = (N_("Authoritative"), N_("Informative"), N_("Speculative"))
PUBLIC = N_("Public")
RESTRICTED = N_("Restricted")
ESCROW = N_("Escrow")
ACCESS = (PUBLIC, RESTRICTED, ESCROW)
PROPERTY_TYPES = (P_("kind of property", "Instance"), P_("kind of property", "Inherent"))
GROUP_TYPES = (N_("Format group"), N_("Property group"))
PRESERVATION = N_("Preservation")
PRESENTATION = P_("purpose of a migration: access copies", "Presentation")
PATHWAY_ROLES = (PRESERVATION, PRESENTATION)
RISK_LEVELS = (N_("Low"), N_("Moderate"), N_("High"))
SUSTAINABILITY_FACTORS = (
    P_("how public a specification is", "Disclosure"), N_("Adoption"), N_("Transparency"),
    N_("Self-documentation"), N_("External dependencies"), N_("Technical protection"),
)  # fmt: skip
PATENTS = N_("Patents")
FORMAT_AGE = N_("Format age")
FACTORS = (
    *SUSTAINABILITY_FACTORS, PATENTS, N_("Documentation"), N_("Hardware dependencies"),
    N_("Software dependencies"), FORMAT_AGE,
)  # fmt: skip
RETAIN = N_("Retain")
EXTRACT = N_("Retain and extract")
RETAIN_OR_TRANSFORM = N_("Retain or transform")
TRANSFORM = N_("Transform")
RESEARCH = N_("Needs research")
DEPENDS_ON_VERSION = N_("Depends on the version")
DEPENDS_ON_FEATURES = N_("Depends on the features")
ADVICE_KINDS = (
    RETAIN, EXTRACT, RETAIN_OR_TRANSFORM, TRANSFORM, RESEARCH, DEPENDS_ON_VERSION,
    DEPENDS_ON_FEATURES,
)  # fmt: skip
UNDECIDED = N_("Not yet decided")
IF_POSSIBLE = N_("If possible")
OTHERWISE_RETAIN = N_("Otherwise retain")
KEEP_ORIGINAL = N_("Keep the original")
ALL_TARGETS = N_("All the targets")
CONDITIONS = N_("The plan says more")
NO_TOOL_YET = N_("No tool chosen yet")
MORE_ON_TOOLS = N_("The note on tools says more")
ADVICE_QUALIFIERS = (
    UNDECIDED, IF_POSSIBLE, OTHERWISE_RETAIN, KEEP_ORIGINAL, ALL_TARGETS, CONDITIONS, NO_TOOL_YET,
    MORE_ON_TOOLS,
)  # fmt: skip
GENERIC_TOOLS = (N_("a text editor"), N_("a hex editor"), N_("a web browser"))
STABILITIES = (N_("Static"), N_("Dynamic"), N_("Compatible"))
FEE_STATUSES = (
    P_("what it costs to obtain", "Free"),
    P_("what it costs to obtain", "Password"),
    P_("what it costs to obtain", "Payment"),
)
VALIDATES_TO = N_("Validates to")
SUPERSEDED_BY = N_("Is superseded by")
REPLACED_BY = N_("Is replaced by")
REFERENCES = P_("verb: this record refers to", "References")
ASSOCIATION_ROLES = (
    VALIDATES_TO, N_("Requires"), REFERENCES, SUPERSEDED_BY, REPLACED_BY, N_("Is related to"),
    N_("Has format"), N_("Is format of"),
)  # fmt: skip
XML = "text/xml"
DTD = "text/xml/dtd"
XSD = "text/xml/schema"
ADDITIONS = N_("Additions")
ANNOTATION_TYPES = (
    N_("Comment"), N_("Classification"), N_("Translation"), N_("Local name"), N_("Endorsement"),
    ADDITIONS,
)  # fmt: skip
NODE_MODES = (P_("kind of node", "Source"), P_("kind of node", "Mirror"))
CHANGE_TYPES = (N_("New Records"), N_("Updated Records"), N_("New Signatures"), N_("Signatures"))
MEDIA_TYPE = N_("Media type")
FORMAT = N_("Format")
COMPUTER_LANGUAGE = N_("Computer language")
PROGRAM = N_("Program")
ENTRY_KINDS = (MEDIA_TYPE, FORMAT, COMPUTER_LANGUAGE, PROGRAM)
CONFIRMED = N_("Confirmed")
REJECTED = N_("Rejected")
VERDICTS = (CONFIRMED, REJECTED)


def as_listed(value: str, vocabulary: Collection[str]) -> str:
    """Return a vocabulary's own copy of a term, which has its context for translation."""
    return next(term for term in vocabulary if term == value)
