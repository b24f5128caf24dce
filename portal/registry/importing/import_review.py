"""Who may see, confirm or decline an upload that has been checked."""

from portal.model.messages import N_
from portal.registry.importing import import_jobs
from portal.registry.importing.import_jobs import CHECK, DECLINED, IMPORT, ImportJob
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, EDITOR, Actor, Forbidden, Refused
from portal.registry.signatures.captures import UNCONFIRMED


def may_see(node: Node, job: ImportJob, actor: Actor) -> bool:
    """Tell whether the actor started a job, or could be the one whom it waits for."""
    if job.account == actor.id or (job.is_for_publisher and ADMINISTRATOR in actor.roles):
        return True
    return EDITOR in actor.roles and import_jobs.is_held(node)


def obstacle_to_confirming(node: Node, job: ImportJob, actor: Actor) -> str:
    """Return the text that says whom a job waits for, or "" if the actor can go on with it."""
    if job.awaits_administrator:
        is_administrator = ADMINISTRATOR in actor.roles
        return (
            ""
            if is_administrator
            else N_("An administrator must confirm that this is the publisher’s release.")
        )
    if _needs_second_editor(node, job, actor):
        return N_("A second editor must confirm this import.")
    return ""


def _needs_second_editor(node: Node, job: ImportJob, actor: Actor) -> bool:
    is_own_upload = job.account == actor.id and "publisher" not in job.data
    return is_own_upload and import_jobs.is_held(node)


def confirm(
    node: Node,
    job: ImportJob,
    actor: Actor,
    *,
    take_duplicates: bool,
    confirms_captures: bool = False,
) -> None:
    """Queue a finished check again, this time as an import.

    If it waits for an administrator, confirming says that it is the publisher's release.
    """
    if obstacle := obstacle_to_confirming(node, job, actor):
        raise Forbidden(obstacle)
    options = {"take_duplicates": take_duplicates, "confirms_captures": confirms_captures}
    if job.awaits_administrator:
        options |= {"as_publisher": True, "awaits_administrator": False}
    if _needs_second_editor(node, job, actor):
        import_jobs.move_on(node, job, CHECK, options)
        return

    reports = import_jobs.job_result(node, job).get("reports", ())
    if any(report.get("has_captures") for report in reports) and not confirms_captures:
        raise Refused(UNCONFIRMED, "confirm_captures")
    confirmer = {"confirmed_by": actor.as_data()} if actor.id != job.account else {}
    import_jobs.move_on(node, job, IMPORT, options | confirmer)


def decline(node: Node, job: ImportJob, actor: Actor, answer: str) -> None:
    """End a checked upload without importing it. Anyone but its uploader must say why."""
    if not may_see(node, job, actor):
        raise Forbidden
    if job.account != actor.id and not answer.strip():
        raise Refused(N_("Tell the author why."), "answer")
    import_jobs.move_on(node, job, CHECK, {"declined_by": actor.name, "answer": answer}, DECLINED)
