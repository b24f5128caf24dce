"""Finds migration routes from a format to another, or to anything less risky."""

from collections import deque
from collections.abc import Collection, Iterator
from typing import NamedTuple

from portal.model import vocabularies as terms
from portal.model.crosswalk.registries import registry_of
from portal.model.fields import MAX_RISK
from portal.model.ratings import Rating, rating_of
from portal.model.versions import Record
from portal.planning.advice import advice_sentences, is_naras
from portal.planning.policies import UNRANKED, OrganisationPolicy
from portal.store.ratings import assessments_of, ratings
from portal.store.snapshot import Snapshot

MAX_STEPS = 4
MAX_ROUTES = 20
_MAX_ROUTES_TRIED = 20_000


class Step(NamedTuple):
    """One pathway in a route, with its tool's priority and its roles under a policy.

    `target` is the format reached. If the pathway leads to a `group`, it is one of the members,
    or the group itself where a plan names no version. `plan` is the row of NARA's that advises it.
    """

    pathway: Record
    target: Record
    group: Record | None
    tool: Record | None
    priority: int
    roles: list[str]
    plan: Record | None = None

    @property
    def is_advised(self) -> bool:
        """Whether NARA or another registry, such as Archivematica's, recommends this step."""
        return self.plan is not None or registry_of(self.pathway.id) is not None

    @property
    def makes_access_copy(self) -> bool:
        """Whether its source means it for a copy to look at, and no policy says otherwise."""
        is_meant = self.pathway.content.get("gdfr__role") == terms.PRESENTATION
        return is_meant and terms.PRESERVATION not in self.roles


Route = tuple[Step, ...]


