"""What the registry says about some holdings, in a form that can be stored and compared later.

A past snapshot would not do: a harvested version bears its author's time, not that of its arrival,
and retention may remove an old version's content.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from portal.identify.compiler import CompiledFormat
from portal.identify.containers import TRIGGERS
from portal.model.versions import Record, canonical, sha256
from portal.planning.holdings import FormatHoldings, profile_of
from portal.planning.policies import OrganisationPolicy
from portal.planning.saved.counts import amounts_by_puid
from portal.planning.tally import Amount, Identification, Tally
from portal.store.snapshot import Snapshot, batched

_KEYS_THAT_DO_NOT_MATCH = {"name", "note", "number", "endianness"}
_PATHWAY_RULES = ("pathway_roles", "tolerances")

Signatures = dict[str, str]
"""The fingerprints of some formats' signatures, by PUID. A format that has none has ""."""


class FormatStanding(NamedTuple):
    """What holds for one format. `advice`, `signatures` and `policy` are fingerprints.

    `rivals` are the formats whose signatures could take its files. `is_accepted` is None if there
    is no package.
    """

    level: str
    advice: str
    signatures: str
    rivals: Signatures
    policy: str
    is_accepted: bool | None = None


@dataclass(frozen=True)
class Standing:
    """What holds for each PUID, and which formats have each extension of the unidentified files."""

    formats: dict[str, FormatStanding]
    extensions: dict[str, Signatures]

    def as_data(self) -> dict[str, Any]:
        formats = {puid: standing._asdict() for puid, standing in self.formats.items()}
        return {"formats": formats, "extensions": self.extensions}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "Standing":
        formats = {puid: FormatStanding(**fields) for puid, fields in data["formats"].items()}
        return cls(formats, data["extensions"])

    @property
    def fingerprint(self) -> str:
        return _fingerprint(self.as_data())


