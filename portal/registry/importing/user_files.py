"""Storing people's own files (spreadsheets, our exports, vetted packages) as their edits."""

import io

from portal.model import facts, reasons
from portal.model.diff import changed_fields
from portal.model.fields import Content, Kind
from portal.model.identifiers import is_record_id, parse_puid, pronom_id
from portal.model.messages import N_, Message
from portal.model.profiles import InvalidRecord, Profile, without_blanks
from portal.model.record_types.vetting import TRANSCRIPT
from portal.model.slices import PUIDS
from portal.model.versions import Record, sha256
from portal.registry.editing.changes import Change, keeping_puid, writes_for
from portal.registry.editing.edits import checked
from portal.registry.importing.directory import IDENTIFIER, TITLE, Directory, Linker
from portal.registry.importing.options import ImportOptions, ImportReport, RecordOutcome, tracked
from portal.registry.node import Node
from portal.registry.permissions import OPERATOR, Refused
from portal.registry.review import proposals
from portal.registry.review.reviewers import HELD, REFERRED, next_reviewer
from portal.sources.dispatch import ATTACHMENTS
from portal.sources.files import SourceError, in_field
from portal.sources.statements import ImportedEdit, ParsedBundle, Statement
from portal.store import files
from portal.store.writing import Transaction


