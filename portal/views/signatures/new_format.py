"""Starting a local format from an entry of another registry."""

from flask import Blueprint, redirect, request, url_for
from flask.typing import ResponseReturnValue

from portal.model.collections import FORMATS
from portal.registry.signatures.from_entry import draft_signatures
from portal.views.core.access import Permission, requires
from portal.views.core.context import current_actor, current_node
from portal.views.core.lookups import entry_or_404

blueprint = Blueprint("new_format", __name__)


@blueprint.get("/records/<record_id>/new-format")
@requires(Permission.EDIT)
def from_entry(record_id: str) -> ResponseReturnValue:
    """Open the workbench with an entry's magic or, if it has none, the form of a new format."""
    entry = entry_or_404(record_id)
    current_node().check_writable()
    current_actor().require_editing(FORMATS.name)
    if draft_signatures(entry):
        url = url_for("workbench.page", entry=entry.id, magic=request.args.get("magic"))
    else:
        url = url_for("editing.create", name=FORMATS.name, entry=entry.id)
    return redirect(url, 303)
