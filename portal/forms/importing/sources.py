"""The forms that fetch and schedule updates from the publishers."""

from flask_babel import lazy_gettext as _l

from portal.forms.core.base import Form
from portal.forms.core.fields import BooleanField, NumberField

_MAX_DAYS = 366


def _days_field(publisher_label: str) -> NumberField:
    return NumberField(
        publisher_label,
        least=0,
        most=_MAX_DAYS,
        when_empty=0,
        description=_l("Days between updates. Leave it empty for none."),
    )


class FetchForm(Form):
    button = _l("Fetch the current releases")

    weekly = BooleanField(_l("Schedule"), _l("Also fetch them every week"))


class ScheduleForm(Form):
    """Has a field for each publisher, by the name that `gdfr update` knows it by."""

    heading = _l("Sources")
    button = _l("Save the schedule")

    pronom = _days_field(_l("PRONOM"))
    loc = _days_field(_l("Library of Congress"))
    nara = _days_field(_l("US National Archives (NARA)"))
    iana = _days_field(_l("IANA"))
    tika = _days_field(_l("Apache Tika"))
    freedesktop = _days_field(_l("freedesktop.org"))
    wikidata = _days_field(_l("Wikidata"))
    linguist = _days_field(_l("GitHub Linguist"))
    archivematica = _days_field(_l("Archivematica"))

    @property
    def days_by_publisher(self) -> dict[str, int]:
        """The days between updates, where 0 means never."""
        return {field.name: field.number for field in self}
