"""Saying things in one language: messages, plurals, numbers and dates."""

import html
from collections.abc import Callable, Mapping
from datetime import date, datetime
from functools import cache, lru_cache
from pathlib import Path

from babel import Locale
from babel.dates import format_datetime, format_skeleton
from babel.numbers import format_decimal
from babel.support import Translations
from markupsafe import Markup, escape

from portal.model.dates import first_day
from portal.model.messages import N_, DateValue, Message, RecordValue

CATALOGUES = Path(__file__).with_name("translations")
DEFAULT_LANGUAGE = "en"

_MOMENT = N_("%(date)s, %(time)s UTC")
_LOCALES = {"en": "en_GB"}
_DATE_SKELETONS = {4: "y", 7: "yMMMM", 10: "yMMMMd"}


class Translator:
    def __init__(self, language: str) -> None:
        self.language = language
        self.locale = Locale.parse(_LOCALES.get(language, language))
        self.direction = self.locale.text_direction
        name = Locale.parse(language).get_display_name() or language
        self.name = name[0].upper() + name[1:]
        self._catalogue = Translations.load(CATALOGUES, [language])
        self.translate: Callable[[str], str] = lru_cache(4096)(self._catalogue.gettext)
        self.number: Callable[[int], str] = lru_cache(4096)(self._number)
        self.date: Callable[[str], str] = lru_cache(4096)(self._date)

    def gettext(self, text: str, **values: object) -> str:
        """For templates. With values, the result is markup in which they are escaped."""
        return _filled(self.translate(text), values) if values else self.translate(text)

    def ngettext(self, singular: str, plural: str, count: int, **values: object) -> Markup:
        """`%(count)s` is the number, written as this language writes it."""
        translated = self._catalogue.ngettext(singular, plural, count)
        return _filled(translated, {"count": self.number(count), **values})

    def say(self, value: object, titles: Mapping[str, str] | None = None) -> str:
        """A Message, or one of its values, as plain text. `titles` names records by id."""
        if isinstance(value, Message):
            said = {name: self.say(one, titles) for name, one in value.values.items()}
            return self.translate(value.text) % said if said else self.translate(value.text)
        if isinstance(value, DateValue):
            return self.date(value)
        if isinstance(value, RecordValue):
            return (titles or {}).get(value, value)
        return self.number(value) if isinstance(value, int) else str(value)

    def show(self, value: object, titles: Mapping[str, str] | None = None) -> Markup:
        """As `say`, for a page: people's own text is isolated from the sentence's direction."""
        if isinstance(value, Message) and value.values:
            shown = {name: self.show(one, titles) for name, one in value.values.items()}
            return _filled(self.translate(value.text), shown)
        if isinstance(value, Message | DateValue | int):
            return escape(self.say(value))
        return Markup(f"<bdi>{escape(self.say(value, titles))}</bdi>")

    def _number(self, number: int) -> str:
        return format_decimal(number, locale=self.locale)

    def _date(self, iso: str) -> str:
        """A date at its own precision, or a moment."""
        if len(iso) in _DATE_SKELETONS:
            day = date.fromisoformat(first_day(iso))
            return format_skeleton(_DATE_SKELETONS[len(iso)], day, locale=self.locale)
        time = format_datetime(datetime.fromisoformat(iso), "HH:mm:ss", locale=self.locale)
        return self.translate(_MOMENT) % {"date": self._date(iso[:10]), "time": time}


def _filled(text: str, values: Mapping[str, object]) -> Markup:
    return Markup(html.escape(text) % {name: escape(value) for name, value in values.items()})


@cache
def translators() -> dict[str, Translator]:
    """English, and every language that has a compiled catalogue."""
    found = sorted(path.parents[1].name for path in CATALOGUES.glob("*/LC_MESSAGES/messages.mo"))
    return {language: Translator(language) for language in (DEFAULT_LANGUAGE, *found)}
