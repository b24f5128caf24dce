"""Look-ups as data for programs, and a looked-up list as a spreadsheet."""

import re
from collections.abc import Iterator, Mapping

from portal.exports.spreadsheet import csv_lines
from portal.model import facts
from portal.model.crosswalk import keys, links
from portal.model.fields import Content
from portal.model.versions import Record
from portal.registry.crosswalk.file_counts import FileCount
from portal.registry.crosswalk.lookups import Candidate, Lookup
from portal.registry.crosswalk.mentions import Mention, source_title
from portal.registry.crosswalk.pasted_lists import ListAnswer, ListRow

_NOT_ASSESSED = "Not assessed"
_MAX_OPENERS = 8
_REGISTRATIONS = {
    links.REGISTERED: "registered",
    links.OBSOLETE: "obsolete",
    links.UNREGISTERED: "unregistered",
}
_HEADER = (
    *("Extension", "Files", "What it is", "How sure", "Risk", "What opens it", "Media types"),
    *("PUIDs", "Sources", "How common", "Files in published profiles"),
)
# What a spreadsheet would turn into a number, a date or a truth value, such as 001 or mar1.
_CONVERTED = re.compile(
    r"[\d\W].*|true|false|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*-?\d+"
)


def lookup_data(lookup: Lookup) -> Content:
    """Describe a look-up. docs/lookups.md lists the keys."""
    candidates = [_candidate_data(candidate) for candidate in lookup.candidates]
    content: Content = {lookup.key.kind: lookup.key.value}
    if not lookup.key.is_extension:
        content["iana"] = _REGISTRATIONS.get(lookup.registration or "")
        content["generic"] = lookup.is_generic
    return content | {
        "most_likely": candidates[0] if lookup.is_clear else None,
        "candidates": candidates,
        "commonness": [_count_data(count) for count in lookup.file_counts],
        "sources": [
            {
                "namespace": source,
                "name": source_title(source),
                "records": [_mention_data(mention, lookup) for mention in mentions],
            }
            for source, mentions in lookup.by_source.items()
        ],
    }


def _candidate_data(candidate: Candidate) -> Content:
    meaning = candidate.meaning
    return {
        "name": meaning.title,
        "sources": [source_title(source) for source in meaning.sources],
        "alike_sources": [source_title(source) for source in meaning.alike_sources],
        "formats": [_format_data(format_) for format_ in meaning.formats],
        "through_link": meaning.is_borrowed,
        "risk": [{"level": level, "count": count} for level, count in candidate.levels.items()],
        "opens_in": [
            {"name": item.name, "source": source_title(item.source), "id": item.record_id or None}
            for item in candidate.openers
        ],
    }


def _format_data(format_: Record) -> Content:
    return {"id": format_.id, "puid": format_.puid, "name": format_.title}


def _count_data(count: FileCount) -> Content:
    return {
        "extension": count.extension,
        "band": count.band,
        "files": count.total,
        "profiles": [
            {"institution": profile.institution, "files": files}
            for profile, files in count.by_profile.items()
        ],
    }


def _mention_data(mention: Mention, lookup: Lookup) -> Content:
    record = mention.record
    return {
        **_format_data(record),
        "collection": record.collection,
        "extensions": keys.extensions_of(record.content),
        "media_types": [
            {
                "name": name,
                "iana": _REGISTRATIONS.get(lookup.registrations.get(keys.bare_type(name), "")),
            }
            for name in keys.types_of(record.content)
        ],
        "level": lookup.levels.get(record.id),
        "deprecated": facts.is_deprecated(record.content),
        "links": [
            _format_data(linked.format)
            | {
                "basis": "inferred" if linked.is_inferred else "stated",
                "rule": linked.rule,
                "confirmed": bool(linked.verdict),
            }
            for linked in mention.linked
        ],
    }


def list_csv(answer: ListAnswer) -> Iterator[str]:
    """Write a row for each extension, in English."""
    return csv_lines(_HEADER, (_row_cells(row, answer.has_counts) for row in answer.rows))


def _row_cells(row: ListRow, has_counts: bool) -> list[str]:
    extension = row.key.value
    count = row.published_count
    return [
        row.file_name or (f"*.{extension}" if _CONVERTED.fullmatch(extension) else extension),
        str(row.files) if has_counts else "",
        *(_answer_cells(row.lookup) if row.lookup else ["", "Unknown", _NOT_ASSESSED, *[""] * 4]),
        count.band if count else "",
        str(count.total) if count and count.total else "",
    ]


def _answer_cells(lookup: Lookup) -> list[str]:
    """With several candidates, each has a line in the cells that describe them."""
    candidates = lookup.candidates
    return [
        "\n".join(candidate.meaning.title for candidate in candidates),
        "Most likely" if lookup.is_clear else "One of several",
        "\n".join(_risk_text(candidate.levels) for candidate in candidates),
        "\n".join(map(_openers_text, candidates)).rstrip(),
        "; ".join(lookup.media_types),
        "\n".join(map(_puids_text, candidates)).rstrip(),
        "; ".join(map(source_title, lookup.by_source)),
    ]


def _risk_text(levels: Mapping[str | None, int]) -> str:
    if len(levels) == 1:
        return next(iter(levels)) or _NOT_ASSESSED
    return "; ".join(f"{level or _NOT_ASSESSED} ({count})" for level, count in levels.items())


def _openers_text(candidate: Candidate) -> str:
    openers = candidate.openers[:_MAX_OPENERS]
    return "; ".join(f"{opener.name} ({source_title(opener.source)})" for opener in openers)


def _puids_text(candidate: Candidate) -> str:
    return "; ".join(format_.puid for format_ in candidate.meaning.formats if format_.puid)
