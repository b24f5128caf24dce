"""What an archivist asks first about a format: its risk and why, what to do, and what opens it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

from portal.model import vocabularies as terms
from portal.model.advice import TARGET_PUIDS, Advice, advice_of
from portal.model.crosswalk.links import EMPTY, Crosswalk, Program, SourceLink
from portal.model.crosswalk.registries import REGISTRIES
from portal.model.identifiers import PRONOM, namespace_of, pronom_id
from portal.model.messages import ListValue, Message
from portal.model.ratings import Rating, rating_of
from portal.model.versions import Record
from portal.planning.advice import advice_sentences, advice_text, is_naras, reasons_for_level
from portal.planning.families import FamilyMembers, family_around
from portal.store.ratings import assessments_of
from portal.store.snapshot import Snapshot

_CAPABILITY_FIELDS = ("capabilities", "purposes")


@dataclass(frozen=True)
class FormatSummary:
    """The answers about one format.

    If it has no rating of its own, `rating` may be that of a `relative` in its family.
    `nara_row` is the closest of NARA's rows, even where this node's own assessment wins.
    `programs` can render it, the newest first. `targets` has the format for each target's name.
    """

    format: Record
    family: FamilyMembers | None
    rating: Rating | None
    relative: Record | None
    nara_row: Record | None
    programs: Sequence[Record]
    targets: dict[str, Record]
    crosswalk: Crosswalk = EMPTY

    @property
    def own_level(self) -> str | None:
        return self.rating.level if self.rating and not self.relative else None

    @property
    def reasons(self) -> list[Message]:
        return reasons_for_level(self.rating.source) if self.rating else []

    @property
    def has_other_advice(self) -> bool:
        """Whether the assessments that were weighed advise different things."""
        counted = self.rating.counted if self.rating else ()
        return len({advice_text(record) for record in counted} - {""}) > 1

    @property
    def nara_advice(self) -> Advice:
        return advice_of(self.nara_row.content) if self.nara_row else Advice()

    @property
    def recent_programs(self) -> list[Record]:
        """Those that editors have recorded. PRONOM's list ends in 2012."""
        return [program for program in self.programs if namespace_of(program.id) != PRONOM]

    @property
    def listed_programs(self) -> tuple[list[Program], SourceLink] | None:
        """The programs that another registry says read it, by the surest link that gives any."""
        for link in sorted(self.crosswalk.links, key=lambda link: not link.is_sure):
            if programs := self.crosswalk.programs_of(link, terms.RENDER):
                return programs, link
        return None

    @property
    def old_programs(self) -> list[Record]:
        return [program for program in self.programs if namespace_of(program.id) == PRONOM]


def summarise(
    snapshot: Snapshot,
    format_: Record,
    assessments: Sequence[Record],
    handlers: Iterable[Record],
    crosswalk: Crosswalk = EMPTY,
) -> FormatSummary:
    """Summarise a format from its assessments, and from the software and tools that name it."""
    family = family_around(snapshot, format_)
    rating = rating_of(snapshot.node, format_, assessments)
    relative = None
    if rating is None and family:
        relative, rating = family.nearest_rated(snapshot, format_) or (None, None)

    rows = list(filter(is_naras, rating.counted if relative and rating else assessments))
    nara_rating = rating_of("", relative or format_, rows) if rows else None
    nara_row = next(filter(is_naras, nara_rating.counted), None) if nara_rating else None

    programs = [handler for handler in handlers if _can_render(handler, format_.id)]
    programs.sort(key=lambda program: program.content.get("released", ""), reverse=True)
    targets = _targets(snapshot, nara_row) if nara_row else {}
    return FormatSummary(format_, family, rating, relative, nara_row, programs, targets, crosswalk)


def summaries(snapshot: Snapshot, ids: Iterable[str]) -> dict[str, FormatSummary]:
    """Summarise the formats with these ids, by id."""
    formats = snapshot.live_records(ids)
    assessments = assessments_of(snapshot, formats)
    links = [snapshot.sources_of_links(formats, f"{name}.format") for name in _CAPABILITY_FIELDS]
    crosswalks = {} if snapshot.at else snapshot.crosswalks(formats)

    by_id = {}
    for format_id, format_ in formats.items():
        handler_ids = chain.from_iterable(sources.get(format_id, ()) for sources in links)
        handlers = snapshot.live_records(handler_ids).values()
        by_id[format_id] = summarise(
            snapshot,
            format_,
            assessments.get(format_id, []),
            handlers,
            crosswalks.get(format_id, EMPTY),
        )
    return by_id


def _can_render(handler: Record, format_id: str) -> bool:
    capability = {"role": terms.RENDER, "format": format_id}
    return any(capability in handler.content.get(name, ()) for name in _CAPABILITY_FIELDS)


def _targets(snapshot: Snapshot, row: Record) -> dict[str, Record]:
    names = [name for name in advice_of(row.content).targets if name in TARGET_PUIDS]
    ids = {name: pronom_id(TARGET_PUIDS[name]) for name in names}
    formats = snapshot.live_records(ids.values())
    return {name: formats[target_id] for name, target_id in ids.items() if target_id in formats}


def summary_lines(summary: FormatSummary) -> Iterator[str]:
    """Write a summary in English, for a terminal."""
    rating = summary.rating
    scope = (
        f" (of its relative {summary.relative.puid or summary.relative.id})"
        if summary.relative
        else ""
    )
    if summary.own_level is None:
        yield "risk: not assessed"
    if rating:
        reasons = "; ".join(map(str, summary.reasons))
        yield f"risk{scope}: {rating.level.lower()}" + (f" ({reasons})" if reasons else "")
        advice = " ".join(map(str, advice_sentences(rating.lead))) or advice_text(rating.lead)
        assessor = "NARA" if is_naras(rating.lead) else namespace_of(rating.lead.id)
        if advice:
            yield f"{assessor} advises{scope}: {' '.join(advice.split())}"

    if titles := [program.title for program in summary.recent_programs[:3]]:
        yield f"opens in: {ListValue(tuple(titles))}"
    if listed := summary.listed_programs:
        programs, link = listed
        source = REGISTRIES[link.namespace].title + ("" if link.is_sure else ", inferred")
        yield f"read by ({source}): {ListValue(tuple(item.title for item in programs[:3]))}"
    if tools := summary.nara_advice.tools:
        yield f"NARA's tools{scope}: {ListValue(tools)}"
    elif titles := [program.title for program in summary.old_programs[:3]]:
        yield f"older programs: {ListValue(tuple(titles))}"
