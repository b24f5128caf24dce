"""Storing people's own files (spreadsheets, our exports, vetted packages) as their edits."""

import io

from portal.model import facts, reasons
from portal.model.diff import changed_fields
from portal.model.fields import Content, Kind
from portal.model.identifiers import PUBLISHERS, is_record_id, namespace_of, parse_puid, pronom_id
from portal.model.messages import N_, Message
from portal.model.profiles import InvalidRecord, Profile, without_blanks
from portal.model.record_types.vetting import TRANSCRIPT
from portal.model.slices import PUIDS
from portal.model.versions import Record, sha256
from portal.registry.editing.changes import Change
from portal.registry.editing.edits import validate_content
from portal.registry.editing.puids import preserve_puid
from portal.registry.editing.writes import build_writes
from portal.registry.importing.directory import (
    IDENTIFIER,
    TITLE,
    Companions,
    LinkResolver,
    RecordDirectory,
    local_copy_id,
)
from portal.registry.importing.options import (
    ImportOptions,
    ImportReport,
    RecordOutcome,
    track_progress,
)
from portal.registry.node import Node
from portal.registry.permissions import OPERATOR, Refused
from portal.registry.review import decisions, proposals
from portal.registry.review.reviewers import HELD, REFERRED, next_reviewer
from portal.registry.signatures.effects import changes_identification
from portal.sources.bundles import ATTACHMENTS
from portal.sources.files import SourceError, field_error
from portal.sources.statements import ImportedEdit, ParsedBundle, Statement
from portal.store import files
from portal.store.writing import Transaction

_MADE_LOCAL = N_(
    "%(name)s is not held here, so it becomes a format of this node, with a PUID of ours"
)


