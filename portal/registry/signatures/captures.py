"""Refusing a signature that claims other formats' files, until someone has confirmed it."""

from collections.abc import Sequence

from portal.model.messages import N_
from portal.registry.editing.changes import Change, merge_change
from portal.registry.node import Node
from portal.registry.permissions import Refused
from portal.registry.signatures.effects import Effect, signature_effects
from portal.store.snapshot import Snapshot

UNCONFIRMED = N_("This would claim other formats’ files. Confirm that you mean it to.")
_MOST_NAMED = 5


class UnconfirmedCapture(Refused):
    def __init__(self, captures: Sequence[Effect]) -> None:
        names = list(dict.fromkeys(effect.other_puid or effect.other_title for effect in captures))
        text = N_(
            "This would claim the files of other formats (%(count)s), such as %(names)s. "
            "Confirm that you mean it to."
        )
        super().__init__(
            text, "confirm_captures", count=len(names), names=", ".join(names[:_MOST_NAMED])
        )


def effects_of(node: Node, snapshot: Snapshot, change: Change) -> list[Effect]:
    """Return what a change does to the identification of other formats."""
    if change.collection != "formats":
        return []
    content = merge_change(snapshot, change, snapshot.record(change.record_id))
    return signature_effects(node, snapshot, {change.record_id: content or {}})


def refuse_captures(effects: Sequence[Effect]) -> None:
    if captures := [effect for effect in effects if effect.is_capture]:
        raise UnconfirmedCapture(captures)


def require_confirmation(node: Node, snapshot: Snapshot, change: Change) -> None:
    if not change.confirms_captures:
        refuse_captures(effects_of(node, snapshot, change))
