"""Translates the magic of a MIME database into signatures such as PRONOM's.

A match needs its own bytes and one of the matches inside it, and its siblings are alternatives. So
each path from the outside in becomes a signature. A path that cannot be expressed is dropped whole:
the signatures may match fewer files than the magic does, but never more.
"""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from itertools import chain, combinations, product
from typing import NamedTuple

from portal.identify.compiler import compile_signature
from portal.identify.placement import simplify
from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.model.messages import N_
from portal.model.sequences import Gap, Literal, Range, SequenceError, format_sequence
from portal.sources.files import SourceError
from portal.sources.parsers import Element
from portal.sources.registries.byte_patterns import Inexpressible, Parts, any_of, one_byte_of
from portal.sources.registries.magic_values import value_parts

DEFAULT_PRIORITY = 50
_MAX_PATHS = 100
_MAX_DEPTH = 16
_OFFSET = re.compile(r"\s*([0-9]{1,10})\s*(?::\s*([0-9]{1,10})\s*)?")
_MALFORMED = N_("has a rule of magic that cannot be read, and that was left out")


class _Test(NamedTuple):
    """Bytes that start anywhere from the offset `first` to the offset `last`."""

    first: int
    last: int
    parts: Parts


_Path = tuple[_Test, ...]


class MagicReader:
    """Reads the magic of one media type. `warn` is told of each rule that is malformed."""

    def __init__(self, place: str, warn: Callable[[SourceError], None], *, is_tikas: bool) -> None:
        self._place = place
        self._warn = warn
        self._is_tikas = is_tikas
        self._has_other_magic = False

    def fields(self, magics: Iterable[Element], roots: Iterable[Element]) -> Content:
        """Return an entry's fields for its `magic` and `root-XML` elements."""
        ranked: list[tuple[int, str, _Path]] = []
        for magic in magics:
            priority = self._priority(magic)
            for match in magic.iterfind("{*}match"):
                ranked += ((priority, "Magic", path) for path in self._paths(match))
        for root in roots:
            self._has_other_magic = True
            if name := root.get("localName"):
                test = _root_test(name, root.get("namespaceURI", ""))
                ranked.append((DEFAULT_PRIORITY, f"Root element {name}", (test,)))

        signatures: dict[_Path, Content] = {}
        priorities = []
        for priority, name, path in sorted(ranked, key=lambda item: -item[0]):
            signature: Content = {"name": name, "sequences": [_sequence(test) for test in path]}
            if path not in signatures and self._can_be_matched(signature):
                priorities.append(priority)
                if priority < priorities[0]:
                    signature["priority"] = priority
                signatures[path] = signature
        return {
            "internal_signatures": list(signatures.values()),
            "priority": max(priorities, default=None),
            "has_other_magic": self._has_other_magic,
        }

    def _priority(self, magic: Element) -> int:
        text = magic.get("priority", "").strip()
        return int(text) if re.fullmatch("[0-9]{1,4}", text) else DEFAULT_PRIORITY

    def _can_be_matched(self, signature: Content) -> bool:
        try:
            compile_signature(signature)
        except SequenceError:
            self._has_other_magic = True
            return False
        return True

    def _paths(self, match: Element, depth: int = 0) -> list[_Path]:
        """Return the ways in which a match can succeed, which are none if it is inexpressible."""
        try:
            if depth > _MAX_DEPTH:
                raise Inexpressible
            inner = [self._paths(child, depth + 1) for child in match.iterfind("{*}match")]
            needed = int(match.get("minShouldMatch", "1"))
            if needed < 1:
                raise ValueError(needed)
            if inner and "value" not in match.attrib:
                return _at_least(needed, inner)
            test = self._test(match)
            return [(test, *path) for path in _at_least(needed, inner)] if inner else [(test,)]
        except ValueError:
            self._warn(SourceError(self._place, _MALFORMED, match.sourceline))
        except Inexpressible:
            pass
        self._has_other_magic = True
        return []

    def _test(self, match: Element) -> _Test:
        offset = _OFFSET.fullmatch(match.get("offset", "0"))
        if offset is None or int(offset[2] or offset[1]) < int(offset[1]):
            raise ValueError(match.get("offset"))
        parts = simplify(value_parts(match, is_tikas=self._is_tikas))
        if all(isinstance(part, Gap) for part in parts):
            raise Inexpressible
        if isinstance(gap := parts[-1], Gap):
            # A gap at the end would be ignored, but the file must be that long.
            shorter = Gap(gap.minimum - 1, gap.minimum - 1)
            ending = (shorter, Range(b"\0", b"\xff")) if gap.minimum else ()
            parts = simplify((*parts[:-1], *ending))
        return _Test(int(offset[1]), int(offset[2] or offset[1]), parts)


def _at_least(needed: int, matches: Sequence[list[_Path]]) -> list[_Path]:
    """Return the ways in which so many of these matches can succeed together."""
    if needed == 1:
        return _with_choices(chain.from_iterable(matches))
    if math.comb(len(matches), needed) > _MAX_PATHS:
        raise Inexpressible
    groups = list(combinations(matches, needed))
    if sum(math.prod(map(len, group)) for group in groups) > _MAX_PATHS:
        raise Inexpressible
    return [tuple(chain(*paths)) for group in groups for paths in product(*group)]


def _with_choices(paths: Iterable[_Path]) -> list[_Path]:
    """Join the paths that differ only in the bytes that they look for first."""
    options: dict[tuple[int, int, _Path], list[Parts]] = {}
    for test, *others in paths:
        options.setdefault((test.first, test.last, tuple(others)), []).append(test.parts)
    return [
        (_Test(first, last, any_of(alternatives)), *others)
        for (first, last, others), alternatives in options.items()
    ]


def _root_test(name: str, namespace: str) -> _Test:
    """Test for a root element that follows the XML declaration and names its namespace at once.

    A gap matches any bytes, so one for comments or attributes would also reach inner elements.
    """

    def either(*texts: str) -> Parts:
        return any_of([(Literal(text.encode()),) for text in texts])

    quote = one_byte_of(b"\"'")
    space = either(" ", "\n", "\r\n", "\n  ", "\r\n  ", "\n    ", "\r\n    ", "\n\t", "\r\n\t")
    digit = Range(b"0", b"9")
    version = (Literal(b" version="), quote, digit, Literal(b"."), digit, quote)
    if namespace:
        ending = (*space, Literal(b"xmlns="), quote, Literal(namespace.encode()), quote)
    else:
        ending = either(">", "/>")
    tag = Literal(f"<{name}".encode())
    parts = (
        *either("<?xml ", "\ufeff<?xml "),
        Gap(13, 56),
        *either("?>", "?>\n", "?>\r\n", "?>\n\n", "?>\r\n\r\n"),
        *any_of([(tag,), (tag, *version)]),
        *ending,
    )
    return _Test(0, 0, simplify(parts))


def _sequence(test: _Test) -> Content:
    sequence = {"position": terms.BOF, "value": format_sequence(test.parts), "offset": test.first}
    return sequence | {"max_offset": test.last - test.first} if test.last > test.first else sequence
