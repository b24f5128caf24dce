"""Progress on standard error: bars on a terminal, and an occasional line in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:  # importing it would take longer than many a scan
    from portal.registry.importing.options import Progress

_SECONDS_BETWEEN_LINES = 5
_SECONDS_BETWEEN_FRAMES = 0.1


@contextmanager
def progress_display() -> Iterator["Progress"]:
    """Give a function that shows progress when it is called with (stage, done, total)."""
    if not sys.stderr.isatty():
        yield _LogProgress()
        return

    from rich import progress
    from rich.console import Console

    stage_column = progress.TextColumn("{task.description}", markup=False)
    columns = (stage_column, progress.BarColumn(), progress.MofNCompleteColumn())
    with progress.Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        auto_refresh=False,  # that takes a thread, and a process with threads uses only one core
    ) as bars:
        tasks: dict[str, progress.TaskID] = {}
        drawn_at = 0.0

        def show(stage: str, done: int, total: int) -> None:
            nonlocal drawn_at
            if stage not in tasks:
                tasks[stage] = bars.add_task(stage)
            bars.update(tasks[stage], completed=done, total=total)
            if done == total or time.monotonic() - drawn_at >= _SECONDS_BETWEEN_FRAMES:
                bars.refresh()
                drawn_at = time.monotonic()

        yield show


class _LogProgress:
    """Prints a line when a stage starts, and then one every few seconds."""

    def __init__(self) -> None:
        self._stage = ""
        self._printed_at = 0.0

    def __call__(self, stage: str, done: int, total: int) -> None:
        if stage != self._stage:
            click.echo(f"{stage} ({total:,})", err=True)
        elif time.monotonic() - self._printed_at >= _SECONDS_BETWEEN_LINES:
            click.echo(f"{stage}: {done:,} of {total:,}", err=True)
        else:
            return
        self._stage = stage
        self._printed_at = time.monotonic()
