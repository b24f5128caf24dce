"""How many files of each extension six institutions hold, by the profiles that they published."""

import bz2
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from portal.model.messages import N_
from portal.search.commonness import EXTENSIONS_FILE

COUNTS_FILE = EXTENSIONS_FILE.with_name("file_counts.tsv.bz2")
FEWEST_FILES = 10
"""An extension with fewer files than this, in all the profiles together, is not in the table."""


class PublishedProfile(NamedTuple):
    key: str
    institution: str
    file_pattern: str


PROFILES = (
    PublishedProfile("nara", N_("US National Archives (NARA)"), "NARA-*.csv"),
    PublishedProfile("loc", N_("Library of Congress"), "LoC-*.csv"),
    PublishedProfile("lac", N_("Library and Archives Canada"), "*_LAC_*.csv"),
    PublishedProfile("harvard", N_("Harvard Library"), "Harvard-*.csv"),
    PublishedProfile("anz", N_("Archives New Zealand"), "ANZ_*.csv"),
    PublishedProfile("yale", N_("Yale University Library (unidentified files only)"), "YUL-*.csv"),
)
# Each has the fewest files, and the fewest institutions, that earn it.
_BANDS = (
    (1_000_000, 4, N_("Very common")),
    (10_000, 3, N_("Common")),
    (10_000, 1, N_("Common in one or two institutions")),
    (100, 1, N_("Uncommon")),
    (0, 0, N_("Rare")),
)
_COMMON_BANDS = 2


class FileCount(NamedTuple):
    """The files with one extension in each profile that has any, the most first."""

    extension: str
    by_profile: Mapping[PublishedProfile, int]

    @property
    def total(self) -> int:
        return sum(self.by_profile.values())

    @property
    def band(self) -> str:
        """How common the extension is, in words."""
        _, _, label = _BANDS[self.band_number]
        return label

    @property
    def is_common(self) -> bool:
        """Whether several institutions hold many such files."""
        return self.band_number < _COMMON_BANDS

    @property
    def band_number(self) -> int:
        """The place of its band, from 0 for the commonest."""
        return next(
            number
            for number, (files, institutions, _) in enumerate(_BANDS)
            if self.total >= files and len(self.by_profile) >= institutions
        )


def file_count(extension: str) -> FileCount | None:
    """Count an extension's files. The profiles cannot say for one of two parts, such as tar.gz."""
    if "." in extension:
        return None
    cells = _table().get(extension, "").split()
    counts = sorted(zip(PROFILES, map(int, cells), strict=False), key=lambda pair: -pair[1])
    return FileCount(extension, {profile: files for profile, files in counts if files})


@cache
def widespread_extensions() -> list[FileCount]:
    """Return the extensions that at least three institutions hold, the most files first."""
    counts = filter(None, map(file_count, _table()))
    widespread = (count for count in counts if len(count.by_profile) >= 3)
    return sorted(widespread, key=lambda count: -count.total)


@cache
def _table() -> dict[str, str]:
    """The cells of each extension's line. They stay unsplit, which takes far less memory."""
    _header, *lines = bz2.decompress(COUNTS_FILE.read_bytes()).decode().splitlines()
    return {extension: cells for extension, _, cells in (line.partition("\t") for line in lines)}
