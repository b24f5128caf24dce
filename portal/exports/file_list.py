"""Writes a row for each file of a risk profile: what it is, how surely, and what to do with it."""

from collections.abc import Iterator
from functools import cache, partial

from portal.exports.spreadsheet import csv_lines
from portal.planning.holdings import UNASSESSED, RiskProfile, risk_range
from portal.planning.tally import Identification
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
)


def file_list_csv(profile: RiskProfile) -> Iterator[str]:
    """Write the files of a profile that was made with `keeps_files`. That can be done once."""
    cells_for = cache(partial(_cells, profile))
    rows = (
        (name, str(size), *cells_for(kind), _problem(kind))
        for name, size, kind in profile.tally.files
    )
    return csv_lines(_HEADER, rows)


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
