"""Compiles an entry of another registry into what hints need."""

import re
from collections.abc import Iterator
from contextlib import suppress

from portal.identify.binary import find_all
from portal.identify.byte_reader import ByteReader, DamagedData
from portal.identify.compiler import HEAD_BYTES, required_literals
from portal.identify.drafts import rows_of, strength
from portal.identify.hints.entries import Gate, HintEntry, Magic
from portal.identify.patterns import compile_pattern
from portal.identify.placement import PlacedSequence
from portal.model import vocabularies as terms
from portal.model.crosswalk import keys
from portal.model.crosswalk.registries import REGISTRIES, registry_title
from portal.model.fields import Content
from portal.model.identifiers import namespace_of
from portal.model.sequences import SequenceError

_RANKS = {namespace: rank for rank, namespace in enumerate(REGISTRIES)}
_WORD = re.compile(r"[^\W_]+[+#]*")
_EMPTY_WORDS = frozenset({"code", "document", "file", "format", "language", "script", "source"})
_TEXT_TYPE = re.compile(r"^(text|message)/|[/+](xml|json|yaml)$")
_XML = '<?xml version="1.0" encoding="UTF-8"?>\n<!-- a -->\n<a>a</a>\n'
_GENERIC_FILES = (
    *(_XML.encode(encoding) for encoding in ("utf-8", "utf-8-sig")),
    *(f"\ufeff{_XML}".encode(encoding) for encoding in ("utf-16-le", "utf-16-be")),
    b"<!-- a -->\n<a/>\n",
    b'{"a": 1}\n',
    b'{\n  "a": 1\n}\n',
    b"---\na: 1\n",
    b"/*\n * a\n */\n",
    b"/**\n * a\n */\n",
    b"// a\n",
    b"# a\n",
    b"Some words.\r\n",
    b"PK\x03\x04\x14\x00" + bytes(600),
    bytes.fromhex("D0CF11E0A1B11AE1") + bytes(600),
    bytes(4096),
)
"""Magic that matches one of these fits any text, XML, JSON, ZIP or OLE2 file, and says nothing."""


def describe_entry(entry_id: str, content: Content) -> HintEntry | None:
    """Describe an entry without its magic, or return None if it can give no hint."""
    own_types = keys.types_of(content)
    media_types = [name for name in own_types if not keys.is_generic(name)]
    is_generic = content["kind"] == terms.MEDIA_TYPE and own_types and not media_types
    if is_generic or content["kind"] == terms.PROGRAM:
        return None

    parents = frozenset(map(keys.bare_type, content.get("parent_types", ())))
    is_text = any(name.startswith("text/") for name in (*media_types, *parents))
    is_text = is_text or content["kind"] == terms.COMPUTER_LANGUAGE
    return HintEntry(
        id=entry_id,
        registry=registry_title(entry_id),
        rank=_RANKS.get(namespace_of(entry_id), len(_RANKS)),
        name=content["name"],
        media_type=media_types[0] if media_types else "",
        keys=keys_of(content).union(content.get("formats", ())),
        parents=parents,
        extensions=tuple(keys.extensions_of(content)),
        file_names=tuple(name.lower() for name in content.get("file_names", ())),
        is_text=is_text,
        may_be_text=is_text or any(map(_TEXT_TYPE.search, (*own_types, *parents))),
    )


def compile_entry(entry_id: str, content: Content) -> HintEntry | None:
    """Describe an entry with its magic, or return None if it can give no hint."""
    entry = describe_entry(entry_id, content)
    if entry is None:
        return None
    all_magic = list(_compile_magic(content))
    magic = tuple(item for item in all_magic if not _is_generic(item))
    if not (magic or entry.extensions or entry.file_names):
        return None

    # Magic for text, such as a script's first line, is seldom in every file.
    is_complete = len(magic) == len(all_magic) and not content.get("has_other_magic")
    return entry._replace(
        magic=magic, needs_magic=bool(magic) and is_complete and not entry.is_text
    )


def keys_of(content: Content) -> frozenset[str]:
    """Return the media types and the name by which an entry or a format is known elsewhere."""
    media_types = {keys.bare_type(name) for name in keys.all_types_of(content)}
    name = content["name"].casefold()
    if name in media_types:
        name = name.partition("/")[2].removeprefix("x-")
    words = "".join(word for word in _WORD.findall(name) if word not in _EMPTY_WORDS)
    specific = [name for name in media_types if not keys.is_generic(name)]
    # Linguist gives no media types, but names a language as its text type does.
    languages = [name.removeprefix("text/x-") for name in specific if name.startswith("text/x-")]
    return frozenset(filter(None, (*specific, *languages, words)))


def _compile_magic(content: Content) -> Iterator[Magic]:
    for number, signature in enumerate(content.get("internal_signatures", ()), 1):
        with suppress(SequenceError):
            if rows := rows_of(signature):
                sequences = [row.placed for row in rows]
                patterns = tuple(map(compile_pattern, sequences))
                priority = signature.get("priority", content.get("priority", 0))
                yield Magic(number, patterns, _gates(sequences), strength(rows), priority)


def _gates(sequences: list[PlacedSequence]) -> tuple[Gate, ...]:
    """Choose the literals that rule a signature out most cheaply.

    One that may lie anywhere is looked for only in the head, so that no large file is read again.
    """
    from_start = [sequence for sequence in sequences if not sequence.from_end]
    choices = [
        tuple((literal, start, min(end, HEAD_BYTES)) for literal in options)
        for options, start, end in required_literals(from_start)
        if start + max(map(len, options)) <= HEAD_BYTES
    ]
    return min(choices, key=_cost, default=())


def _cost(gates: tuple[Gate, ...]) -> tuple[bool, int, int]:
    _, start, end = gates[0]
    telling_bytes = min(len(literal.strip(b"\0")) for literal, _, _ in gates)
    return start != end, -min(telling_bytes, 4), end


def _is_generic(magic: Magic) -> bool:
    try:
        return any(
            find_all(magic.patterns, ByteReader.of_bytes(data))
            for data in _GENERIC_FILES
            if not magic.gates or any(literal in data for literal, _, _ in magic.gates)
        )
    except DamagedData:
        return True
