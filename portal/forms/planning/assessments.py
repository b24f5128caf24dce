"""The form in which an organisation gives its own assessment of a format."""

from flask_babel import lazy_gettext as _l

from portal.forms.core.base import Form
from portal.forms.core.fields import (
    SelectField,
    TextAreaField,
    lazy_label,
    reason_field,
    translated_choices,
)
from portal.forms.core.validators import as_field_error
from portal.model.fields import Content
from portal.model.messages import N_
from portal.model.versions import Record
from portal.model.vocabularies import RISK_LEVELS, SUSTAINABILITY_FACTORS
from portal.registry.planning.assessments import check_has_risk


def _level_choices(blank_label: str) -> dict[str, str]:
    return translated_choices({"": blank_label} | {level: level for level in RISK_LEVELS})


def _level_field(factor_index: int) -> SelectField:
    return SelectField(lazy_label(SUSTAINABILITY_FACTORS[factor_index]))


def _explanation_field(factor_index: int) -> TextAreaField:
    factor = lazy_label(SUSTAINABILITY_FACTORS[factor_index])
    return TextAreaField(_l("%(label)s: %(value)s", label=_l("Why"), value=factor))


class AssessmentForm(Form):
    """Has a level and an explanation for each sustainability factor, numbered in their order."""

    heading = _l("Our own assessment")
    introduction = _l(
        "Rate the risk that each factor brings. On this node, this overrules other assessments."
    )
    button = _l("Publish")

    level0 = _level_field(0)
    value0 = _explanation_field(0)
    level1 = _level_field(1)
    value1 = _explanation_field(1)
    level2 = _level_field(2)
    value2 = _explanation_field(2)
    level3 = _level_field(3)
    value3 = _explanation_field(3)
    level4 = _level_field(4)
    value4 = _explanation_field(4)
    level5 = _level_field(5)
    value5 = _explanation_field(5)

    level = SelectField(_l("Risk level"))
    action = TextAreaField(_l("Recommended action"))
    reason = reason_field()

    def __init__(self, earlier: Record | None) -> None:
        super().__init__(data=_initial_data(earlier.content if earlier else {}))
        self.level.choices = _level_choices(N_("The mean of the factors"))
        factor_choices = _level_choices(N_("Not assessed"))
        for index in range(len(SUSTAINABILITY_FACTORS)):
            self[f"level{index}"].choices = factor_choices

    def validate_level(self, _field: SelectField) -> None:
        with as_field_error(self):
            check_has_risk(self.content())

    def content(self) -> Content:
        """The part of an assessment's content that this form sets, blanks included."""
        factors = [
            {"name": name, "level": self[f"level{index}"].data, "value": self[f"value{index}"].data}
            for index, name in enumerate(SUSTAINABILITY_FACTORS)
        ]
        return {"factors": factors, "level": self.level.data, "action": self.action.data}


def _initial_data(content: Content) -> dict[str, str | None]:
    data = {"level": content.get("level"), "action": content.get("action")}
    factors = {factor["name"]: factor for factor in content.get("factors", ())}
    for index, name in enumerate(SUSTAINABILITY_FACTORS):
        factor = factors.get(name, {})
        data[f"level{index}"] = factor.get("level")
        data[f"value{index}"] = factor.get("value")
    return data
