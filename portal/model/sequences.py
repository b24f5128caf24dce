"""The syntax of byte sequences: PRONOM's, with the additions of DROID's container files."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from portal.model.fields import Content
from portal.model.messages import N_, ValidationError

MAX_NESTING = 16

_HOLDING_SEQUENCES = (
    "internal_signatures", "container_signatures", "files", "sequences", "subsequences",
    "left_fragments", "right_fragments",
)  # fmt: skip
_HEX = r"(?:[0-9A-Fa-f]{2}\s*)"
_BYTES = rf"(?:{_HEX}|'[^']*'\s*)+"
_LITERAL = re.compile(_BYTES)
_PIECE = re.compile(r"'([^']*)'|([0-9A-Fa-f]{2})")
_GAP = re.compile(r"\{\s*([0-9]{1,15})\s*(?:-\s*([0-9]{1,15}|\*)\s*)?\}")
_BRACKET = re.compile(
    rf"\[\s*(?P<negated>!)?\s*(?:(?P<mask>[&~])(?P<bits>{_HEX}+)"
    rf"|(?P<low>{_BYTES})(?:[:-]\s*(?P<high>{_BYTES}))?)\]"
)
_TOKEN = re.compile(r"'[^']*'|\[[^\]]*\]|\([^)]*\)|\{[^}]*\}|\?\?|[0-9A-Fa-f]{2}|\S")
_UNEXPECTED = N_("The sequence cannot be read at character %(place)s.")


class SequenceError(ValidationError):
    def __init__(self, text: str, position: int) -> None:
        super().__init__(text, place=position + 1)


@dataclass(frozen=True)
class Literal:
    value: bytes


@dataclass(frozen=True)
class Gap:
    """Any bytes. `most` is None where there is no bound."""

    least: int
    most: int | None


@dataclass(frozen=True)
class Range:
    """Bytes from `low` to `high`, compared as a whole sequence."""

    low: bytes
    high: bytes
    negated: bool = False


@dataclass(frozen=True)
class Mask:
    """Bytes in which all of these bits are set or, without `every`, at least one."""

    bits: bytes
    every: bool = True
    negated: bool = False


@dataclass(frozen=True)
class Choice:
    options: tuple[tuple["Part", ...], ...]
    negated: bool = False


Part = Literal | Gap | Range | Mask | Choice


def parse_sequence(text: str) -> tuple[Part, ...]:
    """The parts of a sequence in order, or SequenceError."""
    parts, end = _parse_run(text, 0, 0)
    if end < len(text):
        raise SequenceError(_UNEXPECTED, end)
    return parts


def _parse_run(text: str, at: int, depth: int) -> tuple[tuple[Part, ...], int]:
    parts = []
    while at < len(text) and text[at] not in "|)":
        if text[at].isspace():
            at += 1
        else:
            part, at = _parse_part(text, at, depth)
            parts.append(part)
    if not parts:
        raise SequenceError(N_("Bytes are missing at character %(place)s."), at)
    return tuple(parts), at


def _parse_part(text: str, at: int, depth: int) -> tuple[Part, int]:
    if found := _LITERAL.match(text, at):
        return Literal(_bytes(found[0], at)), found.end()
    if text.startswith("??", at):
        return Gap(1, 1), at + 2
    if text[at] == "*":
        return Gap(0, None), at + 1
    if text[at] == "(":
        return _parse_choice(text, at, depth + 1)
    if found := _GAP.match(text, at):
        gap = Gap(int(found[1]), None if found[2] == "*" else int(found[2] or found[1]))
        if gap.most is not None and gap.most < gap.least:
            raise SequenceError(N_("The gap at character %(place)s ends before it starts."), at)
        return gap, found.end()
    if found := _BRACKET.match(text, at):
        return _bracket(found), found.end()
    raise SequenceError(_UNEXPECTED, at)


def _parse_choice(text: str, start: int, depth: int) -> tuple[Choice, int]:
    if depth > MAX_NESTING:
        raise SequenceError(N_("Choices are nested too deeply at character %(place)s."), start)
    options, at = [], start
    while text[at] != ")":
        option, at = _parse_run(text, at + 1, depth)
        options.append(option)
        if at == len(text):
            raise SequenceError(N_("The bracket at character %(place)s is not closed."), start)
    return Choice(tuple(options)), at + 1


def _bracket(found: re.Match[str]) -> Part:
    negated, at = bool(found["negated"]), found.start()
    if found["mask"]:
        return Mask(_bytes(found["bits"], at), found["mask"] == "&", negated)
    low = _bytes(found["low"], at)
    if not found["high"] and re.search(r"\S\s+\S", found["low"]):
        # Container files write a set of single bytes as [22 27].
        return Choice(tuple((Literal(bytes([byte])),) for byte in low), negated)
    high = _bytes(found["high"], at) if found["high"] else low
    if len(low) != len(high):
        raise SequenceError(
            N_("The ends of the range at character %(place)s differ in length."), at
        )
    return Range(low, high, negated)


def _bytes(text: str, at: int) -> bytes:
    if "'" not in text:
        return bytes.fromhex("".join(text.split()))
    try:
        return b"".join(
            bytes.fromhex(digits) if digits else quoted.encode("latin-1")
            for quoted, digits in _PIECE.findall(text)
        )
    except UnicodeEncodeError:
        raise SequenceError(N_("The text at character %(place)s is not Latin-1."), at) from None


def written(parts: Iterable[Part]) -> str:
    """The text that `parse_sequence` reads as these parts."""
    return "".join(map(_written, parts))


def _written(part: Part) -> str:
    match part:
        case Literal(value):
            return value.hex().upper()
        case Gap(least, None):
            return f"{{{least}-*}}" if least else "*"
        case Gap(least, most):
            return f"{{{least}}}" if least == most else f"{{{least}-{most}}}"
        case Choice(options, negated=False):
            return f"({'|'.join(written(one) or '{0}' for one in options)})"
        case Choice(options):
            inside = " ".join(map(written, options))
        case Range(low, high):
            inside = ":".join(end.hex().upper() for end in dict.fromkeys((low, high)))
        case Mask(bits, every):
            inside = ("&" if every else "~") + bits.hex().upper()
    return f"[{'!' if part.negated else ''}{inside}]"


def evenly_spaced(text: str) -> str:
    """A container sequence in one spelling, so that white space alone is never a change."""
    tokens = _TOKEN.findall(text)
    return " ".join(token if "'" in token else " ".join(token.split()) for token in tokens)


def literal_runs(content: Content) -> Iterator[bytes]:
    """Every run of fixed bytes in a format's signatures. Unreadable sequences give none."""
    for _, text in sequences_in(content):
        try:
            yield from _literals(parse_sequence(text))
        except SequenceError:
            continue


def sequences_in(content: Content, path: str = "") -> Iterator[tuple[str, str]]:
    """The text of each of a format's byte sequences, after the dotted path that leads to it.

    The content need not have been checked.
    """
    if path and isinstance(content.get("value"), str):
        yield f"{path}value", content["value"]
    for name in _HOLDING_SEQUENCES:
        items = content.get(name)
        for index, item in enumerate(items if isinstance(items, list) else ()):
            if isinstance(item, dict):
                yield from sequences_in(item, f"{path}{name}.{index}.")


def _literals(parts: tuple[Part, ...]) -> Iterator[bytes]:
    for part in parts:
        if isinstance(part, Literal):
            yield part.value
        elif isinstance(part, Choice) and not part.negated:
            for option in part.options:
                yield from _literals(option)