class StandingReader:
    """Reads the standing of one organisation's holdings. It looks at each format only once.

    `formats` are the matcher's, by id. `known` has every format met so far, by PUID.
    """

    def __init__(
        self, snapshot: Snapshot, formats: Mapping[str, CompiledFormat], organisation: str
    ) -> None:
        self.known: dict[str, FormatHoldings] = {}
        self._snapshot = snapshot
        self._policies = OrganisationPolicy(snapshot, organisation).policies
        self._standings: dict[str, FormatStanding] = {}
        self._signatures: Signatures = {}
        self._puids_by_extension: dict[str, set[str]] = defaultdict(set)
        self._puids_by_container: dict[str, set[str]] = defaultdict(set)
        self._higher_puids_by_id: dict[str, set[str]] = defaultdict(set)
        self._formats = formats
        for format_ in formats.values():
            self._index(format_)

    def _index(self, format_: CompiledFormat) -> None:
        if not format_.is_deprecated:
            for extension in format_.extensions:
                self._puids_by_extension[extension].add(format_.puid)
        for signature in format_.container_signatures:
            self._puids_by_container[signature.container].add(format_.puid)
        for lower_id in format_.outranks:
            self._higher_puids_by_id[lower_id].add(format_.puid)
        for higher_id in format_.outranked_by:
            if higher_id in self._formats:
                self._higher_puids_by_id[format_.id].add(self._formats[higher_id].puid)

    def _rivals_of(self, record_id: str) -> set[str]:
        """Find the formats that would win over this one, if their signatures matched.

        They have priority over it, are stored in it, or have an extension by which it is guessed.
        """
        format_ = self._formats.get(record_id)
        if format_ is None:
            return set()
        rivals = set(self._higher_puids_by_id[record_id])
        if format_.puid in TRIGGERS:
            rivals |= self._puids_by_container[TRIGGERS[format_.puid]]
        if not format_.signatures and not format_.container_signatures:
            for extension in format_.extensions:
                rivals |= self._puids_by_extension.get(extension, set())
        return rivals - {format_.puid}

    def standing(self, tally: Tally, package: Record | None) -> Standing:
        """Return what holds now for these counts."""
        puids = amounts_by_puid(tally).keys()
        self._read_standings(puids - self._standings.keys())
        formats = {puid: self._standings[puid] for puid in puids}
        if package:
            members = set(package.content.get("members", ()))
            for puid in puids:
                record = self.known[puid].record
                is_accepted = record is not None and record.id in members
                formats[puid] = formats[puid]._replace(is_accepted=is_accepted)

        extensions = tally.unknown_extensions.keys() & self._puids_by_extension.keys() - {""}
        self._load(puid for name in extensions for puid in self._puids_by_extension[name])
        return Standing(
            formats,
            {name: self._signatures_of(self._puids_by_extension[name]) for name in extensions},
        )

    def _load(self, puids: Iterable[str]) -> None:
        missing = set(puids) - self.known.keys()
        if not missing:
            return
        tally = Tally({Identification((puid,), False, False): Amount() for puid in missing})
        for puid, holdings in profile_of(self._snapshot, tally, "").known.items():
            self.known[puid] = holdings
            self._signatures[puid] = _signatures_fingerprint(holdings.record)

    def _signatures_of(self, puids: Iterable[str]) -> Signatures:
        return {puid: self._signatures[puid] for puid in puids if self.known[puid].record}

    def _read_standings(self, puids: Collection[str]) -> None:
        self._load(puids)
        ids = {puid: record.id for puid in puids if (record := self.known[puid].record)}
        self._load(rival for record_id in ids.values() for rival in self._rivals_of(record_id))
        rules = self._policy_rules(list(ids.values()))

        for puid in puids:
            record_id = ids.get(puid, "")
            rivals = self._signatures_of(self._rivals_of(record_id))
            self._standings[puid] = FormatStanding(
                level=self.known[puid].level,
                advice=_fingerprint(self.known[puid].advice.split()),
                signatures=self._signatures[puid],
                rivals={rival: signatures for rival, signatures in rivals.items() if signatures},
                policy=_fingerprint(sorted(map(_fingerprint, rules.get(record_id, ())))),
            )

    def _policy_rules(self, format_ids: list[str]) -> dict[str, list[object]]:
        """Find the rules of the organisation's policies that bear on each of these formats."""
        if not self._policies:
            return {}
        tools: dict[str, list[str]] = {}
        pathways: dict[str, list[str]] = {}
        for batch in batched(format_ids):
            tools |= self._snapshot.sources_of_links(batch, "purposes.format")
            pathways |= self._snapshot.sources_of_links(batch, "source_format")
        return {
            format_id: [
                rule
                for policy in self._policies
                for rule in _rules_for(
                    policy, format_id, tools.get(format_id, []), pathways.get(format_id, [])
                )
            ]
            for format_id in format_ids
        }


def _rules_for(
    policy: Record, format_id: str, tool_ids: list[str], pathway_ids: list[str]
) -> list[object]:
    """Pick a policy's rules that name a format, one of its tools, or a pathway from it."""
    content = policy.content
    rules: list[object] = []
    for rule in content.get("tool_priorities", ()):
        if rule.get("format") == format_id or ("format" not in rule and rule["tool"] in tool_ids):
            rules.append(rule)
    for field in _PATHWAY_RULES:
        for rule in content.get(field, ()):
            if rule.get("pathway") in pathway_ids or ("pathway" not in rule and pathway_ids):
                rules.append(rule)
    if format_id in content.get("subjects", ()):
        rules.append([policy.id, content.get("description"), content.get("settings")])
    return rules


def _signatures_fingerprint(record: Record | None) -> str:
    content = record.content if record else {}
    signatures = [*content.get("internal_signatures", ()), *content.get("container_signatures", ())]
    return _fingerprint(_what_matches(signatures))


def _what_matches(value: Any, key: str = "") -> Any:
    """Reduce signatures to what decides a match: no labels, zero offsets, spacing or idle order."""
    if isinstance(value, dict):
        return {
            name: _what_matches(item, name)
            for name, item in value.items()
            if item and name not in _KEYS_THAT_DO_NOT_MATCH
        }
    if isinstance(value, list):
        items = [_what_matches(item) for item in value]
        return items if key == "subsequences" else sorted(items, key=canonical)
    if key == "value" and "'" not in value:
        return "".join(value.split()).upper()
    if key == "value":
        return " ".join(value.split())
    return value


def _fingerprint(value: object) -> str:
    """Return a short hash of some data, or "" if it is empty."""
    return sha256(canonical(value))[:16] if value else ""