class EditImport:
    def __init__(
        self,
        node: Node,
        transaction: Transaction,
        reading: ParsedBundle,
        options: ImportOptions,
        report: ImportReport,
    ) -> None:
        self._node, self._transaction, self._snapshot = node, transaction, transaction.snapshot
        self._reading, self._options, self._report = reading, options, report
        self._directory = Directory(self._snapshot)
        self._lines: dict[str, ImportedEdit] = {}

    def run(self) -> None:
        reading, options = self._reading, self._options
        # A transcript that was typed in also covers the formats of a PRONOM report.
        vetted = [ImportedEdit("formats", one.place, one.line, one.id) for one in reading.formats]
        entries = [*reading.entries, *(vetted if options.vetting else ())]
        wanted = [one for one in entries if options.collection in (None, one.collection)]
        for entry in tracked(wanted, f"Storing {reading.name}", options.progress):
            place = (entry.place, entry.line)
            try:
                self._store(entry)
            except InvalidRecord as invalid:
                for path, problem in invalid.problems.items():
                    heading = entry.headings.get(path.partition(".")[0], path)
                    self._report.problems.append(in_field(*place, heading, problem))
            except Refused as refused:
                heading = entry.headings.get(refused.field, refused.field or "id")
                self._report.problems.append(in_field(*place, heading, refused.message))
            except SourceError as error:
                self._report.problems.append(error)

    def _store(self, entry: ImportedEdit) -> None:
        profile = self._snapshot.profiles[entry.collection]
        self._options.actor.require_editing(entry.collection)
        given_id = self._given_id(entry)
        if (first := self._lines.setdefault(given_id, entry)) is not entry and given_id:
            text = N_("This record is also on line %(line)s.")
            raise Refused(text, "identifiers", line=str(first.line))
        head = self._snapshot.record(given_id)
        if head and head.collection != entry.collection:
            raise Refused(N_("That identifier belongs to a record of another collection."))
        companions: dict[tuple[str, str], str] = {}
        content = self._content(entry, profile, head, companions)
        namesakes = (
            [] if head else self._directory.having(entry.collection, TITLE, facts.title(content))
        )
        resembles = next(iter(namesakes), "")
        if not given_id:
            for other in self._snapshot.living(namesakes).values():
                if self._content(entry, profile, other, {}) == other.content:
                    head, content, resembles = other, other.content, ""
        record_id = head.id if head else given_id or self._node.new_id()
        if resembles and not given_id and not self._options.take_duplicates:
            skipped = RecordOutcome(
                "", entry.collection, facts.title(content), True, (), resembles, True
            )
            self._report.outcomes.append(skipped)
            return
        made = [(key, collection, name) for (collection, name), key in companions.items()]
        change = Change(
            record_id,
            entry.collection,
            content,
            head.key if head else "",
            reasons.IMPORTED % {"name": self._reading.name},
            companions=made,
            vetting=self._vetting(entry, record_id),
            is_import=True,
        )
        if not self._refer(entry, change, head):
            self._append(entry, change, head, resembles)

    def _refer(self, entry: ImportedEdit, change: Change, head: Record | None) -> bool:
        """Send the change to its expert, if it has one."""
        actor = self._options.actor
        if actor == OPERATOR or (head and head.content == change.content):
            return False
        stop = next_reviewer(self._snapshot, actor, change, after=HELD)
        if stop is None or stop.kind != REFERRED:
            return False
        proposals.add_change(self._snapshot.connection, stop, actor, change, head)
        title, said = facts.title(change.content or {}), Message(proposals.KINDS[REFERRED])
        self._report.warnings.append(in_field(entry.place, entry.line, title, said))
        return True

    def _append(
        self, entry: ImportedEdit, change: Change, head: Record | None, resembles: str
    ) -> None:
        writes = writes_for(self._node, self._snapshot, self._options.actor, change)
        appended = self._transaction.append(writes, change.reason)
        if not appended:
            self._report.unchanged[entry.collection] += 1
        for record in appended:
            is_main = record is appended[-1]
            state = (self._snapshot.record(change.record_id) if is_main else None) or record
            old = head.content if head and is_main else {}
            fields = changed_fields(old, state.content)
            like = resembles if is_main else ""
            self._report.outcomes.append(
                RecordOutcome(state.id, state.collection, state.title, not old, fields, like)
            )
            self._directory.add(state.collection, state.id, state.content)

    def _given_id(self, entry: ImportedEdit) -> str:
        if entry.id:
            if puid := parse_puid(entry.id):
                return pronom_id(puid)
            if not is_record_id(entry.id):
                raise Refused(
                    N_("An id has the form namespace:local. Leave it empty for a new record.")
                )
            return self._directory.own_id(entry.id)
        listed = entry.content.get("identifiers")
        items = [one for one in listed if isinstance(one, dict)] if isinstance(listed, list) else []
        for text in map(str, entry.slices.get(PUIDS) or PUIDS.values({"identifiers": items})):
            if puid := parse_puid(text):
                return pronom_id(puid)
            for found in self._directory.having(entry.collection, IDENTIFIER, text):
                return found
        return ""

    def _content(
        self,
        entry: ImportedEdit,
        profile: Profile,
        head: Record | None,
        companions: dict[tuple[str, str], str],
    ) -> Content:
        held = head.content if head else {}
        linker = Linker(
            self._node, self._directory, {target for _, target in profile.links(held)}, companions
        )
        said = linker.linked(profile.fields, without_blanks(entry.content))
        if not entry.slices and entry.speaks_for >= set(profile.by_name):
            return keeping_puid(head, checked(profile, said, held))
        # Only sound content can be laid over what is held.
        sound = profile.check(held | said)
        said = {name: sound[name] for name in said}
        content = Statement("", profile.name, said, entry.speaks_for, entry.place).applied_to(
            held, profile
        )
        # Sorted, so that the order of a table's columns makes no difference.
        for part, values in sorted(entry.slices.items(), reverse=True):
            child = next(
                one for one in profile.by_name[part.field].children if one.name == part.value
            )
            if child.kind is Kind.LINK:
                values = [linker.target(child, text, part.field) for text in values]
            if part is PUIDS:
                values = [parse_puid(text) or text for text in values] or part.values(held)
            content = part.replaced(content, values)
        return keeping_puid(head, checked(profile, content, held))

    def _vetting(self, entry: ImportedEdit, record_id: str) -> Content | None:
        transcript = entry.vetting or self._options.vetting
        if transcript is None:
            return None
        if entry.vetting:
            transcript = transcript | {"attachments": self._attachments(entry, transcript)}
        try:
            transcript = TRANSCRIPT.check(transcript)
        except InvalidRecord as invalid:
            raise InvalidRecord({f"vetting.{k}": v for k, v in invalid.problems.items()}) from None
        owner = self._options.actor.owner_key(self._node.name)
        for one in transcript.get("attachments", ()):
            files.note_deposit(
                self._snapshot.connection, record_id, one["sha256"], files.ATTACHMENT, owner
            )
        return transcript

    def _attachments(self, entry: ImportedEdit, transcript: Content) -> list[Content]:
        """Each is hashed from the package's own bytes: a hash alone must not unlock a file."""
        listed, found = transcript.get("attachments", []), []
        for item in listed if isinstance(listed, list) else [listed]:
            name = str(item.get("name") if isinstance(item, dict) else item)
            file = self._reading.files.get(f"{entry.place.rpartition('/')[0]}/{ATTACHMENTS}/{name}")
            if file is None:
                raise Refused(
                    N_("The package has no file %(name)s."), "vetting", name=f"{ATTACHMENTS}/{name}"
                )
            data = file.read()
            if not self._options.dry_run:
                self._node.files.add(io.BytesIO(data))
            found.append({"name": name, "sha256": sha256(data)})
        return found
