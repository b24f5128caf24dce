"""The standing of a record as a registry entry."""

from portal.model import dates, facts
from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.messages import N_

REGISTERED, SUPERSEDED, REPLACED = N_("Registered"), N_("Superseded"), N_("Replaced")


def associated(content: Content, role: str) -> list[str]:
    return [one["target"] for one in content.get("associations", ()) if one["role"] == role]


def status_of(content: Content) -> str:
    """Never stored, so it cannot disagree with the record. A deleted one has no content."""
    possible = (
        (terms.WITHDRAWN, not content),
        (REPLACED, associated(content, terms.REPLACED_BY)),
        (SUPERSEDED, associated(content, terms.SUPERSEDED_BY)),
        (
            N_("Expired"),
            "expires" in content and dates.last_day(content["expires"]) < dates.today(),
        ),
        (terms.DEPRECATED, facts.is_deprecated(content)),
        (N_("Submitted"), "reserved" in content),
    )
    return next((status for status, holds in possible if holds), REGISTERED)