class RouteFinder:
    """Finds and ranks migration routes under one organisation's policy.

    With a `role`, only pathways to which the organisation gives that role are used. After a
    search, `ratings` has the ratings of the formats that it reached.
    """

    def __init__(self, snapshot: Snapshot, policy: OrganisationPolicy, role: str = "") -> None:
        self._snapshot = snapshot
        self._policy = policy
        self._role = role
        self._steps_by_format: dict[str, list[Step]] = {}
        self.ratings: dict[str, Rating] = {}

    def routes(self, source_format: Record, target_format: Record | None = None) -> list[Route]:
        """Find the best routes between two formats.

        With no target, find what NARA and Archivematica advise, and routes to formats that are
        assessed as less risky. If the source format has no rating, those are the formats of low
        risk.
        """
        all_routes = list(self._all_routes_from(source_format, to_versions=bool(target_format)))
        targets = {step.target.id: step.target for route in all_routes for step in route}
        self.ratings = ratings(self._snapshot, [source_format, *targets.values()])

        # A pathway to a group gives a route for each member, of which only the best is kept.
        best_by_pathways: dict[tuple[str, ...], Route] = {}
        for route in sorted(all_routes, key=self._rank):
            end_id = route[-1].target.id
            if target_format:
                is_goal = end_id == target_format.id
            else:
                is_advised = len(route) == 1 and route[0].is_advised
                is_goal = is_advised or self._is_safer(end_id, source_format.id)
            if is_goal:
                pathway_ids = tuple(step.pathway.id for step in route)
                best_by_pathways.setdefault(pathway_ids, route)
        return list(best_by_pathways.values())[:MAX_ROUTES]

    def steps_from(self, format_id: str) -> list[Step]:
        """Return every step that starts at a format."""
        if format_id not in self._steps_by_format:
            referrers = self._snapshot.sources_of_links([format_id], "source_format")
            pathways = self._snapshot.live_records(referrers.get(format_id, ())).values()
            self._steps_by_format[format_id] = [
                step
                for pathway, plan in self._with_plans(format_id, pathways)
                for step in self._steps_of(pathway, plan)
            ]
        return self._steps_by_format[format_id]

    def _with_plans(
        self, format_id: str, pathways: Collection[Record]
    ) -> Iterator[tuple[Record, Record | None]]:
        """Pair NARA's pathways with their rows, and any other with None.

        A pathway is left out if its row is not counted, or a closer row advises the same.
        """
        by_basis = {item.content.get("basis"): item for item in pathways if is_naras(item)}
        yield from ((pathway, None) for pathway in pathways if not is_naras(pathway))
        format_ = self._snapshot.record(format_id) if by_basis else None
        rows = list(
            filter(is_naras, assessments_of(self._snapshot, [format_id]).get(format_id, ()))
        )
        rating = rating_of("", format_, rows) if format_ and rows else None
        if rating is None:  # the assessments are closed, or were not copied
            yield from ((pathway, None) for pathway in by_basis.values())
            return

        advised = set()
        for row in rating.counted:
            advice = tuple(map(str, advice_sentences(row)))
            if row.id in by_basis and advice not in advised:
                advised.add(advice)
                yield by_basis[row.id], row

    def _is_safer(self, target_id: str, source_id: str) -> bool:
        target_rating = self.ratings.get(target_id)
        source_rating = self.ratings.get(source_id)
        if target_rating is None:
            return False
        if source_rating is None:
            return target_rating.level == "Low"
        return target_rating.value < source_rating.value

    def _rank(self, route: Route) -> tuple[int, ...]:
        """Order routes by their losses, then length, then tools, then the risk at their end.

        Those that only make a copy for access come after all the others.
        """
        lossiness = [step.pathway.content.get("lossiness") for step in route]
        lossy_steps = lossiness.count("Lossy")
        maybe_lossy_steps = len(route) - lossiness.count("Lossless")
        total_priority = sum(step.priority for step in route)
        end_rating = self.ratings.get(route[-1].target.id)
        end_risk = end_rating.value if end_rating else MAX_RISK + 1
        is_for_access = route[-1].makes_access_copy
        return is_for_access, lossy_steps, maybe_lossy_steps, len(route), total_priority, end_risk

    def _all_routes_from(self, source_format: Record, *, to_versions: bool) -> Iterator[Route]:
        """Yield routes, shortest first. None goes through the same format twice.

        None goes on from a copy for access, which is no base for another conversion.
        Only with `to_versions` does a plan that names a family lead on to each of its versions.
        """
        queue: deque[Route] = deque([()])
        route_count = 0
        while queue and route_count < _MAX_ROUTES_TRIED:
            route = queue.popleft()
            visited_ids = [source_format.id, *(step.target.id for step in route)]
            for step in self.steps_from(visited_ids[-1]):
                is_unnamed_version = step.plan and step.group and step.target != step.group
                if step.target.id in visited_ids or (is_unnamed_version and not to_versions):
                    continue
                longer_route = (*route, step)
                route_count += 1
                yield longer_route
                if len(longer_route) < MAX_STEPS and not step.makes_access_copy:
                    queue.append(longer_route)

    def _steps_of(self, pathway: Record, plan: Record | None) -> Iterator[Step]:
        """Yield a step for each format that a pathway leads to."""
        roles = self._policy.roles(pathway.id)
        if not roles and is_naras(pathway):
            roles = [terms.PRESERVATION]
        if not roles and "gdfr__role" in pathway.content:
            roles = [pathway.content["gdfr__role"]]
        if self._role and self._role not in roles:
            return

        content = pathway.content
        linked_ids = (content[field] for field in ("target_group", "tool") if field in content)
        linked_records = self._snapshot.live_records(linked_ids)
        tool = linked_records.get(content.get("tool", ""))
        source_id = content["source_format"]
        priority = self._policy.priority(tool.id, "Migrate", source_id) if tool else UNRANKED

        if "target_format" in content:
            group = None
            target_ids = [content["target_format"]]
        else:
            group = linked_records.get(content.get("target_group", ""))
            target_ids = self._member_ids(group) if group else []

        if group and (plan or registry_of(pathway.id)):
            yield Step(pathway, group, group, tool, priority, roles, plan)
        for _, target in sorted(self._snapshot.live_records(target_ids).items()):
            yield Step(pathway, target, group, tool, priority, roles, plan)

    def _member_ids(self, group: Record) -> list[str]:
        """Return the formats that a group lists, and those that name the group themselves."""
        referrer_ids = self._snapshot.sources_of_links([group.id], "groups").get(group.id, [])
        return [*group.content.get("formats", ()), *referrer_ids]
