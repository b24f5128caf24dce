"""Deciding an organisation's application to become a submitter."""

from dataclasses import replace

from portal.auth.accounts import find_accounts, public_name, store_account
from portal.model import reasons
from portal.model.messages import N_
from portal.registry.events import log_event
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, SUBMITTER, Actor, Refused
from portal.registry.submissions import submitters
from portal.registry.submissions.submitters import Application
from portal.store.writing import Transaction, Write


def decide(node: Node, actor: Actor, application: Application, *, approves: bool) -> None:
    """Approve or decline an application.

    Approval moves the applicant into the organisation, and gives the organisation a record.
    """
    actor.require(ADMINISTRATOR)
    node.check_writable()
    name = public_name(application.organisation["name"])
    status = submitters.APPROVED if approves else submitters.DECLINED

    with node.store.writing(actor.as_submitter(node.title)) as transaction:
        connection = transaction.connection
        submitters.close(connection, application, status)
        log_event(connection, "account", actor.name, f"{name}: {status} as a submitter")
        if not approves:
            return
        if name in ("", node.name):
            raise Refused(N_("An organisation cannot go by the name of this node."))

        for account in find_accounts(connection, id=application.account):
            roles = [*account.roles, SUBMITTER]
            store_account(connection, replace(account, organisation=name, roles=roles))
        _ensure_organisation_record(node, transaction, application, name)
    node.update_followers()


def _ensure_organisation_record(
    node: Node, transaction: Transaction, application: Application, name: str
) -> None:
    """Write an agent record for the organisation, unless it already has one as a submitter."""
    agents = transaction.snapshot.collection("agents", node.name)
    if any("submitter" in agent.content and agent.content["name"] == name for agent in agents):
        return

    # History is public and permanent, so the contacts' own addresses stay out of it.
    contacts = [
        {"name": public_name(contact["name"]) or name, "role": contact.get("role")}
        for contact in application.organisation["contacts"]
    ]
    content = application.organisation | {"name": name, "contacts": contacts}
    admin = {"owner": name, "request": application.id, "request_code": "regSO"}
    transaction.append([Write(node.new_id(), "agents", content, admin=admin)], reasons.APPROVED)
