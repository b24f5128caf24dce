"""Rendering a page, and all that templates may use."""

from functools import partial

from flask import Flask, Response, current_app, g, request
from flask_wtf.csrf import generate_csrf

from portal import __version__
from portal.forms.editing import actions, record_layout
from portal.i18n import Translator, translators
from portal.mail.digests import can_send
from portal.model import facts, reasons, vocabularies
from portal.model.definitions import collection_of
from portal.model.identifiers import PUBLISHERS
from portal.model.record_types.vetting import TRANSCRIPT
from portal.model.versions import ACTIONS, REVIEW_LEVELS
from portal.registry.editing.links import can_be_made
from portal.registry.permissions import ROLES
from portal.registry.review import proposals
from portal.search.tokens import matching_option
from portal.settings import Settings
from portal.views.core import filters, sequence_markup, urls
from portal.views.core.assets import asset_address
from portal.views.core.context import current_actor, current_snapshot, is_mirror, public_url
from portal.views.core.environments import Templates
from portal.views.core.locales import current_translator


def install(app: Flask) -> None:
    settings = app.extensions["node"].settings
    app.extensions["templates"] = {
        language: _environment(wording, settings) for language, wording in translators().items()
    }


def render(template: str, status: int = 200, **values: object) -> Response:
    page = current_app.extensions["templates"][current_translator().language].get_template(template)
    return page_response(page.render(values), status)


def page_response(body: str | bytes, status: int = 200) -> Response:
    language = current_translator().language
    headers = {"Content-Language": language, "Vary": "Accept, Accept-Language, Cookie"}
    return Response(body, status, headers)


def _environment(wording: Translator, settings: Settings) -> Templates:
    environment = Templates(wording)
    environment.globals |= {
        "wording": wording,
        "languages": list(translators().values()),
        "request": request,
        "node_title": settings.title,
        "is_mirror": is_mirror,
        "can_follow": can_send(settings),
        "viewer": current_actor,
        "csrf_token": generate_csrf,
        "is_own_form": lambda: g.get("csrf_valid", False),
        "ROLES": ROLES,
        "PUBLISHERS": PUBLISHERS,
        "PROPOSALS": proposals.KINDS,
        "public_url": public_url,
        "TRANSCRIPT": TRANSCRIPT,
        "HINTS": record_layout.HINTS,
        "CARRIED": record_layout.CARRIED,
        "REASON": actions.REASON,
        "SUGGESTER": actions.SUGGESTER,
        "collection_of": collection_of,
        "can_be_made": can_be_made,
        "own_path": urls.own_path,
        "software_version": __version__,
        "address": urls.address,
        "record_address": urls.record_address,
        "asset": asset_address,
        "facts": facts,
        "terms": vocabularies,
        "profiles": lambda: current_snapshot().profiles,
        "ACTIONS": ACTIONS,
        "REVIEW_LEVELS": REVIEW_LEVELS,
        "placement": partial(sequence_markup.placement, wording),
        "matching_option": matching_option,
        "gap": partial(sequence_markup.gap, wording),
    }
    environment.filters |= {
        "translated": wording.translate,
        "number": wording.number,
        "date": wording.date,
        "shown": wording.show,
        "reason": lambda text: wording.show(reasons.reason_message(text)),
        "heading": partial(filters.heading, wording.language),
        "paragraphs": filters.paragraphs,
        "web_address": filters.web_address,
        "gloss": sequence_markup.gloss,
        "marked": filters.marked,
        "readable": partial(sequence_markup.readable, wording),
    }
    return environment
