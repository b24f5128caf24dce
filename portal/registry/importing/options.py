"""What an import is asked to do, and what it reports."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from portal.model.fields import Content
from portal.registry.permissions import OPERATOR, Actor
from portal.sources.files import SourceError

_T = TypeVar("_T")

Progress = Callable[[str, int, int], None]
"""Is told a stage's name, how much of it is done, and how much there is."""


def no_progress(_stage: str, _done: int, _total: int) -> None:
    return


@dataclass(frozen=True)
class RecordOutcome:
    """A record that is new, or the `fields` in which one changes.

    `resembles` names a record of the same title. Such a one `is_skipped` unless it has its own id.
    """

    id: str
    collection: str
    title: str
    is_new: bool
    fields: tuple[str, ...]
    resembles: str = ""
    is_skipped: bool = False


@dataclass
class ImportReport:
    """What came of one release. The files in `problems` were left out, and the rest went in."""

    name: str
    problems: list[SourceError]
    warnings: list[SourceError]
    passed_over: list[str]
    outcomes: list[RecordOutcome] = field(default_factory=list)
    unchanged: Counter[str] = field(default_factory=Counter)


@dataclass(frozen=True)
class ImportOptions:
    """`vetting` is a transcript for every record that brings none of its own.

    With a `publisher`, only that one's records are taken, and any problem stops the whole import.
    """

    collection: str | None = None
    dry_run: bool = False
    allow_older: bool = False
    progress: Progress = no_progress
    take_duplicates: bool = False
    actor: Actor = OPERATOR
    vetting: Content | None = None
    publisher: str = ""


def tracked(items: Sequence[_T], stage: str, progress: Progress) -> Iterator[_T]:
    for done, item in enumerate(items, 1):
        yield item
        if done % 100 == 0 or done == len(items):
            progress(stage, done, len(items))
