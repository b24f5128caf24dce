"""A byte sequence set out so that a person can read it."""

from functools import lru_cache

from markupsafe import Markup, escape

from portal.i18n import Translator
from portal.model import vocabularies as terms
from portal.model.sequences import (
    Choice,
    Gap,
    Literal,
    Mask,
    Part,
    Range,
    SequenceError,
    parse_sequence,
)

_OR = ' <span class="or">|</span> '
_PRINTABLE = bytes(byte if 32 <= byte < 127 else ord("·") for byte in range(256))


@lru_cache(512)
def placement(translator: Translator, position: str, least: int, most: int | None) -> str:
    """Say where a sequence lies. `most` is the greatest offset, or None if there is no bound."""
    _ = translator.gettext
    ngettext = translator.ngettext
    span = {"least": translator.number(least), "most": translator.number(most or 0)}
    if position == terms.BOF and most is None and least:
        return _("Starting at offset %(least)s or later", **span)
    if position not in (terms.BOF, terms.EOF) or most is None:
        return _("Anywhere in the file")
    if position == terms.BOF:
        if most > least:
            return _("Starting at an offset from %(least)s to %(most)s", **span)
        return _("Starting at offset %(least)s", **span) if least else _("At the start of the file")
    if most > least:
        return _("Ending from %(least)s to %(most)s bytes before the end of the file", **span)
    if least:
        return ngettext(
            "Ending %(count)s byte before the end of the file",
            "Ending %(count)s bytes before the end of the file",
            least,
        )
    return _("At the end of the file")


def readable(translator: Translator, text: str) -> Markup:
    """Set out a sequence in PRONOM's syntax as bytes and words."""
    try:
        return Markup(_sequence(translator, parse_sequence(text)))
    except SequenceError:
        return _note(translator, translator.gettext("This sequence could not be read."))


@lru_cache(512)
def gap(translator: Translator, least: int, most: int | None) -> Markup:
    """Describe a run of any bytes. `most` is None if it has no bound."""
    _ = translator.gettext
    ngettext = translator.ngettext
    if most is None and least == 0:
        text = _("any number of bytes")
    elif most is None:
        text = ngettext("at least %(count)s byte", "at least %(count)s bytes", least)
    elif least == most:
        text = ngettext("any %(count)s byte", "any %(count)s bytes", least)
    else:
        span = {"least": translator.number(least), "most": translator.number(most)}
        text = _("any %(least)s to %(most)s bytes", **span)
    return _note(translator, text)


def _sequence(translator: Translator, parts: tuple[Part, ...]) -> str:
    return " ".join(_part(translator, part) for part in parts)


def _part(translator: Translator, part: Part) -> str:
    _ = translator.gettext
    match part:
        case Literal(value):
            return _literal(value)
        case Gap(least, most):
            return gap(translator, least, most)
        case Range(low, high, negated) if low == high:
            return (
                _note(translator, _("not %(bytes)s", bytes=_hex(low))) if negated else _literal(low)
            )
        case Range(low, high, negated):
            ends = {"low": _hex(low), "high": _hex(high)}
            if negated:
                return _note(translator, _("outside %(low)s to %(high)s", **ends))
            return _note(translator, _("from %(low)s to %(high)s", **ends))
        case Mask():
            return _note(translator, _mask(translator, part))
        case Choice(options, negated):
            label = _note(translator, _("none of") if negated else _("one of"))
            alternatives = (
                f'<span class="option">{_sequence(translator, option)}</span>' for option in options
            )
            return f'<span class="choice">{label} {_OR.join(alternatives)}</span>'


def _mask(translator: Translator, mask: Mask) -> str:
    _ = translator.gettext
    bits = _hex(mask.bits)
    if mask.needs_all_bits and mask.negated:
        return _("without all the bits of %(bytes)s", bytes=bits)
    if mask.needs_all_bits:
        return _("with all the bits of %(bytes)s", bytes=bits)
    if mask.negated:
        return _("with none of the bits of %(bytes)s", bytes=bits)
    return _("with any of the bits of %(bytes)s", bytes=bits)


def _hex(value: bytes) -> Markup:
    return Markup(f"<code>{value.hex(' ').upper()}</code>")


def ascii_view(value: bytes) -> str:
    """Bytes as ASCII, with a dot for each that is not printable."""
    return value.translate(_PRINTABLE).decode("latin-1")


def _literal(value: bytes) -> str:
    text = ascii_view(value)
    letters = len(text) - text.count("·")
    is_text = letters == len(text) or (letters >= 3 and letters * 2 >= len(text) - 1)
    sample = f" <samp>{escape(text)}</samp>" if is_text and text.strip() else ""
    return f'<span class="bytes">{_hex(value)}{sample}</span>'


def _note(translator: Translator, text: str) -> Markup:
    return Markup(f'<span class="gap" dir="{translator.direction}">{escape(text)}</span>')
