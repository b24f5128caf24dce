"""Turns this node's own answers into a report's rows, so that a folder needs no report."""

import time
from collections.abc import Iterable, Iterator

from portal.identify.answers import TEXT, Answer
from portal.sources.holdings.rows import ReportedMatch, ReportRow, problem_of


def rows_of_answers(answers: Iterable[Answer]) -> Iterator[ReportRow]:
    """Yield a row for each answer that is not about a folder."""
    for number, answer in enumerate(answers):
        if answer.is_folder:
            continue
        size = answer.size if answer.size or answer.was_read else None
        checksum = answer.hashes[max(answer.hashes)] if answer.hashes else ""
        yield answer.name, size, _finding(answer), _year(answer.modified), checksum, str(number)


def _finding(answer: Answer) -> ReportedMatch:
    matches = answer.matches
    is_doubtful = answer.doubt is not None
    is_guess = all(match.is_guess or (is_doubtful and match.method == TEXT) for match in matches)
    is_mismatched = any(match.is_mismatch for match in matches)
    problem = problem_of(str(answer.errors[0])) if answer.errors else ""
    return " ".join(match.puid for match in matches), is_mismatched, is_guess, is_doubtful, problem


def _year(seconds: float | None) -> int:
    """Return the local year, as a report would have it, or 0."""
    if seconds is None:
        return 0
    try:
        return time.localtime(seconds).tm_year
    except (OverflowError, OSError, ValueError):
        return 0
