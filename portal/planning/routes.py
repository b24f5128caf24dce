"""Routes of one or more pathways, from a format to another or to anything less risky."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from portal.model.fields import MAX_RISK
from portal.model.versions import Record
from portal.planning.policies import UNRANKED, OrganisationPolicy
from portal.planning.risks import Rating, ratings
from portal.store.snapshot import Snapshot

MAX_STEPS = 4
MAX_ROUTES = 20
_MOST_TRIED = 20_000


class Step(NamedTuple):
    """`target` is the format reached, which for a `group` is one of its members."""

    pathway: Record
    target: Record
    group: Record | None
    tool: Record | None
    priority: int
    roles: list[str]


Route = tuple[Step, ...]


class RouteFinder:
    """With a `role`, only pathways to which the organisation gives that role are used."""

    def __init__(self, snapshot: Snapshot, choices: OrganisationPolicy, role: str = "") -> None:
        self._snapshot, self._choices, self._role = snapshot, choices, role
        self._steps: dict[str, list[Step]] = {}
        self.ratings: dict[str, Rating] = {}

    def routes(self, source: Record, target: Record | None = None) -> list[Route]:
        """With no target, to formats that are assessed as less risky, or as low if it is not."""
        found = list(self._walks(source))
        reached = {step.target.id: step.target for route in found for step in route}
        self.ratings = ratings(self._snapshot, [source, *reached.values()])
        best: dict[tuple[str, ...], Route] = {}
        for route in sorted(found, key=self._rank):
            end = route[-1].target.id
            if end == target.id if target else self._is_safer(end, source.id):
                best.setdefault(tuple(step.pathway.id for step in route), route)
        return list(best.values())[:MAX_ROUTES]

    def steps_from(self, format_id: str) -> list[Step]:
        if format_id not in self._steps:
            ids = self._snapshot.sources_of_links([format_id], "source_format").get(format_id, ())
            pathways = self._snapshot.living(ids).values()
            self._steps[format_id] = [step for one in pathways for step in self._steps_of(one)]
        return self._steps[format_id]

    def _is_safer(self, one: str, than: str) -> bool:
        if one not in self.ratings:
            return False
        rating = self.ratings[one]
        return (
            rating.value < self.ratings[than].value
            if than in self.ratings
            else rating.level == "Low"
        )

    def _rank(self, route: Route) -> tuple[int, ...]:
        losses = [step.pathway.content.get("lossiness") for step in route]
        lossy, unknown = losses.count("Lossy"), len(losses) - losses.count("Lossless")
        end = self.ratings.get(route[-1].target.id)
        priority = sum(step.priority for step in route)
        return lossy, unknown, len(route), priority, end.value if end else MAX_RISK + 1

    def _walks(self, source: Record) -> Iterator[Route]:
        """Shortest first, and never through the same format twice."""
        waiting: deque[Route] = deque([()])
        tried = 0
        while waiting and tried < _MOST_TRIED:
            route = waiting.popleft()
            passed = [source.id, *(step.target.id for step in route)]
            for step in self.steps_from(passed[-1]):
                if step.target.id not in passed:
                    tried += 1
                    yield (longer := (*route, step))
                    waiting += [longer] if len(longer) < MAX_STEPS else []

    def _steps_of(self, pathway: Record) -> Iterator[Step]:
        said, roles = pathway.content, self._choices.roles(pathway.id)
        if self._role and self._role not in roles:
            return
        named = self._snapshot.living(said[n] for n in ("target_group", "tool") if n in said)
        group, tool = named.get(said.get("target_group", "")), named.get(said.get("tool", ""))
        ids = [said["target_format"]] if "target_format" in said else self._members(group)
        source = said["source_format"]
        priority = self._choices.priority(tool.id, "Migrate", source) if tool else UNRANKED
        for _, target in sorted(self._snapshot.living(ids).items()):
            via = None if "target_format" in said else group
            yield Step(pathway, target, via, tool, priority, roles)

    def _members(self, group: Record | None) -> list[str]:
        if group is None:
            return []
        naming = self._snapshot.sources_of_links([group.id], "groups").get(group.id, [])
        return [*group.content.get("formats", ()), *naming]
