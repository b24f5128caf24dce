"""Rendering a page in the reader's language, and all that templates may use."""

from functools import lru_cache, partial

from flask import Response, g, request
from flask_wtf.csrf import generate_csrf

from portal import __version__
from portal.forms.editing import record_layout, record_state
from portal.i18n import Translator, language_name, locales
from portal.mail.sending import can_send
from portal.model import facts, reasons, vocabularies
from portal.model.crosswalk import links
from portal.model.crosswalk.registries import registry_of
from portal.model.definitions import collection_of
from portal.model.identifiers import PUBLISHERS
from portal.model.record_types.vetting import TRANSCRIPT
from portal.model.versions import ACTIONS
from portal.planning.advice import weaknesses
from portal.planning.risks import PUBLISHER_NAMES
from portal.planning.saved import changes, counts
from portal.planning.tally import extension_of
from portal.registry.editing.links import can_be_made
from portal.registry.network.membership import keeper_of
from portal.registry.permissions import ROLES
from portal.registry.records import browsing
from portal.registry.review import proposals
from portal.registry.signatures.from_entry import can_start_format
from portal.views.core import filters, sequence_markup, urls
from portal.views.core.advice_markup import advice_html
from portal.views.core.assets import static_url
from portal.views.core.context import (
    current_actor,
    current_node,
    current_snapshot,
    is_mirror,
    node_mode,
    public_url,
)
from portal.views.core.environments import LanguageEnvironment
from portal.views.core.locales import current_translator
from portal.views.core.url_cache import urls_under


def render_page(template: str, status: int = 200, **context: object) -> Response:
    """Like Flask's `render_template`, but in the Jinja environment of the reader's language."""
    return page_response(render_text(template, **context), status)


def render_text(template: str, **context: object) -> str:
    environment = _environment(current_translator(), request.script_root)
    return environment.get_template(template).render(context)


def page_response(body: str | bytes, status: int = 200) -> Response:
    """The response for a page that is already rendered."""
    language = current_translator().language
    headers = {"Content-Language": language, "Vary": "Accept, Accept-Language, Cookie"}
    return Response(body, status, headers)


@lru_cache(64)
def _environment(translator: Translator, script_root: str) -> LanguageEnvironment:
    """Nothing here belongs to one app, so all the apps of a process share compiled templates."""
    environment = LanguageEnvironment(translator)
    environment.globals |= {
        # The request
        "request": request,
        "current_actor": current_actor,
        "csrf_token": generate_csrf,
        "passed_csrf_check": lambda: g.get("csrf_valid", False),
        # Language
        "translator": translator,
        "languages": locales,
        "language_name": language_name,
        # Links
        "url_for": urls_under(script_root).url_for,
        "static_url": static_url,
        "with_query": urls.with_query,
        "absolute_url": urls.absolute_url,
        "local_path": urls.local_path,
        "from_local_path": urls.from_local_path,
        "current_path": urls.current_path,
        "form_action": urls.form_action,
        "request_parameters": urls.request_parameters,
        "public_url": public_url,
        "skip_link": partial(filters.skip_link, translator),
        "about": filters.about,
        # The node
        "node_title": lambda: current_node().settings.title,
        "can_follow": lambda: can_send(current_node().settings),
        "is_mirror": is_mirror,
        "node_mode": node_mode,
        "keeper_of": lambda record: keeper_of(current_snapshot(), record.id),
        "profiles": lambda: current_snapshot().profiles,
        "software_version": __version__,
        # Records
        "facts": facts,
        "terms": vocabularies,
        "as_listed": vocabularies.as_listed,
        "collection_of": collection_of,
        "collection_sections": lambda: browsing.sections_of(current_snapshot().profiles),
        "EXPLANATIONS": browsing.EXPLANATIONS,
        "registry_of": registry_of,
        "LINK_RULES": links.RULES,
        "can_start_format": can_start_format,
        "can_be_made": can_be_made,
        "placement": partial(sequence_markup.placement, translator),
        "gap": partial(sequence_markup.gap, translator),
        "advice_html": partial(advice_html, translator),
        "weaknesses": weaknesses,
        "counts_text": counts.counts_text,
        "listed": partial(filters.listed, translator),
        "phrases": partial(filters.phrases, translator),
        "PUBLISHER_NAMES": PUBLISHER_NAMES,
        "ACTIONS": ACTIONS,
        "ROLES": ROLES,
        "PUBLISHERS": PUBLISHERS,
        "PROPOSALS": proposals.KINDS,
        "HOLDINGS_CHANGES": changes.HEADINGS,
        "TRANSCRIPT": TRANSCRIPT,
        "HINTS": record_layout.HINTS,
        "has_rows": record_state.has_rows,
        "CARRIED": record_layout.CARRIED,
    }
    environment.filters |= {
        "translate": translator.translate,
        "number": translator.number,
        "size": translator.size,
        "date": translator.date,
        "message": translator.as_html,
        "reason": lambda text: translator.as_html(reasons.reason_message(text)),
        "author": lambda name: translator.as_html(reasons.author_message(name)),
        "heading": partial(filters.heading, translator.language),
        "alphabetical": filters.alphabetical,
        "paragraphs": filters.paragraphs,
        "extension": extension_of,
        "web_address": filters.web_address,
        "ascii_view": sequence_markup.ascii_view,
        "readable_sequence": partial(sequence_markup.readable, translator),
    }
    return environment
