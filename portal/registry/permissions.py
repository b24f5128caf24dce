"""Who is acting, and what they may do."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from portal.errors import PortalError
from portal.model.messages import N_, Message
from portal.model.versions import Submitter

USER = "user"
EDITOR = "editor"
SUBMITTER = "submitter"
ADMINISTRATOR = "administrator"
NODE = "node"
ROLES = {
    USER: N_("User"),
    SUBMITTER: N_("Submitter"),
    EDITOR: N_("Editor"),
    ADMINISTRATOR: N_("Administrator"),
    NODE: N_("Node"),
}

ADMINISTERED = ("nodes", "policies")


class Refused(PortalError):
    """What was asked cannot be done, for a reason that a page can show. `field` says where."""

    def __init__(self, text: str, field: str = "", **values: object) -> None:
        self.message, self.field = Message(text, values), field
        super().__init__(str(self.message))


class Forbidden(Refused):
    def __init__(
        self, text: str = N_("Your account is not allowed to do this."), **values: object
    ) -> None:
        super().__init__(text, "", **values)


@dataclass(frozen=True)
class Actor:
    """`organisation` is empty for the node's own. A visitor has no id and no roles.

    A guest is a peer's editor, who changes our records as if from our own organisation.
    """

    id: str = ""
    name: str = ""
    organisation: str = ""
    roles: frozenset[str] = frozenset()
    is_guest: bool = False

    def has_any(self, roles: Iterable[str]) -> bool:
        return not self.roles.isdisjoint(roles)

    def may_edit(self, collection: str) -> bool:
        return (ADMINISTRATOR if collection in ADMINISTERED else EDITOR) in self.roles

    def require_editing(self, collection: str) -> None:
        if not self.may_edit(collection):
            raise Forbidden

    def require(self, role: str) -> None:
        if role not in self.roles:
            raise Forbidden

    def as_data(self) -> dict[str, Any]:
        return asdict(self) | {"roles": sorted(self.roles)}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "Actor":
        return cls(**{**data, "roles": frozenset(data["roles"])})

    def owner_key(self, node_name: str) -> str:
        """The node's own organisation goes by the node's name, which is permanent."""
        return node_name if self.is_guest else self.organisation or node_name

    def as_submitter(self, node_title: str) -> Submitter:
        return Submitter(self.id, self.name, self.organisation or node_title)


VISITOR = Actor()
OPERATOR = Actor("command-line", "Command line", roles=frozenset({USER, EDITOR, ADMINISTRATOR}))
"""Whoever can run commands in the node's folder."""
