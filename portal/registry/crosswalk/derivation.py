"""Working out formats' crosswalks from the entries, assessments and decisions that are held."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain

from portal.model import facts
from portal.model import vocabularies as terms
from portal.model.crosswalk import keys, links
from portal.model.crosswalk.links import EMPTY, Crosswalk, Program, SourceLink
from portal.model.crosswalk.registries import IANA, REGISTRIES, media_type_id
from portal.model.identifiers import LOC, NARA, namespace_of
from portal.model.ratings import is_doubtful_link, rows_to_set_aside
from portal.model.slices import Slice
from portal.model.versions import Record
from portal.registry.crosswalk import group_descriptions
from portal.registry.crosswalk.inference import Inference
from portal.store.crosswalk.rows import Derived
from portal.store.ratings import assessments_of
from portal.store.snapshot import Snapshot

_URLS = Slice("identifiers", "type", terms.URL)
_ROLES = {"reads": terms.RENDER, "writes": terms.CREATE}
_LINKED_REGISTRIES = REGISTRIES.keys() - {IANA.namespace}
_SOURCE_ORDER = {namespace: rank for rank, namespace in enumerate((NARA, LOC, *REGISTRIES))}


def derive(snapshot: Snapshot, ids: Collection[str], inference: Inference) -> dict[str, Derived]:
    """Work out the crosswalks of a batch of formats. One that is gone has an empty crosswalk."""
    records = snapshot.live_records(ids).values()
    formats = [record for record in records if record.collection == "formats"]
    surroundings = _Surroundings(snapshot, formats)
    links_by_format = {
        format_.id: list(_links_of(format_, surroundings, inference)) for format_ in formats
    }
    programs = _programs_by_entry(snapshot, chain.from_iterable(links_by_format.values()))

    types_by_format = {}
    for format_ in formats:
        others = (name for link in links_by_format[format_.id] for name in link.media_types)
        names = (*keys.types_of(format_.content), *others)
        types_by_format[format_.id] = sorted(set(map(keys.bare_type, names)))
    registrations = registrations_of(snapshot, set(chain.from_iterable(types_by_format.values())))

    derived = dict.fromkeys(ids, Derived(EMPTY, ()))
    for format_ in formats:
        types = types_by_format[format_.id]
        crosswalk = Crosswalk(links_by_format[format_.id], [], {})
        for link in crosswalk.links:
            crosswalk.programs.extend(programs.get(link.source, ()))
        if registrations:
            crosswalk.registrations.update((name, registrations[name]) for name in types)

        source_ids = {
            *surroundings.source_ids(format_),
            *(link.source for link in crosswalk.all_links),
            *(program.source for program in crosswalk.programs),
            *(media_type_id(IANA, name) for name in types),
            *([IANA.release_id] if types else ()),
        }
        derived[format_.id] = Derived(crosswalk, source_ids)
    return derived


class _Surroundings:
    """The assessments, decisions and entries that may bear on a batch of formats."""

    def __init__(self, snapshot: Snapshot, formats: Sequence[Record]) -> None:
        ids = [format_.id for format_ in formats]
        self._snapshot = snapshot
        self._assessments = assessments_of(snapshot, ids)
        self._decision_ids = snapshot.sources_of_links(ids, "format", "link_decisions")
        assessments = list(chain.from_iterable(self._assessments.values()))
        self.group_ids = group_descriptions.group_description_ids(snapshot, assessments)

        self._citing = snapshot.sources_of_links(ids, "formats", "entries")
        self._citing |= snapshot.sources_of_links(
            (assessment.id for assessment in assessments), "assessments", "entries"
        )
        own_keys = {key for format_ in formats for key in _keys_of(format_)}
        self._by_key = snapshot.lookup(own_keys, "entries")

        cited = (keys.items_of(record.content) for record in (*formats, *assessments))
        wanted = chain(*cited, *self._citing.values(), *self._by_key.values())
        self._records = snapshot.live_records({*wanted, *chain(*self._decision_ids.values())})

    def assessments(self, format_: Record) -> list[Record]:
        """Return NARA's rows and the Library of Congress's descriptions that fit the format."""
        held = self._assessments.get(format_.id, [])
        set_aside = rows_to_set_aside(format_, held)
        return [
            assessment
            for assessment in held
            if namespace_of(assessment.id) in (NARA, LOC)
            and assessment not in set_aside
            and not is_doubtful_link(format_, assessment)
        ]

    def citing(self, record: Record) -> list[Record]:
        return self._entries(self._citing.get(record.id, ()))

    def cited_by(self, record: Record) -> list[Record]:
        return self._entries(keys.items_of(record.content))

    def sharing_a_key(self, format_: Record) -> list[Record]:
        return self._entries({*chain(*(self._by_key.get(key, ()) for key in _keys_of(format_)))})

    def decision(self, format_: Record, entry: Record) -> Record | None:
        """Return this node's newest decision or else, as on a mirror, that of the entry's node."""
        decisions = [
            decision
            for decision in self._held(self._decision_ids.get(format_.id, ()))
            if decision.content["entry"] == entry.id
        ]
        own = [item for item in decisions if namespace_of(item.id) == self._snapshot.node]
        origins = [item for item in decisions if item.origin == entry.origin]
        return max(own or origins, key=lambda item: (item.time, item.id), default=None)

    def source_ids(self, format_: Record) -> Iterator[str]:
        """Yield what the format's links rest on, besides the linked entries themselves."""
        yield from self._decision_ids.get(format_.id, ())
        for assessment in self._assessments.get(format_.id, ()):
            yield assessment.id
            yield from keys.items_of(assessment.content)
            yield from group_descriptions.deciding_subjects(assessment)

    def _held(self, ids: Iterable[str]) -> list[Record]:
        return [self._records[id_] for id_ in sorted(ids) if id_ in self._records]

    def _entries(self, ids: Iterable[str]) -> list[Record]:
        return [
            entry
            for entry in self._held(ids)
            if entry.collection == "entries"
            and entry.content["kind"] != terms.PROGRAM
            and namespace_of(entry.id) in _LINKED_REGISTRIES
        ]


