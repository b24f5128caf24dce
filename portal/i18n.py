"""Translating messages, and writing numbers and dates, in one language."""

import html
from collections.abc import Callable, Collection, Mapping
from datetime import date, datetime
from functools import cache, lru_cache, reduce
from pathlib import Path
from typing import Literal

from babel import Locale, dates, lists, numbers, units
from babel.support import NullTranslations, Translations
from markupsafe import Markup, escape

from portal.model.dates import first_day
from portal.model.messages import N_, DateValue, ListValue, Message, RecordValue, TextInContext

CATALOGUES = Path(__file__).with_name("translations")
DEFAULT_LANGUAGE = "en"
_DEFAULT_LOCALE = "en_GB"
_MOMENT = N_("%(date)s, %(time)s UTC")
_SKELETONS_BY_LENGTH = {4: "y", 7: "yMMMM", 10: "yMMMMd"}
_CACHE_SIZE = 4096
_AFTER_CONTEXT = "\x04"
"""What separates a context from its text in a compiled catalogue."""
_SIZE_UNITS = ("byte", "kilobyte", "megabyte", "gigabyte", "terabyte", "petabyte")


@cache
def locales() -> dict[str, Locale]:
    """The locale of each language on offer: English, and those with a compiled catalogue."""
    catalogues = CATALOGUES.glob("*/LC_MESSAGES/messages.mo")
    languages = sorted(path.parents[1].name for path in catalogues)
    translated = {language: Locale.parse(language) for language in languages}
    return {DEFAULT_LANGUAGE: Locale.parse(_DEFAULT_LOCALE), **translated}


@cache
def language_name(language: str) -> str:
    """What a language calls itself, such as “Français”."""
    name = Locale.parse(language).get_display_name() or language
    return name[0].upper() + name[1:]


class Translator:
    """Turns messages, numbers and dates into the text of one language, and caches the results.

    Pages get theirs from Flask-Babel; see `portal.views.core.locales`. Code that runs outside a
    request uses `translators`.
    """

    def __init__(self, language: str, catalogue: NullTranslations) -> None:
        self.language = language
        self.locale = locales()[language]
        self.direction = self.locale.text_direction
        self._catalogue = catalogue
        self._translations = _translations_in(catalogue)
        self.number: Callable[[int], str] = lru_cache(_CACHE_SIZE)(self._format_number)
        self.date: Callable[[str], str] = lru_cache(_CACHE_SIZE)(self._format_iso_date)

    def translate(self, text: str) -> str:
        return self._translations.get(_key_of(text), text)

    def pgettext(self, context: str, text: str) -> str:
        """Translate a text in the sense that `context` names."""
        return self._translations.get(f"{context}{_AFTER_CONTEXT}{text}", text)

    def gettext(self, text: str, **values: object) -> str:
        """Translate a template's text. With values, the result is markup with them escaped."""
        translated = self.translate(text)
        return _interpolate(translated, values) if values else translated

    def ngettext(self, singular: str, plural: str, count: int, **values: object) -> Markup:
        """Translate a text that has a plural. `%(count)s` stands for the number."""
        translated = self._catalogue.ngettext(singular, plural, count)
        return _interpolate(translated, {"count": self.number(count), **values})

    def size(self, count: int) -> str:
        """Write a number of bytes in the largest unit that it fills, such as “1.2 GB”."""
        value, unit = _scaled_size(count)
        length: Literal["long", "short"] = "long" if unit == "byte" else "short"
        return units.format_unit(value, f"digital-{unit}", length, locale=self.locale)

    def as_text(self, value: object, titles: Mapping[str, str] | None = None) -> str:
        """Write a Message, or one of its values, as plain text. `titles` names records by id."""
        if isinstance(value, Message):
            translated = self.translate(value.text)
            values = {name: self.as_text(inner, titles) for name, inner in value.values.items()}
            return translated % values if values else translated
        if isinstance(value, ListValue):
            return self._join([self.as_text(item, titles) for item in value.items], value)
        if isinstance(value, DateValue):
            return self.date(value)
        if isinstance(value, RecordValue):
            return (titles or {}).get(value, value)
        if isinstance(value, int):
            return self.number(value)
        return str(value)

    def as_html(self, value: object, titles: Mapping[str, str] | None = None) -> Markup:
        """Write a Message as markup, in which people's own text keeps its own direction."""
        if isinstance(value, Message) and value.values:
            values = {name: self.as_html(inner, titles) for name, inner in value.values.items()}
            return _interpolate(self.translate(value.text), values)
        if isinstance(value, ListValue):
            return Markup(self._join([self.as_html(item, titles) for item in value.items], value))
        if isinstance(value, Markup):
            return value
        if isinstance(value, Message | DateValue | int):
            return escape(self.as_text(value))
        return Markup(f"<bdi>{escape(self.as_text(value, titles))}</bdi>")

    def _join(self, texts: list[str], value: ListValue) -> str:
        if value.style != "unit":
            return lists.format_list(texts, value.style, self.locale)
        # Babel's own patterns for this style are incomplete in German, Spanish and Arabic.
        separator: str = self.locale.list_patterns["standard"]["middle"]
        return reduce(separator.format, texts) if texts else ""

    def _format_number(self, number: int) -> str:
        return numbers.format_decimal(number, locale=self.locale)

    def _format_day(self, day: date, pattern: str) -> str:
        return dates.format_date(day, pattern, locale=self.locale)

    def _format_iso_date(self, iso: str) -> str:
        """Write a year, a month or a day at its own precision, or else a moment."""
        if skeleton := _SKELETONS_BY_LENGTH.get(len(iso)):
            pattern = _date_pattern(self.locale, skeleton)
            return self._format_day(date.fromisoformat(first_day(iso)), pattern)
        time = datetime.fromisoformat(iso).strftime("%H:%M:%S")
        return self.translate(_MOMENT) % {"date": self.date(iso[:10]), "time": time}


