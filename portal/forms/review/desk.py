"""The forms of an editor's desk and of a proposal's page."""

from flask_babel import lazy_gettext as _l

from portal.forms.core.base import Form
from portal.forms.core.fields import SelectField, TextAreaField, collection_choices
from portal.model.definitions import Profiles
from portal.registry.permissions import Actor


class StartForm(Form):
    """Chooses the collection in which to start a record or to reserve an identifier."""

    collection = SelectField(_l("Collection"))

    def __init__(self, profiles: Profiles, actor: Actor) -> None:
        super().__init__()
        labels = collection_choices(profiles)
        self.collection.choices = {
            name: label for name, label in labels.items() if actor.may_edit(name)
        }


class DecisionForm(Form):
    """A reviewer's remarks on a proposal. The button that they press is their decision."""

    answer = TextAreaField(_l("Remarks"))
