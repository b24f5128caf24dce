"""The forms about recovery keys and succession."""

from collections.abc import Sequence

from flask_babel import gettext
from flask_babel import lazy_gettext as _l

from portal.forms.core.base import Form
from portal.forms.core.fields import NumberField, SelectField, StringField
from portal.registry.network.peers import Peer
from portal.registry.network.succession import DEFAULT_DAYS, MAX_DAYS


class ConfirmRecoveryKeyForm(Form):
    heading = _l("Confirm a node’s recovery key")
    introduction = _l(
        "Whoever holds that key can replace the node’s key, and disown anything in its name."
    )
    button = _l("Confirm")

    fingerprint = StringField(
        _l("Key fingerprint"),
        description=_l(
            "Get it from that node’s administrator by another route than this address, "
            "and type it here"
        ),
    )


class SuccessorsForm(Form):
    heading = _l("Name successors")
    introduction = _l(
        "If this node goes silent, a successor can continue its records, "
        "and mirrors follow it by themselves."
    )
    button = _l("Save")

    first = SelectField(_l("First successor"))
    second = SelectField(_l("Second successor"), description=_l("It waits twice as long"))
    third = SelectField(_l("Third successor"))
    days = NumberField(_l("Days of silence"), least=1, most=MAX_DAYS)

    def __init__(self, named: Sequence[str], days: int, peers: Sequence[Peer]) -> None:
        defaults = dict(zip(("first", "second", "third"), named, strict=False))
        super().__init__(days=days or DEFAULT_DAYS, **defaults)
        self._peers = {peer.fingerprint: peer for peer in peers}
        for field in (self.first, self.second, self.third):
            field.choices = {
                "": gettext("Nobody"),
                **{peer.fingerprint: peer.label for peer in peers},
            }

    def successors(self) -> list[Peer]:
        chosen = dict.fromkeys(field.data for field in (self.first, self.second, self.third))
        return [self._peers[fingerprint] for fingerprint in chosen if fingerprint]


class AdoptNamespaceForm(Form):
    heading = _l("Continue this namespace")
    introduction = _l(
        "Do this only if its source is gone for good. This node then writes its records, with "
        "the same ids and PUIDs. Unless it was named as a successor, each other administrator "
        "chooses whether to follow."
    )
    button = _l("Continue it here")
