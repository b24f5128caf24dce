"""The syntax of byte sequences: PRONOM's, with the additions of DROID's container files."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from portal.model import Content
from portal.model.messages import N_, ValidationError

MAX_NESTING = 16

_FIELDS_WITH_SEQUENCES = (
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
_BARE_MASK = re.compile(r"([&~])\s*([0-9A-Fa-f]{2})")
_TOKEN = re.compile(r"'[^']*'|\[[^\]]*\]|\([^)]*\)|\{[^}]*\}|\?\?|[0-9A-Fa-f]{2}|\S")
_UNEXPECTED = N_("The sequence cannot be read at character %(place)s.")


class SequenceError(ValidationError):
    """A byte sequence that cannot be read. The message counts characters from 1."""

    def __init__(self, text: str, position: int) -> None:
        super().__init__(text, place=position + 1)


@dataclass(frozen=True)
class Literal:
    """Exactly these bytes."""

    value: bytes


@dataclass(frozen=True)
class Gap:
    """Any bytes. `maximum` is None where there is no bound."""

    minimum: int
    maximum: int | None


@dataclass(frozen=True)
class Range:
    """Bytes from `low` to `high`, compared as a whole sequence."""

    low: bytes
    high: bytes
    negated: bool = False


@dataclass(frozen=True)
class Mask:
    """Bytes in which all of these bits are set or, without `needs_all_bits`, at least one."""

    bits: bytes
    needs_all_bits: bool = True
    negated: bool = False


@dataclass(frozen=True)
class Choice:
    """Any of several runs of parts or, if `negated`, none of them."""

    options: tuple[tuple["Part", ...], ...]
    negated: bool = False


Part = Literal | Gap | Range | Mask | Choice


def parse_sequence(text: str) -> tuple[Part, ...]:
    """Return the parts of a sequence in order, or raise SequenceError."""
    parts, end = _parse_run(text, 0, 0)
    if end < len(text):
        raise SequenceError(_UNEXPECTED, end)
    return parts


def _parse_run(text: str, position: int, depth: int) -> tuple[tuple[Part, ...], int]:
    """Read parts up to the end of the text or of an option. Return them, and where they end."""
    parts = []
    while position < len(text) and text[position] not in "|)":
        if text[position].isspace():
            position += 1
        else:
            part, position = _parse_part(text, position, depth)
            parts.append(part)
    if not parts:
        raise SequenceError(N_("Bytes are missing at character %(place)s."), position)
    return tuple(parts), position


def _parse_part(text: str, position: int, depth: int) -> tuple[Part, int]:
    """Read the part that starts at `position`. Return it, and where it ends."""
    if match := _LITERAL.match(text, position):
        return Literal(_parse_bytes(match[0], position)), match.end()
    if text.startswith("??", position):
        return Gap(1, 1), position + 2
    if text[position] == "*":
        return Gap(0, None), position + 1
    if text[position] == "(":
        return _parse_choice(text, position, depth + 1)
    if match := _GAP.match(text, position):
        return _parse_gap(match), match.end()
    if match := _BRACKET.match(text, position):
        return _parse_bracket(match), match.end()
    if match := _BARE_MASK.match(text, position):
        return Mask(bytes.fromhex(match[2]), match[1] == "&"), match.end()
    raise SequenceError(_UNEXPECTED, position)


def _parse_gap(match: re.Match[str]) -> Gap:
    """Read `{4}`, `{4-8}` or `{4-*}`."""
    minimum = int(match[1])
    if match[2] == "*":
        return Gap(minimum, None)

    maximum = int(match[2]) if match[2] else minimum
    if maximum < minimum:
        text = N_("The gap at character %(place)s ends before it starts.")
        raise SequenceError(text, match.start())
    return Gap(minimum, maximum)


def _parse_choice(text: str, start: int, depth: int) -> tuple[Choice, int]:
    if depth > MAX_NESTING:
        raise SequenceError(N_("Choices are nested too deeply at character %(place)s."), start)

    options = []
    position = start
    while text[position] != ")":
        option, position = _parse_run(text, position + 1, depth)
        options.append(option)
        if position == len(text):
            raise SequenceError(N_("The bracket at character %(place)s is not closed."), start)
    return Choice(tuple(options)), position + 1


def _parse_bracket(match: re.Match[str]) -> Part:
    """Read a mask `[&01]`, a range `[30:39]` or a set `[22 27]`, which `!` may negate."""
    negated = bool(match["negated"])
    position = match.start()
    if match["mask"]:
        return Mask(_parse_bytes(match["bits"], position), match["mask"] == "&", negated)

    low = _parse_bytes(match["low"], position)
    if not match["high"] and re.search(r"\S\s+\S", match["low"]):
        # Only container files write such a set of single bytes.
        options = tuple((Literal(bytes([byte])),) for byte in low)
        return Choice(options, negated)

    high = _parse_bytes(match["high"], position) if match["high"] else low
    if len(low) != len(high):
        text = N_("The ends of the range at character %(place)s differ in length.")
        raise SequenceError(text, position)
    return Range(low, high, negated)


def _parse_bytes(text: str, position: int) -> bytes:
    """Read hexadecimal digits and quoted text. `position` is only for the error message."""
    if "'" not in text:
        return bytes.fromhex("".join(text.split()))
    try:
        return b"".join(
            bytes.fromhex(digits) if digits else quoted.encode("latin-1")
            for quoted, digits in _PIECE.findall(text)
        )
    except UnicodeEncodeError:
        raise SequenceError(
            N_("The text at character %(place)s is not Latin-1."), position
        ) from None


def format_sequence(parts: Iterable[Part]) -> str:
    """Return the text that `parse_sequence` reads as these parts."""
    return "".join(map(_format_part, parts))


def _format_part(part: Part) -> str:
    match part:
        case Literal(value):
            return value.hex().upper()
        case Gap(least, None):
            return f"{{{least}-*}}" if least else "*"
        case Gap(least, most):
            return f"{{{least}}}" if least == most else f"{{{least}-{most}}}"
        case Choice(options, negated=False):
            inside = "|".join(format_sequence(option) or "{0}" for option in options)
            return f"({inside})"
        case Choice(options):
            inside = " ".join(map(format_sequence, options))
        case Range(low, high):
            ends = [low] if low == high else [low, high]
            inside = ":".join(end.hex().upper() for end in ends)
        case Mask(bits, every):
            inside = ("&" if every else "~") + bits.hex().upper()
    return f"[!{inside}]" if part.negated else f"[{inside}]"


def normalise_spaces(text: str) -> str:
    """Normalise the spaces in a container sequence, so that white space alone is never a change."""
    tokens = _TOKEN.findall(text)
    return " ".join(token if "'" in token else " ".join(token.split()) for token in tokens)


def literal_runs(content: Content) -> Iterator[bytes]:
    """Yield every run of fixed bytes in a format's signatures. Unreadable sequences are skipped."""
    for _, text in sequences_in(content):
        try:
            yield from _literal_bytes(parse_sequence(text))
        except SequenceError:
            continue


def sequences_in(content: Content, path: str = "") -> Iterator[tuple[str, str]]:
    """Yield each of a format's byte sequences, as (dotted path, text).

    The content need not have been checked.
    """
    if path and isinstance(content.get("value"), str):
        yield f"{path}value", content["value"]
    for name in _FIELDS_WITH_SEQUENCES:
        items = content.get(name)
        if not isinstance(items, list):
            continue
        for index, item in enumerate(items):
            if isinstance(item, dict):
                yield from sequences_in(item, f"{path}{name}.{index}.")


def _literal_bytes(parts: tuple[Part, ...]) -> Iterator[bytes]:
    for part in parts:
        if isinstance(part, Literal):
            yield part.value
        elif isinstance(part, Choice) and not part.negated:
            for option in part.options:
                yield from _literal_bytes(option)
