"""The messages that confirm an address and that reset a password.

Their links begin with the `url` setting, never with the host that a request named.
"""

import logging
import threading

from portal.auth import emails, resets
from portal.auth.accounts import Account
from portal.i18n import Translator
from portal.mail.sending import MailError, can_send, send_mail
from portal.model.messages import N_, Message
from portal.registry.node import STORE_FAILURES, Node
from portal.registry.permissions import Refused

RESET_THREAD = "password-reset"
_IF_UNASKED = N_("If you did not ask for this, ignore this message. Nothing will change.")
_log = logging.getLogger(__name__)


def send_confirmation(node: Node, translator: Translator, account: Account, email: str) -> None:
    """Send an address the link that makes it the account's."""
    secret = emails.begin_confirmation(node, account, email)
    instruction = N_("To confirm this address, sign in and open this link within three days:")
    paragraphs = [
        translator.translate(instruction),
        f"{node.settings.url}/account/email/{secret}",
        translator.translate(_IF_UNASKED),
    ]
    try:
        send_mail(node, email, translator.translate(N_("Confirm your e-mail address")), paragraphs)
    except MailError as error:
        _log.warning("A link to confirm an address could not be sent: %s", error)
        emails.cancel_confirmation(node, account)
        text = N_("The message could not be sent. Check the address, or try again later.")
        raise Refused(text, "email") from None


def warn_old_address(node: Node, translator: Translator, old: Account, new: Account) -> None:
    """Tell an address that it has been replaced, in case someone else did that."""
    if old.email in ("", new.email) or not can_send(node.settings):
        return
    text = N_(
        "The address of your account is now %(email)s. "
        "If you did not change it, tell the node’s administrator."
    )
    paragraphs = [translator.as_text(Message(text, {"email": new.email})), node.settings.url]
    subject = translator.translate(N_("Your e-mail address has changed"))
    try:
        send_mail(node, old.email, subject, paragraphs)
    except MailError as error:
        _log.warning("A notice of a new address could not be sent: %s", error)


def request_reset(node: Node, translator: Translator, name_or_email: str, address: str) -> None:
    """Send a reset link to each account that has this user name or e-mail address.

    A thread does all that depends on the account, so that neither the answer nor the time that it
    takes shows whether there is one.
    """
    resets.count_request(node, name_or_email, address)
    arguments = (node, translator, name_or_email, address)
    threading.Thread(target=_send_reset_links, args=arguments, name=RESET_THREAD).start()


def _send_reset_links(node: Node, translator: Translator, name_or_email: str, address: str) -> None:
    text = N_("To choose a new password for the account %(name)s, open this link within an hour:")
    subject = translator.translate(N_("Reset your password"))
    try:
        for account, secret in resets.issue_links(node, name_or_email, address):
            paragraphs = [
                translator.as_text(Message(text, {"name": account.subject})),
                f"{node.settings.url}/reset-password/{secret}",
                translator.translate(_IF_UNASKED),
            ]
            try:
                send_mail(node, account.email, subject, paragraphs)
            except MailError as error:
                _log.warning("A link to reset a password could not be sent: %s", error)
                resets.withdraw_link(node, secret)
    except STORE_FAILURES as error:
        _log.warning("A link to reset a password could not be made: %s", error)
