"""An organisation's own assessment of a format. It has at most one for each format."""

from portal.model import dates
from portal.model.fields import Content
from portal.model.messages import N_
from portal.model.profiles import without_blanks
from portal.model.record_types.assessments import risk_of
from portal.model.versions import Record
from portal.registry.editing.changes import Change, is_own
from portal.registry.node import Node
from portal.registry.permissions import Actor, Refused
from portal.store.ratings import assessments_of
from portal.store.snapshot import Snapshot


def own_assessment(snapshot: Snapshot, actor: Actor, subject: Record) -> Record | None:
    """Return the actor's organisation's assessment of this format alone, if there is one."""
    for record in assessments_of(snapshot, [subject.id]).get(subject.id, ()):
        if record.content["subjects"] == [subject.id] and is_own(snapshot, actor, record):
            return record
    return None


def check_has_risk(content: Content) -> None:
    """Refuse an assessment from which no risk level follows."""
    if risk_of(content) is None:
        raise Refused(N_("Give a risk level, or rate at least one factor."), "level")


def assessment_change(
    node: Node,
    actor: Actor,
    subject: Record,
    earlier: Record | None,
    form_data: Content,
    reason: str,
) -> Change:
    """Return the change that creates an assessment of a format, or updates the `earlier` one."""
    all_factors = map(without_blanks, form_data["factors"])
    rated_factors = [factor for factor in all_factors if len(factor) > 1]  # more than its name
    defaults = {
        "name": subject.title,
        "subjects": [subject.id],
        "date": dates.today(),
        "notation": actor.organisation or node.title,
    }
    earlier_content = earlier.content | {"risk": None} if earlier else {}
    content = without_blanks(earlier_content | defaults | form_data | {"factors": rated_factors})
    check_has_risk(content)

    if earlier:
        return Change(earlier.id, "assessments", content, earlier.key, reason)
    return Change(node.new_id(), "assessments", content, reason=reason)
