"""Writes an archive's risk profile as data and as CSV."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from portal.exports.hints import hint_data
from portal.exports.spreadsheet import csv_lines
from portal.model.fields import Content
from portal.planning.advice import advice_text
from portal.planning.holdings import LEVELS, UNASSESSED, FormatHoldings, RiskProfile, UncertainFiles
from portal.planning.tally import Amount, Tally, name_faults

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
        "uncertain": _uncertain_data(profile),
        **_findings_data(profile),
    }

    for concern, amount in profile.concerns.items():
        files = [
            {"name": file.name, "puids": file.kind.puids} for file in profile.tally.listed[concern]
        ]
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


def _uncertain_data(profile: RiskProfile) -> Content:
    ranges = [group.risk_range for group in profile.uncertain if group.risk_range]
    levels = [level for level in LEVELS if any(level in pair for pair in ranges)]
    return {
        **asdict(profile.uncertain_total),
        "range": [levels[-1], levels[0]] if levels else None,
        "groups": [_group_data(group, profile.tally) for group in profile.uncertain],
    }


def _group_data(group: UncertainFiles, tally: Tally) -> Content:
    return {
        "puids": group.identification.puids,
        "doubtful": group.identification.is_doubtful,
        "range": group.risk_range,
        **asdict(group.amount),
        "examples": [file.name for file in tally.examples.get(group.identification, ())],
    }


def _findings_data(profile: RiskProfile) -> Content:
    tally = profile.tally
    duplicates = tally.duplicates and {
        **asdict(tally.duplicates.spare),
        "groups": [group._asdict() for group in tally.duplicates.groups],
    }
    awkward_names = [
        {"name": file.name, "faults": list(map(str, name_faults(file.name)))}
        for file in tally.awkward_names.files
    ]
    empty = [{"name": file.name} for file in tally.empty.files]
    return {
        "duplicates": duplicates,
        "empty": {**asdict(tally.empty.amount), "listed": empty},
        "awkward_names": {**asdict(tally.awkward_names.amount), "listed": awkward_names},
        "by_year": [{"year": year, **asdict(amount)} for year, amount in tally.years.items()],
        "unknown_extensions": [
            {
                "extension": extension,
                **asdict(amount),
                "hints": [hint_data(hint) for hint in profile.hints.get(extension, ())],
            }
            for extension, amount in tally.unknown_extensions.items()
        ],
        "text_extensions": [
            {
                "extension": extension,
                **asdict(amount),
                "hints": [hint_data(hint) for hint in profile.text_hints[extension]],
            }
            for extension, amount in profile.hinted_text.items()
        ],
    }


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

    for group in profile.uncertain:
        possible = " to ".join(dict.fromkeys(group.risk_range or ()))
        puids = " ".join(group.identification.puids)
        yield _row(
            "uncertain", group.amount, name=possible or "doubtful", puid=puids, level=UNASSESSED
        )

    for puid, amount in profile.outside_formats.items():
        record = profile.known[puid].record if puid else None
        yield _row("outside", amount, name=record.title if record else "", puid=puid)

    for concern, files in profile.tally.listed.items():
        for name, size, kind in files:
            yield _row(concern, Amount(1, size), name=name, puid=" ".join(kind.puids))
    yield from _findings_rows(profile.tally)


def _findings_rows(tally: Tally) -> Iterator[Sequence[str]]:
    for extension, amount in tally.unknown_extensions.items():
        yield _row("unknown extension", amount, name=extension)
    for year, amount in tally.years.items():
        yield _row("year", amount, name=str(year))
    if tally.duplicates:
        yield _row("duplicates", tally.duplicates.spare)
    for section, files in (("empty", tally.empty), ("awkward name", tally.awkward_names)):
        yield from (_row(section, Amount(1, file.size), name=file.name) for file in files.files)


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
