"""A node's charter: the signed list of its name, its keys, and the namespaces it has given away.

A node is known for good by its first key. Each statement is signed by the key that was current
before it and names the one before by hash, so anyone can relay a charter and nobody can alter it.
"""

import base64
import json
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from portal.model import dates
from portal.model.identifiers import is_node_name
from portal.model.messages import N_, ValidationError
from portal.model.versions import canonical, sha256
from portal.store.keys import NodeKey, fingerprint_of, is_signed_by

MAX_STATEMENTS = 500
Statements = list[dict[str, str]]


class Move(NamedTuple):
    to: str
    time: str


@dataclass
class Charter:
    """`keys` are certificates by fingerprint, oldest first.

    `moves` are by namespace, its origin, and how many times it had moved before.
    """

    statements: Statements = field(default_factory=list)
    name: str = ""
    keys: dict[str, str] = field(default_factory=dict)
    revoked: set[str] = field(default_factory=set)
    moves: dict[tuple[str, str, int], Move] = field(default_factory=dict)

    @property
    def fingerprint(self) -> str:
        return next(iter(self.keys))

    @property
    def signing_key(self) -> str:
        return next(reversed(self.keys))

    def has_signed(self, data: bytes, signature: bytes, *, even_revoked: bool = False) -> bool:
        return any(
            is_signed_by(self.keys[one], data, signature)
            for one in reversed(self.keys)
            if even_revoked or one not in self.revoked
        )

    def extended(self, key: NodeKey, kind: str, /, **said: object) -> "Charter":
        previous = sha256(self.statements[-1]["text"].encode()) if self.statements else None
        text = canonical({"kind": kind, "previous": previous, "time": dates.now(), **said})
        signed = {"text": text.decode(), "signature": base64.b64encode(key.sign(text)).decode()}
        return read_charter([*self.statements, signed])


def first_charter(key: NodeKey, name: str) -> Charter:
    return Charter().extended(key, "node", name=name, key=key.certificate)


def read_charter(statements: Any) -> Charter:
    """The charter, checked from its first statement to its last, or Mistake. Do not change it."""
    try:
        return _read(tuple((one["text"], one["signature"]) for one in statements))
    except (KeyError, TypeError, ValueError, AttributeError, RuntimeError):
        raise ValidationError(N_("Its list of keys is not properly signed.")) from None


@lru_cache(256)
def _read(statements: tuple[tuple[str, str], ...]) -> Charter:
    charter, previous = Charter(), None
    if not 0 < len(statements) <= MAX_STATEMENTS:
        raise ValueError
    for text, signature in statements:
        said = json.loads(text)
        signer = charter.keys[charter.signing_key] if previous else said["key"]
        is_signed = is_signed_by(signer, text.encode(), base64.b64decode(signature))
        if (
            not is_signed
            or said["previous"] != previous
            or (said["kind"] == "node") == bool(previous)
        ):
            raise ValueError
        _apply(charter, said)
        charter.statements.append({"text": text, "signature": signature})
        previous = sha256(text.encode())
    if not is_node_name(charter.name) or charter.signing_key in charter.revoked:
        raise ValueError
    return charter


def _apply(charter: Charter, said: dict[str, Any]) -> None:
    """A kind that a later release adds is kept and passed on."""
    if said["kind"] == "node":
        charter.name = said["name"]
    if said["kind"] in ("node", "key"):
        charter.keys[fingerprint_of(said["key"])] = said["key"]
    elif said["kind"] == "revocation":
        charter.revoked.add(said["fingerprint"])
    elif said["kind"] == "move":
        turn = (said["namespace"], said["origin"], said["turn"])
        charter.moves.setdefault(turn, Move(str(said["to"]), str(said["time"])))
