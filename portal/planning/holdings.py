"""Makes the risk profile of an archive's own files, from a report or a scan of them."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import IO, NamedTuple

from portal.identify.answers import Hint
from portal.model.identifiers import parse_puid, pronom_id
from portal.model.messages import N_
from portal.model.ratings import Rating
from portal.model.versions import Record
from portal.planning.advice import advice_text
from portal.planning.tally import (
    AMBIGUOUS,
    MISMATCHED,
    UNIDENTIFIED,
    UNREAD,
    Amount,
    Identification,
    ListedFile,
    Tally,
    count_files,
)
from portal.planning.unknown_extensions import extension_hints
from portal.sources.holdings import read_report
from portal.store.ratings import ratings
from portal.store.snapshot import Snapshot

MAX_LISTED = 50_000
UNASSESSED = "unassessed"
LEVELS = {
    "high": N_("High"),
    "moderate": N_("Moderate"),
    "low": N_("Low"),
    UNASSESSED: N_("Not assessed"),
}
CONCERNS = {
    UNIDENTIFIED: N_("Unidentified"),
    AMBIGUOUS: N_("More than one possible format"),
    MISMATCHED: N_("Extension does not fit"),
    UNREAD: N_("Could not be read in full"),
}


@dataclass
class FormatHoldings:
    """The files of one format. `record` is None if this node does not know the PUID."""

    puid: str
    record: Record | None
    rating: Rating | None
    is_accepted: bool
    amount: Amount = field(default_factory=Amount)
    guessed: Amount = field(default_factory=Amount)
    examples: list[ListedFile] = field(default_factory=list)

    @property
    def title(self) -> str:
        return self.record.title if self.record else ""

    @property
    def level(self) -> str:
        return self.rating.level.lower() if self.rating else UNASSESSED

    @property
    def advice(self) -> str:
        return advice_text(self.rating.lead) if self.rating else ""


class RecommendedAction(NamedTuple):
    """A piece of advice, with the formats of one risk level that it is given for."""

    advice: str
    amount: Amount
    formats: list[FormatHoldings]


@dataclass
class UncertainFiles:
    """Files that were only guessed at, among `candidates` that differ in risk, or are doubtful."""

    identification: Identification
    candidates: list[FormatHoldings]
    amount: Amount
    risk_range: tuple[str, str] | None


@dataclass
class RiskProfile:
    """An archive's files, counted by risk level, by format and by concern.

    A file counts once, under the riskiest of its matches, unless it is `uncertain`. It is `outside`
    the package if it is unidentified or any of its matches is not a member.
    """

    name: str
    package: Record | None
    tally: Tally
    total: Amount = field(default_factory=Amount)
    guessed: Amount = field(default_factory=Amount)
    outside: Amount = field(default_factory=Amount)
    by_risk: dict[str, Amount] = field(default_factory=lambda: _zero_amounts(LEVELS))
    concerns: dict[str, Amount] = field(default_factory=lambda: _zero_amounts(CONCERNS))
    formats: list[FormatHoldings] = field(default_factory=list)
    uncertain: list[UncertainFiles] = field(default_factory=list)
    outside_formats: dict[str, Amount] = field(default_factory=lambda: defaultdict(Amount))
    known: dict[str, FormatHoldings] = field(default_factory=dict)
    hints: dict[str, list[Hint]] = field(default_factory=dict)
    """What other registries suggest for the unknown extensions. They count for nothing."""
    text_hints: dict[str, list[Hint]] = field(default_factory=dict)
    """The same for plain text files whose extension no format has."""

    @property
    def hinted_text(self) -> dict[str, Amount]:
        """The plain text files of each extension that has hints, the commonest first."""
        amounts = self.tally.text_extensions
        return {name: amount for name, amount in amounts.items() if name in self.text_hints}

    @property
    def hinted_text_total(self) -> Amount:
        return Amount.total_of(self.hinted_text.values())

    @property
    def uncertain_total(self) -> Amount:
        return Amount.total_of(group.amount for group in self.uncertain)

    @property
    def guessed_at_high_risk(self) -> Amount:
        return Amount.total_of(item.guessed for item in self.formats if item.level == "high")

    @property
    def actions(self) -> list[RecommendedAction]:
        """The formats grouped by their advice and level, the riskiest first."""
        actions: dict[tuple[str, str], RecommendedAction] = {}
        for holdings in self.formats:
            advice = holdings.advice
            if not advice:
                continue
            key = (holdings.level, advice)
            action = actions.setdefault(key, RecommendedAction(advice, Amount(), []))
            action.amount.add(holdings.amount)
            action.formats.append(holdings)
        return list(actions.values())

    def format_of(self, identification: Identification) -> FormatHoldings | None:
        """Return the format under which such files count: none if unidentified or uncertain."""
        matches = [self.known[puid] for puid in identification.puids]
        differ_in_risk = len({match.level for match in matches}) > 1
        if identification.is_doubtful or (identification.is_guess and differ_in_risk):
            return None
        return max(matches, key=_risk_value, default=None)

    def add_files(self, identification: Identification, amount: Amount) -> None:
        """Add files that were all identified alike to every total that they belong in."""
        matches = [self.known[puid] for puid in identification.puids]
        holdings = self.format_of(identification)

        self.total.add(amount)
        self.by_risk[holdings.level if holdings else UNASSESSED].add(amount)
        if holdings:
            holdings.amount.add(amount)
            if identification.is_guess:
                holdings.guessed.add(amount)
            holdings.examples += self.tally.examples.get(identification, ())
        elif matches or identification.is_doubtful:
            matches.sort(key=_risk_value, reverse=True)
            levels = risk_range(identification, self.known)
            self.uncertain.append(UncertainFiles(identification, matches, amount, levels))

        for concern in identification.concerns:
            self.concerns[concern].add(amount)
        if identification.is_guess:
            self.guessed.add(amount)

        outside_puids = [match.puid for match in matches if not match.is_accepted]
        if self.package and (outside_puids or not matches):
            first_puid = outside_puids[0] if outside_puids else ""
            self.outside.add(amount)
            self.outside_formats[first_puid].add(amount)


def risk_range(
    identification: Identification, known: Mapping[str, FormatHoldings]
) -> tuple[str, str] | None:
    """Return the lowest and highest level of the assessed candidates. A doubtful file has none."""
    rated = sorted(
        (known[puid] for puid in identification.puids if known[puid].rating), key=_risk_value
    )
    if identification.is_doubtful or not rated:
        return None
    return rated[0].level, rated[-1].level


def _zero_amounts(keys: Collection[str]) -> dict[str, Amount]:
    return {key: Amount() for key in keys}


def _risk_value(holdings: FormatHoldings) -> int:
    return holdings.rating.value if holdings.rating else -1


def assess(
    snapshot: Snapshot,
    report: IO[bytes],
    name: str,
    package: Record | None = None,
    most_listed: int = MAX_LISTED,
    *,
    keeps_files: bool = False,
) -> RiskProfile:
    """Make a risk profile from a report, or raise SourceError if it cannot be read whole.

    `package` holds the formats that the archive accepts. For each concern, up to `most_listed`
    files are listed by name. With `keeps_files`, the profile's tally can give every file.
    """
    tally = count_files(read_report(report, name), name, most_listed, keeps_files=keeps_files)
    return profile_of(snapshot, tally, name, package)


def profile_of(
    snapshot: Snapshot, tally: Tally, name: str, package: Record | None = None
) -> RiskProfile:
    """Rate counted files by what the snapshot says of their formats."""
    puids = {puid for identification in tally.amounts for puid in identification.puids}
    records = _formats_by_puid(snapshot, puids)
    ratings_by_id = ratings(snapshot, list(records.values()))
    members = set(package.content.get("members", ())) if package else set()

    profile = RiskProfile(name, package, tally)
    profile.hints = extension_hints(snapshot, tally.unknown_extensions)
    profile.text_hints = extension_hints(snapshot, tally.text_extensions, is_text=True)
    for puid in puids:
        record = records.get(puid)
        record_id = record.id if record else ""
        rating = ratings_by_id.get(record_id)
        profile.known[puid] = FormatHoldings(puid, record, rating, record_id in members)
    for identification, amount in tally.amounts.items():
        profile.add_files(identification, amount)

    formats_with_files = [holdings for holdings in profile.known.values() if holdings.amount.files]
    profile.formats = sorted(formats_with_files, key=_riskiest_and_largest_first)
    profile.uncertain.sort(key=lambda group: (-group.amount.files, group.identification))
    return profile


def _riskiest_and_largest_first(holdings: FormatHoldings) -> tuple[int, int, str]:
    return list(LEVELS).index(holdings.level), -holdings.amount.files, holdings.puid


def _formats_by_puid(snapshot: Snapshot, puids: Collection[str]) -> dict[str, Record]:
    """Find the formats that have these PUIDs, whether PRONOM's or a node's own."""
    pronom_ids = (pronom_id(puid) for puid in puids if parse_puid(puid))
    records = list(snapshot.live_records(pronom_ids).values())

    # A node's own PUIDs begin with its namespace.
    namespaces = {puid.partition("/")[0] for puid in puids if not parse_puid(puid)}
    for namespace in namespaces:
        if namespace.isascii() and "\0" not in namespace:
            records += snapshot.collection("formats", namespace)

    return {
        record.puid: record
        for record in records
        if record.puid and record.puid in puids and record.collection == "formats"
    }
