"""Applies one organisation's policy to the shared facts about tools and pathways."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from portal.model.fields import MAX_NUMBER, Content
from portal.model.identifiers import namespace_of
from portal.model.record_types.policies import is_within
from portal.model.versions import Record
from portal.search.tokens import exact
from portal.store.snapshot import Snapshot

UNRANKED = MAX_NUMBER
_NO_TOLERANCE = "0"


class Comparison(NamedTuple):
    """A property's values before and after a migration, and whether the change is tolerated.

    A value that was not measured is None, and is not within any tolerance.
    """

    property: str
    before: str | None
    after: str | None
    tolerance: str
    within: bool


class OrganisationPolicy:
    """All the policy records of one organisation, taken together.

    `organisation` is its name, its record's id or a policy's id. Empty means the node's own.
    """

    def __init__(self, snapshot: Snapshot, organisation: str = "") -> None:
        self._snapshot = snapshot
        name = exact(organisation or snapshot.node)
        self.policies = [
            policy
            for policy in snapshot.collection("policies")
            if policy.content and name in map(exact, policy_names(snapshot, policy))
        ]

    def _rules(self, field: str) -> list[Content]:
        """Return the items of one list field, from all the policies."""
        return [rule for policy in self.policies for rule in policy.content.get(field, ())]

    def priority(self, tool: str, role: str, format_id: str) -> int:
        """Return a tool's priority for a role and a format. Lower is better.

        Of the rules that apply, the most specific decides.
        """
        rules = [
            rule
            for rule in self._rules("tool_priorities")
            if rule["tool"] == tool
            and rule.get("role", role) == role
            and rule.get("format", format_id) == format_id
        ]
        if not rules:
            return UNRANKED
        most_specific = min(rules, key=lambda rule: (-len(rule), rule["priority"]))
        return int(most_specific["priority"])

    def tools(self, format_id: str, role: str) -> list[tuple[Record, int]]:
        """Return the tools that have this role for a format, best first, with their priorities."""
        referrers = self._snapshot.sources_of_links([format_id], "purposes.format")
        candidates = self._snapshot.live_records(referrers.get(format_id, ())).values()
        purpose = {"role": role, "format": format_id}
        tools = [tool for tool in candidates if purpose in tool.content["purposes"]]

        priorities = {tool.id: self.priority(tool.id, role, format_id) for tool in tools}
        tools.sort(key=lambda tool: (priorities[tool.id], tool.title))
        return [(tool, priorities[tool.id]) for tool in tools]

    def roles(self, pathway: str) -> list[str]:
        """Return the roles that the organisation gives to the pathway with this id."""
        return [rule["role"] for rule in self._rules("pathway_roles") if rule["pathway"] == pathway]

    def tolerance(self, property_id: str, pathway: str) -> str:
        """Return how much a property may change on a pathway.

        A rule for that pathway comes before a general rule. With neither, it must not change.
        """
        by_pathway = {
            rule.get("pathway"): rule["tolerance"]
            for rule in self._rules("tolerances")
            if rule["property"] == property_id
        }
        return str(by_pathway.get(pathway) or by_pathway.get(None, _NO_TOLERANCE))

    def compare(
        self, pathway: Record | None, before: Mapping[str, str], after: Mapping[str, str]
    ) -> list[Comparison]:
        """Compare the properties that were measured before and after a migration.

        The pathway's validations come first, and then any other property that is in `before`.
        """
        pathway_id = pathway.id if pathway else ""
        validations = pathway.content.get("validations", ()) if pathway else ()
        pairs = [(item["source_property"], item["target_property"]) for item in validations]
        validated_properties = {source_property for source_property, _ in pairs}
        pairs += [(name, name) for name in before if name not in validated_properties]

        comparisons = []
        for source_property, target_property in pairs:
            old = before.get(source_property)
            new = after.get(target_property)
            tolerance = self.tolerance(source_property, pathway_id)
            is_tolerated = old is not None and new is not None and is_within(tolerance, old, new)
            comparisons.append(Comparison(source_property, old, new, tolerance, is_tolerated))
        return comparisons


def policy_names(snapshot: Snapshot, policy: Record) -> Iterator[str]:
    """Yield the names by which a policy can be asked for, with the most readable last.

    A peer's policy has only its id.
    """
    yield policy.id
    if not snapshot.is_source_node_of(namespace_of(policy.id)):
        return
    if agent_id := policy.content.get("organisation"):
        yield agent_id
        yield from (agent.title for agent in snapshot.live_records([agent_id]).values())
    else:
        version = snapshot.version(policy.id, policy.hash)
        yield version.admin.get("owner", snapshot.node) if version else snapshot.node
