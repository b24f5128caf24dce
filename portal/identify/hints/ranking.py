"""Merges the entries that fit a file into a few hints, the best first."""

from collections.abc import Sequence, Set
from typing import NamedTuple

from portal.identify.answers import Hint, HintSource
from portal.identify.hints.entries import HintEntry, Magic
from portal.model.messages import N_

MAX_HINTS = 3
MAGIC_AND_EXTENSION = N_("magic and extension")
MAGIC_AND_FILE_NAME = N_("magic and file name")
MAGIC = N_("magic only")
FILE_NAME = N_("file name only")
EXTENSION = N_("extension only")
_BEST_FIRST = (MAGIC_AND_EXTENSION, MAGIC_AND_FILE_NAME, MAGIC, FILE_NAME, EXTENSION)

DOUBT_STANDS = N_("The doubt stands: a hint does not show that the file is valid.")
UNLIKE = N_("The file’s bytes do not look like it.")
IS_TEXT = N_("The file is text, and no registry says that this format is.")
_CATCH_ALL = 30
"""An entry with more extensions than this, such as Linguist's XML, yields to any other."""
_CROWDED = 10
"""If more things than this share an extension, one registry's word for one of them says nothing."""


class Candidate(NamedTuple):
    """An entry that fits a file, with any `magic` that does. The bytes may be `is_unlike` it."""

    entry: HintEntry
    fits_extension: bool
    fits_name: bool = False
    magic: Magic | None = None
    is_unlike: bool = False

    @property
    def basis(self) -> str:
        if not self.magic:
            return FILE_NAME if self.fits_name else EXTENSION
        if self.fits_extension:
            return MAGIC_AND_EXTENSION
        return MAGIC_AND_FILE_NAME if self.fits_name else MAGIC

    @property
    def priority(self) -> int:
        return self.magic.priority if self.magic else 0


class _Group:
    """The candidates that are one thing: the best of each registry, and the best of all first."""

    def __init__(self) -> None:
        self.members: list[Candidate] = []
        self.keys: set[str] = set()

    def add(self, candidate: Candidate) -> None:
        if all(member.entry.registry != candidate.entry.registry for member in self.members):
            self.members.append(candidate)
            self.keys |= candidate.entry.keys

    @property
    def best(self) -> Candidate:
        return self.members[0]

    @property
    def is_unlike(self) -> bool:
        return not self.best.magic and any(member.is_unlike for member in self.members)

    @property
    def is_unfit_for_text(self) -> bool:
        """Whether only the extension speaks for it, and nothing says that it may be text."""
        may_be_text = any(member.entry.may_be_text for member in self.members)
        return self.best.basis == EXTENSION and not may_be_text

    def is_main_for(self, extension: str) -> bool:
        return any(member.entry.extensions[:1] == (extension,) for member in self.members)

    def is_catch_all(self, extension: str) -> bool:
        is_broad = all(len(member.entry.extensions) > _CATCH_ALL for member in self.members)
        return is_broad and self.best.basis == EXTENSION and not self.is_main_for(extension)


def rank(
    candidates: Sequence[Candidate],
    extension: str,
    doubted: Set[str] = frozenset(),
    *,
    is_text: bool = False,
) -> list[Hint]:
    """Return the hints. `doubted` has the keys of the formats that the file has failed to be."""
    groups = _merged(sorted(_without_outranked(candidates), key=_candidate_order))
    if any(group.best.magic and group.best.basis != MAGIC for group in groups):
        groups = [group for group in groups if group.best.magic]

    is_crowded = sum(group.best.basis == EXTENSION for group in groups) > _CROWDED
    kept = []
    for group in groups:
        is_unsupported = is_crowded and len(group.members) == 1
        is_refuted = bool(doubted) and (group.is_unlike or not doubted.isdisjoint(group.keys))
        if group.best.basis != EXTENSION or not (is_unsupported or is_refuted):
            kept.append(group)

    if is_text:
        kept = _for_text(kept, has_rivals=len(groups) > 1)
    kept.sort(key=lambda group: _group_order(group, extension))
    kept = [group for group in kept if not group.is_unlike] or kept
    kept = [group for group in kept if not group.is_catch_all(extension)] or kept
    return [_hint(group, is_in_doubt=bool(doubted), is_text=is_text) for group in kept[:MAX_HINTS]]


