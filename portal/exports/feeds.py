"""Writes Atom and RSS feeds."""

from collections.abc import Sequence
from datetime import datetime
from email.utils import format_datetime
from html import escape
from typing import NamedTuple

from portal.exports.markup import DECLARATION, end, leaf, start

_ATOM = "http://www.w3.org/2005/Atom"


class FeedItem(NamedTuple):
    """One item of a feed. All its fields are plain text."""

    id: str
    title: str
    link: str
    time: str
    author: str
    summary: str


class Feed(NamedTuple):
    """A feed in either format. `link` is the page that it follows, and `self_link` its own URL."""

    title: str
    link: str
    self_link: str
    language: str
    time: str
    items: Sequence[FeedItem]


def atom(feed: Feed) -> str:
    """Write a feed as an Atom document."""
    parts = [
        DECLARATION,
        start("feed", 0, xmlns=_ATOM, **{"xml:lang": feed.language}),
        leaf("id", feed.self_link, 1),
        leaf("title", feed.title, 1),
        leaf("updated", feed.time, 1),
        leaf("link", "", 1, href=feed.link),
        leaf("link", "", 1, rel="self", href=feed.self_link),
    ]
    for item in feed.items:
        parts += [
            start("entry", 1),
            leaf("id", item.id, 2),
            leaf("title", item.title, 2),
            leaf("link", "", 2, href=item.link),
            leaf("updated", item.time, 2),
            start("author", 2),
            leaf("name", item.author, 3),
            end("author", 2),
            leaf("summary", item.summary, 2),
            end("entry", 1),
        ]
    return "".join([*parts, end("feed", 0)])


def rss(feed: Feed) -> str:
    """Write a feed as an RSS 2.0 document.

    Feed readers treat a description as HTML, so its text is escaped twice.
    """
    namespaces = {"xmlns:atom": _ATOM, "xmlns:dc": "http://purl.org/dc/elements/1.1/"}
    parts = [
        DECLARATION,
        start("rss", 0, version="2.0", **namespaces),
        start("channel", 1),
        leaf("title", feed.title, 2),
        leaf("link", feed.link, 2),
        leaf("description", escape(feed.title), 2),
        leaf("language", feed.language, 2),
        leaf("lastBuildDate", _rfc822(feed.time), 2),
        leaf("atom:link", "", 2, rel="self", href=feed.self_link, type="application/rss+xml"),
    ]
    for item in feed.items:
        parts += [
            start("item", 2),
            leaf("title", item.title, 3),
            leaf("link", item.link, 3),
            leaf("description", escape(item.summary), 3),
            leaf("pubDate", _rfc822(item.time), 3),
            leaf("dc:creator", item.author, 3),
            leaf("guid", item.id, 3, isPermaLink=False),
            end("item", 2),
        ]
    return "".join([*parts, end("channel", 1), end("rss", 0)])


def _rfc822(moment: str) -> str:
    return format_datetime(datetime.fromisoformat(moment), usegmt=True)
