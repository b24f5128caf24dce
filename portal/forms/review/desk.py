"""The forms of an editor's desk and of a proposal's page."""

from flask_babel import lazy_gettext as _l

from portal.forms.core.base import Form
from portal.forms.core.fields import (
    BooleanField,
    SelectField,
    StringField,
    TextAreaField,
    collection_choices,
)
from portal.model.definitions import Profiles
from portal.registry.permissions import Actor

_MADE_BY_THE_PORTAL = ("amendments", "releases", "nodes")


class StartForm(Form):
    """Chooses the collection in which to start a record or to reserve an identifier."""

    collection = SelectField(_l("Collection"))

    def __init__(self, profiles: Profiles, actor: Actor) -> None:
        super().__init__()
        labels = collection_choices(profiles)
        self.collection.choices = {
            name: label
            for name, label in labels.items()
            if actor.may_edit(name) and name not in _MADE_BY_THE_PORTAL
        }


class DecisionForm(Form):
    """A reviewer's remarks on a proposal. The button that they press is their decision."""

    answer = TextAreaField(
        _l("Remarks"),
        description=_l(
            "For the author. If you accept an editor’s change, they are published with it"
        ),
    )
    reason = StringField(
        _l("Reason for the change"),
        description=_l("History shows this under your name, and not the suggester’s own words"),
    )
    is_anonymous = BooleanField(_l("Suggester"), _l("Leave their name out of the history"))
