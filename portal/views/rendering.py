"""Rendering a page, and all that templates may use."""

from functools import partial

from flask import Flask, Response, current_app, request

from portal import __version__
from portal.model import facts, vocabularies
from portal.model.collections import COLLECTIONS
from portal.model.versions import ACTIONS, REVIEW_LEVELS
from portal.search.asking import matching_option
from portal.views import addresses, prose, signatures
from portal.views.assets import asset_address
from portal.views.languages import current_wording
from portal.views.templating import Templates
from portal.views.wording import Wording, wordings


def install(app: Flask) -> None:
    title = app.extensions["node"].settings.title
    app.extensions["templates"] = {
        language: _environment(wording, title) for language, wording in wordings().items()
    }


def render(template: str, status: int = 200, **values: object) -> Response:
    page = current_app.extensions["templates"][current_wording().language].get_template(template)
    return page_response(page.render(values), status)


def page_response(body: str | bytes, status: int = 200) -> Response:
    language = current_wording().language
    headers = {"Content-Language": language, "Vary": "Accept, Accept-Language, Cookie"}
    return Response(body, status, headers)


def _environment(wording: Wording, title: str) -> Templates:
    environment = Templates(wording)
    environment.globals |= {
        "wording": wording,
        "languages": list(wordings().values()),
        "request": request,
        "node_title": title,
        "software_version": __version__,
        "address": addresses.address,
        "record_address": addresses.record_address,
        "before_language": addresses.before_language,
        "asset": asset_address,
        "facts": facts,
        "terms": vocabularies,
        "COLLECTIONS": COLLECTIONS,
        "ACTIONS": ACTIONS,
        "REVIEW_LEVELS": REVIEW_LEVELS,
        "placement": partial(signatures.placement, wording),
        "matching_option": matching_option,
        "gap": partial(signatures.gap, wording),
    }
    environment.filters |= {
        "translated": wording.translate,
        "number": wording.number,
        "date": wording.date,
        "shown": wording.show,
        "paragraphs": prose.paragraphs,
        "web_address": prose.web_address,
        "marked": prose.marked,
        "readable": partial(signatures.readable, wording),
    }
    return environment
