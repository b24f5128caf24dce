"""E-mail digests for those who follow a record, a search or saved holdings."""

import logging
from collections.abc import Sequence

from portal.auth.accounts import Account, list_accounts
from portal.errors import PortalError
from portal.i18n import DEFAULT_LANGUAGE, Translator, translators
from portal.mail.holdings import holdings_paragraphs
from portal.mail.sending import can_send, send_mail
from portal.model import dates
from portal.model.messages import N_, Message
from portal.model.versions import Record
from portal.planning.saved.standing import Standing
from portal.registry.accounts import follows
from portal.registry.node import Node
from portal.registry.planning import saved_holdings
from portal.registry.policy import as_seen_by

MAX_LISTED_RECORDS = 100
_log = logging.getLogger(__name__)


def send_due_digests(node: Node) -> None:
    """Send each digest that is due and has something to report.

    A digest that cannot be sent stays due, and is tried again with whatever is new by then. So
    does one for an account that has not confirmed an address yet.
    """
    if not can_send(node.settings):
        return

    recipients = {
        account.id: account
        for account in list_accounts(node)
        if account.email and not account.is_disabled
    }
    for follow in follows.find_follows(node):
        account = recipients.get(follow.account)
        if account is None or follow.due > dates.now():
            continue
        try:
            if follow.holdings_id:
                _send_holdings_digest(node, follow, account)
            else:
                _send_digest(node, follow, account)
        except (OSError, PortalError) as error:
            _log.warning("A digest could not be sent: %s", error)


def _send_digest(node: Node, follow: follows.Follow, account: Account) -> None:
    with node.store.reading() as snapshot:
        position = snapshot.end_of_log().position
        changed_records = follows.changed_records(
            node, as_seen_by(snapshot, account.actor), follow, position
        )
    if changed_records:
        paragraphs = _record_paragraphs(node.settings.url, follow, changed_records)
        _mail_digest(node, follow, account.email, paragraphs)
    follows.mark_sent(node, follow, position)


def _send_holdings_digest(node: Node, follow: follows.Follow, account: Account) -> None:
    holdings = saved_holdings.find_saved(node, account.actor, id=follow.holdings_id)
    if not holdings:  # the account has left the organisation
        follows.unfollow(node, follow.id)
        return

    reported = Standing.from_data(follow.standing) if follow.standing else None
    with node.store.reading() as snapshot:
        position = snapshot.end_of_log().position
        (review,) = saved_holdings.review(node, snapshot, holdings, reported)
    if review.changes:
        paragraphs = holdings_paragraphs(_translator_for(follow), node.settings.url, review)
        _mail_digest(node, follow, account.email, paragraphs)
    follows.mark_sent(node, follow, position, review.standing.as_data())


def _translator_for(follow: follows.Follow) -> Translator:
    return translators().get(follow.language, translators()[DEFAULT_LANGUAGE])


def _record_paragraphs(url: str, follow: follows.Follow, records: Sequence[Record]) -> list[str]:
    summary = _translator_for(follow).ngettext(
        "%(count)s record has changed.", "%(count)s records have changed.", len(records)
    )
    paragraphs = [summary.unescape()]
    for record in records[:MAX_LISTED_RECORDS]:
        paragraphs.append(f"{record.title}\n{url}/records/{record.id}/history")
    if len(records) > MAX_LISTED_RECORDS:
        paragraphs.append(f"…\n{url}/search?{follow.search}")
    return paragraphs


def _mail_digest(
    node: Node, follow: follows.Follow, recipient: str, paragraphs: Sequence[str]
) -> None:
    translator = _translator_for(follow)
    unsubscribe_url = f"{node.settings.url}/unsubscribe/{follow.id}"
    subject = translator.as_text(Message(N_("Changes to %(title)s"), {"title": follow.title}))
    how_to_stop = translator.translate(N_("To stop these messages, open this link:"))
    paragraphs = [*paragraphs, f"{how_to_stop}\n{unsubscribe_url}"]
    send_mail(node, recipient, subject, paragraphs, unsubscribe_url)
