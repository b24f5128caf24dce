"""The arguments of an OAI-PMH request, and resumption tokens, which hold all their own state."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from portal.model import dates
from portal.model.collections import FORMATS
from portal.model.definitions import is_collection_name
from portal.model.identifiers import RECORD_ID
from portal.store.record_lists import Scope

PREFIXES = ("oai_dc", "pronom", "gdfr")
_LISTING = ({"metadataPrefix"}, {"from", "until", "set"})
_ARGUMENTS: dict[str, tuple[set[str], set[str]]] = {
    "Identify": (set(), set()),
    "ListMetadataFormats": (set(), {"identifier"}),
    "ListSets": (set(), set()),
    "GetRecord": ({"identifier", "metadataPrefix"}, set()),
    "ListIdentifiers": _LISTING,
    "ListRecords": _LISTING,
}
_WORD = r"[A-Za-z0-9_.!~*'()-]{1,100}"
_DAY, _TIME = r"\d{4}-\d\d-\d\d", r"T\d\d:\d\d:\d\dZ"
_SYNTAX = {
    "metadataPrefix": _WORD,
    "set": rf"{_WORD}(:{_WORD}){{0,5}}",
    "from": f"{_DAY}({_TIME})?",
    "until": f"{_DAY}({_TIME})?",
    "identifier": r"[A-Za-z][A-Za-z0-9+.-]*:[\w:/.~!$&'()*+,;=@-]{0,500}|[\w/.-]{1,500}",
    "resumptionToken": r"[ -~]{1,1000}",
}
_TOKEN = re.compile(
    rf"({'|'.join(PREFIXES)}),({_SYNTAX['set'].replace('(:', '(?::')})?,({_DAY}{_TIME})?,"
    rf"({_DAY}{_TIME})?,([0-9a-f]+),(\d{{1,15}}),({RECORD_ID}|~)?",
    re.A,
)


class OaiError(Exception):
    def __init__(self, code: str, text: str) -> None:
        super().__init__(text)
        self.code = code


class Place(NamedTuple):
    """A list, and the last item given from it. The id `~` comes after every other."""

    prefix: str
    set: str
    since: str
    until: str
    epoch: str
    after: tuple[int, str] = (0, "")

    @property
    def token(self) -> str:
        return ",".join(map(str, (*self[:5], *self.after)))

    @property
    def scope(self) -> Scope | None:
        """None if nothing can match. A set may also go by its bare name."""
        kind, _, name = self.set.rpartition(":")
        if self.set in ("collection", "namespace"):
            name = ""
        kind = kind or ("collection" if is_collection_name(name) else "namespace")
        collection = name if kind == "collection" else ""
        is_pronom = self.prefix == "pronom"
        if kind not in ("collection", "namespace") or (
            is_pronom and collection not in ("", FORMATS.name)
        ):
            return None
        namespace = name if kind == "namespace" else ""
        return Scope(namespace, FORMATS.name if is_pronom else collection, self.since, self.until)


def checked_arguments(given: Mapping[str, Sequence[str]]) -> dict[str, str]:
    verbs = given.get("verb", ())
    if len(verbs) != 1 or verbs[0] not in _ARGUMENTS:
        raise OaiError("badVerb", f"Give one verb: {', '.join(_ARGUMENTS)}.")
    needed, allowed = _ARGUMENTS[verbs[0]]
    if "resumptionToken" in given and verbs[0] in ("ListSets", "ListIdentifiers", "ListRecords"):
        needed, allowed = {"resumptionToken"}, set()
    for name in sorted((given.keys() | needed) - {"verb"}):
        if name not in given:
            raise OaiError("badArgument", f"{name} is missing.")
        if name not in needed | allowed or len(given[name]) != 1:
            raise OaiError("badArgument", f"{name[:40]} cannot be given here, or not twice.")
        if not re.fullmatch(_SYNTAX[name], given[name][0], re.A):
            raise OaiError("badArgument", f"{name} is not in the form that the protocol asks for.")
    return {name: values[0] for name, values in given.items()}


def place_of(asked: Mapping[str, str], epoch: str) -> Place:
    if "resumptionToken" in asked:
        found = _TOKEN.fullmatch(asked["resumptionToken"])
        if not found or found[5] != epoch:
            raise OaiError("badResumptionToken", "The token is not ours, or the log began again.")
        prefix, spec, since, until, _, position, record_id = found.groups("")
        return Place(prefix, spec, since, until, epoch, (int(position), record_id))
    since, until = asked.get("from", ""), asked.get("until", "")
    if since and until and (len(since) != len(until) or since > until):
        raise OaiError("badArgument", "from must be as precise as until, and not after it.")
    since, until = _moment(since, "T00:00:00Z"), _moment(until, "T23:59:59Z")
    if asked["metadataPrefix"] not in PREFIXES:
        raise OaiError("cannotDisseminateFormat", f"The prefixes are {', '.join(PREFIXES)}.")
    return Place(asked["metadataPrefix"], asked.get("set", ""), since, until, epoch)


def _moment(text: str, time: str) -> str:
    try:
        return text and dates.parse_moment(text if "T" in text else text + time)
    except dates.DateError:
        raise OaiError("badArgument", f"{text} is not a date.") from None
