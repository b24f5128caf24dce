"""The rules that infer a link between a format and an entry. An extension alone never does."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

from portal.identify.binary import find_all
from portal.identify.byte_reader import ByteReader, DamagedData
from portal.identify.compiler import CompiledFormat, CompiledSignature, compile_format
from portal.identify.smallest.files import smallest_files
from portal.model.crosswalk import keys
from portal.model.crosswalk.links import MAGIC_AND_EXTENSION, NAME_AND_EXTENSION
from portal.model.identifiers import namespace_of
from portal.model.versions import Record

_EMPTY_WORDS = frozenset(
    {"code", "file", "files", "format", "script", "source", "the", "v", "version"}
)
_NO_MATCH = -1
_WORD = re.compile(r"[0-9]+(?:\.[0-9]+)*|[^\W\d_]+[+#]*")


class Inference:
    """Infers links for one format after another, and compiles each entry's magic only once."""

    def __init__(self) -> None:
        self._magic: dict[str, CompiledFormat] = {}

    def links(self, format_: Record, entries: Sequence[Record]) -> Iterator[tuple[Record, str]]:
        """Yield those of the entries that can be linked to a format, each with its rule."""
        extensions = set(keys.extensions_of(format_.content))
        sharing = [
            entry
            for entry in sorted(entries, key=lambda entry: entry.id)
            if not extensions.isdisjoint(keys.extensions_of(entry.content))
        ]
        has_magic = any("internal_signatures" in entry.content for entry in sharing)
        files = _files_of(format_) if has_magic else []

        for _, group in groupby(sharing, lambda entry: namespace_of(entry.id)):
            candidates = list(group)
            by_magic = self._by_magic(files, candidates)
            if by_magic and not _has_closer_subtype(by_magic, candidates, extensions):
                yield by_magic, MAGIC_AND_EXTENSION
            else:
                yield from ((entry, NAME_AND_EXTENSION) for entry in _by_name(format_, candidates))

    def _by_magic(self, files: Sequence[bytes], entries: Sequence[Record]) -> Record | None:
        """Return the entry that its registry would choose for these files, if there is just one."""
        priorities = {entry.id: self._priority(entry, files) for entry in entries}
        matching = [entry for entry in entries if priorities[entry.id] != _NO_MATCH]
        specific = [
            entry for entry in matching if not any(_is_subtype(other, entry) for other in matching)
        ]
        highest = max((priorities[entry.id] for entry in specific), default=0)
        best = [entry for entry in specific if priorities[entry.id] == highest]
        if len(best) != 1 or any(map(keys.is_generic, keys.types_of(best[0].content))):
            return None
        return best[0]

    def _priority(self, entry: Record, files: Sequence[bytes]) -> int:
        """Return the highest priority of an entry's magic that matches one of these files."""
        content = entry.content
        if not (files and "internal_signatures" in content):
            return _NO_MATCH
        if entry.key not in self._magic:
            self._magic[entry.key] = compile_format(entry.id, content)

        matching = [
            content["internal_signatures"][signature.number - 1]
            for signature in self._magic[entry.key].signatures
            if any(_matches(signature, data) for data in files)
        ]
        priorities = (magic.get("priority", content.get("priority", 0)) for magic in matching)
        return max(priorities, default=_NO_MATCH)


def _matches(signature: CompiledSignature, data: bytes) -> bool:
    try:
        return bool(find_all(signature.patterns, ByteReader.of_bytes(data)))
    except DamagedData:  # the search gave up, which must fail no write
        return False


def _files_of(format_: Record) -> list[bytes]:
    return list(smallest_files(compile_format(format_.id, format_.content)))


def _is_subtype(entry: Record, parent: Record) -> bool:
    parent_types = map(keys.tidy_type, entry.content.get("parent_types", ()))
    return entry is not parent and not set(parent_types).isdisjoint(
        keys.all_types_of(parent.content)
    )


def _has_closer_subtype(entry: Record, others: Sequence[Record], extensions: set[str]) -> bool:
    """Tell whether the format may be a special case of an entry, as Illustrator's is of PDF."""
    unexplained = extensions.difference(keys.extensions_of(entry.content))
    return any(
        _is_subtype(other, entry) and unexplained.intersection(keys.extensions_of(other.content))
        for other in others
    )


def _by_name(format_: Record, entries: Sequence[Record]) -> list[Record]:
    """Return the entries with the format's name and version or, failing that, with its name."""
    for name in (format_.title, format_.content["name"]):
        words = _name_words(name)
        same = [entry for entry in entries if _name_words(entry.content["name"]) == words]
        if words and same:
            return same
    return []


def _name_words(name: str) -> list[str]:
    words = (word.removesuffix(".0") for word in _WORD.findall(name.casefold()))
    return [word for word in words if word not in _EMPTY_WORDS]