def _keys_of(format_: Record) -> Iterator[tuple[str, str]]:
    return keys.lookup_keys(format_.collection, format_.content)


def _links_of(
    format_: Record, surroundings: _Surroundings, inference: Inference
) -> Iterator[SourceLink]:
    """Yield a format's links. It gets inferred ones only into registries that state none."""
    found: dict[str, SourceLink] = {}
    candidates = surroundings.sharing_a_key(format_)
    for source, rule, via in _stated_links(format_, candidates, surroundings):
        found.setdefault(source.id, _link(format_, source, rule, via))

    stating = set(map(namespace_of, found))
    unlinked = [entry for entry in candidates if namespace_of(entry.id) not in stating]
    for entry, rule in inference.links(format_, unlinked):
        link = _link(format_, entry, rule)
        if decision := surroundings.decision(format_, entry):
            link = link._replace(verdict=decision.content["verdict"], decision=decision.id)
        found[entry.id] = link

    kept = group_descriptions.with_supported_types(format_, found.values(), surroundings.group_ids)
    useful = filter(_is_useful, kept)
    yield from sorted(useful, key=lambda link: _SOURCE_ORDER[namespace_of(link.source)])


def _is_useful(link: SourceLink) -> bool:
    return link.collection == "entries" or bool(link.media_types or link.urls)


