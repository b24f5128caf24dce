"""Nodes that amend the same PRONOM format, and the tour of the pages that show it."""

from portal.model.amendments import amendment_id
from portal.registry.editing import edits
from portal.registry.editing.changes import Change
from portal.registry.importing import import_paths
from portal.registry.permissions import Actor
from tests.support.nodes import head, put
from tests.support.reports import report, save

ID = "pronom:fmt-9001"
AUTHOR = Actor("ada", "Ada", roles=frozenset({"editor"}))


def signature(text, **details):
    return {"sequences": [{"position": "Absolute from BOF", "value": f"'{text}'"}], **details}


def import_format(node, **fields):
    import_paths(node, [save(node.settings.home.parent, f"{node.name}.xml", report(**fields))])


def amend(node, record_id=ID, **fields):
    """Edit a record as it is shown on a node. A value of None clears a field."""
    seen = head(node, record_id)
    content = seen.content | fields
    change = Change(
        record_id, seen.collection, content, seen.key, "Checked", confirms_captures=True
    )
    assert edits.publish(node, AUTHOR, change) is None


def shown(site, field, record_id=ID):
    return head(site.node, record_id).content.get(field)


def page_of(node_name, record_id=ID):
    return f"/records/{amendment_id(node_name, record_id)}"


def accept(editor, node_name, record_id=ID, status=200, **values):
    editor.go(f"{page_of(node_name, record_id)}/decide")
    return editor.press("Accept", status, reason="Agreed", **values)


def add_ledger(node):
    """Add a format whose files a signature of 'LEDG' captures."""
    content = {"name": "Ledger", "internal_signatures": [signature("LEDGER")]}
    put(node, f"{node.name}:ledger", content)


def tour_amendments(peer, here, staff):
    """Visit the pages about a peer's amendment. `here` takes the peer's records."""
    for site in (peer, here):
        import_format(site.node)
    add_ledger(here.node)
    amend(peer.node, name="Theirs", version="2", internal_signatures=[signature("LEDG")])
    here.sync()
    import_format(here.node, name="Meanwhile")
    page = page_of(peer.name)
    staff.go("/desk").go(page).go(f"{page}/decide").send("accept")
    staff.send("accept", reason="1", confirm_captures="yes").go(f"{page}/decide/name").send()
    amend(here.node, version="3")
    amend(peer.node, version="4")
    here.sync()
    staff.go(f"{page}/decide").go(f"{page}/diff").go(f"/admin/amendments/{peer.name}")
    staff.send(fields="version").go("/desk").go(f"/records/{ID}/history")
    staff.go(f"/records/{ID}/settle/version")
