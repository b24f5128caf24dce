"""One organisation's policy, and the answers that follow from it and the shared facts."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from portal.model.fields import MAX_NUMBER, Content
from portal.model.identifiers import namespace_of
from portal.model.record_types.policies import is_within
from portal.model.versions import Record
from portal.search.tokens import exact
from portal.store.snapshot import Snapshot

UNRANKED = MAX_NUMBER
EXACTLY = "0"


class Comparison(NamedTuple):
    """A value that was not measured is None, and is not within any tolerance."""

    property: str
    before: str | None
    after: str | None
    tolerance: str
    within: bool


class OrganisationPolicy:
    """`organisation` is its name, its record's id or a policy's id. Empty is the node's own."""

    def __init__(self, snapshot: Snapshot, organisation: str = "") -> None:
        self._snapshot = snapshot
        wanted = exact(organisation or snapshot.node)
        held = (one for one in snapshot.collection("policies") if one.content)
        self.policies = [one for one in held if wanted in map(exact, holders(snapshot, one))]

    def _all(self, name: str) -> list[Content]:
        return [item for one in self.policies for item in one.content.get(name, ())]

    def priority(self, tool: str, role: str, format_id: str) -> int:
        """The entry that names the most decides."""
        fitting = (
            (-len(one), one["priority"])
            for one in self._all("tool_priorities")
            if (one["tool"], one.get("role", role), one.get("format", format_id))
            == (tool, role, format_id)
        )
        return int(min(fitting, default=(0, UNRANKED))[1])

    def tools(self, format_id: str, role: str) -> list[tuple[Record, int]]:
        """The tools that serve this purpose, best first, with their priorities."""
        ids = self._snapshot.sources_of_links([format_id], "purposes.format").get(format_id, ())
        purpose = {"role": role, "format": format_id}
        able = (t for t in self._snapshot.living(ids).values() if purpose in t.content["purposes"])
        ranked = ((one, self.priority(one.id, role, format_id)) for one in able)
        return sorted(ranked, key=lambda pair: (pair[1], pair[0].title))

    def roles(self, pathway: str) -> list[str]:
        return [one["role"] for one in self._all("pathway_roles") if one["pathway"] == pathway]

    def tolerance(self, property_id: str, pathway: str) -> str:
        """Where the policy is silent, the value must not change."""
        said = {(t["property"], t.get("pathway")): t["tolerance"] for t in self._all("tolerances")}
        return str(said.get((property_id, pathway)) or said.get((property_id, None), EXACTLY))

    def compare(
        self, pathway: Record | None, before: Mapping[str, str], after: Mapping[str, str]
    ) -> list[Comparison]:
        """The pathway's validations, and any other property that was measured before."""
        listed = pathway.content.get("validations", ()) if pathway else ()
        pairs = [(one["source_property"], one["target_property"]) for one in listed]
        pairs += [(one, one) for one in before if one not in dict(pairs)]
        found = []
        for source, target in pairs:
            old, new = before.get(source), after.get(target)
            allowed = self.tolerance(source, pathway.id if pathway else "")
            is_kept = old is not None and new is not None and is_within(allowed, old, new)
            found.append(Comparison(source, old, new, allowed, is_kept))
        return found


def holders(snapshot: Snapshot, policy: Record) -> Iterator[str]:
    """The names that a policy goes by, the plainest last. A peer's goes by its id alone."""
    yield policy.id
    if not snapshot.is_source_node_of(namespace_of(policy.id)):
        return
    if agent := policy.content.get("organisation"):
        yield agent
        yield from (one.title for one in snapshot.living([agent]).values())
    else:
        version = snapshot.version(policy.id, policy.hash)
        yield version.admin.get("owner", snapshot.node) if version else snapshot.node
