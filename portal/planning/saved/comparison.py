"""How two risk profiles differ, when both are rated by the same snapshot."""

from typing import NamedTuple

from portal.planning.holdings import LEVELS, FormatHoldings, RiskProfile
from portal.planning.tally import Amount


class Difference(NamedTuple):
    """The same files' amounts in two profiles."""

    first: Amount
    second: Amount

    @property
    def files(self) -> int:
        return self.second.files - self.first.files


class Comparison(NamedTuple):
    """`formats` and `extensions` have only what differs, with the largest difference first."""

    total: Difference
    by_risk: dict[str, Difference]
    formats: list[tuple[FormatHoldings, Difference]]
    extensions: list[tuple[str, Difference]]


def compare(first: RiskProfile, second: RiskProfile) -> Comparison:
    known = first.known | second.known
    formats = _differences(_format_amounts(first), _format_amounts(second))
    return Comparison(
        Difference(first.total, second.total),
        {level: Difference(first.by_risk[level], second.by_risk[level]) for level in LEVELS},
        [(known[puid], difference) for puid, difference in formats],
        _differences(first.tally.unknown_extensions, second.tally.unknown_extensions),
    )


def _format_amounts(profile: RiskProfile) -> dict[str, Amount]:
    return {holdings.puid: holdings.amount for holdings in profile.formats}


def _differences(
    first: dict[str, Amount], second: dict[str, Amount]
) -> list[tuple[str, Difference]]:
    differences = [
        (key, Difference(first.get(key, Amount()), second.get(key, Amount())))
        for key in sorted(first.keys() | second.keys())
        if first.get(key) != second.get(key)
    ]
    return sorted(differences, key=lambda item: -abs(item[1].files))
