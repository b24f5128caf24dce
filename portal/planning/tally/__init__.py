"""Counts a report's files, each once however many rows and matches it has."""

from portal.planning.tally.answers import rows_of_answers
from portal.planning.tally.counter import count_files
from portal.planning.tally.names import extension_of, name_faults
from portal.planning.tally.results import (
    AMBIGUOUS,
    MISMATCHED,
    UNIDENTIFIED,
    UNREAD,
    Amount,
    DuplicateGroup,
    Duplicates,
    FileList,
    Identification,
    ListedFile,
    Tally,
)

__all__ = [
    "AMBIGUOUS",
    "MISMATCHED",
    "UNIDENTIFIED",
    "UNREAD",
    "Amount",
    "DuplicateGroup",
    "Duplicates",
    "FileList",
    "Identification",
    "ListedFile",
    "Tally",
    "count_files",
    "extension_of",
    "name_faults",
    "rows_of_answers",
]
