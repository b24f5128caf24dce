"""Scanning files for `gdfr identify` and `gdfr assess`. It imports little, to start quickly."""

import gc
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import click

from portal.identify.answers import Answer
from portal.identify.archives.limits import DEFAULT_LIMITS, GB, Limits
from portal.identify.batch import MAX_WORKERS, identify_all, walk
from portal.quick_settings import AnySettings
from portal.registry.identifying import LazyHinter, current_formats

_Command = TypeVar("_Command", bound=Callable[..., None])

_OPTIONS = (
    click.option("--archives", is_flag=True, help="Identify the files inside archives too."),
    click.option(
        "--unpack-limit",
        default=DEFAULT_LIMITS.unpacked_bytes // GB,
        type=click.IntRange(1),
        metavar="GB",
        show_default=True,
        help=f"What an archive may unpack to, if over {DEFAULT_LIMITS.ratio} times its size.",
    ),
    click.option(
        "--workers",
        type=click.IntRange(1, MAX_WORKERS),
        help="How many processes to use. By default, one for each core if there is much to read.",
    ),
)


class Scan(NamedTuple):
    """`cursor` is the place in the node's change log of the signatures that were used."""

    answers: Iterator[Answer]
    cursor: tuple[str, int]


def scanning_options(command: _Command) -> _Command:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def scan(
    settings: AnySettings,
    paths: Sequence[str],
    hashes: Sequence[str],
    workers: int | None,
    archives: bool,
    unpack_limit: int,
    *,
    shows_progress: bool,
    hints: bool = False,
) -> Scan:
    compiled = current_formats(settings)
    limits = Limits(unpacked_bytes=unpack_limit * GB)
    hinter = LazyHinter(settings) if hints else None
    answers = identify_all(
        compiled, paths, hashes, workers, archives=archives, limits=limits, hinter=hinter
    )
    gc.freeze()  # the signatures are many, and stay to the end
    if shows_progress:
        answers = _with_progress(answers, sum(1 for _ in walk(paths)))
    return Scan(answers, compiled.cursor)


def _with_progress(answers: Iterator[Answer], total: int) -> Iterator[Answer]:
    from portal.cli.progress import progress_display

    with progress_display() as progress:
        done = 0
        for answer in answers:
            if answer.archive is None:  # members are not in the total
                done += 1
            progress("Identifying", done, total)
            yield answer
