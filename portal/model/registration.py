"""The status of a record as an entry of the general registry."""

from portal.model import dates, facts
from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.messages import N_

REGISTERED = N_("Registered")
SUPERSEDED = N_("Superseded")
REPLACED = N_("Replaced")


def associated_ids(content: Content, role: str) -> list[str]:
    """Return the ids of the records that this one is associated with in a role."""
    return [
        association["target"]
        for association in content.get("associations", ())
        if association["role"] == role
    ]


def status_of(content: Content) -> str:
    """Work out an entry's status. It is never stored, so it cannot disagree with the record."""
    if not content:  # the record was deleted
        return terms.WITHDRAWN
    if associated_ids(content, terms.REPLACED_BY):
        return REPLACED
    if associated_ids(content, terms.SUPERSEDED_BY):
        return SUPERSEDED
    if "expires" in content and dates.last_day(content["expires"]) < dates.today():
        return N_("Expired")
    if facts.is_deprecated(content):
        return terms.DEPRECATED
    if "reserved" in content:
        return N_("Submitted")
    return REGISTERED
