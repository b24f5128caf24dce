"""The facets of each collection, and the criteria that choose among their values."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache

from portal.model.identifiers import LOC, NARA, PRONOM, is_record_id
from portal.model.messages import N_, Message, RecordValue
from portal.model.profiles import Profile
from portal.search.freetext import name_query
from portal.search.parameters import Criterion, SearchParameters
from portal.search.query import LinksTo, Query, term
from portal.search.tokens import matching_option

_PARAMETERS = {"genres": "genre"}
_YES_NO = {"yes": N_("Yes"), "no": N_("No")}


@dataclass(frozen=True)
class Facet:
    """`labels` words the values that are known. A facet of `links` has record ids as values."""

    parameter: str
    field: str
    label: str
    labels: Mapping[str, str]
    links: str = ""

    def wording(self, value: str) -> Message | str:
        if self.links and is_record_id(value):
            return RecordValue(value)
        return Message(self.labels[value]) if value in self.labels else value


_OF_FORMATS = (
    Facet("signature", "signature", N_("Has a signature"), _YES_NO),
    Facet("deprecated", "deprecated", N_("Deprecated"), _YES_NO),
    Facet("source", "source", N_("Source"), {}, links="agents"),
)
PUBLISHER = Facet(
    "publisher",
    "publisher",
    N_("Registry"),
    {PRONOM: N_("PRONOM"), LOC: N_("Library of Congress"), NARA: N_("US National Archives (NARA)")},
)


@cache
def facets_of(profile: Profile) -> tuple[Facet, ...]:
    fields = (profile.by_name[name] for name in profile.faceted)
    own = (
        Facet(_PARAMETERS.get(one.name, one.name), one.name, one.label, {t: t for t in one.terms})
        for one in fields
    )
    return (*own, *(_OF_FORMATS if profile.name == "formats" else ()), PUBLISHER)


def facet_criteria(asked: SearchParameters) -> Iterator[Criterion]:
    for facet in facets_of(asked.profile):
        for given in asked.texts(facet.parameter):
            value = matching_option(given, facet.labels) or given
            if value.lower() == "all":
                continue
            query: Query = term(facet.field, value)
            if facet.links and not is_record_id(value):
                query = LinksTo((facet.field,), facet.links, name_query(value))
            wording = labelled(facet.label, facet.wording(value))
            yield Criterion((facet.parameter,), wording, query, given)


def labelled(label: str, value: object) -> Message:
    return Message(N_("%(label)s: %(value)s"), {"label": Message(label), "value": value})