class EditImporter:
    """Stores the edits in one bundle as the actor's changes, and fills in the report.

    An edit that has a problem is reported and left out. The others still go in.
    """

    def __init__(
        self,
        node: Node,
        transaction: Transaction,
        bundle: ParsedBundle,
        options: ImportOptions,
        report: ImportReport,
    ) -> None:
        self._node = node
        self._transaction = transaction
        self._snapshot = transaction.snapshot
        self._bundle = bundle
        self._options = options
        self._report = report
        self._directory = RecordDirectory(self._snapshot)
        self._changed_formats: dict[str, Content] = {}
        self._first_edit_by_id: dict[str, ImportedEdit] = {}

    def run(self) -> dict[str, Content]:
        """Return the new content of each format whose signatures or priorities have changed."""
        stage = f"Storing {self._bundle.name}"
        for edit in track_progress(self._list_edits(), stage, self._options.progress):
            try:
                self._store(edit)
            except InvalidRecord as error:
                for path, problem in error.problems.items():
                    heading = edit.headings.get(path.partition(".")[0], path)
                    self._report.problems.append(
                        field_error(edit.place, edit.line, heading, problem)
                    )
            except Refused as error:
                heading = edit.headings.get(error.field, error.field or "id")
                self._report.problems.append(
                    field_error(edit.place, edit.line, heading, error.message)
                )
            except SourceError as error:
                self._report.problems.append(error)
        return self._changed_formats

    def _list_edits(self) -> list[ImportedEdit]:
        edits = list(self._bundle.edits)
        if self._options.vetting and self._options.speaks_for_publisher:
            # A transcript that was typed in also covers the formats of a PRONOM report.
            for statement in self._bundle.formats:
                edits.append(ImportedEdit("formats", statement.place, statement.line, statement.id))
        return [edit for edit in edits if self._options.collection in (None, edit.collection)]

    def _store(self, edit: ImportedEdit) -> None:
        profile = self._snapshot.profiles[edit.collection]
        self._options.actor.require_editing(edit.collection)
        stated_id = self._writable_id(edit, self._stated_id(edit))
        self._check_not_repeated(edit, stated_id)
        head = self._snapshot.record(stated_id)
        if head and head.collection != edit.collection:
            raise Refused(N_("That identifier belongs to a record of another collection."))

        companions: Companions = {}
        content = self._new_content(edit, profile, head, companions)
        title = facts.title(content)
        same_title_ids = [] if head else self._directory.find(edit.collection, TITLE, title)
        similar_id = same_title_ids[0] if same_title_ids else ""

        # An edit without an id means a record of the same title if it changes nothing in it.
        if not stated_id:
            for candidate in self._snapshot.live_records(same_title_ids).values():
                if self._new_content(edit, profile, candidate, {}) == candidate.content:
                    head = candidate
                    content = candidate.content
                    similar_id = ""
        if similar_id and not stated_id and not self._options.take_duplicates:
            self._report.outcomes.append(
                RecordOutcome("", edit.collection, title, True, (), similar_id, is_skipped=True)
            )
            return

        change = self._build_change(edit, stated_id, head, content, companions)
        if not self._refer_to_expert(edit, change, head):
            self._append(change, head, similar_id)

    def _writable_id(self, edit: ImportedEdit, record_id: str) -> str:
        """Give a local id to a new record in a publisher's namespace, but for the operator."""
        if namespace_of(record_id) not in PUBLISHERS or self._snapshot.record(record_id):
            return record_id
        copy_id = local_copy_id(self._snapshot.node, record_id)
        if self._snapshot.record(copy_id):
            return copy_id
        if self._options.actor == OPERATOR:
            return record_id
        if edit.collection == "formats":
            self._report.warnings.append(
                SourceError(edit.place, _MADE_LOCAL, edit.line, name=record_id)
            )
        return copy_id

    def _check_not_repeated(self, edit: ImportedEdit, record_id: str) -> None:
        if not record_id:
            return
        first_edit = self._first_edit_by_id.setdefault(record_id, edit)
        if first_edit is not edit:
            text = N_("This record is also on line %(line)s.")
            raise Refused(text, "identifiers", line=str(first_edit.line))

    def _build_change(
        self,
        edit: ImportedEdit,
        stated_id: str,
        head: Record | None,
        content: Content,
        companions: Companions,
    ) -> Change:
        if head:
            record_id = head.id
            base = head.key
        else:
            record_id = stated_id or self._node.new_id()
            base = ""
        confirmed_by = self._options.confirmed_by.name if self._options.confirmed_by else ""
        vetting = self._prepare_transcript(edit, record_id)
        if confirmed_by and not vetting and not (head and head.content == content):
            vetting = decisions.transcript(self._node.title, confirmed_by, "")
        return Change(
            record_id,
            edit.collection,
            content,
            base,
            reasons.IMPORTED % {"name": self._bundle.name},
            companions=[
                (companion_id, collection, name)
                for (collection, name), companion_id in companions.items()
            ],
            vetting=vetting,
            is_import=True,
            request={"confirmed_by": confirmed_by} if confirmed_by else {},
        )

    def _refer_to_expert(self, edit: ImportedEdit, change: Change, head: Record | None) -> bool:
        """Send the change to its expert, if it has one, and return whether it was sent."""
        actor = self._options.actor
        if actor == OPERATOR or (head and head.content == change.content):
            return False
        reviewer = next_reviewer(self._snapshot, actor, change, after=HELD)
        if reviewer is None or reviewer.kind != REFERRED:
            return False

        proposals.add_change(self._snapshot.connection, reviewer, actor, change, head)
        title = facts.title(change.content or {})
        message = Message(proposals.KINDS[REFERRED])
        self._report.warnings.append(field_error(edit.place, edit.line, title, message))
        return True

    def _append(self, change: Change, head: Record | None, similar_id: str) -> None:
        writes = build_writes(self._node, self._snapshot, self._options.actor, change)
        appended = self._transaction.append(writes, change.reason)
        if not appended:
            self._report.unchanged[change.collection] += 1
            return

        *companions, last_record = appended
        for companion in companions:
            self._add_outcome(companion, {}, "")
        # The last write may be an amendment, but the report is about the record that it amends.
        record = self._snapshot.record(change.record_id) or last_record
        self._add_outcome(record, head.content if head else {}, similar_id)

    def _add_outcome(self, record: Record, old: Content, similar_id: str) -> None:
        """Report a stored record, and let later edits find it by name."""
        fields = changed_fields(old, record.content)
        outcome = RecordOutcome(
            record.id, record.collection, record.title, not old, fields, similar_id
        )
        is_preview = self._options.dry_run
        self._report.outcomes.append(
            outcome.with_values(old, record.content) if is_preview else outcome
        )
        self._directory.add(record.collection, record.id, record.content)
        if record.collection == "formats" and changes_identification(old, record.content):
            self._changed_formats[record.id] = record.content

    def _stated_id(self, edit: ImportedEdit) -> str:
        """Return the id that an edit gives, directly or by a PUID. It is empty if it gives none."""
        if edit.id:
            if puid := parse_puid(edit.id):
                return pronom_id(puid)
            if not is_record_id(edit.id):
                raise Refused(
                    N_("An id has the form namespace:local. Leave it empty for a new record.")
                )
            return self._directory.local_id(edit.id)

        for text in _stated_puids(edit):
            if puid := parse_puid(text):
                return pronom_id(puid)
            if record_ids := self._directory.find(edit.collection, IDENTIFIER, text):
                return record_ids[0]
        return ""

    def _new_content(
        self, edit: ImportedEdit, profile: Profile, head: Record | None, companions: Companions
    ) -> Content:
        """Return a record's content after an edit. Links to unknown names add to `companions`."""
        old = head.content if head else {}
        linked_ids = {target for _, target in profile.links(old)}
        resolver = LinkResolver(self._node, self._directory, linked_ids, companions)
        content = resolver.resolve_all(profile.fields, without_blanks(edit.content))

        replaces_everything = not edit.slices and edit.covered_fields >= set(profile.by_name)
        if not replaces_everything:
            content = _apply_fields(edit, profile, old, content)
            content = _apply_slices(edit, profile, old, content, resolver)
        return preserve_puid(head, validate_content(profile, content, old))

    def _prepare_transcript(self, edit: ImportedEdit, record_id: str) -> Content | None:
        """Validate the transcript that covers an edit, if any, and deposit its attachments."""
        transcript = edit.vetting or self._options.vetting
        if transcript is None:
            return None
        if edit.vetting:
            transcript = transcript | {"attachments": self._store_attachments(edit, transcript)}
        try:
            transcript = TRANSCRIPT.check(transcript)
        except InvalidRecord as error:
            problems = {f"vetting.{path}": problem for path, problem in error.problems.items()}
            raise InvalidRecord(problems) from None

        owner = self._options.actor.owner_key(self._node.name)
        for attachment in transcript.get("attachments", ()):
            files.record_deposit(
                self._snapshot.connection, record_id, attachment["sha256"], files.ATTACHMENT, owner
            )
        return transcript

    def _store_attachments(self, edit: ImportedEdit, transcript: Content) -> list[Content]:
        """Store the package's files that a transcript names, and return their names and hashes.

        Each is hashed from the package's own bytes: a hash alone must not unlock a file.
        """
        items = transcript.get("attachments", [])
        if not isinstance(items, list):
            items = [items]
        folder = edit.place.rpartition("/")[0]

        attachments = []
        for item in items:
            name = str(item.get("name") if isinstance(item, dict) else item)
            path = f"{ATTACHMENTS}/{name}"
            file = self._bundle.files.get(f"{folder}/{path}")
            if file is None:
                raise Refused(N_("The upload has no file %(name)s."), "vetting", name=path)
            data = file.read()
            if not self._options.dry_run:
                self._node.files.add(io.BytesIO(data))
            attachments.append({"name": name, "sha256": sha256(data)})
        return attachments


