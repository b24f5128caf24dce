"""The reasons that the portal itself gives in history. They are signed in English."""

import re

from portal.model.messages import N_, Message

IMPORTED = N_("Import of %(name)s")
STARTER = N_("From the starter: facts of %(name)s, without its texts")
STARTER_WITH_TEXT = N_("From the starter: facts of %(name)s, with the texts of %(older)s")
TEXTS_ONLY = N_("Texts from %(name)s, which is older than the facts")
LEFT_RELEASE = N_("No longer in %(name)s")
SUGGESTED = N_("%(reason)s (suggested by %(name)s)")
ACCEPTED_SUGGESTION = N_("Accepted a suggestion")
VETTED = N_("Vetted")
ENDORSED = N_("Endorsed")
WITHDRAWN = N_("Withdrawn")
RESERVED = N_("Reserved an identifier")
APPROVED = N_("Approved as a submitter")
CLOCK = N_("The version before was written while the clock was ahead")
NEW_PUID = N_("Given a new PUID, because %(name)s also named another format")
SUBMITTED = N_("Request to the general registry: %(name)s")
SRU_UPDATE = N_("SRU Record Update: %(name)s")
SEVERAL_FILES = N_("%(name)s and %(count)s more")
COMMAND_LINE = N_("Command line")
"""The author of what was done with the `gdfr` command."""

_FIXED = (ACCEPTED_SUGGESTION, VETTED, ENDORSED, WITHDRAWN, RESERVED, APPROVED, CLOCK)
_SEVERAL_FILES = re.compile("(?P<name>.+) and (?P<count>[0-9]{1,9}) more")
_PATTERNS = {
    IMPORTED: re.compile("Import of (?P<name>.{1,300})"),
    STARTER: re.compile("From the starter: facts of (?P<name>.{1,300}), without its texts"),
    STARTER_WITH_TEXT: re.compile(
        "From the starter: facts of (?P<name>.{1,300}), with the texts of (?P<older>.{1,300})"
    ),
    TEXTS_ONLY: re.compile("Texts from (?P<name>.{1,300}), which is older than the facts"),
    LEFT_RELEASE: re.compile("No longer in (?P<name>.{1,300})"),
    NEW_PUID: re.compile("Given a new PUID, because (?P<name>.{1,300}) also named another format"),
    SUBMITTED: re.compile("Request to the general registry: (?P<name>[A-Za-z]{1,60})"),
    SRU_UPDATE: re.compile("SRU Record Update: (?P<name>create|replace|delete)"),
    SUGGESTED: re.compile(r"(?P<reason>.{1,2000}) \(suggested by (?P<name>[^()]{0,200})\)", re.S),
}


def reason_message(reason: str) -> Message | str:
    """Turn a reason that the portal wrote into a translatable message. Return others unchanged."""
    for text, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(reason):
            values: dict[str, Message | str] = dict(match.groupdict())
            if "reason" in values:
                values["reason"] = reason_message(match["reason"])
            elif files := _SEVERAL_FILES.fullmatch(match["name"]):
                counted = {"name": files["name"], "count": int(files["count"])}
                values["name"] = Message(SEVERAL_FILES, counted)
            return Message(text, values)
    return Message(reason) if reason in _FIXED else reason


def author_message(name: str) -> Message | str:
    return Message(name) if name == COMMAND_LINE else name
