"""A format's crosswalk: its links to other sources, and the facts that come through them."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from pydantic_core import from_json

from portal.model import vocabularies as terms
from portal.model.crosswalk.keys import bare_type
from portal.model.identifiers import namespace_of
from portal.model.messages import N_
from portal.model.versions import DamagedRecord

CITES_FORMAT = "cites_format"
CITED_BY_FORMAT = "cited_by_format"
SAME_MEDIA_TYPE = "same_media_type"
THROUGH_ASSESSMENT = "through_assessment"
CITES_ASSESSMENT = "cites_assessment"
MAGIC_AND_EXTENSION = "magic_and_extension"
NAME_AND_EXTENSION = "name_and_extension"
RULES = {
    CITES_FORMAT: N_("It cites the format’s PUID."),
    CITED_BY_FORMAT: N_("The format’s record cites it."),
    SAME_MEDIA_TYPE: N_("The format’s record gives its media type."),
    THROUGH_ASSESSMENT: N_("An assessment of the format cites this entry."),
    CITES_ASSESSMENT: N_("This entry cites an assessment of the format."),
    MAGIC_AND_EXTENSION: N_("They share an extension, and its magic fits the format’s signature."),
    NAME_AND_EXTENSION: N_("They share a name and an extension."),
}
INFERRED_RULES = (MAGIC_AND_EXTENSION, NAME_AND_EXTENSION)

REGISTERED = N_("Registered with IANA")
OBSOLETE = N_("Obsolete at IANA")
UNREGISTERED = N_("Not registered with IANA")


class SourceLink(NamedTuple):
    """A link from a format to an entry or an assessment, with what that `source` adds.

    `rule` says why they are linked, and `via` is the assessment through which they are. `verdict`
    is an editor's, in the record `decision`. `translations` has a name by language tag.
    """

    source: str
    collection: str
    title: str
    rule: str
    via: str
    verdict: str
    decision: str
    media_types: list[str]
    alias_types: list[str]
    names: list[str]
    translations: dict[str, str]
    urls: list[str]

    @property
    def namespace(self) -> str:
        return namespace_of(self.source)

    @property
    def spellings(self) -> set[str]:
        """Its media types and their aliases, without parameters."""
        return set(map(bare_type, (*self.media_types, *self.alias_types)))

    @property
    def is_inferred(self) -> bool:
        return self.rule in INFERRED_RULES

    @property
    def is_sure(self) -> bool:
        """Whether a source states the link, or an editor has confirmed it."""
        return not self.is_inferred or self.verdict == terms.CONFIRMED


class Program(NamedTuple):
    """A program that another registry says reads or writes the entry `via`."""

    source: str
    title: str
    role: str
    via: str


class Crosswalk(NamedTuple):
    """`all_links` includes those that an editor has rejected, which give no facts.

    `registrations` says, for each media type, how it stands with IANA. It is empty on a node that
    does not hold IANA's list.
    """

    all_links: list[SourceLink]
    programs: list[Program]
    registrations: dict[str, str]

    @classmethod
    def from_json(cls, format_id: str, data: bytes) -> "Crosswalk":
        try:
            links, programs, registrations = from_json(data)
            return cls(
                [SourceLink(*link) for link in links],
                [Program(*program) for program in programs],
                registrations,
            )
        except (ValueError, TypeError):
            raise DamagedRecord(format_id) from None

    @property
    def links(self) -> list[SourceLink]:
        return [link for link in self.all_links if link.verdict != terms.REJECTED]

    @property
    def media_types(self) -> dict[str, list[SourceLink]]:
        """The links that give each media type. The best supported type is first."""
        by_type: dict[str, list[SourceLink]] = {}
        for link in self.links:
            for media_type in link.media_types:
                by_type.setdefault(media_type, []).append(link)

        def support(media_type: str) -> tuple[bool, int]:
            return any(link.is_sure for link in by_type[media_type]), len(by_type[media_type])

        return {name: by_type[name] for name in sorted(by_type, key=support, reverse=True)}

    def programs_of(self, link: SourceLink, role: str) -> list[Program]:
        return [item for item in self.programs if (item.via, item.role) == (link.source, role)]

    def disagreements(self, own_types: Iterable[str]) -> list[SourceLink]:
        """Return the links that give media types, but none that the format has itself.

        A type that any linked entry calls another spelling of the format's own is no disagreement.
        """
        own = set(map(bare_type, own_types))
        typed = [link for link in self.links if own and link.media_types]
        agreed = own.union(*(link.spellings for link in typed if link.spellings & own))
        return [link for link in typed if agreed.isdisjoint(link.spellings)]

    def hiding(self, hidden: Collection[str]) -> "Crosswalk":
        """Return the crosswalk without what comes from these collections and records."""
        if not hidden:
            return self

        def is_shown(link: SourceLink) -> bool:
            names = [link.source, link.collection]
            if link.via:
                names += [link.via, "assessments"]
            return not any(name in hidden for name in names)

        links = list(filter(is_shown, self.all_links))
        sources = {link.source for link in links}
        programs = [
            program
            for program in self.programs
            if program.via in sources and program.source not in hidden
        ]
        return Crosswalk(links, programs, {} if "entries" in hidden else self.registrations)


EMPTY = Crosswalk([], [], {})
