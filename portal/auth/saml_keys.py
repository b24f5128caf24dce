"""The key with which the portal signs SAML requests, and to which assertions are encrypted."""

from datetime import UTC, datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from portal.errors import PortalError
from portal.registry.node import Node, creation_lock
from portal.store.keys import write_private

FILE_NAME = "saml-key.pem"
_CERTIFICATE_HEADER = "-----BEGIN CERTIFICATE-----"


class DamagedSamlKey(PortalError):
    """The file of the SAML key cannot be used."""

    def __init__(self, path: Path) -> None:
        super().__init__(
            f"the key for single sign-on, {path.name}, is damaged. Put back the copy from a "
            "backup, or delete it and give the identity providers this node's new metadata."
        )


class KeyPair(NamedTuple):
    """A private key and its self-signed certificate, both in PEM."""

    private_key: str
    certificate: str


def load_key_pair(node: Node) -> KeyPair:
    """Read the node's SAML key and certificate, creating them when they are first needed."""
    path = node.settings.home / FILE_NAME
    with creation_lock(node.settings):
        if not path.exists():
            write_private(path, _generate_pem(node.name))
    return read_key_pair(path)


def read_key_pair(path: Path) -> KeyPair:
    """Read a key and its certificate, or raise DamagedSamlKey."""
    try:
        return _parse_key_pair(path.read_text())
    except (OSError, ValueError, TypeError):
        raise DamagedSamlKey(path) from None


@lru_cache(8)
def _parse_key_pair(pem: str) -> KeyPair:
    """Split the file's text, or raise ValueError unless the two parts belong together."""
    from cryptography import x509
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives.serialization import load_pem_private_key

    private_key, header, rest = pem.partition(_CERTIFICATE_HEADER)
    try:
        certificate = x509.load_pem_x509_certificate((header + rest).encode())
        if (
            load_pem_private_key(private_key.encode(), None).public_key()
            != certificate.public_key()
        ):
            raise ValueError
    except (UnsupportedAlgorithm, x509.InvalidVersion):
        raise ValueError from None
    return KeyPair(private_key, header + rest)


def _generate_pem(name: str) -> str:
    # Imported here because it is large, and needed once in a node's life.
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import rsa

    key = rsa.generate_private_key(public_exponent=65537, key_size=3072)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    now = datetime.now(UTC)
    certificate = x509.CertificateBuilder(
        issuer_name=subject,
        subject_name=subject,
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=now - timedelta(days=1),
        not_valid_after=now + timedelta(days=30 * 365),
    ).sign(key, hashes.SHA256())

    pem = serialization.Encoding.PEM
    key_pem = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    return (key_pem + certificate.public_bytes(pem)).decode()
