"""Template filters that turn a record's text into markup."""

import re
from collections.abc import Collection, Iterable
from functools import lru_cache

from flask import url_for
from markupsafe import Markup, escape

from portal.i18n import Translator
from portal.model.messages import ListValue, Message
from portal.model.versions import Record
from portal.search.tokens import fold

_LINKABLE = re.compile(r"(https?://[^\s<>\"]+|(?:x-)?fmt/\d+\b)")
_WEB_ADDRESS = re.compile(r"(https?://)?[a-z0-9-]+(\.[a-z0-9-]+)+(:\d+)?([/?#]\S*)?", re.I)


def heading(language: str, record: Record) -> Markup:
    """A record's title, in the reader's language where it has been translated."""
    title, title_language = record.translated("name", language)
    return Markup(f'<bdi lang="{escape(title_language)}">{escape(title)}</bdi>')


def about(*subjects: object) -> Markup:
    """Tell a screen reader what a heading, link or control is about, as its place shows others."""
    text = ", ".join([escape(subject) for subject in subjects if subject])
    return Markup(f'<span class="unseen"> (<bdi>{text}</bdi>)</span>' if text else "")


@lru_cache(1024, typed=True)
def skip_link(translator: Translator, target_id: str, part: str) -> Markup:
    """A link that shows only to the keyboard, and leads to a far part of the page."""
    _ = translator.gettext
    text = _("Skip to: %(part)s", part=part)
    return Markup('<a class="skip" href="#{}">{}</a>').format(target_id, text)


def paragraphs(text: str) -> Markup:
    """Plain text as paragraphs, with links for the web addresses and PUIDs in it."""
    blocks = (_add_links(block.strip()) for block in re.split(r"\n\s*\n", text))
    return Markup("".join(f"<p>{block}</p>" for block in blocks).replace("\n", "<br>"))


def _add_links(text: str) -> str:
    if "/" not in text:
        return escape(text)
    # Splitting on a group gives plain text and matches by turns.
    pieces = _LINKABLE.split(text)
    return "".join(_link(piece) if i % 2 else escape(piece) for i, piece in enumerate(pieces))


def _link(match: str) -> str:
    """A link for a web address or a PUID, followed by any punctuation that came with it."""
    text = match.rstrip(".,;:!?'’”]")
    if text.endswith(")") and "(" not in text:
        text = text[:-1]
    punctuation = match[len(text) :]

    if text.startswith("http"):
        url = text
    else:
        kind, _, number = text.partition("/")
        url = url_for("identifiers.pronom_path", kind=kind, number=number)
    return f'<a href="{escape(url)}">{escape(text)}</a>{escape(punctuation)}'


def web_address(text: str) -> str | None:
    """The text as a link's target, if it is a web address. PRONOM often leaves out `http://`."""
    match = _WEB_ADDRESS.fullmatch(text)
    if match is None:
        return None
    return text if match[1] else f"http://{text}"


def listed(translator: Translator, names: Iterable[str], terms: Collection[str] = ()) -> Markup:
    """Join names as the reader's language does. Any that is one of `terms` is translated."""
    values = (Message(name) if name in terms else name for name in names)
    return translator.as_html(ListValue(tuple(values)))


def phrases(translator: Translator, messages: Iterable[Message]) -> Markup:
    return translator.as_html(ListValue(tuple(messages), "unit"))


def alphabetical(pairs: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    """Sort pairs by their first text, whatever its case and accents."""
    return sorted(pairs, key=lambda pair: fold(pair[0]))
