"""Composing a message, and handing it to the mail server."""

import base64
import hmac
import ipaddress
import smtplib
import socket
import ssl
from collections.abc import Callable, Iterable
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from urllib.parse import urlsplit

from portal.errors import PortalError
from portal.registry.node import Node
from portal.settings import Settings

_TIMEOUT_SECONDS = 30
_CHALLENGE = 334
_AUTHENTICATED = 235


class MailError(PortalError):
    """A message could not be made, or the server did not take it."""


def can_send(settings: Settings) -> bool:
    """Return whether the settings have all that is needed to send e-mail."""
    return bool(settings.smtp_host and settings.mail_from and settings.url)


def send_mail(
    node: Node, recipient: str, subject: str, paragraphs: Iterable[str], unsubscribe_url: str = ""
) -> None:
    """Send a plain text from the node, or raise MailError."""
    try:
        mail = _compose(node, recipient, subject, paragraphs)
        if unsubscribe_url:
            mail["List-Unsubscribe"] = f"<{unsubscribe_url}>"
            mail["List-Unsubscribe-Post"] = "List-Unsubscribe=One-Click"
            mail.policy = mail.policy.clone(max_line_length=900)  # folding would break the link
        _deliver(node.settings, mail)
    except (OSError, ValueError) as error:
        raise MailError(f"{node.settings.smtp_host}:{node.settings.smtp_port}: {error}") from error


def host_name(url: str) -> str:
    """The name by which a node at this address greets a mail server. Many refuse `localhost`.

    smtplib's own choice needs a DNS look-up, which can hang.
    """
    host = (urlsplit(url).hostname or "").rstrip(".")
    if host in ("", "localhost"):
        host = socket.gethostname()
    if host.partition(".")[0] == "localhost":
        host = "127.0.0.1"
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.encode("idna").decode()
    return f"[IPv6:{address}]" if address.version == 6 else f"[{address}]"


def _compose(node: Node, recipient: str, subject: str, paragraphs: Iterable[str]) -> EmailMessage:
    mail = EmailMessage()
    mail["From"] = node.settings.mail_from
    mail["To"] = recipient
    mail["Subject"] = " ".join(f"[{node.title}] {subject}".split())
    mail["Date"] = formatdate()
    mail["Message-ID"] = make_msgid(domain=host_name(node.settings.url))
    mail["Auto-Submitted"] = "auto-generated"
    mail.set_content("\n\n".join(paragraphs), cte="quoted-printable")
    return mail


def _deliver(settings: Settings, mail: EmailMessage) -> None:
    arguments = (settings.smtp_host, settings.smtp_port, host_name(settings.url))
    server: smtplib.SMTP
    if settings.smtp_security == "tls":
        context = ssl.create_default_context()
        server = smtplib.SMTP_SSL(*arguments, timeout=_TIMEOUT_SECONDS, context=context)
    else:
        server = smtplib.SMTP(*arguments, timeout=_TIMEOUT_SECONDS)

    with server:
        if settings.smtp_security == "starttls":
            server.starttls(context=ssl.create_default_context())
        if settings.smtp_user:
            _log_in(server, settings.smtp_user.encode(), settings.smtp_password.encode())
        server.send_message(mail)


def _log_in(server: smtplib.SMTP, user: bytes, password: bytes) -> None:
    """Try each way of logging in that the server offers. smtplib's own takes only ASCII."""
    answers_by_mechanism: dict[str, list[Callable[[bytes], bytes]]] = {
        "CRAM-MD5": [lambda challenge: user + b" " + _cram_digest(password, challenge)],
        "PLAIN": [lambda _: b"\0" + user + b"\0" + password],
        "LOGIN": [lambda _: user, lambda _: password],
    }
    server.ehlo_or_helo_if_needed()
    offered = server.esmtp_features.get("auth", "").upper().split()

    error: smtplib.SMTPException = smtplib.SMTPNotSupportedError(
        "the server offers no log-in by PLAIN, LOGIN or CRAM-MD5; check smtp_security and smtp_user"
    )
    for mechanism, answers in answers_by_mechanism.items():
        if mechanism not in offered:
            continue
        code, reply = server.docmd("AUTH", mechanism)
        for answer in answers:
            if code == _CHALLENGE:
                challenge = base64.b64decode(reply) if mechanism == "CRAM-MD5" else b""
                code, reply = server.docmd(base64.b64encode(answer(challenge)).decode())
        if code == _AUTHENTICATED:
            return
        error = smtplib.SMTPAuthenticationError(code, reply)
    raise error


def _cram_digest(password: bytes, challenge: bytes) -> bytes:
    return hmac.new(password, challenge, "md5").hexdigest().encode()
