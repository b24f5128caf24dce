"""The form of the node's local policy."""

from flask_babel import lazy_gettext as _l

from portal.forms.core.base import Form
from portal.forms.core.fields import BooleanField, CheckboxesField, collection_choices
from portal.model.definitions import Profiles
from portal.registry.policy import LocalPolicy


class PolicyForm(Form):
    heading = _l("Local policy")
    button = _l("Save")

    holds_changes = BooleanField(
        _l("Review"), _l("Hold every change until a second editor has vetted it")
    )
    closed = CheckboxesField(
        _l("Reading needs sign-in"), description=_l("Everything else is public")
    )

    def __init__(self, policy: LocalPolicy, profiles: Profiles) -> None:
        super().__init__(obj=policy)
        self.closed.choices = collection_choices(profiles)

    def policy(self) -> LocalPolicy:
        return LocalPolicy(frozenset(self.closed.data), self.holds_changes.data)
