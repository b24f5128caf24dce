"""Speaking to mail servers."""

import hmac
import socket
import ssl
import subprocess

import pytest
from aiosmtpd.smtp import AuthResult

from portal.mail.sending import MailError, host_name, send_mail
from tests.support.mail import MailServer
from tests.support.needs import program

USER = "zoë"
PASSWORD = ' pâß "wörd" 密码 \\ = ✓ '


def send(node, server, **settings):
    settings = {"url": "https://formats.example.org:8443/gdfr", **server.settings, **settings}
    node.settings = node.settings.model_copy(update=settings)
    send_mail(node, "r@example.org", "Grüße", ["مرحبا"])


def _check_login(_server, _session, _envelope, _mechanism, sent):
    is_right = (sent.login, sent.password) == (USER.encode(), PASSWORD.encode())
    return AuthResult(success=is_right, handled=False)


class AskingServer(MailServer):
    def __init__(self, **options):
        super().__init__(authenticator=_check_login, **options)

    async def auth_CRAM__MD5(self, server, _arguments):  # noqa: N802
        digest = hmac.new(PASSWORD.encode(), b"<1@test>", "md5").hexdigest()
        answer = await server.challenge_auth("<1@test>")
        return AuthResult(success=answer == f"{USER} {digest}".encode(), handled=False)


def test_mail_greets_the_server_with_the_nodes_host_name(node, mail_server):
    send(node, mail_server, mail_from="Régistre <n@example.org>")
    (message,) = mail_server.take()
    assert mail_server.greetings == ["formats.example.org"]
    assert message["Message-ID"].endswith("@formats.example.org>")
    assert (message["Subject"], message.get_content().strip()) == ("[local] Grüße", "مرحبا")


@pytest.mark.parametrize(
    ("url", "machine", "name"),
    [
        ("https://Bücher.example./", "box", "xn--bcher-kva.example"),
        ("http://192.0.2.7:8000", "box", "[192.0.2.7]"),
        ("http://[2001:db8::1]", "box", "[IPv6:2001:db8::1]"),
        ("http://localhost:8000", "box.example.org", "box.example.org"),
        ("http://localhost:8000", "localhost.localdomain", "[127.0.0.1]"),
    ],
)
def test_the_greeting_is_always_one_that_smtp_allows(monkeypatch, url, machine, name):
    monkeypatch.setattr(socket, "gethostname", lambda: machine)
    assert host_name(url) == name


@pytest.mark.parametrize("mechanism", ["PLAIN", "LOGIN", "CRAM-MD5"])
def test_a_password_may_have_any_characters(node, mechanism):
    others = {"PLAIN", "LOGIN", "CRAM-MD5"} - {mechanism}
    with AskingServer(auth_require_tls=False, auth_exclude_mechanism=others) as server:
        with pytest.raises(MailError, match="535"):
            send(node, server, smtp_user=USER, smtp_password="wröng")
        send(node, server, smtp_user=USER, smtp_password=PASSWORD)
        assert len(server.take()) == 1


def test_a_server_that_offers_no_log_in_is_named_as_the_cause(node, mail_server):
    with pytest.raises(MailError, match=r"127\.0\.0\.1:\d+: the server offers no log-in"):
        send(node, mail_server, smtp_user=USER, smtp_password=PASSWORD)


@pytest.mark.parametrize(
    ("security", "option"), [("starttls", "tls_context"), ("tls", "ssl_context")]
)
def test_mail_goes_over_tls_only_to_a_trusted_server(node, tmp_path, monkeypatch, security, option):
    arguments = (
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test "
        "-addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem"
    )
    command = [program("openssl"), *arguments.split()]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "cert.pem", tmp_path / "key.pem")

    settings = {"smtp_security": security, "smtp_user": USER, "smtp_password": PASSWORD}
    with AskingServer(auth_require_tls=security == "starttls", **{option: context}) as server:
        with pytest.raises(MailError, match="CERTIFICATE_VERIFY_FAILED"):
            send(node, server, **settings)
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "cert.pem"))
        send(node, server, **settings)
        assert server.greetings == ["formats.example.org"]
