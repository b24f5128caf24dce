"""A node's charter: the signed list of its name, its keys, and who is to have its namespaces.

A node is always known by its first key. Each statement is signed by the key that was current
before it and names the one before by hash, so anyone can relay a charter and nobody can alter it.
The exception is a recovery. The recovery key signs that, after the last statement that is good.
"""

import base64
import json
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from portal.errors import PortalError
from portal.model import dates
from portal.model.identifiers import is_node_name
from portal.model.messages import N_, ValidationError
from portal.model.versions import canonical, sha256
from portal.store.keys import NodeKey, fingerprint_of, is_signed_by, labels_of, later_key_label

MAX_STATEMENTS = 500
Statements = list[dict[str, str]]
Turn = tuple[str, str, int]
"""A namespace, its origin, and how many times it had changed hands before."""


class WrongClock(ValidationError, PortalError):
    """A charter cannot be checked, because it was signed after what the clock says is now."""


class Move(NamedTuple):
    """The handing over of a namespace, `to` the node with that fingerprint."""

    to: str
    time: str


class Claim(NamedTuple):
    """A node's word that it continues a namespace, whose `predecessor` is gone."""

    predecessor: str
    time: str


class Successor(NamedTuple):
    fingerprint: str
    url: str


class Recovery(NamedTuple):
    """`manifest` is the hash of the list of versions that the node stands by."""

    signer: str
    manifest: str
    statement: str
    time: str


@dataclass
class Charter:
    """A node's signed statements, and what they add up to.

    `keys` and `recovery_keys` hold certificates by fingerprint, oldest first. The first successor
    may take over after `silence_days`, the second after twice as many, and so on.
    """

    statements: Statements = field(default_factory=list)
    name: str = ""
    keys: dict[str, str] = field(default_factory=dict)
    revoked: set[str] = field(default_factory=set)
    moves: dict[Turn, Move] = field(default_factory=dict)
    recovery_keys: dict[str, str] = field(default_factory=dict)
    recoveries: list[Recovery] = field(default_factory=list)
    successors: list[Successor] = field(default_factory=list)
    silence_days: int = 0
    claims: dict[Turn, Claim] = field(default_factory=dict)

    @property
    def fingerprint(self) -> str:
        """The fingerprint of the node's first key, which identifies the node."""
        return next(iter(self.keys))

    @property
    def signing_key(self) -> str:
        """The fingerprint of the key that signs now."""
        return next(reversed(self.keys))

    @property
    def recovery_key(self) -> str:
        return next(reversed(self.recovery_keys), "")

    @property
    def end(self) -> str:
        """The hash of the last statement, which stands for all of them."""
        return sha256(self.statements[-1]["text"].encode()) if self.statements else ""

    def is_known_by(self, fingerprint: str) -> bool:
        """Tell whether a key identifies this node. Anyone can list another's public key."""
        if fingerprint == self.fingerprint:
            return True
        certificate = self.keys.get(fingerprint)
        return bool(certificate and later_key_label(self.fingerprint) in labels_of(certificate))

    def continues(self, other: "Charter") -> bool:
        """Tell whether this charter has all of another's statements."""
        texts = [statement["text"] for statement in self.statements[: len(other.statements)]]
        return texts == [statement["text"] for statement in other.statements]

    def has_signed(self, data: bytes, signature: bytes, *, even_revoked: bool = False) -> bool:
        """Tell whether any of the node's keys made this signature."""
        return any(
            is_signed_by(certificate, data, signature)
            for fingerprint, certificate in reversed(self.keys.items())
            if even_revoked or fingerprint not in self.revoked
        )

    def with_statement(self, key: NodeKey, kind: str, /, **details: object) -> "Charter":
        """Return a charter that has one more statement, signed with `key`."""
        previous = self.end or None
        text = canonical({"kind": kind, "previous": previous, "time": dates.now(), **details})
        signed = {"text": text.decode(), "signature": base64.b64encode(key.sign(text)).decode()}
        return read_charter([*self.statements, signed])


def first_charter(key: NodeKey, name: str) -> Charter:
    """Return a new node's charter, whose only statement gives its name and its key."""
    return Charter().with_statement(key, "node", name=name, key=key.certificate)