def _key_of(text: str) -> str:
    return f"{text.context}{_AFTER_CONTEXT}{text}" if type(text) is TextInContext else text


def _translations_in(catalogue: NullTranslations) -> dict[str, str]:
    """Return a catalogue's texts that have no plural.

    A term that is read from a record has lost its context, so each is also listed without that.
    """
    entries: dict[str | tuple[str, int], str] = vars(catalogue)["_catalog"]
    texts = {key: text for key, text in entries.items() if key and isinstance(key, str)}
    return {key.rpartition(_AFTER_CONTEXT)[2]: text for key, text in texts.items()} | texts


@cache
def _date_pattern(locale: Locale, skeleton: str) -> str:
    patterns = locale.datetime_skeletons
    return str(patterns[dates.match_skeleton(skeleton, patterns)])


def _scaled_size(count: int) -> tuple[float, str]:
    value = float(count)
    for unit in _SIZE_UNITS[:-1]:
        if round(value) < 1000:
            return round(value, 1 if value < 100 else 0), unit
        value /= 1000
    return round(value, 1), _SIZE_UNITS[-1]


def _interpolate(text: str, values: Mapping[str, object]) -> Markup:
    return Markup(html.escape(text) % {name: escape(value) for name, value in values.items()})


@cache
def translators() -> dict[str, Translator]:
    """A translator for each language, for work that has no request, such as sending e-mail."""
    return {
        language: Translator(language, Translations.load(CATALOGUES, [language]))
        for language in locales()
    }


def in_every_language(texts: Collection[str]) -> list[dict[str, str]]:
    """Return each language's translations of a few texts, without keeping its whole catalogue."""
    catalogues = (Translations.load(CATALOGUES, [language]) for language in locales())
    return [
        {text: translations.get(_key_of(text), text) for text in texts}
        for translations in map(_translations_in, catalogues)
    ]
