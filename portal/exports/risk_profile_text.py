"""Writes a risk profile in English, for a terminal."""

from collections.abc import Iterator, Mapping, Sequence

from portal.exports.hints import hint_line
from portal.i18n import DEFAULT_LANGUAGE, translators
from portal.identify.answers import Hint
from portal.planning.holdings import CONCERNS, LEVELS, UNASSESSED, FormatHoldings, RiskProfile
from portal.planning.tally import Amount
from portal.planning.work_list import work_list

_FORMATS_SHOWN = 5
_EXTENSIONS_SHOWN = 10


def profile_lines(profile: RiskProfile) -> Iterator[str]:
    yield f"{'Files':>12} {'Size':>10}"
    yield _row(profile.total, "In all")

    yield "\nBy risk"
    for level, label in LEVELS.items():
        yield _row(profile.by_risk[level], label)

    tasks = work_list(profile)
    for task in tasks.values():
        yield f"\n{task.label}"
        for holdings in task.formats[:_FORMATS_SHOWN]:
            yield _row(holdings.amount, _format_label(holdings))
        if rest := task.formats[_FORMATS_SHOWN:]:
            amount = Amount.total_of(holdings.amount for holdings in rest)
            yield _row(amount, f"Other formats ({len(rest):,})")

    yield "\nTo look into"
    yield from (_row(amount, label) for label, amount in _findings(profile))
    yield from _hint_lines("unidentified files", profile.tally.unknown_extensions, profile.hints)
    yield from _hint_lines("plain text files", profile.tally.text_extensions, profile.text_hints)

    if profile.formats and profile.by_risk[UNASSESSED].files == profile.total.files:
        yield "\nNothing here has been assessed. “gdfr update nara” fetches NARA's assessments."
    if "extract" in tasks:
        yield "\nThe files inside archives count only if the scan opened them, as --archives does."
    yield "\n--files FILE lists each file with its advice. --html FILE writes a page to hand on."


def _findings(profile: RiskProfile) -> Iterator[tuple[str, Amount]]:
    tally = profile.tally
    yield "Uncertain: damaged, misnamed or guessed, and not assessed", profile.uncertain_total
    yield from ((label, profile.concerns[concern]) for concern, label in CONCERNS.items())
    if tally.duplicates:
        yield "Spare copies of other files", tally.duplicates.spare
    yield "Empty files", tally.empty.amount
    yield "Names that will not travel between systems", tally.awkward_names.amount
    if profile.package:
        yield f"Outside {profile.package.title}", profile.outside


def _hint_lines(
    files: str, amounts: Mapping[str, Amount], hints: Mapping[str, Sequence[Hint]]
) -> Iterator[str]:
    """Write the best hint for each of the commonest extensions that have one."""
    extensions = [extension for extension in amounts if extension in hints]
    if extensions:
        yield f"\nHints of other registries for {files}, which are not matches"
    for extension in extensions[:_EXTENSIONS_SHOWN]:
        best, *others = hints[extension]
        more = f" [and {len(others)} more]" if others else ""
        yield _row(amounts[extension], f".{extension}: {hint_line(best)}{more}")
    if rest := extensions[_EXTENSIONS_SHOWN:]:
        amount = Amount.total_of(amounts[extension] for extension in rest)
        yield _row(amount, f"Other extensions with hints ({len(rest):,}), which --json lists")


def _format_label(holdings: FormatHoldings) -> str:
    guesses = f", {holdings.guessed.files:,} guessed" if holdings.guessed.files else ""
    label = f"{holdings.puid} {holdings.title} ({holdings.level}{guesses})"
    return f"{label}: {holdings.advice}" if holdings.advice else label


def _row(amount: Amount, label: str) -> str:
    size = translators()[DEFAULT_LANGUAGE].size(amount.bytes)
    printable = "".join(char if char.isprintable() else " " for char in label)
    return f"{amount.files:>12,} {size:>10}  {' '.join(printable.split())}"
