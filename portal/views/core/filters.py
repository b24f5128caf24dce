"""Record text as markup: paragraphs, and links for the addresses and PUIDs within it."""

import re
from collections.abc import Iterable

from markupsafe import Markup, escape

from portal.model.versions import Record
from portal.search.highlight import Piece
from portal.views.core.urls import address

_LINKABLE = re.compile(r"(https?://[^\s<>\"]+|(?:x-)?fmt/\d+\b)")
_WEB_ADDRESS = re.compile(r"(https?://)?[a-z0-9-]+(\.[a-z0-9-]+)+(:\d+)?([/?#]\S*)?", re.I)


def heading(language: str, record: Record) -> Markup:
    """A record's title, in the reader's language where it has been translated."""
    title, written_in = record.translated("name", language)
    return Markup(f'<bdi lang="{escape(written_in)}">{escape(title)}</bdi>')


def paragraphs(text: str) -> Markup:
    blocks = (_linked(block.strip()) for block in re.split(r"\n\s*\n", text))
    return Markup("".join(f"<p>{block}</p>" for block in blocks).replace("\n", "<br>"))


def _linked(text: str) -> str:
    if "/" not in text:
        return escape(text)
    pieces = []
    for index, piece in enumerate(_LINKABLE.split(text)):
        if index % 2 == 0:
            pieces.append(str(escape(piece)))
            continue
        link = _without_closing_punctuation(piece)
        target = link if link.startswith("http") else address(f"/{link}")
        pieces.append(f'<a href="{escape(target)}">{escape(link)}</a>{escape(piece[len(link) :])}')
    return "".join(pieces)


def _without_closing_punctuation(link: str) -> str:
    link = link.rstrip(".,;:!?'’”]")
    return link[:-1] if link.endswith(")") and "(" not in link else link


def web_address(text: str) -> str | None:
    """The text as a link's target if it is a web address, which PRONOM often gives bare."""
    found = _WEB_ADDRESS.fullmatch(text)
    return None if found is None else text if found[1] else f"http://{text}"


def marked(pieces: Iterable[Piece]) -> Markup:
    return Markup(
        "".join(f"<mark>{escape(text)}</mark>" if hit else escape(text) for text, hit in pieces)
    )
