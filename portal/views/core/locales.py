"""Choosing the reader's language: `?lang=`, then their earlier choice, then their browser's."""

from flask import Flask, Response, g, request

from portal.i18n import DEFAULT_LANGUAGE, Translator, translators

_COOKIE = "lang"
_A_YEAR = 365 * 24 * 60 * 60


def install(app: Flask) -> None:
    app.after_request(_remember)


def current_translator() -> Translator:
    wording: Translator | None = g.get("wording")
    if wording is None:
        wording = g.wording = translators()[_asked_for() or _preferred()]
    return wording


def _known(tag: str) -> str | None:
    language = tag.lower().replace("_", "-").partition("-")[0]
    return language if language in translators() else None


def _asked_for() -> str | None:
    return _known(request.args.get("lang", ""))


def _preferred() -> str:
    if chosen := _known(request.cookies.get(_COOKIE, "")):
        return chosen
    accepted = (_known(tag) for tag, quality in request.accept_languages if quality)
    return next(filter(None, accepted), DEFAULT_LANGUAGE)


def _remember(response: Response) -> Response:
    if language := _asked_for():
        response.set_cookie(
            _COOKIE,
            language,
            max_age=_A_YEAR,
            path=request.script_root or "/",
            secure=request.is_secure,
            httponly=True,
            samesite="Lax",
        )
    return response
