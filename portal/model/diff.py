"""What changed between two versions, field by field, and word by word within text."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import groupby
from typing import Any, Literal

from portal.model.fields import Content, Kind
from portal.model.profiles import Field, Profile

# difflib is quadratic at worst. A longer changed stretch is shown as replaced whole.
MAX_COMPARED_WORDS = 3_000
# So is a stretch with little in common: matching a stray "the" or "of" would only break it up.
_REWRITTEN_BELOW = 0.25
_WORD = re.compile(r"\S+\s*|\s+")

WordRun = tuple[Literal["same", "removed", "added"], str]


@dataclass(frozen=True)
class Difference:
    """One field in which two states differ.

    `fields` are those that lead to it, outermost first, and `within` names the list items that
    it lies in. For a list, `old` and `new` are one item of it, or the whole list if it was only
    `reordered`.
    """

    fields: tuple[Field, ...]
    within: tuple[str, ...]
    old: Any
    new: Any
    reordered: bool = False

    @property
    def path(self) -> str:
        """The dotted path of the field, such as `owners.start`."""
        return ".".join(step.name for step in self.fields)

    @property
    def action(self) -> str:
        if self.reordered:
            return "reordered"
        if self.old is None:
            return "added"
        if self.new is None:
            return "removed"
        return "changed"

    @property
    def words(self) -> list[WordRun]:
        """The difference word by word. It is empty unless this is a change to text."""
        if self.action == "changed" and self.fields[-1].kind in (Kind.LINE, Kind.TEXT):
            return diff_words(self.old, self.new)
        return []


def diff(profile: Profile, old: Content, new: Content) -> list[Difference]:
    """List the differences between two contents, in the order of the profile's fields."""
    return list(_diff_fields(profile.fields, (), (), old, new))


def changed_fields(old: Content, new: Content) -> tuple[str, ...]:
    """Return the names of the top-level fields whose values differ."""
    return tuple([name for name in old | new if old.get(name) != new.get(name)])


def _diff_fields(
    fields: Iterable[Field],
    outer_fields: tuple[Field, ...],
    within: tuple[str, ...],
    old: Content,
    new: Content,
) -> Iterator[Difference]:
    for field in fields:
        old_value = old.get(field.name)
        new_value = new.get(field.name)
        if old_value == new_value:
            continue
        field_path = (*outer_fields, field)
        if field.repeats:
            yield from _diff_lists(field_path, within, old_value, new_value)
        else:
            yield Difference(field_path, within, old_value, new_value)


def _diff_lists(
    field_path: tuple[Field, ...],
    within: tuple[str, ...],
    old: list[Any] | None,
    new: list[Any] | None,
) -> Iterator[Difference]:
    field = field_path[-1]
    old_items = field.keyed(old)
    new_items = field.keyed(new)
    if old_items == new_items:
        yield Difference(field_path, within, old, new, reordered=True)

    for key in old_items | new_items:
        old_item = old_items.get(key)
        new_item = new_items.get(key)
        if old_item is None or new_item is None:
            yield Difference(field_path, within, old_item, new_item)
        elif old_item != new_item:
            within_item = (*within, _item_name(key))
            yield from _diff_fields(field.children, field_path, within_item, old_item, new_item)


def _item_name(key: tuple[Any, ...]) -> str:
    """Name a list item by its last filled key field, which is what a person would recognise."""
    *values, _occurrence = key
    return next((str(value) for value in reversed(values) if value is not None), "")


def diff_words(old: str, new: str) -> list[WordRun]:
    """Compare two texts word by word.

    The runs spell `old` if the added ones are left out, and `new` if the removed ones are.
    """
    old_words = _WORD.findall(old)
    new_words = _WORD.findall(new)
    start = _common_prefix_length(old_words, new_words)
    suffix_length = _common_prefix_length(old_words[start:][::-1], new_words[start:][::-1])
    old_end = len(old_words) - suffix_length
    new_end = len(new_words) - suffix_length

    runs: list[WordRun] = [
        ("same", "".join(old_words[:start])),
        *_diff_middle(old_words[start:old_end], new_words[start:new_end]),
        ("same", "".join(old_words[old_end:])),
    ]
    return [(action, text) for action, text in runs if text]


def _diff_middle(old_words: list[str], new_words: list[str]) -> Iterator[WordRun]:
    """Compare the words that lie between the common start and the common end of two texts."""
    matcher = SequenceMatcher(None, old_words, new_words)
    is_too_long = max(len(old_words), len(new_words)) > MAX_COMPARED_WORDS
    if is_too_long or matcher.ratio() < _REWRITTEN_BELOW:
        yield "removed", "".join(old_words)
        yield "added", "".join(new_words)
        return

    for action, old_start, old_end, new_start, new_end in matcher.get_opcodes():
        old_text = "".join(old_words[old_start:old_end])
        if action == "equal":
            yield "same", old_text
        else:
            yield "removed", old_text
            yield "added", "".join(new_words[new_start:new_end])


def _common_prefix_length(old_words: list[str], new_words: list[str]) -> int:
    for i, (old_word, new_word) in enumerate(zip(old_words, new_words, strict=False)):
        if old_word != new_word:
            return i
    return min(len(old_words), len(new_words))


def combine_texts(base: str, ours: str, theirs: str) -> str:
    """Make a first draft of a text with both sides' changes. Where they overlap, both stay."""
    edits = sorted({*_edits(base, ours), *_edits(base, theirs)})
    pieces = []
    position = 0
    for start, end, text in edits:
        pieces += [base[position:start], text]
        position = max(position, end)
    pieces.append(base[position:])

    combined = ""
    for piece in filter(None, pieces):
        is_apart = not combined or combined[-1].isspace() or piece[0].isspace()
        combined += piece if is_apart else f" {piece}"
    return combined


def _edits(old: str, new: str) -> Iterator[tuple[int, int, str]]:
    """Yield each stretch of `old` that was replaced, as its start, its end and the new text."""
    position = 0
    for is_same, runs in groupby(diff_words(old, new), lambda run: run[0] == "same"):
        start = position
        added = ""
        for action, text in runs:
            if action == "added":
                added += text
            else:
                position += len(text)
        if not is_same:
            yield start, position, added
