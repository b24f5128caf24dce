"""A risk profile as data and as CSV."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from portal.exports.spreadsheet import csv_lines
from portal.model.fields import Content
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
    levels = [*reversed(list(LEVELS)[:-1]), list(LEVELS)[-1]]
    data = {
        **asdict(profile.total),
        "by_risk": {one: profile.by_risk[one].files for one in levels},
        "bytes_by_risk": {one: profile.by_risk[one].bytes for one in levels},
        "by_format": [_format_data(one) for one in profile.formats],
        "actions": [
            {
                "action": advice,
                "level": formats[0].level,
                **asdict(amount),
                "formats": [one.puid for one in formats],
            }
            for advice, amount, formats in profile.actions
        ],
        "by_extension_only": asdict(profile.guessed),
    }
    for concern, amount in profile.concerns.items():
        listed = [{"name": one.name, "puids": one.kind.puids} for one in profile.listed[concern]]
        data[concern] = asdict(amount) | {"listed": listed}
    if profile.package:
        formats = [
            {"puid": key or None, **asdict(one)} for key, one in profile.outside_formats.items()
        ]
        data["outside"] = {"package": profile.package.id, **asdict(profile.outside)}
        data["outside"] |= {"by_format": formats}
    return data


def _format_data(held: FormatHoldings) -> Content:
    rating = held.rating
    return {
        "puid": held.puid,
        "name": held.record.title if held.record else None,
        "level": held.level,
        "risk": rating.value if rating else None,
        **asdict(held.amount),
        "action": (rating.advice or None) if rating else None,
        "source": rating.source.id if rating else None,
    }


def profile_csv(profile: RiskProfile) -> Iterator[str]:
    return csv_lines(_HEADER, _rows(profile))


def _rows(profile: RiskProfile) -> Iterator[Sequence[str]]:
    def row(
        section: str, name: str, puid: str, level: str, amount: Amount, *more: str
    ) -> list[str]:
        return [
            section,
            name,
            puid,
            level,
            str(amount.files),
            str(amount.bytes),
            *(more or ("", "")),
        ]

    yield row("total", profile.name, "", "", profile.total)
    yield from (row("risk", "", "", level, amount) for level, amount in profile.by_risk.items())
    for held in profile.formats:
        said = {name: value or "" for name, value in _format_data(held).items()}
        advice = (said["action"], said["source"])
        yield row("format", said["name"], held.puid, held.level, held.amount, *advice)
    for puid, amount in profile.outside_formats.items():
        record = profile.known[puid].record if puid else None
        yield row("outside", record.title if record else "", puid, "", amount)
    for concern, listed in profile.listed.items():
        for name, size, kind in listed:
            yield row(concern, name, " ".join(kind.puids), "", Amount(1, size))
