"""The rules for a change that depend on other records, so that a profile cannot check them."""

from portal.model import dates
from portal.model import vocabularies as terms
from portal.model.definitions import DEFINITIONS, collection_of, field_name
from portal.model.fields import Content
from portal.model.messages import N_, Message
from portal.model.names import is_visible
from portal.model.profiles import InvalidRecord
from portal.model.registration import associated_ids
from portal.model.versions import Record
from portal.registry.permissions import Forbidden, Refused
from portal.registry.submissions import classifications
from portal.registry.submissions.registration import replacements
from portal.store.record_lists import Scope, count_records
from portal.store.snapshot import Snapshot


def check_rules(
    snapshot: Snapshot, record_id: str, collection: str, old: Content, new: Content
) -> None:
    """Refuse a change from `old` to `new` that breaks a rule. `new` is empty for a withdrawal."""
    missing_fields = [
        name for name in snapshot.profiles[collection].required_fields if name not in new
    ]
    if new and missing_fields:
        raise InvalidRecord(dict.fromkeys(missing_fields, Message(N_("This must be filled in."))))

    if new and new["name"] != old.get("name"):
        check_name(new["name"])
    if new.get("last_updated") != old.get("last_updated") and dates.is_future(
        new.get("last_updated", "")
    ):
        raise InvalidRecord({"last_updated": Message(N_("This date is in the future."))})

    classifications.check_classifications(snapshot, old, new)
    if collection == "schemes":
        classifications.check_nothing_orphaned(snapshot, record_id, old, new)
    if collection == DEFINITIONS:
        _check_definition(snapshot, record_id, old, new)
    _check_no_replacement_loop(snapshot, record_id, old, new)


def check_name(name: str) -> None:
    if not is_visible(name):
        raise InvalidRecord({"name": Message(N_("A name must have a character that can be seen."))})


def check_amendment(head: Record, content: Content) -> None:
    """Refuse an amendment to what only the owner may change: a definition, or associations."""
    changes_associations = content.get("associations") != head.content.get("associations")
    if head.collection == DEFINITIONS or changes_associations:
        raise Forbidden(N_("Only the organisation that made this record can change that."))


def _check_no_replacement_loop(
    snapshot: Snapshot, record_id: str, old: Content, new: Content
) -> None:
    added_ids = set(associated_ids(new, terms.REPLACED_BY)) - set(
        associated_ids(old, terms.REPLACED_BY)
    )
    for target_id in added_ids:
        successor_ids = [successor.id for successor in replacements(snapshot, target_id)]
        if record_id == target_id or record_id in successor_ids:
            raise Refused(N_("An entry cannot be replaced by itself."), "associations")


def _check_definition(snapshot: Snapshot, record_id: str, old: Content, new: Content) -> None:
    """Check a record that defines a new collection (`code`) or adds fields to one (`extends`)."""
    if old:
        _check_nothing_lost(snapshot, record_id, old, new)
    if not new:
        return

    profiles = snapshot.profiles
    collection = collection_of(record_id, new)
    is_same_collection = bool(old) and collection_of(record_id, old) == collection
    if "extends" in new and (collection not in profiles or collection == DEFINITIONS):
        raise Refused(N_("There is no collection “%(name)s”."), "extends", name=collection)
    if "code" in new and collection in profiles and not is_same_collection:
        raise Refused(N_("The code “%(code)s” is used twice."), "code", code=new["code"])

    old_fields = old.get("fields", ()) if is_same_collection else ()
    _check_defined_fields(snapshot, record_id, new, {field["name"] for field in old_fields})


def _check_defined_fields(
    snapshot: Snapshot, record_id: str, definition: Content, own_names: set[str]
) -> None:
    """Check each field of a definition. `own_names` are the fields that it had already."""
    profiles = snapshot.profiles
    collection = collection_of(record_id, definition)
    existing_fields = profiles[collection].by_name if collection in profiles else {}

    for index, field in enumerate(definition.get("fields", ())):
        path = f"fields.{index}"
        if field_name(record_id, field) in existing_fields and field["name"] not in own_names:
            text = N_("The code “%(code)s” is used twice.")
            raise Refused(text, f"{path}.name", code=field["name"])
        if field.get("target", collection) not in (collection, *profiles):
            text = N_("There is no collection “%(name)s”.")
            raise Refused(text, f"{path}.target", name=field["target"])
        if field["kind"] == "term" and "terms" not in field:
            raise Refused(N_("This must be filled in."), f"{path}.terms")
        if "demanded" in field and "extends" in definition:
            raise Refused(N_("A field that is added to a collection must be optional."), path)


def _check_nothing_lost(snapshot: Snapshot, record_id: str, old: Content, new: Content) -> None:
    """Refuse a change to a definition that would make any version of any record unreadable."""
    collection = collection_of(record_id, old)
    is_same_collection = bool(new) and collection_of(record_id, new) == collection
    if (
        "code" in old
        and not is_same_collection
        and count_records(snapshot, Scope(collection=collection))
    ):
        raise Refused(N_("The collection has records, so it must keep its definition."), "code")

    new_fields = new.get("fields", ()) if is_same_collection else ()
    new_shapes = [_shape(field) for field in new_fields]
    lost_fields = [field for field in old.get("fields", ()) if _shape(field) not in new_shapes]
    if not lost_fields:
        return

    used_names = _field_names_ever_used(snapshot, collection)
    for field in lost_fields:
        if field_name(record_id, field) in used_names:
            text = N_("Records use “%(name)s”, so it must keep its short name and its type.")
            raise Refused(text, "fields", name=field["label"])


def _field_names_ever_used(snapshot: Snapshot, collection: str) -> set[str]:
    record_ids = [record.id for record in snapshot.collection(collection)]
    names: set[str] = set()
    for timeline in snapshot.timelines(record_ids).values():
        for point in timeline:
            names.update(point.state.content)
    return names


def _shape(field: Content) -> tuple[object, ...]:
    """Return the parts of a field's definition that stored values depend on."""
    return field["name"], field["kind"], field.get("repeats")
