"""What a format's page takes from its crosswalk, each fact with the links that give it."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from portal.model import facts
from portal.model import vocabularies as terms
from portal.model.crosswalk import keys
from portal.model.crosswalk.links import REGISTERED, Crosswalk, Program, SourceLink
from portal.model.identifiers import WIKIDATA
from portal.model.versions import Record
from portal.views.core.filters import web_address

MAX_SHOWN = 12
_WIKIS = {
    "fileformats.archiveteam.org": "Just Solve the File Format Problem",
    "justsolve.archiveteam.org": "Just Solve the File Format Problem",
    "en.wikipedia.org": "Wikipedia",
    "forensics.wiki": "Forensics Wiki",
}


class Fact(NamedTuple):
    """`detail` is a media type's standing with IANA, a name's language, or a page's address."""

    text: str
    detail: str
    links: list[SourceLink]


class Programs(NamedTuple):
    """The first of the programs that have one role, by the link that they come through."""

    first: list[Program]
    total: int
    link: SourceLink


class FormatFacts:
    """`own_types` are in the format's record, and `other_types` only in other sources.

    `spellings` are the unregistered types of sources that give a registered one as well.
    """

    def __init__(self, record: Record, crosswalk: Crosswalk, language: str) -> None:
        self._record = record
        self._crosswalk = crosswalk
        self._links = crosswalk.links
        self.has_links = bool(crosswalk.all_links)

        given = crosswalk.media_types
        own = facts.media_types(record.content)
        self.own_types = [self._type(name, []) for name in own]
        others = [
            self._type(name, links)
            for name, links in given.items()
            if name not in map(keys.tidy_type, own)
        ]
        self.spellings = list(filter(self._is_spelling, others))
        self.other_types = [fact for fact in others if fact not in self.spellings]
        self.local_names = _merged(self._names_in(language))[:MAX_SHOWN]
        self.names = _merged(self._other_names())[:MAX_SHOWN]
        self.pages = self._pages()[:MAX_SHOWN]
        self.readers = self._programs(terms.RENDER)
        self.writers = self._programs(terms.CREATE)

    def _type(self, name: str, links: list[SourceLink]) -> Fact:
        return Fact(name, self._crosswalk.registrations.get(keys.bare_type(name), ""), links)

    def _is_spelling(self, fact: Fact) -> bool:
        standings = self._crosswalk.registrations
        return fact.detail != REGISTERED and all(
            REGISTERED in map(standings.get, link.spellings) for link in fact.links
        )

    def _names_in(self, language: str) -> Iterator[Fact]:
        for link in self._links if language != "en" else ():
            tags = [tag for tag in link.translations if tag.partition("-")[0] == language]
            if tag := min(tags, default=None):  # zh-CN before zh-TW, and pt before pt-BR
                yield Fact(link.translations[tag], tag, [link])

    def _other_names(self) -> Iterator[Fact]:
        content = self._record.content
        known = (self._record.title, content["name"], *content.get("aliases", ()))
        own = set(map(_letters, known))
        for link in self._links:
            for name in link.names:
                if _letters(name) not in own:
                    yield Fact(name, "en", [link])

    def _pages(self) -> list[Fact]:
        """Return Wikidata's items, then the wikis' pages, and then any others."""
        items = [
            Fact(f"Wikidata {item}", f"https://www.wikidata.org/wiki/{item}", [link])
            for link in self._links
            if link.namespace == WIKIDATA and (item := link.source.partition(":")[2])
        ]
        pages = _merged(
            Fact(_page_title(url), url, [link])
            for link in self._links
            for url in filter(None, map(web_address, link.urls))
        )
        return items + sorted(pages, key=lambda page: _host(page.detail) not in _WIKIS)

    def _programs(self, role: str) -> list[Programs]:
        groups = []
        for link in self._links:
            programs = self._crosswalk.programs_of(link, role)
            if programs:
                groups.append(Programs(programs[:MAX_SHOWN], len(programs), link))
        return groups


def _merged(items: Iterable[Fact]) -> list[Fact]:
    """Join the facts that read the same."""
    by_text: dict[str, Fact] = {}
    for item in items:
        fact = by_text.setdefault(_letters(item.text), item._replace(links=[]))
        fact.links.extend(link for link in item.links if link not in fact.links)
    return list(by_text.values())


def _letters(text: str) -> str:
    return re.sub(r"[\s_().,:/-]", "", text.casefold())


def _host(url: str) -> str:
    return (urlsplit(url).hostname or "").removeprefix("www.")


def _page_title(url: str) -> str:
    """Name a page by its site and the end of its path, such as “Wikipedia: JPEG”."""
    host = _host(url)
    last_part = unquote(urlsplit(url).path).strip("/").rpartition("/")[2].replace("_", " ")
    if host in _WIKIS and last_part:
        return f"{_WIKIS[host]}: {last_part}"
    return f"{host}/…/{last_part}" if last_part else host
