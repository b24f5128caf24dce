"""A node's OpenPGP key."""

import hmac
import os
import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import pysequoia
from pysequoia.packet import PacketPile

from portal.errors import PortalError
from portal.model import dates


class NodeKey:
    """The secret key with which a node signs. `certificate` is its public half, as text."""

    def __init__(self, secret: pysequoia.Tsk) -> None:
        certificate = secret.extract_certificate()
        self.fingerprint = certificate.fingerprint.upper()
        self.certificate = str(certificate)
        self._signer = secret.signer()
        self._secret = bytes(secret)

    @classmethod
    def create(cls, path: Path, label: str = "GDFR node") -> "NodeKey":
        """Make a key that never expires, in a file that only its owner can read."""
        secret = pysequoia.Tsk.generate(label, validity_seconds=None)
        write_private(path, str(secret))
        return cls(secret)

    @classmethod
    def load(cls, path: Path) -> "NodeKey":
        try:
            return cls.parse(path.read_bytes(), str(path))
        except OSError as error:
            raise PortalError(f"cannot read the node's key {path}: {error.strerror}") from None

    @classmethod
    def parse(cls, data: bytes, place: str) -> "NodeKey":
        try:
            return cls(pysequoia.Tsk.from_bytes(data))
        except RuntimeError:
            made = _creation_time(data)
            if made > dates.now():
                raise PortalError(
                    f"this machine's clock says {dates.now()}, but the key in {place} was made "
                    f"at {made}; set the clock right"
                ) from None
            raise PortalError(f"{place} is not an OpenPGP secret key") from None

    def derived_secret(self, purpose: str) -> bytes:
        """Derive a secret for another purpose. Every process of this node gets the same value."""
        return hmac.digest(self._secret, purpose.encode(), "sha256")

    def sign(self, data: bytes) -> bytes:
        """Return a detached, binary OpenPGP signature of the data."""
        mode = pysequoia.SignatureMode.DETACHED
        return pysequoia.sign(self._signer, data, mode=mode, armor=False)


def _creation_time(data: bytes) -> str:
    """Return when a key was made, or "". OpenPGP will not use a key before that."""
    with suppress(RuntimeError):
        for packet in PacketPile.from_bytes(data):
            if packet.key_created:
                return dates.parse_moment(packet.key_created.isoformat())
    return ""


def later_key_label(node_fingerprint: str) -> str:
    """Return the label by which a node's later keys are known to be its own."""
    return f"GDFR node {node_fingerprint}"


def spare_key_file(path: Path, fingerprint: str) -> Path:
    """Return the path at which a key is kept that is newer than the restored database."""
    return path.with_suffix(f".{fingerprint}.asc")


def next_key_file(path: Path) -> Path:
    """Return the path at which a new key waits until the store has recorded it."""
    return path.with_suffix(".next.asc")


@lru_cache(256)
def _parse_certificate(certificate: str) -> pysequoia.Cert:
    return pysequoia.Cert.from_bytes(certificate.encode())


def labels_of(certificate: str) -> list[str]:
    return [str(user_id) for user_id in _parse_certificate(certificate).user_ids]


def bare_fingerprint(typed: str) -> str:
    """Return a fingerprint without the spaces, colons or 0x with which people write it."""
    return re.sub(r"[\s:]|^0X", "", typed.upper())


def fingerprint_of(certificate: str) -> str:
    return _parse_certificate(certificate).fingerprint.upper()


def is_signed_by(certificate: str, data: bytes, signature: bytes) -> bool:
    try:
        signer = _parse_certificate(certificate)
        detached = pysequoia.Sig.from_bytes(signature)
        result = pysequoia.verify(bytes=data, store=lambda _ids: [signer], signature=detached)
    except RuntimeError:
        return False
    return bool(result.valid_sigs)


def armored(signature: bytes) -> str:
    """Return a binary signature in OpenPGP's text form."""
    return pysequoia.armor(signature, pysequoia.ArmorKind.Signature)


def write_private(path: Path, text: str) -> None:
    """Write a whole file or none, readable by its owner alone from its first byte."""
    unfinished = path.with_name(path.name + ".part")
    unfinished.unlink(missing_ok=True)
    descriptor = os.open(unfinished, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    with os.fdopen(descriptor, "w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(descriptor)
    unfinished.replace(path)