def _stated_puids(edit: ImportedEdit) -> list[str]:
    """Return the PUIDs in an edit. Its content has not been validated, so it may have any shape."""
    puids = edit.slices.get(PUIDS)
    identifiers = edit.content.get("identifiers")
    if not puids and isinstance(identifiers, list):
        identifiers = [identifier for identifier in identifiers if isinstance(identifier, dict)]
        puids = PUIDS.values({"identifiers": identifiers})
    return [str(puid) for puid in puids or ()]


def _apply_fields(edit: ImportedEdit, profile: Profile, old: Content, fields: Content) -> Content:
    """Lay an edit's fields over the old content. That only works on valid values."""
    valid_content = profile.check(old | fields)
    valid_fields = {name: valid_content[name] for name in fields}
    statement = Statement(
        "", profile.name, valid_fields, edit.covered_fields, edit.place, is_publishers=False
    )
    return statement.applied_to(old, profile)


def _apply_slices(
    edit: ImportedEdit, profile: Profile, old: Content, content: Content, resolver: LinkResolver
) -> Content:
    """Replace the parts of the content's lists that an edit gives, such as the extensions."""
    # Sorted, so that the order of a table's columns makes no difference.
    for list_slice, values in sorted(edit.slices.items(), reverse=True):
        children = profile.by_name[list_slice.field].children
        value_field = next(child for child in children if child.name == list_slice.value)
        if value_field.kind is Kind.LINK:
            values = [resolver.resolve(value_field, text, list_slice.field) for text in values]
        if list_slice is PUIDS:
            values = [parse_puid(text) or text for text in values] or PUIDS.values(old)
        content = list_slice.replaced(content, values)
    return content