def _for_text(groups: Sequence[_Group], *, has_rivals: bool) -> list[_Group]:
    """Keep what may be text or, failing that, what is the extension's one or agreed meaning.

    Many formats are text though no registry says so.
    """
    return [group for group in groups if not group.is_unfit_for_text] or [
        group
        for group in groups
        if not group.is_unlike and (len(group.members) > 1 or not has_rivals)
    ]


def _without_outranked(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Leave out the magic that its own registry would pass over."""
    by_registry: dict[str, list[Candidate]] = {}
    for candidate in candidates:
        if candidate.magic:
            by_registry.setdefault(candidate.entry.registry, []).append(candidate)
    winners = [winner for matched in by_registry.values() for winner in _winners(matched)]
    return winners + [candidate for candidate in candidates if not candidate.magic]


def _winners(matched: Sequence[Candidate]) -> list[Candidate]:
    """Choose those that fit the file's name too, of these the subtypes, and then by priority."""
    named = [candidate for candidate in matched if candidate.basis != MAGIC] or matched
    parents = {key for item in named for key in item.entry.parents - item.entry.keys}
    specific = [item for item in named if parents.isdisjoint(item.entry.keys)] or named

    def priority(candidate: Candidate) -> int:
        """A subtype stands in for its parents, and so takes their priority if that is higher."""
        inherited = [item.priority for item in named if item.entry.keys & candidate.entry.parents]
        return max([candidate.priority, *inherited])

    highest = max(map(priority, specific))
    return [candidate for candidate in specific if priority(candidate) == highest]


def _candidate_order(candidate: Candidate) -> tuple[object, ...]:
    """The shortest name comes first, so that a format stands for its versions."""
    entry = candidate.entry
    bits = candidate.magic.bits if candidate.magic else 0
    return _BEST_FIRST.index(candidate.basis), entry.rank, -bits, len(entry.name), entry.id


def _merged(candidates: Sequence[Candidate]) -> list[_Group]:
    groups: list[_Group] = []
    by_key: dict[str, _Group] = {}
    for candidate in candidates:
        known = (by_key[key] for key in sorted(candidate.entry.keys) if key in by_key)
        group = next(known, None)
        if group is None:
            group = _Group()
            groups.append(group)
        group.add(candidate)
        for key in group.keys:
            by_key.setdefault(key, group)
    return groups


def _group_order(group: _Group, extension: str) -> tuple[object, ...]:
    best = group.best
    return (
        _BEST_FIRST.index(best.basis),
        -sum(member.basis == best.basis for member in group.members),
        -len(group.members),
        -best.magic.bits if best.magic else 0,
        not group.is_main_for(extension),
    )


def _hint(group: _Group, *, is_in_doubt: bool, is_text: bool) -> Hint:
    entries = [member.entry for member in group.members]
    names = [entry.name for entry in entries if entry.name.lower() != entry.media_type]
    media_types = [entry.media_type for entry in entries if entry.media_type]
    sources = [
        HintSource(
            item.entry.id, item.entry.registry, item.basis, item.magic.number if item.magic else 0
        )
        for item in group.members
    ]
    warning = UNLIKE if group.is_unlike else ""
    if is_text and group.is_unfit_for_text:
        warning = IS_TEXT
    return Hint(
        name=names[0] if names else entries[0].name,
        media_type=media_types[0] if media_types else "",
        sources=tuple(sources),
        warning=DOUBT_STANDS if is_in_doubt else warning,
    )
