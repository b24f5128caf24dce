"""What a node has decided about another node's amendment. A decision names, and never copies."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple


class Acceptance(NamedTuple):
    """An accepted change to one field: the hash of the version that has it, and its digest."""

    version: str
    digest: str
    by_rule: bool = False


@dataclass(frozen=True)
class Decision:
    """Where this node stands on one amendment, from `time` until its next decision on that one.

    `number` counts the decisions about the record, and `version` is the amendment's newest then.
    `accepted`, `refused` and `prevails` go by field. `refused` has the digest of the change that
    was turned down. `prevails` has the digest of a conflict that the amendment has won.
    The origin's amendment needs no acceptance, and shows in every field that is not refused.
    `is_step` says that it changed the layers, and so is part of the record's history, in which
    it follows the version `base` and version `own_number` of our own amendment.
    `who` is empty if no person decided.
    """

    record_id: str
    amendment_id: str
    number: int = 0
    version: str = ""
    accepted: Mapping[str, Acceptance] = field(default_factory=dict)
    refused: Mapping[str, str] = field(default_factory=dict)
    prevails: Mapping[str, str] = field(default_factory=dict)
    is_step: bool = False
    base: str = ""
    own_number: int = 0
    who: str = ""
    reason: str = ""
    time: str = ""

    @property
    def hashes(self) -> set[str]:
        """The versions of the amendment that it names."""
        return {self.version, *(acceptance.version for acceptance in self.accepted.values())}
