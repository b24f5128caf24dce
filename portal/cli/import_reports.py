"""Printing what an import did."""

from collections import Counter
from collections.abc import Sequence

import click

from portal.model.collections import COLLECTIONS
from portal.registry.importing import ImportReport
from portal.registry.signatures.effects import Effect

_MAX_LINES = 20


def print_report(report: ImportReport, *, dry_run: bool, verbose: bool) -> None:
    _print_counts(report)
    _print_lines([str(note) for note in report.notes], verbose=verbose, err=False)
    if dry_run or verbose:
        _print_changed_records(report, verbose=verbose)

    duplicates = [
        f"left out: “{outcome.title}” seems to repeat {outcome.resembles}; "
        "--take-duplicates would add it"
        for outcome in report.outcomes
        if outcome.is_skipped
    ]
    _print_lines(duplicates, verbose=True)
    overtaken = [
        f"overtakes our amendment of {outcome.id}: {', '.join(outcome.overtakes)}"
        for outcome in report.outcomes
        if outcome.overtakes
    ]
    _print_lines(overtaken, verbose=True)
    if report.effects is not None:
        effects = [_effect_line(effect) for effect in report.effects]
        _print_lines(effects or ["no other format is affected"], verbose=verbose, err=False)
    _print_lines([f"warning: {warning}" for warning in report.warnings], verbose=verbose)
    _print_lines([f"passed over: {note}" for note in report.passed_over], verbose=verbose)
    _print_lines([f"problem: {problem}" for problem in report.problems], verbose=True)


def _effect_line(effect: Effect) -> str:
    verb = "captures the files of" if effect.is_capture else "affects"
    return f"“{effect.format_title}” {verb} {effect.other_puid} {effect.other_title}"


def _print_counts(report: ImportReport) -> None:
    """Print how many records of each collection are new, changed and unchanged."""
    new = Counter(
        outcome.collection
        for outcome in report.outcomes
        if outcome.is_new and not outcome.is_skipped
    )
    withdrawn = Counter(outcome.collection for outcome in report.outcomes if outcome.is_withdrawn)
    changed = Counter(outcome.collection for outcome in report.outcomes if not outcome.is_new)
    changed -= withdrawn
    if report.outcomes or report.unchanged or report.warnings:
        click.echo(report.name)

    # The built-in collections come first, in their usual order.
    for name in dict.fromkeys([*COLLECTIONS, *new, *changed, *report.unchanged]):
        if new[name] or changed[name] or withdrawn[name] or report.unchanged[name]:
            counts = f"{new[name]:,} new, {changed[name]:,} changed"
            if withdrawn[name]:
                counts += f", {withdrawn[name]:,} withdrawn"
            click.echo(f"  {name}: {counts}, {report.unchanged[name]:,} unchanged")


def _print_changed_records(report: ImportReport, *, verbose: bool) -> None:
    lines = []
    for outcome in report.outcomes:
        if outcome.is_skipped:
            continue
        if outcome.is_new:
            lines.append(f"new      {outcome.id}  {outcome.title}")
        elif outcome.is_withdrawn:
            lines.append(f"withdrawn {outcome.id}  {outcome.title}")
        else:
            lines.append(f"changed  {outcome.id}  {outcome.title}: {', '.join(outcome.fields)}")
    _print_lines(sorted(lines), verbose=verbose, err=False)


def _print_lines(lines: Sequence[str], *, verbose: bool, err: bool = True) -> None:
    """Print indented lines: all of them if `verbose`, or else the first few and a count."""
    visible_lines = lines if verbose else lines[:_MAX_LINES]
    for line in visible_lines:
        click.echo(f"  {line}", err=err)
    if omitted_count := len(lines) - len(visible_lines):
        click.echo(f"  and {omitted_count:,} more, which --verbose lists", err=err)
