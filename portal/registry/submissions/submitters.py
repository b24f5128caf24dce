"""Organisations that apply to submit, and the log of what they have submitted."""

import secrets
from dataclasses import asdict, dataclass
from typing import Any

from sqlalchemy import Connection, insert, select, update

from portal.model import dates
from portal.model.collections import COLLECTIONS
from portal.model.fields import Content
from portal.model.messages import N_
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, USER, Actor, Refused
from portal.registry.rate_limits import RateLimit
from portal.store.local_tables import applications, submissions

WAITING = "waiting"
APPROVED = "approved"
DECLINED = "declined"
STATES = {WAITING: N_("Waiting"), APPROVED: N_("Approved"), DECLINED: N_("Declined")}
_APPLICATIONS = RateLimit("applications", attempts=10, minutes=60)


@dataclass(frozen=True)
class Application:
    """An organisation's request to become a submitter.

    `organisation` is the content of the agent record that is created if it is approved.
    """

    id: str
    account: str
    organisation: Content
    status: str
    time: str


@dataclass(frozen=True)
class Submission:
    """The requests that an organisation sent together.

    It stays on this node, since its contacts have e-mail addresses.
    """

    id: str
    account: str
    organisation: str
    contacts: list[Content]
    requests: list[Content]
    time: str


def apply(node: Node, actor: Actor, organisation: Content) -> Application:
    """Store an organisation's application to become a submitter."""
    actor.require(USER)
    node.check_writable()
    agent = organisation | {"type": "Organisation", "submitter": True}
    content = dict(COLLECTIONS["agents"].check(agent))
    if not any("email" in contact for contact in content.get("contacts", ())):
        raise Refused(N_("Give a contact with an e-mail address."), "email")
    _APPLICATIONS.spend(node, actor.id)

    application = Application(secrets.token_hex(8), actor.id, content, WAITING, dates.now())
    with node.store.local() as connection:
        connection.execute(insert(applications), asdict(application))
    return application


def find_applications(node: Node, **filters: str) -> list[Application]:
    """Return the newest 200 applications whose columns have these values."""
    query = select(applications).filter_by(**filters).order_by(applications.c.time.desc())
    with node.store.local() as connection:
        return [Application(**row._mapping) for row in connection.execute(query.limit(200))]


def close(connection: Connection, application: Application, status: str) -> None:
    """Store the decision on an application. A second decision is refused."""
    statement = update(applications).filter_by(id=application.id, status=WAITING)
    result = connection.execute(statement.values(status=status))
    if not result.rowcount:
        raise Refused(N_("This has already been decided."))


def log_submission(node: Node, submission: Submission) -> None:
    """Store or update a submission. Call this when it arrives, and again with its results."""
    row: dict[str, Any] = asdict(submission)
    with node.store.local() as connection:
        result = connection.execute(update(submissions).filter_by(id=submission.id).values(row))
        if not result.rowcount:
            connection.execute(insert(submissions), row)


def find_submissions(node: Node, actor: Actor, before: str = "~") -> list[Submission]:
    """Return the newest fifty submissions whose ids sort before `before`.

    An administrator gets everyone's submissions, and anyone else only their own.
    """
    filters = {} if ADMINISTRATOR in actor.roles else {"account": actor.id}
    query = select(submissions).filter_by(**filters).where(submissions.c.id < before)
    with node.store.local() as connection:
        rows = connection.execute(query.order_by(submissions.c.id.desc()).limit(50))
        return [Submission(**row._mapping) for row in rows]
