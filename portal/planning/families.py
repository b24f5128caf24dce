"""A family's members in order, and where one format stands among them."""

from collections.abc import Sequence
from dataclasses import dataclass

from portal.model import facts
from portal.model.families import recency
from portal.model.ratings import Rating
from portal.model.versions import Record
from portal.store.ratings import ratings
from portal.store.snapshot import Snapshot


@dataclass(frozen=True)
class FamilyMembers:
    """The versions of one thing, newest first, and after them any deprecated records."""

    key: str
    members: Sequence[Record]

    @property
    def title(self) -> str:
        """The shortest name that a member gives the family, preferring a newer member's."""
        names = (member.family.title for member in self.members if member.family)
        return min(names, key=len)

    @property
    def versions(self) -> list[Record]:
        return [member for member in self.members if not facts.is_deprecated(member.content)]

    def neighbours(self, format_: Record) -> tuple[Record | None, Record | None]:
        """Return the next newer version and the next older one, where the order is known."""
        dated = [member for member in self.versions if int(recency(member.content))]
        own_key = recency(format_.content)
        if not int(own_key):
            return None, None
        newer = [member for member in dated if recency(member.content) > own_key]
        older = [member for member in dated if recency(member.content) < own_key]
        return newer[-1] if newer else None, older[0] if older else None

    def ratings(self, snapshot: Snapshot) -> dict[str, Rating]:
        return ratings(snapshot, self.members)

    def nearest_rated(self, snapshot: Snapshot, format_: Record) -> tuple[Record, Rating] | None:
        """Return the assessed version that is most like a format, with its rating.

        One that shares an extension comes first, then the nearest in the order, then the riskiest.
        """
        ratings_by_id = ratings(snapshot, self.versions)
        order = sorted({recency(member.content) for member in (*self.members, format_)})
        place = order.index(recency(format_.content))
        extensions = set(facts.extensions(format_.content))

        def distance(member: Record) -> tuple[bool, int, int]:
            is_unlike = extensions.isdisjoint(facts.extensions(member.content))
            steps = abs(order.index(recency(member.content)) - place)
            return is_unlike, steps, -ratings_by_id[member.id].value

        rated = [member for member in self.versions if member.id in ratings_by_id]
        nearest = min(rated, key=distance, default=None)
        return (nearest, ratings_by_id[nearest.id]) if nearest else None


def load_family(snapshot: Snapshot, key: str) -> FamilyMembers | None:
    members = snapshot.family_members(key)
    members.sort(key=lambda member: (len(member.title), member.title))
    members.sort(key=lambda member: recency(member.content), reverse=True)
    members.sort(key=lambda member: facts.is_deprecated(member.content))
    return FamilyMembers(key, members) if members else None


def family_around(snapshot: Snapshot, format_: Record) -> FamilyMembers | None:
    """Return a format's family, unless it is alone in it."""
    family = format_.family
    members = load_family(snapshot, family.key) if family else None
    return members if members and any(item.id != format_.id for item in members.members) else None
