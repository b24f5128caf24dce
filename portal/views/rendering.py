"""Rendering a page, and all that templates may use."""

from functools import partial

from flask import Flask, Response, current_app, g, request
from flask_wtf.csrf import generate_csrf

from portal import __version__
from portal.forms import actions, record_layout
from portal.language import Wording, wordings
from portal.model import facts, reasons, vocabularies
from portal.model.definitions import collection_of
from portal.model.identifiers import PUBLISHERS
from portal.model.versions import ACTIONS, REVIEW_LEVELS
from portal.model.vetting import TRANSCRIPT
from portal.registry import proposals
from portal.registry.linking import can_be_made
from portal.registry.permissions import ROLES
from portal.search.tokens import matching_option
from portal.settings import Settings
from portal.sync.digests import can_send
from portal.views import addresses, prose, signatures
from portal.views.assets import asset_address
from portal.views.context import current_actor, current_snapshot, is_mirror, public_url
from portal.views.languages import current_wording
from portal.views.templating import Templates


def install(app: Flask) -> None:
    settings = app.extensions["node"].settings
    app.extensions["templates"] = {
        language: _environment(wording, settings) for language, wording in wordings().items()
    }


def render(template: str, status: int = 200, **values: object) -> Response:
    page = current_app.extensions["templates"][current_wording().language].get_template(template)
    return page_response(page.render(values), status)


def page_response(body: str | bytes, status: int = 200) -> Response:
    language = current_wording().language
    headers = {"Content-Language": language, "Vary": "Accept, Accept-Language, Cookie"}
    return Response(body, status, headers)


def _environment(wording: Wording, settings: Settings) -> Templates:
    environment = Templates(wording)
    environment.globals |= {
        "wording": wording,
        "languages": list(wordings().values()),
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
        "own_path": addresses.own_path,
        "software_version": __version__,
        "address": addresses.address,
        "record_address": addresses.record_address,
        "asset": asset_address,
        "facts": facts,
        "terms": vocabularies,
        "profiles": lambda: current_snapshot().profiles,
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
        "reason": lambda text: wording.show(reasons.wording_of(text)),
        "heading": partial(prose.heading, wording.language),
        "paragraphs": prose.paragraphs,
        "web_address": prose.web_address,
        "gloss": signatures.gloss,
        "marked": prose.marked,
        "readable": partial(signatures.readable, wording),
    }
    return environment
