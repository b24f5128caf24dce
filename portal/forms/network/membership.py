"""The forms about this node's place in the network: its mode, its keys and its namespaces."""

from collections.abc import Iterable

from flask_babel import gettext
from flask_babel import lazy_gettext as _l

from portal.forms.core.base import Form
from portal.forms.core.fields import NumberField, SelectField, translated_choices
from portal.forms.core.validators import invalid
from portal.model.messages import N_
from portal.registry.network.key_changes import DISOWN, KEEP, KeyStatus
from portal.registry.network.membership import MODES, MaintenanceSettings
from portal.registry.network.peers import Peer


class MaintenanceForm(Form):
    heading = _l("This node in the network")
    button = _l("Save")

    mode = SelectField(_l("Mode"), description=_l("A mirror writes no records of its own"))
    versions_kept = NumberField(
        _l("Versions kept"),
        least=1,
        most=1_000_000,
        when_empty=0,
        description=_l("Leave empty for all. Built-in and shared collections always keep all."),
    )
    audit_days = NumberField(_l("Days between audits"), least=1, most=365)

    def __init__(self, settings: MaintenanceSettings, *, is_mirror: bool) -> None:
        super().__init__(
            mode="mirror" if is_mirror else "source",
            versions_kept=settings.versions_kept or "",
            audit_days=settings.audit_days,
        )
        self.mode.choices = translated_choices(MODES)

    def settings(self) -> MaintenanceSettings:
        return MaintenanceSettings(self.versions_kept.number, self.audit_days.number)


class ChangeKeyForm(Form):
    heading = _l("Change the signing key")
    introduction = _l(
        "Peers learn of the change by themselves, and all earlier history can still be checked."
    )
    button = _l("Change the key")

    revoked = SelectField(
        _l("Key to revoke"),
        description=_l("Only if it may have been stolen"),
        validate_choice=False,
    )

    adopted = SelectField(
        _l("Versions that came back from peers"),
        description=_l("A thief may have put some of them there"),
        validate_choice=False,
    )

    def __init__(self, keys: Iterable[KeyStatus], *, has_adopted: bool = False) -> None:
        super().__init__()
        self.adopted.choices = {
            "": "",
            KEEP: gettext("Keep them, and sign them again"),
            DISOWN: gettext("Disown them"),
        }
        if not has_adopted:
            del self["adopted"]
        good_keys = {key.fingerprint: key.fingerprint for key in keys if not key.is_revoked}
        self.revoked.choices = {"": gettext("None: only change to a new key"), **good_keys}

    def validate_revoked(self, field: SelectField) -> None:
        """An empty value rotates the key for good, so a missing one must not count as empty."""
        if not any(isinstance(value, str) for value in field.raw_data or ()):
            raise invalid(N_("Choose one of the listed options."))


class MoveNamespaceForm(Form):
    heading = _l("Move this namespace to another source")
    introduction = _l(
        "This node can then write nothing more in it. Only the new source can give it back."
    )
    button = _l("Move it for good")

    peer = SelectField(_l("New source"), validate_choice=False)

    def __init__(self, peers: Iterable[Peer]) -> None:
        super().__init__()
        self.peer.choices = {peer.name: peer.label for peer in peers}


class ReclaimNamespaceForm(Form):
    heading = _l("Import this publisher’s records here again")
    introduction = _l(
        "This node’s own earlier imports become current again. The peer’s versions stay readable."
    )
    button = _l("Take it back")
