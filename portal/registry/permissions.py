"""Who is acting, and what they may do."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from portal.errors import PortalError
from portal.model.messages import N_, Message
from portal.model.reasons import COMMAND_LINE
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

ADMINISTRATOR_COLLECTIONS = ("nodes", "policies")
"""The collections that administrators edit. Editors edit all the others."""


class Refused(PortalError):
    """A request cannot be met, for a reason that a page can show beside the form's `field`."""

    def __init__(self, text: str, field: str = "", **values: object) -> None:
        self.message = Message(text, values)
        self.field = field
        super().__init__(str(self.message))


class Forbidden(Refused):
    """The actor does not have permission."""

    def __init__(
        self, text: str = N_("Your account is not allowed to do this."), **values: object
    ) -> None:
        super().__init__(text, "", **values)


@dataclass(frozen=True)
class Actor:
    """Whoever a use case acts for.

    `organisation` is empty for the node's own organisation. A visitor has no id and no roles.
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
        role = ADMINISTRATOR if collection in ADMINISTRATOR_COLLECTIONS else EDITOR
        return role in self.roles

    def require_editing(self, collection: str) -> None:
        """Raise Forbidden unless the actor may edit this collection."""
        if not self.may_edit(collection):
            raise Forbidden

    def require(self, role: str) -> None:
        """Raise Forbidden unless the actor has this role."""
        if role not in self.roles:
            raise Forbidden

    def as_data(self) -> dict[str, Any]:
        """Return the actor in a form that can be stored as JSON. `from_data` reads it back."""
        return asdict(self) | {"roles": sorted(self.roles)}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "Actor":
        return cls(**{**data, "roles": frozenset(data["roles"])})

    def owner_key(self, node_name: str) -> str:
        """Return the name under which the actor's organisation owns records.

        The node's own organisation uses the node's name, because that never changes.
        """
        if self.is_guest or not self.organisation:
            return node_name
        return self.organisation

    def as_submitter(self, node_title: str) -> Submitter:
        """Return the actor as a version's admin data names them."""
        return Submitter(self.id, self.name, self.organisation or node_title)


VISITOR = Actor()
OPERATOR = Actor("command-line", COMMAND_LINE, roles=frozenset({USER, EDITOR, ADMINISTRATOR}))
"""Whoever can run commands in the node's folder."""
