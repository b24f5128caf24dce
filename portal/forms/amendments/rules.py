"""The form with which an administrator accepts a node's amendments as a rule."""

from collections.abc import Iterable

from flask_babel import lazy_gettext as _l

from portal.forms.core.base import Form
from portal.forms.core.fields import CheckboxesField, collection_choices, translated_choices
from portal.model.collections import FORMATS
from portal.model.definitions import Profiles
from portal.registry.amendments.offers import OWNERS_FIELDS
from portal.registry.amendments.rules import Rule, open_to_rules


class RuleForm(Form):
    """It lists the fields of formats, and any others that the node has amended."""

    heading = _l("Accept amendments as a rule")
    introduction = _l(
        "The rule applies to the amendments that are here, and to those that come later. "
        "With nothing ticked, an editor decides on each."
    )
    button = _l("Save")

    collections = CheckboxesField(
        _l("In these collections"),
        description=_l("With none ticked, the fields below are accepted in any collection"),
    )
    fields = CheckboxesField(
        _l("Only these fields"),
        description=_l("With none ticked, every field of those collections is accepted"),
        validate_choice=False,
    )

    def __init__(self, rule: Rule, profiles: Profiles, amended_fields: Iterable[str]) -> None:
        super().__init__(obj=rule)
        profiles = open_to_rules(profiles)
        formats_fields = profiles[FORMATS.name].by_name
        listed = {*formats_fields, *amended_fields, *rule.fields} - set(OWNERS_FIELDS)
        fields = {field.name: field for profile in profiles.values() for field in profile.fields}
        labels = translated_choices(
            {
                name: field.label
                for name, field in (fields | formats_fields).items()
                if name in listed
            }
        )
        self.collections.choices = collection_choices(profiles)
        self.fields.choices = dict(sorted(labels.items(), key=lambda item: item[1].casefold()))

    def rule(self) -> Rule:
        return Rule(self.collections.data, self.fields.data)