def endorsement(old_key: NodeKey, certificate: str) -> str:
    """Return the signature by which a recovery key names the next one."""
    return base64.b64encode(old_key.sign(_endorsed(certificate))).decode()


def _endorsed(certificate: str) -> bytes:
    return canonical({"kind": "next recovery key", "key": certificate})


def read_charter(statements: Any) -> Charter:
    """Check every statement of a charter and return it, or raise ValidationError.

    The result is cached and shared, so do not change it.
    """
    try:
        return _check_statements(tuple((item["text"], item["signature"]) for item in statements))
    except ValidationError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, RuntimeError):
        raise ValidationError(N_("Its list of keys is not properly signed.")) from None


@lru_cache(256)
def _check_statements(statements: tuple[tuple[str, str], ...]) -> Charter:
    """Build a charter from pairs of text and signature, or raise ValueError."""
    if not 0 < len(statements) <= MAX_STATEMENTS:
        raise ValueError

    charter = Charter()
    for text, signature in statements:
        statement = json.loads(text)
        if not is_signed_by(
            _signer_of(charter, statement), text.encode(), base64.b64decode(signature)
        ):
            _blame_clock(statement["time"])
            raise ValueError
        if statement["previous"] != (charter.end or None):
            raise ValueError
        if (statement["kind"] == "node") == bool(charter.statements):  # only the first names it
            raise ValueError

        charter.statements.append({"text": text, "signature": signature})
        _apply_keys(charter, statement)
        _apply_custody(charter, statement)

    if not is_node_name(charter.name) or charter.signing_key in charter.revoked:
        raise ValueError
    return charter


def _signer_of(charter: Charter, statement: dict[str, Any]) -> str:
    if not charter.statements:
        return str(statement["key"])
    if statement["kind"] == "recovery":
        return charter.recovery_keys[charter.recovery_key]
    return charter.keys[charter.signing_key]


def _blame_clock(time: str) -> None:
    """OpenPGP refuses a signature that has not been made yet."""
    if dates.parse_moment(time) > dates.now():
        text = N_(
            "A list of keys was signed at %(time)s, and this machine’s clock says %(now)s. "
            "One clock is wrong."
        )
        raise WrongClock(text, time=time, now=dates.now())


def _apply_keys(charter: Charter, statement: dict[str, Any]) -> None:
    """Update a charter's keys by one statement. A kind that a later release adds has no effect."""
    kind = statement["kind"]
    if kind == "node":
        charter.name = statement["name"]
    if kind == "recovery":
        charter.revoked.update(charter.keys)
        charter.recoveries.append(
            Recovery(
                charter.recovery_key,
                str(statement["manifest"]),
                charter.end,
                str(statement["time"]),
            )
        )
    if kind in ("node", "key", "recovery"):
        charter.keys[fingerprint_of(statement["key"])] = statement["key"]
    elif kind == "revocation":
        charter.revoked.add(statement["fingerprint"])
    elif kind == "recovery-key" and _is_endorsed(charter, statement):
        charter.recovery_keys[fingerprint_of(statement["key"])] = statement["key"]


def _is_endorsed(charter: Charter, statement: dict[str, Any]) -> bool:
    """Once there is a recovery key, only that can name another."""
    if not charter.recovery_keys:
        return True
    signature = base64.b64decode(statement.get("endorsement", ""))
    return is_signed_by(
        charter.recovery_keys[charter.recovery_key], _endorsed(statement["key"]), signature
    )


def _apply_custody(charter: Charter, statement: dict[str, Any]) -> None:
    kind = statement["kind"]
    if kind == "successors":
        charter.successors = [Successor(str(key), str(url)) for key, url in statement["successors"]]
        charter.silence_days = min(max(int(statement["days"]), 1), 3650)
    elif kind in ("move", "succession"):
        turn = (statement["namespace"], statement["origin"], statement["turn"])
        time = str(statement["time"])
        if kind == "move":
            charter.moves.setdefault(turn, Move(str(statement["to"]), time))
        else:
            charter.claims.setdefault(
                turn, Claim(str(statement["predecessor"]), dates.parse_moment(time))
            )
