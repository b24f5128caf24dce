"""Downloads through a proxy, and from a server whose certificate is from a private authority."""

import base64
import io
import os
import select
import socket
import ssl
import threading
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from portal.sync.http_client import Unreachable, download

HOST = "releases.archive.test"
OTHER_HOST = "files.archive.test"
PEM = serialization.Encoding.PEM


def sign_certificate(name, key, authority_key, *extensions):
    now = datetime.now(UTC)
    builder = x509.CertificateBuilder(
        issuer_name=x509.Name.from_rfc4514_string("CN=Sample Authority"),
        subject_name=x509.Name.from_rfc4514_string(f"CN={name}"),
        public_key=key.public_key(),
        serial_number=x509.random_serial_number(),
        not_valid_before=now - timedelta(days=1),
        not_valid_after=now + timedelta(days=1),
    )
    key_ids = (
        x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(authority_key.public_key()),
    )
    for extension in (*key_ids, *extensions):
        builder = builder.add_extension(extension, critical=extension in extensions)
    return builder.sign(authority_key, hashes.SHA256()).public_bytes(PEM)


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    """A folder with `authority.pem`, and with `server.pem`, which that authority signed."""
    folder = tmp_path_factory.mktemp("certificates")
    authority_key = ec.generate_private_key(ec.SECP256R1())
    signs_certificates = x509.KeyUsage(*[False] * 5, True, True, False, False)
    is_authority = x509.BasicConstraints(ca=True, path_length=0)
    (folder / "authority.pem").write_bytes(
        sign_certificate(
            "Sample Authority", authority_key, authority_key, is_authority, signs_certificates
        )
    )

    key = ec.generate_private_key(ec.SECP256R1())
    names = x509.SubjectAlternativeName([x509.DNSName(HOST), x509.DNSName("localhost")])
    private = key.private_bytes(
        PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    (folder / "server.pem").write_bytes(private + sign_certificate(HOST, key, authority_key, names))
    return folder


@pytest.fixture(autouse=True)
def _only_loopback(monkeypatch, certificates):
    """Clear the machine's proxies, trust our authority, and resolve every name to loopback."""
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name.startswith("SSL_CERT_"):
            monkeypatch.delenv(name)
    monkeypatch.setenv("SSL_CERT_FILE", str(certificates / "authority.pem"))
    resolve = socket.getaddrinfo
    monkeypatch.setattr(socket, "getaddrinfo", lambda _host, *rest: resolve("127.0.0.1", *rest))


class QuietHandler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass


class Publisher(QuietHandler):
    def do_GET(self):
        self.send_response(302 if self.path == "/moved" else 200)
        self.send_header("Location", f"https://{OTHER_HOST}:{self.server.server_port}/")
        self.send_header("Content-Length", "7")
        self.end_headers()
        self.wfile.write(b"release")


class Proxy(QuietHandler):
    """Opens tunnels for a client that gives the password, and notes their hosts."""

    def do_CONNECT(self):
        password = base64.b64encode(b"keeper:secret").decode()
        if self.headers["Proxy-Authorization"] != f"Basic {password}":
            self.send_error(407)
            return
        host, _, port = self.path.partition(":")
        self.server.hosts.append(host)
        upstream = socket.create_connection(("127.0.0.1", int(port)))
        with upstream, suppress(ConnectionError):
            self.send_response(200)
            self.end_headers()
            other_end = {self.connection: upstream, upstream: self.connection}
            while ready := select.select(list(other_end), [], [], 5)[0]:
                if not (data := ready[0].recv(65536)):
                    return
                other_end[ready[0]].sendall(data)


@contextmanager
def serving(handler, tls=None):
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def url(certificates):
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificates / "server.pem")
    with serving(Publisher, tls) as server:
        yield f"https://{HOST}:{server.server_port}"


@pytest.fixture
def proxy(monkeypatch):
    with serving(Proxy) as server:
        server.hosts = []
        monkeypatch.setenv("HTTPS_PROXY", f"http://keeper:secret@127.0.0.1:{server.server_port}")
        yield server


def fetch(url):
    body = io.BytesIO()
    download(url, body, 100)
    return body.getvalue()


def test_a_private_authority_is_trusted_only_when_named(url, monkeypatch):
    assert fetch(url) == b"release"
    monkeypatch.delenv("SSL_CERT_FILE")
    with pytest.raises(Unreachable, match=f"certificate of {HOST} .* set SSL_CERT_FILE"):
        fetch(url)


def test_a_certificate_for_another_host_is_refused_and_that_host_named(url):
    with pytest.raises(Unreachable, match=f"{OTHER_HOST} cannot be reached: .*mismatch"):
        fetch(f"{url}/moved")


@pytest.mark.parametrize("name", ["missing.pem", "notes.txt"])
def test_an_unusable_file_of_authorities_is_named(url, monkeypatch, tmp_path, name):
    (tmp_path / "notes.txt").write_text("Ask the help desk.")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / name))
    with pytest.raises(Unreachable, match=f"SSL_CERT_FILE names .*{name}"):
        fetch(url)


def test_a_download_goes_through_the_proxy_and_is_still_checked(url, proxy, monkeypatch):
    assert fetch(url) == b"release"
    assert proxy.hosts == [HOST]
    monkeypatch.delenv("SSL_CERT_FILE")
    with pytest.raises(Unreachable, match="set SSL_CERT_FILE"):
        fetch(url)


@pytest.mark.parametrize(
    ("exceptions", "hosts"),
    [(HOST, []), ("other.test, .archive.test", []), ("*", []), ("other.test", [HOST])],
)
def test_no_proxy_names_the_hosts_to_reach_directly(url, proxy, monkeypatch, exceptions, hosts):
    monkeypatch.setenv("NO_PROXY", exceptions)
    assert fetch(url) == b"release"
    assert proxy.hosts == hosts


def test_this_machine_is_always_reached_directly(url, proxy):
    assert fetch(url.replace(HOST, "localhost")) == b"release"
    assert proxy.hosts == []


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("http://keeper:mistyped@127.0.0.1:{port}", "through the proxy: 407"),
        ("ftp://keeper:mistyped@127.0.0.1:{port}", "Check HTTPS_PROXY"),
        ("http://keeper:mistyped@127.0.0.1:port", "Check HTTPS_PROXY"),
    ],
)
def test_a_proxy_that_fails_is_blamed_without_its_password(
    url, proxy, monkeypatch, address, message
):
    monkeypatch.setenv("HTTPS_PROXY", address.format(port=proxy.server_port))
    with pytest.raises(Unreachable, match=message) as failure:
        fetch(url)
    assert "mistyped" not in str(failure.value)
