"""What the difference between two standings means for some holdings."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from portal.model.messages import N_
from portal.planning.holdings import LEVELS, UNASSESSED, FormatHoldings
from portal.planning.saved.counts import amounts_by_puid
from portal.planning.saved.standing import FormatStanding, Signatures, Standing
from portal.planning.tally import Amount, Tally

ROSE = "rose"
ASSESSED = "assessed"
SIGNATURES = "signatures"
EXTENSION = "extension"
ADVICE = "advice"
LEFT_PACKAGE = "left-package"
JOINED_PACKAGE = "joined-package"
POLICY = "policy"
FELL = "fell"
HEADINGS = {
    ROSE: N_("Rose in risk"),
    ASSESSED: N_("Gained or lost an assessment"),
    SIGNATURES: N_("New or changed signatures: identify these files again"),
    EXTENSION: N_("Unknown extensions that are now known: identify these files again"),
    ADVICE: N_("The advice has changed"),
    LEFT_PACKAGE: N_("No longer in the package"),
    JOINED_PACKAGE: N_("Now in the package"),
    POLICY: N_("Your organisation’s policy has changed"),
    FELL: N_("Fell in risk"),
}
_RISING_LEVELS = ("low", "moderate", "high")


class Change(NamedTuple):
    """A change for the files of one `format`, or for the unidentified ones of one `extension`.

    `earlier_level` is given if the risk changed. `candidates` are formats that the files may now
    turn out to be.
    """

    amount: Amount
    format: FormatHoldings | None = None
    extension: str = ""
    earlier_level: str = ""
    candidates: tuple[FormatHoldings, ...] = ()


Changes = dict[str, list[Change]]
"""Changes by kind, in the order of HEADINGS. The highest new risks come first, then most files."""


def changes_between(
    before: Standing, now: Standing, tally: Tally, known: Mapping[str, FormatHoldings]
) -> Changes:
    """List what has changed for these counts. `known` has the formats of `now`, by PUID."""
    changes: Changes = {kind: [] for kind in HEADINGS}
    for puid, amount in sorted(amounts_by_puid(tally).items()):
        old = before.formats[puid]
        new = now.formats[puid]
        change = Change(amount, known[puid])
        if old.level != new.level:
            kind = _kind_of_move(old.level, new.level)
            changes[kind].append(change._replace(earlier_level=old.level))
        rivals = tuple(known[rival] for rival in _new_or_changed(old.rivals, new.rivals))
        if rivals or old.signatures != new.signatures:
            changes[SIGNATURES].append(change._replace(candidates=rivals))
        for kind in _other_kinds(old, new):
            changes[kind].append(change)

    for extension, signatures in sorted(now.extensions.items()):
        if puids := _new_or_changed(before.extensions.get(extension, {}), signatures):
            amount = tally.unknown_extensions[extension]
            candidates = tuple(known[puid] for puid in puids)
            changes[EXTENSION].append(Change(amount, extension=extension, candidates=candidates))

    return {kind: sorted(items, key=_most_urgent_first) for kind, items in changes.items() if items}


def _most_urgent_first(change: Change) -> tuple[int, int]:
    rank = list(LEVELS).index(change.format.level) if change.format and change.earlier_level else 0
    return rank, -change.amount.files


def _kind_of_move(old_level: str, new_level: str) -> str:
    """Unknown is not low risk, so to gain or lose an assessment is neither a rise nor a fall."""
    if UNASSESSED in (old_level, new_level):
        return ASSESSED
    return ROSE if _RISING_LEVELS.index(new_level) > _RISING_LEVELS.index(old_level) else FELL


def _new_or_changed(old: Signatures, new: Signatures) -> list[str]:
    return sorted(puid for puid, fingerprint in new.items() if old.get(puid) != fingerprint)


def _other_kinds(old: FormatStanding, new: FormatStanding) -> Iterator[str]:
    if old.level == new.level and old.advice != new.advice:  # a new level comes with its advice
        yield ADVICE
    if old.is_accepted and not new.is_accepted:  # a package that is withdrawn accepts nothing
        yield LEFT_PACKAGE
    if new.is_accepted and not old.is_accepted:
        yield JOINED_PACKAGE
    if old.policy != new.policy:
        yield POLICY
