"""Writes a row for each file of a risk profile: what it is, how surely, and what to do with it."""

from collections.abc import Iterator
from functools import cache, partial

from portal.exports.hints import hint_line
from portal.exports.spreadsheet import csv_lines
from portal.planning.holdings import UNASSESSED, RiskProfile, risk_range
from portal.planning.tally import Identification
from portal.planning.tally.names import extension_of
from portal.sources.holdings.rows import PROBLEMS

_HEADER = (
    "File",
    "Bytes",
    "PUID",
    "Format",
    "Certainty",
    "Risk level",
    "Possible risk",
    "Recommended action",
    "Source",
    "Other matches",
    "Extension fits",
    "Problem",
    "Hint",
)


def file_list_csv(profile: RiskProfile) -> Iterator[str]:
    """Write the files of a profile that was made with `keeps_files`. That can be done once."""
    cells_for = cache(partial(_cells, profile))
    rows = (
        (name, str(size), *cells_for(kind), _problem(kind), _hint(profile, name, kind))
        for name, size, kind in profile.tally.files
    )
    return csv_lines(_HEADER, rows)


def _hint(profile: RiskProfile, name: str, kind: Identification) -> str:
    """Write the best hint for a file that is unidentified or only plain text."""
    if kind.is_doubtful or (kind.puids and not kind.is_plain_text):
        return ""
    by_extension = profile.text_hints if kind.puids else profile.hints
    hints = by_extension.get(extension_of(name)) if by_extension else None
    return hint_line(hints[0]) if hints else ""


def _problem(kind: Identification) -> str:
    if kind.is_doubtful and not kind.problem:
        return "It does not match the format that its name gives, and may be damaged."
    return PROBLEMS.get(kind.problem, "")


def _cells(profile: RiskProfile, kind: Identification) -> tuple[str, ...]:
    fits = "no" if kind.is_mismatched or kind.is_doubtful else "yes" if kind.puids else ""
    holdings = profile.format_of(kind)
    if holdings is None:
        levels = risk_range(kind, profile.known)
        certainty = "doubtful" if kind.is_doubtful else "uncertain" if levels else "unidentified"
        possible = " to ".join(dict.fromkeys(levels or ()))
        return "", "", certainty, UNASSESSED, possible, "", "", " ".join(kind.puids), fits

    others = " ".join(puid for puid in kind.puids if puid != holdings.puid)
    certainty = "guess" if kind.is_guess else "several matches" if others else "identified"
    return (
        holdings.puid,
        holdings.title,
        certainty,
        holdings.level,
        "",
        "" if kind.problem else holdings.advice,
        holdings.rating.lead.id if holdings.rating else "",
        others,
        fits,
    )
