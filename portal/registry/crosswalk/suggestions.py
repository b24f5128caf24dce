"""What other registries offer for a search that finds no format."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from portal.model.versions import Record
from portal.registry.crosswalk.lookups import Lookup, look_up
from portal.registry.crosswalk.mentions import Key, endings_of, media_type_key, records_with
from portal.registry.node import Node
from portal.registry.records.related import records_of
from portal.search.criteria import read_criteria
from portal.store.snapshot import Snapshot

_MAX_WORDS = 4
_MAX_ENTRIES = 5
_FILLERS = {"a", "an", "extension", "file", "files", "format", "is", "open", "type", "what"}


class Suggestions(NamedTuple):
    lookups: Sequence[Lookup]
    entries: Sequence[Record]


def suggested_lookups(snapshot: Snapshot, texts: Iterable[str]) -> list[Lookup]:
    """Look up the extensions, media types and files' names among what was typed."""
    readings = [reading for text in texts for reading in _readings(text)]
    known = records_with(snapshot, (key for reading in readings for key in reading))
    best = (next((key for key in reading if key in known), None) for reading in readings)
    wanted = list(dict.fromkeys(filter(None, best)))
    lookups = look_up(snapshot, wanted) if wanted else {}
    return [lookups[key] for key in wanted]


def matching_entries(node: Node, snapshot: Snapshot, text: str) -> list[Record]:
    """Return the first entries of other registries that have all the words."""
    criteria = read_criteria({"q": [text]}, snapshot.profiles["entries"], snapshot)
    hits = node.search.page(snapshot, criteria, 1).page.hits
    return list(records_of(snapshot, hits[:_MAX_ENTRIES]))


def _readings(text: str) -> Iterator[list[Key]]:
    """Yield, for each word that may be a key, the keys that it may be, the best first.

    In a longer text only a word with a dot or a slash counts, as many words are extensions too.
    """
    words = [word.strip("\"'?,") for word in text.partition(";")[0].lower().split()]
    words = [word for word in words if word not in _FILLERS] or words
    if len(words) > 1:
        words = [word for word in words if "." in word or "/" in word]
    for word in words[:_MAX_WORDS]:
        as_type = [media_type_key(word)] if "/" in word else []
        # The last part of application/vnd.a.b is no extension.
        yield as_type if word.count("/") == 1 else endings_of(word)
