"""Numbers each different identification, so that a file takes little memory."""

from portal.model.identifiers import parse_puid
from portal.model.messages import N_
from portal.planning.tally.results import Amount, Identification
from portal.sources.files import SourceError
from portal.sources.holdings.rows import ReportedMatch

MAX_IDENTIFICATIONS = 250_000


class IdentificationTable:
    """The identifications of one report. The lists are indexed by their numbers.

    `needs_names` says whether such a file may still have to be looked at by name.
    """

    def __init__(self, place: str) -> None:
        self.identifications: list[Identification] = []
        self.concerns: list[list[str]] = []
        self.file_counts: list[int] = []
        self.byte_counts: list[int] = []
        self.needs_names: list[bool] = []
        self._numbers_by_finding: dict[ReportedMatch, int] = {}
        self._numbers: dict[Identification, int] = {}
        self._merged_numbers: dict[tuple[int, int], int] = {}
        self._place = place

    def number_of(self, finding: ReportedMatch) -> int:
        """Return the number of a row's finding."""
        if finding in self._numbers_by_finding:
            return self._numbers_by_finding[finding]
        puids_text, is_mismatched, is_guess, is_doubtful, problem = finding
        puids = tuple(sorted({parse_puid(puid) or puid[:80] for puid in puids_text.split()}))
        if not puids:
            is_mismatched = is_guess = False
        identification = Identification(puids, is_mismatched, is_guess, is_doubtful, problem)
        return self._numbers_by_finding.setdefault(finding, self._add(identification))

    def merge(self, first: int, second: int) -> int:
        """Return the number of the identification that combines these two."""
        if (first, second) not in self._merged_numbers:
            merged = self.identifications[first].merge(self.identifications[second])
            self._merged_numbers[first, second] = self._add(merged)
        return self._merged_numbers[first, second]

    def amounts(self) -> dict[Identification, Amount]:
        """Return the amount of each identification that has any files."""
        rows = zip(self.identifications, self.file_counts, self.byte_counts, strict=True)
        return {
            identification: Amount(file_count, byte_count)
            for identification, file_count, byte_count in rows
            if file_count
        }

    def _add(self, identification: Identification) -> int:
        if identification not in self._numbers:
            if len(self.identifications) == MAX_IDENTIFICATIONS:
                text = N_("has more than %(limit)s different identifications")
                raise SourceError(self._place, text, limit=MAX_IDENTIFICATIONS)
            self._numbers[identification] = len(self.identifications)
            self.identifications.append(identification)
            self.concerns.append(identification.concerns)
            self.file_counts.append(0)
            self.byte_counts.append(0)
            self.needs_names.append(True)
        return self._numbers[identification]
