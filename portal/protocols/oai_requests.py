"""Validates the arguments of an OAI-PMH request, and reads and writes resumption tokens.

A token holds all of its own state, so the node stores nothing between requests.
"""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from portal.model import dates
from portal.model.collections import FORMATS
from portal.model.definitions import is_collection_name
from portal.model.identifiers import RECORD_ID
from portal.store.record_lists import Scope

PREFIXES = ("oai_dc", "pronom", "gdfr")
_SET_KINDS = ("collection", "namespace")
_LIST_ARGUMENTS = ({"metadataPrefix"}, {"from", "until", "set"})
# Each verb's required arguments, and its optional ones.
_ARGUMENTS: dict[str, tuple[set[str], set[str]]] = {
    "Identify": (set(), set()),
    "ListMetadataFormats": (set(), {"identifier"}),
    "ListSets": (set(), set()),
    "GetRecord": ({"identifier", "metadataPrefix"}, set()),
    "ListIdentifiers": _LIST_ARGUMENTS,
    "ListRecords": _LIST_ARGUMENTS,
}
_WORD = r"[A-Za-z0-9_.!~*'()-]{1,100}"
_DAY = r"\d{4}-\d\d-\d\d"
_TIME = r"T\d\d:\d\d:\d\dZ"
_SET = rf"{_WORD}(?::{_WORD}){{0,5}}"
_SYNTAX = {
    "metadataPrefix": _WORD,
    "set": _SET,
    "from": f"{_DAY}({_TIME})?",
    "until": f"{_DAY}({_TIME})?",
    "identifier": r"[A-Za-z][A-Za-z0-9+.-]*:[\w:/.~!$&'()*+,;=@-]{0,500}|[\w/.-]{1,500}",
    "resumptionToken": r"[ -~]{1,1000}",
}
_TOKEN = re.compile(
    rf"({'|'.join(PREFIXES)}),({_SET})?,({_DAY}{_TIME})?,({_DAY}{_TIME})?,"
    rf"(?P<epoch>[0-9a-f]+),(\d{{1,15}}),({RECORD_ID}|~)?",
    re.A,
)


class OaiError(Exception):
    """An error to report in an OAI-PMH response. `code` is one of the protocol's codes."""

    def __init__(self, code: str, text: str) -> None:
        super().__init__(text)
        self.code = code


class ListPosition(NamedTuple):
    """A position in a list of records: which list it is, and the last item that was sent.

    `after` is that item's position in the change log and its id. The id `~` sorts after every
    other.
    """

    prefix: str
    set: str
    since: str
    until: str
    epoch: str
    after: tuple[int, str] = (0, "")

    @property
    def token(self) -> str:
        """The resumption token that continues the list from here."""
        position, record_id = self.after
        fields = (self.prefix, self.set, self.since, self.until, self.epoch, position, record_id)
        return ",".join(map(str, fields))

    @property
    def scope(self) -> Scope | None:
        """The records that the list covers, or None if no record can match."""
        kind, name = _parse_set(self.set)
        if kind not in _SET_KINDS:
            return None

        namespace = name if kind == "namespace" else ""
        collection = name if kind == "collection" else ""
        if self.prefix == "pronom":
            if collection not in ("", FORMATS.name):
                return None
            collection = FORMATS.name
        return Scope(namespace, collection, self.since, self.until)


def _parse_set(set_spec: str) -> tuple[str, str]:
    """Split a set such as `collection:formats` into its kind and name. Either may stand alone."""
    kind, _, name = set_spec.rpartition(":")
    if set_spec in _SET_KINDS:
        name = ""
    if not kind:
        kind = "collection" if is_collection_name(name) else "namespace"
    return kind, name


def validate_arguments(arguments: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """Check a request's arguments against its verb, and return the single value of each."""
    verbs = arguments.get("verb", ())
    if len(verbs) != 1 or verbs[0] not in _ARGUMENTS:
        raise OaiError("badVerb", f"Give one verb: {', '.join(_ARGUMENTS)}.")

    verb = verbs[0]
    required, optional = _ARGUMENTS[verb]
    if "resumptionToken" in arguments and verb in ("ListSets", "ListIdentifiers", "ListRecords"):
        required = {"resumptionToken"}
        optional = set()

    for name in sorted((arguments.keys() | required) - {"verb"}):
        if name not in arguments:
            raise OaiError("badArgument", f"{name} is missing.")
        if name not in required | optional or len(arguments[name]) != 1:
            raise OaiError("badArgument", f"{name[:40]} cannot be given here, or not twice.")
        if not re.fullmatch(_SYNTAX[name], arguments[name][0], re.A):
            raise OaiError("badArgument", f"{name} is not in the form that the protocol asks for.")
    return {name: values[0] for name, values in arguments.items()}


def list_position(arguments: Mapping[str, str], epoch: str) -> ListPosition:
    """Return where a list request starts: at its token, or else at the start of the list."""
    if "resumptionToken" in arguments:
        return _parse_token(arguments["resumptionToken"], epoch)

    since = arguments.get("from", "")
    until = arguments.get("until", "")
    if since and until and (len(since) != len(until) or since > until):
        raise OaiError("badArgument", "from must be as precise as until, and not after it.")
    since = _parse_datestamp(since, "T00:00:00Z")
    until = _parse_datestamp(until, "T23:59:59Z")

    prefix = arguments["metadataPrefix"]
    if prefix not in PREFIXES:
        raise OaiError("cannotDisseminateFormat", f"The prefixes are {', '.join(PREFIXES)}.")
    return ListPosition(prefix, arguments.get("set", ""), since, until, epoch)


def _parse_token(token: str, epoch: str) -> ListPosition:
    match = _TOKEN.fullmatch(token)
    if not match or match["epoch"] != epoch:
        raise OaiError("badResumptionToken", "The token is not ours, or the log began again.")
    prefix, set_spec, since, until, _, position, record_id = match.groups("")
    return ListPosition(prefix, set_spec, since, until, epoch, (int(position), record_id))


def _parse_datestamp(text: str, default_time: str) -> str:
    if not text:
        return ""
    try:
        return dates.parse_moment(text if "T" in text else text + default_time)
    except dates.DateError:
        raise OaiError("badArgument", f"{text} is not a date.") from None