def _stated_links(
    format_: Record, sharing_a_key: Sequence[Record], surroundings: _Surroundings
) -> Iterator[tuple[Record, str, str]]:
    """Yield each source that is stated to be about a format, with the rule and any assessment."""
    for entry in surroundings.citing(format_):
        yield entry, links.CITES_FORMAT, ""
    for entry in surroundings.cited_by(format_):
        yield entry, links.CITED_BY_FORMAT, ""

    own_types = set(keys.types_of(format_.content))
    for entry in sharing_a_key if own_types else ():
        shared = own_types.intersection(keys.all_types_of(entry.content))
        is_specific = not all(map(keys.is_generic, shared))
        if entry.content["kind"] == terms.MEDIA_TYPE and is_specific:
            yield entry, links.SAME_MEDIA_TYPE, ""

    for assessment in surroundings.assessments(format_):
        yield assessment, links.CITES_FORMAT, ""
        entries = {
            entry.id: entry
            for entry in (*surroundings.cited_by(assessment), *surroundings.citing(assessment))
        }
        # A description of several versions and several items does not say which is which.
        if len(entries) == 1 or len(assessment.content["subjects"]) == 1:
            for entry in entries.values():
                is_cited = entry.id in keys.items_of(assessment.content)
                rule = links.THROUGH_ASSESSMENT if is_cited else links.CITES_ASSESSMENT
                yield entry, rule, assessment.id


def _link(format_: Record, source: Record, rule: str, via: str = "") -> SourceLink:
    content = source.content
    media_types = [name for name in keys.types_of(content) if not keys.is_generic(name)]
    # Many formats borrow the media type of another, and must not get its names as well.
    shares_extension = set(keys.extensions_of(content)) & set(keys.extensions_of(format_.content))
    is_the_same = rule != links.SAME_MEDIA_TYPE or bool(shares_extension)
    gives_names = is_the_same and source.collection == "entries"

    names = [content["name"], *content.get("aliases", ())] if gives_names else []
    if source.id in keys.items_of(content):  # an item with no label is named by its number
        names = [name for name in names if not source.id.endswith(f":{name}")]
    translations = content.get("translations", ()) if gives_names else ()
    return SourceLink(
        source=source.id,
        collection=source.collection,
        title=facts.title(content),
        rule=rule,
        via=via,
        verdict="",
        decision="",
        media_types=media_types,
        alias_types=[keys.tidy_type(name) for name in content.get("alias_types", ())],
        names=[name for name in names if keys.tidy_type(name) not in keys.types_of(content)],
        translations={item["language"]: item["name"] for item in translations if "name" in item},
        urls=_URLS.values(content) if is_the_same else [],
    )


def _programs_by_entry(
    snapshot: Snapshot, source_links: Iterable[SourceLink]
) -> dict[str, list[Program]]:
    entry_ids = {link.source for link in source_links if link.collection == "entries"}
    programs: dict[str, list[Program]] = {}
    for path, role in _ROLES.items():
        ids_by_entry = snapshot.sources_of_links(entry_ids, path, "entries")
        records = snapshot.live_records(set(chain(*ids_by_entry.values())))
        for entry_id, ids in ids_by_entry.items():
            held = [records[program_id] for program_id in ids if program_id in records]
            # A program that handles many formats is likelier to be one that people can get.
            held.sort(key=lambda program: -len(program.content.get(path, ())))
            programs.setdefault(entry_id, []).extend(
                Program(program.id, program.title, role, entry_id) for program in held
            )
    return programs


def registrations_of(snapshot: Snapshot, media_types: Collection[str]) -> Mapping[str, str]:
    """Say how each media type stands with IANA, or nothing if IANA's list is not held."""
    ids = {media_type: media_type_id(IANA, media_type) for media_type in media_types}
    held = snapshot.live_records([IANA.release_id, *ids.values()])
    if IANA.release_id not in held:
        return {}
    return {name: registration_of(held.get(entry_id)) for name, entry_id in ids.items()}


def registration_of(iana_entry: Record | None) -> str:
    if iana_entry is None:
        return links.UNREGISTERED
    return links.OBSOLETE if "status" in iana_entry.content else links.REGISTERED
