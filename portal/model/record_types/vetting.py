"""The transcript of a version's vetting, which is signed with it as part of its admin data."""

from collections.abc import Iterator
from typing import Any

from portal.model.fields import Date, Group, Hash, Line, Text, optional, repeated, required
from portal.model.messages import N_, P_
from portal.model.profiles import Profile


class Decision(Group):
    decision: Line = required(N_("Decision"))
    by: Line | None = optional(N_("By"))
    date: Date | None = optional(N_("Date"))


class Remark(Group):
    text: Text = required(N_("Text"))
    by: Line | None = optional(N_("By"))
    date: Date | None = optional(N_("Date"))


class Attachment(Group):
    name: Line = required(N_("Name"))
    sha256: Hash = required(N_("SHA-256"))


class Transcript(Group):
    forum: Line = required(N_("Forum"))
    reviewers: list[Line] = repeated(N_("Reviewers"))
    opened: Date | None = optional(N_("Opened"))
    closed: Date | None = optional(P_("date on which a review ended", "Closed"))
    decisions: list[Decision] = repeated(N_("Decisions"))
    discussion: list[Remark] = repeated(N_("Discussion"))
    drafts: list[Remark] = repeated(N_("Drafts"))
    attachments: list[Attachment] = repeated(N_("Attachments"))


TRANSCRIPT = Profile("vetting", N_("Vetting"), N_("Vetting"), Transcript)


def texts_in(value: Any) -> Iterator[str]:
    """Yield every string in a JSON value, at any depth. Keys are left out."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict):
        for item in value.values():
            yield from texts_in(item)
    elif isinstance(value, list):
        for item in value:
            yield from texts_in(item)
