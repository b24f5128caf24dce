"""The reasons that the portal itself gives in history. They are signed in English."""

import re

from portal.model.messages import N_, Message

IMPORTED = N_("Import of %(name)s")
SUGGESTED = N_("%(reason)s (suggested by %(name)s)")
VETTED, ENDORSED, WITHDRAWN = N_("Vetted"), N_("Endorsed"), N_("Withdrawn")
RESERVED, APPROVED = N_("Reserved an identifier"), N_("Approved as a submitter")

_PATTERNS = {
    IMPORTED: re.compile("Import of (?P<name>.{1,300})"),
    SUGGESTED: re.compile(r"(?P<reason>.{1,2000}) \(suggested by (?P<name>[^()]{0,200})\)", re.S),
}


def reason_message(reason: str) -> Message | str:
    """One of ours as a message, to be shown in the reader's language. Any other as it is."""
    for text, pattern in _PATTERNS.items():
        if found := pattern.fullmatch(reason):
            return Message(text, found.groupdict())
    return (
        Message(reason) if reason in (VETTED, ENDORSED, WITHDRAWN, RESERVED, APPROVED) else reason
    )
