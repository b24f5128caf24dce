"""E-mail digests for those who follow a record or a search."""

import logging
import smtplib
import ssl
from collections.abc import Sequence
from email.message import EmailMessage
from email.utils import formatdate, make_msgid

from portal.auth.accounts import list_accounts
from portal.errors import PortalError
from portal.i18n import DEFAULT_LANGUAGE, translators
from portal.model import dates
from portal.model.messages import N_, Message
from portal.model.versions import Record
from portal.registry.accounts import follows
from portal.registry.node import Node
from portal.registry.policy import as_seen_by
from portal.settings import Settings

MAX_LISTED = 100
_log = logging.getLogger(__name__)


def can_send(settings: Settings) -> bool:
    return bool(settings.smtp_host and settings.mail_from and settings.url)


def send_due_digests(node: Node) -> None:
    """A digest that cannot be sent stays due, and is tried again with whatever is new by then."""
    if not can_send(node.settings):
        return
    accounts = {one.id: one for one in list_accounts(node) if one.email and not one.is_disabled}
    for follow in follows.find_follows(node):
        if follow.due > dates.now() or (account := accounts.get(follow.account)) is None:
            continue
        try:
            with node.store.reading() as snapshot:
                end = snapshot.end_of_log().position
                changed = follows.news(node, as_seen_by(snapshot, account.actor), follow, end)
            if changed:
                _send(node.settings, _digest(node, follow, account.email, changed))
            follows.note_told(node, follow, end)
        except (OSError, PortalError) as error:
            _log.warning("A digest could not be sent: %s", error)


def _digest(node: Node, follow: follows.Follow, to: str, changed: Sequence[Record]) -> EmailMessage:
    wording, url = (
        translators().get(follow.language, translators()[DEFAULT_LANGUAGE]),
        node.settings.url,
    )
    subject = wording.say(Message(N_("Changes to %(title)s"), {"title": follow.title}))
    leaving = f"{url}/unsubscribe/{follow.id}"
    count = wording.ngettext(
        "%(count)s record has changed.", "%(count)s records have changed.", len(changed)
    )
    blocks = [
        count.unescape(),
        *(f"{one.title}\n{url}/records/{one.id}/history" for one in changed[:MAX_LISTED]),
        *([f"…\n{url}/search?{follow.search}"] if len(changed) > MAX_LISTED else []),
        wording.translate(N_("To stop these messages, open this link:")) + f"\n{leaving}",
    ]
    mail = EmailMessage()
    mail["From"], mail["To"] = node.settings.mail_from, to
    mail["Subject"] = " ".join(f"[{node.title}] {subject}".split())
    mail["Date"], mail["Message-ID"] = formatdate(), make_msgid(domain=f"{node.name}.invalid")
    mail["Auto-Submitted"] = "auto-generated"
    mail["List-Unsubscribe"] = f"<{leaving}>"
    mail["List-Unsubscribe-Post"] = "List-Unsubscribe=One-Click"
    mail.set_content("\n\n".join(blocks), cte="quoted-printable")
    mail.policy = mail.policy.clone(max_line_length=900)  # folding would break the link's header
    return mail


def _send(settings: Settings, mail: EmailMessage) -> None:
    address, context = (settings.smtp_host, settings.smtp_port), ssl.create_default_context()
    # Naming ourselves spares smtplib a DNS look-up that can hang.
    with (
        smtplib.SMTP_SSL(*address, "localhost", timeout=30, context=context)
        if settings.smtp_security == "tls"
        else smtplib.SMTP(*address, "localhost", timeout=30)
    ) as server:
        if settings.smtp_security == "starttls":
            server.starttls(context=context)
        if settings.smtp_user:
            server.login(settings.smtp_user, settings.smtp_password)
        server.send_message(mail)
