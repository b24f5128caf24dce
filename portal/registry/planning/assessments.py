"""An organisation's own assessment of a format, of which it has one."""

from portal.model import dates
from portal.model.fields import Content
from portal.model.messages import N_
from portal.model.profiles import without_blanks
from portal.model.record_types.assessments import risk_of
from portal.model.versions import Record
from portal.planning.risks import assessments_of
from portal.registry.editing.changes import Change, is_own
from portal.registry.node import Node
from portal.registry.permissions import Actor, Refused
from portal.store.snapshot import Snapshot


def own_assessment(snapshot: Snapshot, actor: Actor, subject: Record) -> Record | None:
    held = assessments_of(snapshot, [subject.id]).get(subject.id, ())
    alone = (one for one in held if one.content["subjects"] == [subject.id])
    return next((one for one in alone if is_own(snapshot, actor, one)), None)


def assessment(
    node: Node, actor: Actor, subject: Record, earlier: Record | None, said: Content, reason: str
) -> Change:
    factors = [one for one in map(without_blanks, said["factors"]) if len(one) > 1]
    about = {"name": subject.title, "subjects": [subject.id], "date": dates.today()}
    about["notation"] = actor.organisation or node.title
    kept = earlier.content | {"risk": None} if earlier else {}
    content = without_blanks(kept | about | said | {"factors": factors})
    if risk_of(content) is None:
        raise Refused(N_("Give a risk level, or rate at least one factor."), "level")
    key, base = (earlier.id, earlier.key) if earlier else (node.new_id(), "")
    return Change(key, "assessments", content, base, reason)
