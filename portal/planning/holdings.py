"""The risk profile of an archive's own files, from a DROID or siegfried report."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import IO

from portal.model.identifiers import parse_puid, pronom_id
from portal.model.messages import N_
from portal.model.versions import Record
from portal.planning.risks import Rating, ratings
from portal.planning.tally import (
    AMBIGUOUS,
    MISMATCHED,
    UNIDENTIFIED,
    Amount,
    Identification,
    ListedFile,
    tally,
)
from portal.sources.holdings import read_report
from portal.store.snapshot import Snapshot

MOST_LISTED = 50_000
UNASSESSED = "unassessed"
LEVELS = {"high": N_("High"), "moderate": N_("Moderate"), "low": N_("Low")}
LEVELS[UNASSESSED] = N_("Not assessed")
CONCERNS = {
    UNIDENTIFIED: N_("Unidentified"),
    AMBIGUOUS: N_("Several matches"),
    MISMATCHED: N_("Extension does not fit"),
}


@dataclass
class FormatHoldings:
    """The files of one format. `record` is None if this node does not know the PUID."""

    puid: str
    record: Record | None
    rating: Rating | None
    is_accepted: bool
    amount: Amount = field(default_factory=Amount)

    @property
    def level(self) -> str:
        return self.rating.level.lower() if self.rating else UNASSESSED


@dataclass
class RiskProfile:
    """A file counts once, under the riskiest of its matches.

    It is `outside` the package if it is unidentified or any of its matches is no member.
    """

    name: str
    package: Record | None
    listed: dict[str, list[ListedFile]]
    total: Amount = field(default_factory=Amount)
    guessed: Amount = field(default_factory=Amount)
    outside: Amount = field(default_factory=Amount)
    by_risk: dict[str, Amount] = field(default_factory=lambda: {one: Amount() for one in LEVELS})
    concerns: dict[str, Amount] = field(default_factory=lambda: {c: Amount() for c in CONCERNS})
    formats: list[FormatHoldings] = field(default_factory=list)
    outside_formats: dict[str, Amount] = field(default_factory=lambda: defaultdict(Amount))
    known: dict[str, FormatHoldings] = field(default_factory=dict)

    @property
    def actions(self) -> list[tuple[str, Amount, list[FormatHoldings]]]:
        """Each piece of advice with its formats of one level, the riskiest first."""
        grouped: dict[tuple[str, str], tuple[str, Amount, list[FormatHoldings]]] = {}
        for one in self.formats:
            if advice := one.rating and one.rating.advice:
                _, amount, formats = grouped.setdefault((one.level, advice), (advice, Amount(), []))
                amount.add(one.amount)
                formats.append(one)
        return list(grouped.values())

    def count(self, kind: Identification, amount: Amount) -> None:
        matches = [self.known[one] for one in kind.puids]
        riskiest = max(matches, key=lambda m: m.rating.value if m.rating else -1, default=None)
        sums = [self.total, self.by_risk[riskiest.level if riskiest else UNASSESSED]]
        sums += (self.concerns[one] for one in kind.concerns)
        sums += [riskiest.amount] if riskiest else []
        sums += [self.guessed] if kind.is_guess else []
        strays = [one.puid for one in matches if not one.is_accepted]
        if self.package and (strays or not matches):
            sums += [self.outside, self.outside_formats[strays[0] if strays else ""]]
        for one in sums:
            one.add(amount)


def assess(
    snapshot: Snapshot,
    report: IO[bytes],
    name: str,
    package: Record | None = None,
    most_listed: int = MOST_LISTED,
) -> RiskProfile:
    """SourceError if the report cannot be read whole."""
    counted = tally(read_report(report, name), name, most_listed)
    puids = {one for kind in counted.amounts for one in kind.puids}
    records = _formats(snapshot, puids)
    rated = ratings(snapshot, list(records.values()))
    members = set(package.content.get("members", ())) if package else set()
    profile = RiskProfile(name, package, counted.listed)
    for puid in puids:
        key = records[puid].id if puid in records else ""
        profile.known[puid] = FormatHoldings(
            puid, records.get(puid), rated.get(key), key in members
        )
    for kind, amount in counted.amounts.items():
        profile.count(kind, amount)
    profile.formats = sorted(
        (one for one in profile.known.values() if one.amount.files),
        key=lambda one: (list(LEVELS).index(one.level), -one.amount.files, one.puid),
    )
    return profile


def _formats(snapshot: Snapshot, puids: Collection[str]) -> dict[str, Record]:
    found = list(snapshot.living(pronom_id(one) for one in puids if parse_puid(one)).values())
    for node in {one.partition("/")[0] for one in puids if not parse_puid(one)}:
        found += snapshot.collection("formats", node) if node.isascii() and "\0" not in node else ()
    return {
        one.puid: one
        for one in found
        if one.puid in puids and one.collection == "formats" and one.puid
    }
