"""Deciding where each of a record's fields goes on its page, so that none is left out."""

from collections.abc import Iterator

from portal.model import vocabularies as terms
from portal.model.fields import Content, Kind
from portal.model.ontology import BUILT_IN_SCHEMES, ONTOLOGY, implied_classes
from portal.model.profiles import Field
from portal.model.record_types.schemes import Tree
from portal.model.registration import associated, status_of
from portal.model.versions import Record
from portal.registry.permissions import Actor
from portal.registry.records.copies import is_public, may_download
from portal.registry.records.history import standing
from portal.registry.records.related import related_records
from portal.registry.submissions.classifications import census
from portal.registry.submissions.validation import kind_of
from portal.search.classes import tree_of
from portal.views.core.lookups import RequestedVersion
from portal.views.core.urls import address
from portal.views.planning.format_plan import FormatPlan

# Fields that the templates set by hand.
_PLACED = frozenset(
    {
        "name",
        "version",
        "description",
        "language",
        "relationships",
        "copies",
        "translations",
        "reserved",
        "classifications",
        "classes",
        "members",
    }
)
_PLACED_FOR_FORMATS = _PLACED | {
    "identifiers", "genres", "risk", "documents",
    "external_signatures", "internal_signatures", "container_signatures",
}  # fmt: skip
_PROVENANCE = (
    "source",
    "source_name",
    "source_date",
    "source_description",
    "last_updated",
    "number",
)
_IN_KEY_FACTS = (terms.PUID, terms.MIME, terms.EXTENSION)
_TWINS = {
    "json": ".json",
    "xml": ".xml",
    "ttl": ".ttl",
    "report_xml": "/report.xml",
    "report_csv": "/report.csv",
}
_ONTOLOGY = Tree(BUILT_IN_SCHEMES[ONTOLOGY])
_RANK = {kind: rank for rank, kind in enumerate(terms.RELATIONSHIP_TYPES)}


class RecordPage:
    def __init__(self, chosen: RequestedVersion, actor: Actor) -> None:
        record, around = chosen.record, related_records(chosen.snapshot, chosen.record)
        self._content = record.content
        self.language = record.language
        self.at = chosen.snapshot.at
        self.is_past = record.key != chosen.head.key or self.at is not None
        self.standing = standing(chosen.snapshot, record, actor)
        self.copies = [
            (one, is_public(one), may_download(chosen.snapshot, actor, record.id, one))
            for one in chosen.head.content.get("copies", ())
        ]
        self.linked = around.linked
        is_format = record.collection == "formats"
        self.plan = FormatPlan(chosen.snapshot, record, around.referrers) if is_format else None
        self.referrers = self.plan.others if self.plan else around.referrers
        self.status = status_of(record.content)
        self.successors = [
            one
            for role in (terms.REPLACED_BY, terms.SUPERSEDED_BY)
            for one in associated(record.content, role)
        ]
        if record.collection == "schemes":
            self.tree = Tree(record.content)
            self.census = census(chosen.snapshot, record.id, self.tree)
            self.referrers = [one for one in self.referrers if one.path != "classifications.scheme"]
        self._snapshot, self.is_schema = chosen.snapshot, bool(kind_of(record) and self.copies)
        parameters = chosen.parameters.items()
        self.twins = {
            name: address(f"/records/{record.id}{end}", parameters) for name, end in _TWINS.items()
        }
        self.relationships: dict[str, list[Content]] = {}
        for item in sorted(
            around.relationships, key=lambda one: _RANK.get(one["type"], len(_RANK))
        ):
            self.relationships.setdefault(item["type"], []).append(item)

        self.short_fields: list[Field] = []
        self.long_fields: list[Field] = []
        self.provenance_fields: list[Field] = []
        placed = _PLACED_FOR_FORMATS if is_format else _PLACED
        for field in record.profile.fields:
            if field.name in self._content and field.name not in placed:
                self._place(field, is_format=is_format)
        self.provenance_fields.sort(key=lambda field: _PROVENANCE.index(field.name))
        self.long_fields.sort(key=lambda field: field.name == "note")

    @property
    def other_identifiers(self) -> list[Content]:
        items = (
            *self._content.get("identifiers", ()),
            *(self.plan.identifiers if self.plan else ()),
            *self._content.get("external_signatures", ()),
        )
        return [
            item
            for item in items
            if "value" in item and (item["type"] not in _IN_KEY_FACTS or "canonical" in item)
        ]

    def classes(self, record: Record) -> Iterator[tuple[Content, str, list[str]]]:
        """Each classification with its scheme's name and the names down to its class."""
        implied = (
            c for c in implied_classes(record.collection, record.content) if c["scheme"] == ONTOLOGY
        )
        own = sorted(
            record.content.get("classifications", ()),
            key=lambda c: (c["scheme"], c.get("priority", 0)),
        )
        for item in (*own, *implied):
            tree = (
                _ONTOLOGY if item["scheme"] == ONTOLOGY else tree_of(self._snapshot, item["scheme"])
            )
            tree = tree or Tree({"name": item["scheme"]})
            yield item, tree.content["name"], [tree.name(code) for code in tree.path(item["code"])]

    def _place(self, field: Field, *, is_format: bool) -> None:
        if is_format and field.name in _PROVENANCE:
            source = self.linked.get(self._content.get("source", ""))
            repeats_link = source and source.content["name"] == self._content[field.name]
            if not repeats_link:
                self.provenance_fields.append(field)
        elif field.kind in (Kind.TEXT, Kind.GROUP) and field.name != "identifiers":
            self.long_fields.append(field)
        else:
            self.short_fields.append(field)
