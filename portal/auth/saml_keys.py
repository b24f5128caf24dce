"""The key with which the portal signs SAML requests, and to which assertions are encrypted."""

from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from portal.registry.node import Node, creation_lock
from portal.store.keys import write_private

_CERTIFICATE_HEADER = "-----BEGIN CERTIFICATE-----"


class KeyPair(NamedTuple):
    """A private key and its self-signed certificate, both in PEM."""

    private_key: str
    certificate: str


def load_key_pair(node: Node) -> KeyPair:
    """Read the node's SAML key and certificate, creating them when they are first needed."""
    path = node.settings.home / "saml-key.pem"
    with creation_lock(node.settings):
        if not path.exists():
            write_private(path, _generate_pem(node.name))
    private_key, header, certificate = path.read_text().partition(_CERTIFICATE_HEADER)
    return KeyPair(private_key, header + certificate)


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
