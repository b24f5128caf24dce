"""What an import is asked to do, and what it reports."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from portal.model.fields import Content
from portal.registry.permissions import OPERATOR, Actor
from portal.registry.signatures.effects import Effect
from portal.sources.files import SourceError

_T = TypeVar("_T")

Progress = Callable[[str, int, int], None]
"""A callback that is given a stage's name, how much of it is done, and how much there is."""


def no_progress(_stage: str, _done: int, _total: int) -> None:
    """Ignore progress. This is the default callback."""


@dataclass(frozen=True, slots=True)
class RecordOutcome:
    """What an import does to one record: it creates the record, or changes these `fields`.

    `resembles` is the id of another record with the same title. Such a likely duplicate
    `is_skipped`, unless it has an id of its own or the import takes duplicates.
    `overtakes` names the fields in which this node's amendment will have to be decided again.
    A dry run also keeps the `old` and `new` values of the fields.
    """

    id: str
    collection: str
    title: str
    is_new: bool
    fields: tuple[str, ...]
    resembles: str = ""
    is_skipped: bool = False
    is_withdrawn: bool = False
    overtakes: tuple[str, ...] = ()
    old: Content = field(default_factory=dict, compare=False, repr=False)
    new: Content = field(default_factory=dict, compare=False, repr=False)

    def with_values(self, old: Content, new: Content) -> "RecordOutcome":
        return replace(
            self,
            old={name: old[name] for name in self.fields if name in old},
            new={name: new[name] for name in self.fields if name in new},
        )


@dataclass
class ImportReport:
    """The result of importing one bundle. What `problems` names was left out; the rest went in.

    `effects` are those on other formats, or None if no person's file changed a signature.
    """

    name: str
    problems: list[SourceError]
    warnings: list[SourceError]
    passed_over: list[str]
    notes: list[SourceError] = field(default_factory=list, kw_only=True)
    """How a file was read, where it could have been read in another way."""
    outcomes: list[RecordOutcome] = field(default_factory=list)
    unchanged: Counter[str] = field(default_factory=Counter)
    effects: list[Effect] | None = None


@dataclass(frozen=True)
class ImportOptions:
    """How to import, and for whom.

    `vetting` is a transcript for every record that brings none of its own.
    With a `publisher`, only its records are taken. That or `whole_release` says that the files
    are all of a release: any problem stops the import, and what NARA no longer has is withdrawn.

    The operator speaks for publishers. An administrator does so with `as_publisher`, and anyone
    else's copy of a publisher's file is their own edit. `confirmed_by` is the person who let
    another's upload in. `confirms_captures` allows signatures that claim other formats' files.
    A dry run `keeps_values` in its outcomes for a preview, which takes memory for each record.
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
    as_publisher: bool = False
    confirmed_by: Actor | None = None
    confirms_captures: bool = False
    keeps_values: bool = True

    @property
    def people(self) -> list[Actor]:
        return [self.actor, self.confirmed_by] if self.confirmed_by else [self.actor]

    @property
    def speaks_for_publisher(self) -> bool:
        return self.as_publisher or self.actor == OPERATOR

    @property
    def is_whole_release(self) -> bool:
        return self.whole_release or bool(self.publisher)


def track_progress(items: Sequence[_T], stage: str, progress: Progress) -> Iterator[_T]:
    """Yield the items, and report progress after every hundred and after the last."""
    for done, item in enumerate(items, 1):
        yield item
        if done % 100 == 0 or done == len(items):
            progress(stage, done, len(items))
