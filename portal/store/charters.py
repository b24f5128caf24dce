"""A node's charter: the signed list of its name, its keys, and the namespaces it has given away.

A node is always known by its first key. Each statement is signed by the key that was current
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
    """The handing over of a namespace, `to` the node with that fingerprint."""

    to: str
    time: str


@dataclass
class Charter:
    """A node's signed statements, and what they add up to.

    `keys` holds certificates by fingerprint, oldest first. The key of `moves` is a namespace, its
    origin, and how many times it had moved before.
    """

    statements: Statements = field(default_factory=list)
    name: str = ""
    keys: dict[str, str] = field(default_factory=dict)
    revoked: set[str] = field(default_factory=set)
    moves: dict[tuple[str, str, int], Move] = field(default_factory=dict)

    @property
    def fingerprint(self) -> str:
        """The fingerprint of the node's first key, which identifies the node."""
        return next(iter(self.keys))

    @property
    def signing_key(self) -> str:
        """The fingerprint of the key that signs now."""
        return next(reversed(self.keys))

    def has_signed(self, data: bytes, signature: bytes, *, even_revoked: bool = False) -> bool:
        """Tell whether any of the node's keys made this signature."""
        return any(
            is_signed_by(certificate, data, signature)
            for fingerprint, certificate in reversed(self.keys.items())
            if even_revoked or fingerprint not in self.revoked
        )

    def with_statement(self, key: NodeKey, kind: str, /, **details: object) -> "Charter":
        """Return a charter that has one more statement, signed with `key`."""
        previous = sha256(self.statements[-1]["text"].encode()) if self.statements else None
        text = canonical({"kind": kind, "previous": previous, "time": dates.now(), **details})
        signed = {"text": text.decode(), "signature": base64.b64encode(key.sign(text)).decode()}
        return read_charter([*self.statements, signed])


def first_charter(key: NodeKey, name: str) -> Charter:
    """Return a new node's charter, whose only statement gives its name and its key."""
    return Charter().with_statement(key, "node", name=name, key=key.certificate)


def read_charter(statements: Any) -> Charter:
    """Check every statement of a charter and return it, or raise ValidationError.

    The result is cached and shared, so do not change it.
    """
    try:
        return _check_statements(tuple((item["text"], item["signature"]) for item in statements))
    except (KeyError, TypeError, ValueError, AttributeError, RuntimeError):
        raise ValidationError(N_("Its list of keys is not properly signed.")) from None


@lru_cache(256)
def _check_statements(statements: tuple[tuple[str, str], ...]) -> Charter:
    """Build a charter from pairs of text and signature, or raise ValueError."""
    if not 0 < len(statements) <= MAX_STATEMENTS:
        raise ValueError

    charter = Charter()
    previous_hash = None
    for text, signature in statements:
        statement = json.loads(text)
        is_first = previous_hash is None
        certificate = statement["key"] if is_first else charter.keys[charter.signing_key]
        if not is_signed_by(certificate, text.encode(), base64.b64decode(signature)):
            raise ValueError
        if statement["previous"] != previous_hash:
            raise ValueError
        if (statement["kind"] == "node") != is_first:  # the first, and no other, names the node
            raise ValueError

        _apply_statement(charter, statement)
        charter.statements.append({"text": text, "signature": signature})
        previous_hash = sha256(text.encode())

    if not is_node_name(charter.name) or charter.signing_key in charter.revoked:
        raise ValueError
    return charter


def _apply_statement(charter: Charter, statement: dict[str, Any]) -> None:
    """Update a charter by one statement. A kind that a later release adds has no effect here."""
    if statement["kind"] == "node":
        charter.name = statement["name"]
    if statement["kind"] in ("node", "key"):
        charter.keys[fingerprint_of(statement["key"])] = statement["key"]
    elif statement["kind"] == "revocation":
        charter.revoked.add(statement["fingerprint"])
    elif statement["kind"] == "move":
        move_key = (statement["namespace"], statement["origin"], statement["turn"])
        charter.moves.setdefault(move_key, Move(str(statement["to"]), str(statement["time"])))
