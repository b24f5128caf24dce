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

WAITING, APPROVED, DECLINED = "waiting", "approved", "declined"
STATES = {WAITING: N_("Waiting"), APPROVED: N_("Approved"), DECLINED: N_("Declined")}
_APPLICATIONS = RateLimit("applications", attempts=10, minutes=60)


@dataclass(frozen=True)
class Application:
    """`organisation` is the content of the agent record that approval makes."""

    id: str
    account: str
    organisation: Content
    status: str
    time: str


@dataclass(frozen=True)
class Submission:
    """It stays on this node, since its contacts have e-mail addresses."""

    id: str
    account: str
    organisation: str
    contacts: list[Content]
    requests: list[Content]
    time: str


def apply(node: Node, actor: Actor, organisation: Content) -> Application:
    actor.require(USER)
    node.check_writable()
    content = dict(
        COLLECTIONS["agents"].check(organisation | {"type": "Organisation", "submitter": True})
    )
    if not any("email" in one for one in content.get("contacts", ())):
        raise Refused(N_("Give a contact with an e-mail address."), "email")
    _APPLICATIONS.spend(node, actor.id)
    application = Application(secrets.token_hex(8), actor.id, content, WAITING, dates.now())
    with node.store.local() as connection:
        connection.execute(insert(applications), asdict(application))
    return application


def find_applications(node: Node, **wanted: str) -> list[Application]:
    newest = (
        select(applications).filter_by(**wanted).order_by(applications.c.time.desc()).limit(200)
    )
    with node.store.local() as connection:
        return [Application(**row._mapping) for row in connection.execute(newest)]


def close(connection: Connection, application: Application, status: str) -> None:
    waiting = update(applications).filter_by(id=application.id, status=WAITING)
    if not connection.execute(waiting.values(status=status)).rowcount:
        raise Refused(N_("This has already been decided."))


def log_submission(node: Node, submission: Submission) -> None:
    """Called when it arrives, and again with its results."""
    row: dict[str, Any] = asdict(submission)
    with node.store.local() as connection:
        if not connection.execute(
            update(submissions).filter_by(id=submission.id).values(row)
        ).rowcount:
            connection.execute(insert(submissions), row)


def find_submissions(node: Node, actor: Actor, before: str = "~") -> list[Submission]:
    """The newest fifty: an administrator's of everyone, and anyone else's own."""
    whose = {} if ADMINISTRATOR in actor.roles else {"account": actor.id}
    newest = select(submissions).filter_by(**whose).where(submissions.c.id < before)
    with node.store.local() as connection:
        rows = connection.execute(newest.order_by(submissions.c.id.desc()).limit(50))
        return [Submission(**row._mapping) for row in rows]
