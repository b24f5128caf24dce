"""Writes an archive's risk profile as data and as CSV."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from portal.exports.spreadsheet import csv_lines
from portal.model.fields import Content
from portal.planning.advice import advice_text
from portal.planning.holdings import LEVELS, FormatHoldings, RiskProfile
from portal.planning.tally import Amount

_HEADER = (
    "Section",
    "Name",
    "PUID",
    "Risk level",
    "Files",
    "Bytes",
    "Recommended action",
    "Source",
)


def profile_data(profile: RiskProfile) -> Content:
    """Describe a risk profile as data that can be written as JSON."""
    *highest_first, unassessed = LEVELS
    levels = [*reversed(highest_first), unassessed]
    data = {
        **asdict(profile.total),
        "by_risk": {level: profile.by_risk[level].files for level in levels},
        "bytes_by_risk": {level: profile.by_risk[level].bytes for level in levels},
        "by_format": [_format_data(holdings) for holdings in profile.formats],
        "actions": [
            _action_data(advice, amount, formats) for advice, amount, formats in profile.actions
        ],
        "by_extension_only": asdict(profile.guessed),
    }

    for concern, amount in profile.concerns.items():
        files = [{"name": file.name, "puids": file.kind.puids} for file in profile.tally.listed[concern]]
        data[concern] = {**asdict(amount), "listed": files}

    if profile.package:
        data["outside"] = {
            "package": profile.package.id,
            **asdict(profile.outside),
            "by_format": [
                {"puid": puid or None, **asdict(amount)}
                for puid, amount in profile.outside_formats.items()
            ],
        }
    return data


def _action_data(advice: str, amount: Amount, formats: Sequence[FormatHoldings]) -> Content:
    return {
        "action": advice,
        "level": formats[0].level,
        **asdict(amount),
        "formats": [holdings.puid for holdings in formats],
    }


def _format_data(holdings: FormatHoldings) -> Content:
    rating = holdings.rating
    return {
        "puid": holdings.puid,
        "name": holdings.record.title if holdings.record else None,
        "level": holdings.level,
        "risk": rating.value if rating else None,
        **asdict(holdings.amount),
        "action": (advice_text(rating.lead) or None) if rating else None,
        "source": rating.source.id if rating else None,
    }


def profile_csv(profile: RiskProfile) -> Iterator[str]:
    """Write a risk profile as one table, whose first column names the section of each row."""
    return csv_lines(_HEADER, _rows(profile))


def _rows(profile: RiskProfile) -> Iterator[Sequence[str]]:
    yield _row("total", profile.total, name=profile.name)
    for level, amount in profile.by_risk.items():
        yield _row("risk", amount, level=level)

    for holdings in profile.formats:
        data = _format_data(holdings)
        yield _row(
            "format",
            holdings.amount,
            name=data["name"] or "",
            puid=holdings.puid,
            level=holdings.level,
            action=data["action"] or "",
            source=data["source"] or "",
        )

    for puid, amount in profile.outside_formats.items():
        record = profile.known[puid].record if puid else None
        yield _row("outside", amount, name=record.title if record else "", puid=puid)

    for concern, files in profile.tally.listed.items():
        for name, size, kind in files:
            yield _row(concern, Amount(1, size), name=name, puid=" ".join(kind.puids))


def _row(
    section: str,
    amount: Amount,
    *,
    name: str = "",
    puid: str = "",
    level: str = "",
    action: str = "",
    source: str = "",
) -> list[str]:
    return [section, name, puid, level, str(amount.files), str(amount.bytes), action, source]
