"""Atom and RSS."""

from collections.abc import Sequence
from datetime import datetime
from email.utils import format_datetime
from html import escape
from typing import NamedTuple

from portal.exports.markup import DECLARATION, end, leaf, start

_ATOM = "http://www.w3.org/2005/Atom"


class Item(NamedTuple):
    id: str
    title: str
    link: str
    time: str
    author: str
    summary: str


class Feed(NamedTuple):
    """`link` is the page that it follows, and `own` its own address."""

    title: str
    link: str
    own: str
    language: str
    time: str
    items: Sequence[Item]


def atom(feed: Feed) -> str:
    parts = [DECLARATION, start("feed", 0, xmlns=_ATOM, **{"xml:lang": feed.language})]
    parts += [leaf("id", feed.own, 1), leaf("title", feed.title, 1), leaf("updated", feed.time, 1)]
    parts += [leaf("link", "", 1, href=feed.link), leaf("link", "", 1, rel="self", href=feed.own)]
    for item in feed.items:
        parts += [start("entry", 1), leaf("id", item.id, 2), leaf("title", item.title, 2)]
        parts += [leaf("link", "", 2, href=item.link), leaf("updated", item.time, 2)]
        parts += [start("author", 2), leaf("name", item.author, 3), end("author", 2)]
        parts += [leaf("summary", item.summary, 2), end("entry", 1)]
    return "".join([*parts, end("feed", 0)])


def rss(feed: Feed) -> str:
    spaces = {"xmlns:atom": _ATOM, "xmlns:dc": "http://purl.org/dc/elements/1.1/"}
    parts = [DECLARATION, start("rss", 0, version="2.0", **spaces), start("channel", 1)]
    said = {"title": feed.title, "link": feed.link, "description": escape(feed.title)}
    said |= {"language": feed.language, "lastBuildDate": _rfc822(feed.time)}
    parts += [leaf(tag, value, 2) for tag, value in said.items()]
    parts += [leaf("atom:link", "", 2, rel="self", href=feed.own, type="application/rss+xml")]
    for item in feed.items:
        # Readers take a description for HTML, so text is escaped once more.
        said = {"title": item.title, "link": item.link, "description": escape(item.summary)}
        said |= {"pubDate": _rfc822(item.time), "dc:creator": item.author}
        parts += [start("item", 2), *(leaf(tag, value, 3) for tag, value in said.items())]
        parts += [leaf("guid", item.id, 3, isPermaLink=False), end("item", 2)]
    return "".join([*parts, end("channel", 1), end("rss", 0)])


def _rfc822(moment: str) -> str:
    return format_datetime(datetime.fromisoformat(moment), usegmt=True)
