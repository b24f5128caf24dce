"""The reader's language, through Flask-Babel: `?lang=`, then their cookie, then their browser's."""

from datetime import date

from babel import Locale
from flask import Flask, Response, request
from flask_babel import (
    Babel,
    force_locale,
    format_date,
    format_decimal,
    get_locale,
    get_translations,
)

from portal.i18n import CATALOGUES, DEFAULT_LANGUAGE, Translator, locales

_COOKIE = "lang"
_COOKIE_SECONDS = 365 * 24 * 60 * 60

# Each language has a Jinja environment of its own, which `environments` sets up.
babel = Babel(configure_jinja=False)


class _PageTranslator(Translator):
    """A translator whose numbers and dates come from Flask-Babel."""

    def _format_number(self, number: int) -> str:
        with force_locale(self.locale):
            return str(format_decimal(number))

    def _format_day(self, day: date, pattern: str) -> str:
        with force_locale(self.locale):
            return str(format_date(day, pattern))


_translators: dict[str, Translator] = {}


def init_app(app: Flask) -> None:
    babel.init_app(
        app,
        default_locale=str(locales()[DEFAULT_LANGUAGE]),
        default_translation_directories=str(CATALOGUES),
        locale_selector=_select_locale,
    )
    app.after_request(_remember_language)


def current_translator() -> Translator:
    """The translator for the locale that Flask-Babel has chosen for this request."""
    language = get_locale().language
    if language not in _translators:
        _translators[language] = _PageTranslator(language, get_translations())
    return _translators[language]


def _select_locale() -> Locale:
    language = (
        _requested_language()
        or _offered_language(request.cookies.get(_COOKIE, ""))
        or _browser_language()
    )
    return locales()[language]


def _offered_language(tag: str) -> str | None:
    """The language of a tag such as `fr-CA`, if the portal has it."""
    language = tag.lower().replace("_", "-").partition("-")[0]
    return language if language in locales() else None


def _requested_language() -> str | None:
    return _offered_language(request.args.get("lang", ""))


def _browser_language() -> str:
    for tag, quality in request.accept_languages:
        language = _offered_language(tag)
        if quality and language:
            return language
    return DEFAULT_LANGUAGE


def _remember_language(response: Response) -> Response:
    if language := _requested_language():
        response.set_cookie(
            _COOKIE,
            language,
            max_age=_COOKIE_SECONDS,
            path=request.script_root or "/",
            secure=request.is_secure,
            httponly=True,
            samesite="Lax",
        )
    return response
