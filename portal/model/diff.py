"""What changed between two versions, field by field, and word by word within text."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from difflib import SequenceMatcher
from typing import Any, Literal

from portal.model.fields import Content, Kind
from portal.model.profiles import Field, Profile

# difflib is quadratic at worst. A longer changed stretch is shown as replaced whole.
MAX_COMPARED_WORDS = 3_000
# So is one with little in common: matching its stray "the" and "of" would only shred it.
_REWRITTEN_BELOW = 0.25

Run = tuple[Literal["same", "removed", "added"], str]


@dataclass(frozen=True)
class Difference:
    """`way` leads to the changed field, and `within` names the list items passed on the way.

    For a list, `old` and `new` are one item of it, or the whole list if it was only `reordered`.
    """

    way: tuple[Field, ...]
    within: tuple[str, ...]
    old: Any
    new: Any
    reordered: bool = False

    @property
    def path(self) -> str:
        return ".".join(step.name for step in self.way)

    @property
    def action(self) -> str:
        if self.reordered:
            return "reordered"
        return "added" if self.old is None else "removed" if self.new is None else "changed"

    @property
    def words(self) -> list[Run]:
        """Empty unless this is a change to text."""
        if self.action == "changed" and self.way[-1].kind in (Kind.LINE, Kind.TEXT):
            return diff_words(self.old, self.new)
        return []


def diff(profile: Profile, old: Content, new: Content) -> list[Difference]:
    return list(_diff_fields(profile.fields, (), (), old, new))


def changed_fields(old: Content, new: Content) -> tuple[str, ...]:
    return tuple(name for name in old | new if old.get(name) != new.get(name))


def _diff_fields(
    fields: Iterable[Field],
    way: tuple[Field, ...],
    within: tuple[str, ...],
    old: Content,
    new: Content,
) -> Iterator[Difference]:
    for field in fields:
        before, after = old.get(field.name), new.get(field.name)
        if before == after:
            continue
        here = (*way, field)
        if not field.repeats:
            yield Difference(here, within, before, after)
            continue
        old_items, new_items = field.keyed(before), field.keyed(after)
        if old_items == new_items:
            yield Difference(here, within, before, after, reordered=True)
        for key in old_items | new_items:
            was, now = old_items.get(key), new_items.get(key)
            if was is None or now is None:
                yield Difference(here, within, was, now)
            elif was != now:
                yield from _diff_fields(field.children, here, (*within, _name(key)), was, now)


def _name(key: tuple[Any, ...]) -> str:
    """The last part of a key is the one that a person would recognise."""
    return next((str(part) for part in reversed(key[:-1]) if part is not None), "")


def diff_words(old: str, new: str) -> list[Run]:
    """Runs that give `old` without the added ones, and `new` without the removed ones."""
    before, after = (re.findall(r"\S+\s*|\s+", text) for text in (old, new))
    start = _shared_length(before, after)
    end = _shared_length(before[start:][::-1], after[start:][::-1])
    cut, put = before[start : len(before) - end], after[start : len(after) - end]
    runs: list[Run] = [("same", "".join(before[:start]))]
    matcher = SequenceMatcher(None, cut, put)
    if max(len(cut), len(put)) > MAX_COMPARED_WORDS or matcher.ratio() < _REWRITTEN_BELOW:
        runs += [("removed", "".join(cut)), ("added", "".join(put))]
    else:
        for action, i, j, k, m in matcher.get_opcodes():
            if action == "equal":
                runs.append(("same", "".join(cut[i:j])))
            else:
                runs += [("removed", "".join(cut[i:j])), ("added", "".join(put[k:m]))]
    runs.append(("same", "".join(before[len(before) - end :])))
    return [run for run in runs if run[1]]


def _shared_length(one: list[str], other: list[str]) -> int:
    differences = (i for i, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return next(differences, min(len(one), len(other)))
