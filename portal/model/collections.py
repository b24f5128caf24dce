"""The built-in collections."""

from portal.model.messages import N_
from portal.model.profiles import Profile
from portal.model.record_types import (
    assessments,
    crosswalk,
    network,
    opinions,
    policies,
    references,
    schemes,
    technology,
)
from portal.model.record_types.formats import Format

FORMATS = Profile(
    "formats",
    N_("Formats"),
    N_("Format"),
    Format,
    searched_fields=("description", "families", "genres"),
    facet_fields=("genres",),
)

_PROFILES = (
    FORMATS,
    Profile(
        "software", N_("Software"), N_("Program"), technology.Software, facet_fields=("types",)
    ),
    Profile("tools", N_("Tools"), N_("Tool"), technology.Tool),
    Profile(
        "pathways", N_("Pathways"), N_("Pathway"), technology.Pathway, facet_fields=("lossiness",)
    ),
    Profile(
        "agents",
        N_("People and organisations"),
        N_("Person or organisation"),
        references.Agent,
        searched_fields=("description", "person", "organisation", "country"),
        facet_fields=("country",),
    ),
    Profile(
        "documents",
        N_("Documents"),
        N_("Document"),
        references.Document,
        searched_fields=("description", "citation"),
        facet_fields=("canonicity",),
    ),
    Profile(
        "compressions",
        N_("Compression methods"),
        N_("Compression method"),
        technology.Compression,
        facet_fields=("lossiness",),
    ),
    Profile("encodings", N_("Character encodings"), N_("Character encoding"), technology.Encoding),
    Profile("hardware", N_("Hardware"), N_("Device"), technology.Hardware, facet_fields=("types",)),
    Profile("media", N_("Storage media"), N_("Storage medium"), technology.Medium),
    Profile("properties", N_("Properties"), N_("Property"), technology.Property),
    Profile("groups", N_("Groups"), N_("Group"), technology.RecordGroup, facet_fields=("type",)),
    Profile(
        "assessments",
        N_("Assessments"),
        N_("Assessment"),
        assessments.Assessment,
        facet_fields=("level",),
    ),
    Profile(
        "entries",
        N_("Entries of other registries"),
        N_("Entry of another registry"),
        crosswalk.OtherEntry,
        facet_fields=("kind",),
    ),
    Profile(
        "link_decisions",
        N_("Decisions on links"),
        N_("Decision on a link"),
        crosswalk.LinkDecision,
        facet_fields=("verdict",),
    ),
    Profile("amendments", N_("Amendments"), N_("Amendment"), opinions.Amendment),
    Profile(
        "annotations",
        N_("Annotations"),
        N_("Annotation"),
        opinions.Annotation,
        facet_fields=("type",),
    ),
    Profile("expertise", N_("Experts"), N_("Expert"), opinions.Expertise),
    Profile("policies", N_("Policies"), N_("Policy"), policies.Policy),
    Profile("schemes", N_("Classification schemes"), N_("Classification scheme"), schemes.Scheme),
    Profile("packages", N_("Packages"), N_("Package"), opinions.Package),
    Profile(
        "objects", N_("Objects"), N_("Object"), references.RegisteredObject, facet_fields=("type",)
    ),
    Profile("releases", N_("Releases"), N_("Release"), references.Release),
    Profile("nodes", N_("Nodes"), N_("Node"), network.NodeRegistration),
    Profile("collections", N_("Collections"), N_("Collection"), network.CollectionDefinition),
)

COLLECTIONS = {profile.name: profile for profile in _PROFILES}
