"""The key with which the portal signs SAML requests, and to which assertions are encrypted."""

from datetime import UTC, datetime, timedelta

from portal.registry.node import Node, creation_lock
from portal.store.keys import write_private

_CERTIFICATE = "-----BEGIN CERTIFICATE-----"


def saml_key(node: Node) -> tuple[str, str]:
    """The private key and its certificate in PEM, made when they are first needed."""
    path = node.settings.home / "saml-key.pem"
    with creation_lock(node.settings):
        if not path.exists():
            write_private(path, _new_pair(node.name))
    key, mark, certificate = path.read_text().partition(_CERTIFICATE)
    return key, mark + certificate


def _new_pair(name: str) -> str:
    # Imported here because it is large, and needed once in a node's life.
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import rsa

    key, now = rsa.generate_private_key(65537, 3072), datetime.now(UTC)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    lifetime = (now - timedelta(days=1), now + timedelta(days=30 * 365))
    builder = x509.CertificateBuilder(
        subject, subject, key.public_key(), x509.random_serial_number(), *lifetime
    )
    pem = serialization.Encoding.PEM
    private = key.private_bytes(
        pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    return (private + builder.sign(key, hashes.SHA256()).public_bytes(pem)).decode()
