"""Deposited copies that are closed, and each kind of takedown and redaction."""

from portal.model.versions import sha256
from portal.registry.permissions import OPERATOR
from portal.registry.takedown import actions, texts
from tests.support.nodes import head, history, put

REASON = "A complaint"
REMOVED_TEXT = "Zanzibar Quillfeather"
COPIES = {
    "public": b"A public copy",
    "restricted": b"A restricted copy",
    "escrow": b"A copy in escrow",
    "embargoed": b"A copy that waits for its date",
    "closed": b"A copy that was closed",
    "erased": b"A copy that was erased",
}
_TERMS = {
    "restricted": {"access": "Restricted"},
    "escrow": {"access": "Escrow", "trigger_event": "Its maker closes"},
    "embargoed": {"opens_on": "9000"},
}


def add_deposits(editor):
    put(editor.node, "local:papers", {"name": "Sample papers", "access": "Public"}, "documents")
    for name, data in COPIES.items():
        editor.go("/records/local:papers/deposit")
        editor.press("Deposit", file=(f"{name}.txt", data), reason="A copy", **_TERMS.get(name, {}))
    actions.close(editor.node, OPERATOR, "local:papers", REASON, sha256(COPIES["closed"]))
    actions.erase_file(editor.node, OPERATOR, sha256(COPIES["erased"]), REASON)


def add_takedowns(local, peer):
    """Take down records of our own and of a peer's, and follow one of the peer's redactions."""
    node = local.node
    put(node, "local:closed", {"name": "Cloistered Format"})
    put(node, "local:withdrawn", {"name": "Withdrawn Format"})
    put(node, "local:redacted", {"name": "Corrected Format", "note": f"Ask {REMOVED_TEXT}."})
    put(peer.node, "peer:hidden", {"name": "Shrouded Format"})
    put(peer.node, "peer:erased", {"name": "Erased Format", "note": f"By {REMOVED_TEXT}."})
    for note in ("Regrettable wording", "Better wording"):
        put(peer.node, "peer:retracted", {"name": "Retracted Format", "note": note})
    local.sync()

    actions.close(node, OPERATOR, "local:closed", REASON)
    actions.withdraw(node, OPERATOR, "local:withdrawn", REASON)
    actions.withdraw(node, OPERATOR, "peer:hidden", REASON)
    texts.redact_text(node, OPERATOR, REMOVED_TEXT, REASON)

    # The peer has a recovery key, so what it redacts waits here before it is erased.
    actions.redact_version(peer.node, OPERATOR, history(peer.node, "peer:retracted")[0], REASON)
    local.sync()
    assert head(node, "peer:retracted").number == 3
