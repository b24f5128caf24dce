"""Work that waits or has been decided: proposals, uploads, submissions and samples."""

import io

from portal.registry.editing import edits
from portal.registry.editing.changes import Change
from portal.registry.importing import import_jobs, import_review
from portal.registry.permissions import OPERATOR, VISITOR
from portal.registry.policy import LocalPolicy, set_policy
from portal.registry.review import decisions, proposals
from portal.registry.signatures.samples import SampleFolder
from portal.sync.holding_pen import deliver_due
from tests.support.nodes import head, put
from tests.support.planning import nara_plan
from tests.support.submitting import Program, register_request


def _change(node, record_id, note):
    record = head(node, record_id)
    content = record.content | {"note": note}
    return Change(record_id, record.collection, content, record.key, "A reason")


def _propose(node, actor, record_id, note):
    proposal_id = edits.publish(node, actor, _change(node, record_id, note))
    (proposal,) = proposals.find_proposals(node, id=proposal_id)
    return proposal


def _suggest(node, note):
    proposal_id = proposals.suggest(node, VISITOR, _change(node, "local:ledger", note), "192.0.2.1")
    (proposal,) = proposals.find_proposals(node, id=proposal_id)
    return proposal


def add_proposals(node, keeper, editor, outsider):
    """Leave a proposal of each kind that stays on a node, and one of each fate."""
    decisions.accept(node, keeper.actor, _suggest(node, "Accepted"), "Thank you", {})
    decisions.withdraw(node, VISITOR, _suggest(node, "Withdrawn"), is_visitors_own=True)
    _suggest(node, "Suggested")
    _propose(node, outsider.account.actor, "local:tape", "Referred")
    editor.go("/records/local:late/edit").press("Save as a draft", values={"f.note": "Unfinished"})

    set_policy(node, OPERATOR, LocalPolicy(holds_changes=True))
    _propose(node, editor.account.actor, "local:old", "Held")
    declined = _propose(node, keeper.actor, "local:odd", "Declined")
    decisions.decline(node, editor.account.actor, declined, "Give a source")
    set_policy(node, OPERATOR, LocalPolicy(closed=frozenset({"hardware"})))


def exchange_proposals(local, peer, keeper):
    """Leave changes that are on their way between nodes. The peer refuses those of ours."""
    put(peer.node, "peer:disc", {"name": "Disc"}, "media")
    put(peer.node, "peer:reel", {"name": "Reel Format"})
    local.sync()
    peer.sync()
    _propose(peer.node, OPERATOR, "local:pixel2", "From a peer")
    _propose(peer.node, OPERATOR, "peer:disc", "For our experts")
    deliver_due(peer.node)
    _propose(local.node, keeper.actor, "peer:reel", "Returned")
    deliver_due(local.node)
    _propose(local.node, keeper.actor, "peer:reel", "Forwarded")


def _upload(node, actor, name, text, **options):
    job = import_jobs.upload(node, actor, [(name, io.BytesIO(text.encode()))], options)
    import_jobs.run_queued(node)
    (job,) = import_jobs.find_jobs(node, id=job.id)
    return job


def add_uploads(node, keeper, administrator):
    """Leave a job at each step that lasts."""
    plan = nara_plan(("NF90003", "fmt/9003", "Moderate", "Retain"))
    vouched = _upload(node, keeper.actor, "vouched_20220101.csv", plan)
    import_review.confirm(node, vouched, administrator.actor, take_duplicates=False)
    declined = _upload(
        node, keeper.actor, "declined_20220101.csv", plan.replace("NF90003", "NF90004")
    )
    import_review.decline(node, declined, administrator.actor, "Not the publisher's")
    _upload(node, keeper.actor, "waiting_20220101.csv", plan.replace("NF90003", "NF90005"))
    _upload(node, keeper.actor, "failed.csv", "Name\nNowhere", collection="nowhere")

    files = [("queued.csv", io.BytesIO(b"Name\nQueued Format"))]
    import_jobs.upload(node, keeper.actor, files, {"collection": "formats"})
    import_jobs.queue_download(node, administrator.actor, "nara")


def add_submissions(submitter, outsider):
    Program(submitter).do(register_request("Rules", "<!ELEMENT a EMPTY>", "text/xml/dtd"))
    outsider.go("/registry/apply").press("Apply", email="outsider@example.org")


def add_sample(node):
    """Leave a sample on the workbench, and return the token of its folder."""
    folder = SampleFolder(node, "")
    folder.add([("first.nov", io.BytesIO(b"NOVA"))])
    return folder.token
