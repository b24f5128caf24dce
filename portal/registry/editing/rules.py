"""The rules of a change that reach beyond the record itself."""

from portal.model import vocabularies as terms
from portal.model.definitions import DEFINITIONS, collection_of, field_name
from portal.model.fields import Content
from portal.model.messages import N_, Message
from portal.model.profiles import InvalidRecord
from portal.model.registration import associated
from portal.model.versions import Record
from portal.registry.permissions import Forbidden, Refused
from portal.registry.submissions import classifications
from portal.registry.submissions.registration import replacements
from portal.store.record_lists import Scope, count
from portal.store.snapshot import Snapshot


def check_rules(
    snapshot: Snapshot, record_id: str, collection: str, old: Content, new: Content
) -> None:
    """`new` is empty for a withdrawal."""
    if missing := [one for one in snapshot.profiles[collection].demanded if new and one not in new]:
        raise InvalidRecord(dict.fromkeys(missing, Message(N_("This must be filled in."))))
    classifications.check_classifications(snapshot, old, new)
    if collection == "schemes":
        classifications.check_nothing_orphaned(snapshot, record_id, old, new)
    if collection == DEFINITIONS:
        _check_definition(snapshot, record_id, old, new)
    for target in set(associated(new, terms.REPLACED_BY)) - set(associated(old, terms.REPLACED_BY)):
        if record_id in (target, *(one.id for one in replacements(snapshot, target))):
            raise Refused(N_("An entry cannot be replaced by itself."), "associations")


def check_amendment(head: Record, wanted: Content) -> None:
    if head.collection == DEFINITIONS or wanted.get("associations") != head.content.get(
        "associations"
    ):
        raise Forbidden(N_("Only the organisation that made this record can change that."))


def _check_definition(snapshot: Snapshot, record_id: str, old: Content, new: Content) -> None:
    if old:
        _check_nothing_lost(snapshot, record_id, old, new)
    if not new:
        return
    name, profiles = collection_of(record_id, new), snapshot.profiles
    is_same = bool(old) and collection_of(record_id, old) == name
    if "extends" in new and (name not in profiles or name == DEFINITIONS):
        raise Refused(N_("There is no collection “%(name)s”."), "extends", name=name)
    if "code" in new and name in profiles and not is_same:
        raise Refused(N_("The code “%(code)s” is used twice."), "code", code=new["code"])
    ours = {one["name"] for one in old.get("fields", ())} if is_same else set()
    for index, field in enumerate(new.get("fields", ())):
        is_taken = name in profiles and field_name(record_id, field) in profiles[name].by_name
        if is_taken and field["name"] not in ours:
            raise Refused(
                N_("The code “%(code)s” is used twice."), f"fields.{index}.name", code=field["name"]
            )
        if field.get("target", name) not in (name, *profiles):
            raise Refused(
                N_("There is no collection “%(name)s”."),
                f"fields.{index}.target",
                name=field["target"],
            )
        if field["kind"] == "term" and "terms" not in field:
            raise Refused(N_("This must be filled in."), f"fields.{index}.terms")
        if "demanded" in field and "extends" in new:
            raise Refused(
                N_("A field that is added to a collection must be optional."), f"fields.{index}"
            )


def _check_nothing_lost(snapshot: Snapshot, record_id: str, old: Content, new: Content) -> None:
    """What any version of any record holds must stay readable."""
    name = collection_of(record_id, old)
    is_same = bool(new) and collection_of(record_id, new) == name
    if "code" in old and not is_same and count(snapshot, Scope(collection=name)):
        raise Refused(N_("The collection has records, so it must keep its definition."), "code")
    kept = [_shape(one) for one in new.get("fields", ())] if is_same else []
    gone = [one for one in old.get("fields", ()) if _shape(one) not in kept]
    if gone:
        ids = [one.id for one in snapshot.collection(name)]
        states = (moment.state for chain in snapshot.timelines(ids).values() for moment in chain)
        used = {key for state in states for key in state.content}
        for field in (one for one in gone if field_name(record_id, one) in used):
            text = N_("Records use “%(name)s”, so it must keep its short name and its type.")
            raise Refused(text, "fields", name=field["label"])


def _shape(field: Content) -> tuple[object, ...]:
    return field["name"], field["kind"], field.get("repeats")
