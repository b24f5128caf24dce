"""Amendments in layers, and each kind of decision on those of other nodes."""

from portal.registry.amendments.rules import Rule, set_rule
from portal.registry.permissions import OPERATOR
from tests.amendments.corrections import accept, amend, page_of

LAYERED = "pronom:fmt-9001"
BY_RULE = "pronom:fmt-9002"
UNDECIDED = "pronom:fmt-9003"


def add_amendments(local, origin, peer, editor):
    """`local` follows the PRONOM of `origin`, and `peer` has its own."""
    amend(origin.node, LAYERED, version="origin's", note="The origin's note")
    amend(peer.node, LAYERED, version="peer's", aliases=["Espresso"], name="Declined Name")
    amend(peer.node, BY_RULE, aliases=["Samovar"])
    amend(peer.node, UNDECIDED, name="Undecided Name")
    local.sync()

    accept(editor, "peer", LAYERED, fields=["version", "aliases"])
    editor.go(f"{page_of('peer', LAYERED)}/decide/version")
    editor.press("Save", keep="prevail", reason="The peer is right")
    amend(local.node, LAYERED, note="Our note")
    set_rule(local.node, OPERATOR, "peer", Rule(["formats"], ["aliases"]))
