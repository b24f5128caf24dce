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
"""A callback that is given a stage's name, how much of it is done, and how much there is."""


def no_progress(_stage: str, _done: int, _total: int) -> None:
    """Ignore progress. This is the default callback."""


@dataclass(frozen=True)
class RecordOutcome:
    """What an import does to one record: it creates the record, or changes these `fields`.

    `resembles` is the id of another record with the same title. Such a likely duplicate
    `is_skipped`, unless it has an id of its own or the import takes duplicates.
    """

    id: str
    collection: str
    title: str
    is_new: bool
    fields: tuple[str, ...]
    resembles: str = ""
    is_skipped: bool = False
    is_withdrawn: bool = False


@dataclass
class ImportReport:
    """The result of importing one bundle. What `problems` names was left out; the rest went in."""

    name: str
    problems: list[SourceError]
    warnings: list[SourceError]
    passed_over: list[str]
    outcomes: list[RecordOutcome] = field(default_factory=list)
    unchanged: Counter[str] = field(default_factory=Counter)


@dataclass(frozen=True)
class ImportOptions:
    """How to import, and for whom.

    `vetting` is a transcript for every record that brings none of its own.
    With a `publisher`, only its records are taken. That or `whole_release` says that the files
    are all of a release: any problem stops the import, and what NARA no longer has is withdrawn.
    """

    collection: str | None = None
    dry_run: bool = False
    allow_older: bool = False
    progress: Progress = no_progress
    take_duplicates: bool = False
    actor: Actor = OPERATOR
    vetting: Content | None = None
    publisher: str = ""
    whole_release: bool = False

    @property
    def is_whole_release(self) -> bool:
        return self.whole_release or bool(self.publisher)


def track_progress(items: Sequence[_T], stage: str, progress: Progress) -> Iterator[_T]:
    """Yield the items, and report progress after every hundred and after the last."""
    for done, item in enumerate(items, 1):
        yield item
        if done % 100 == 0 or done == len(items):
            progress(stage, done, len(items))
