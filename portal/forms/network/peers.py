"""The forms about peers and this node's place among them."""

from collections.abc import Iterable

from portal.forms.core.inputs import Form, Input, collection_options, tick, worded
from portal.model.definitions import Profiles
from portal.model.messages import N_
from portal.registry.network.membership import MODES
from portal.registry.network.peers import EDITS, Peer

_URL = Input("url", N_("Address of the node"), N_("Such as https://formats.example.org"))
FIND_PEER = Form(N_("Add a peer"), N_("Continue"), (_URL,))
FINGERPRINT = Input(
    "fingerprint",
    N_("Key fingerprint"),
    N_(
        "Get it from that node’s administrator by another route than this address, and type it here"
    ),
)
REMOVE_PEER = Form(
    N_("Remove this peer"),
    N_("Remove"),
    (),
    N_("Syncing stops, and it loses what you granted it. The records taken from it stay."),
)
UPKEEP = Form(
    N_("This node in the network"),
    N_("Save"),
    (
        Input(
            "mode", N_("Mode"), N_("A mirror writes no records of its own"), "select", worded(MODES)
        ),
        Input(
            "versions_kept",
            N_("Versions kept"),
            N_("Leave empty for all. Built-in and shared collections always keep all."),
        ),
        Input("audit_days", N_("Days between audits")),
    ),
)
RECLAIM = Form(
    N_("Import this publisher’s records here again"),
    N_("Take it back"),
    (),
    N_("This node’s own earlier imports become current again. The peer’s versions stay readable."),
)


def terms_form(
    profiles: Profiles, namespaces: Iterable[str], closed: Iterable[str], *first: Input
) -> Form:
    shut = set(closed)
    grants = {name: label for name, label in collection_options(profiles).items() if name in shut}
    inputs = (
        *first,
        tick("takes", N_("What we take"), N_("Take records from this node")),
        Input(
            "namespaces",
            N_("Namespaces"),
            N_(
                "With none ticked, we take those that it writes itself and that have no other "
                "origin here. Ticking a publisher’s replaces our own imports of it."
            ),
            "checkboxes",
            {name: name for name in sorted(namespaces)},
        ),
        Input(
            "collections",
            N_("Only these collections"),
            "",
            "checkboxes",
            collection_options(profiles),
        ),
        Input("listed", N_("Only these records"), N_("Ids or PUIDs, one on each line"), "lines"),
        Input(
            "search",
            N_("Only what this search finds"),
            N_("The address of a page of results on that node"),
        ),
        Input("minutes", N_("Minutes between syncs"), N_("At most 1,440, which is a day")),
        Input("granted", N_("Closed collections that it may take"), "", "checkboxes", grants),
        tick("restricted_files", N_("Deposited copies"), N_("It may take restricted ones too")),
        Input("edits", N_("Its editors’ changes to our records"), "", "select", worded(EDITS)),
    )
    shown = tuple(one for one in inputs if one.options or one.control != "checkboxes")
    return Form(N_("Terms with this peer"), N_("Save"), shown)


def move_form(peers: Iterable[Peer]) -> Form:
    options = {one.name: one.label for one in peers}
    return Form(
        N_("Move this namespace to another source"),
        N_("Move it for good"),
        (Input("peer", N_("New source"), "", "select", options),),
        N_("This node can then write nothing more in it. Only the new source can give it back."),
    )


def key_form(keys: Iterable[str]) -> Form:
    options = {**worded({"": N_("None: only change to a new key")}), **{one: one for one in keys}}
    return Form(
        N_("Change the signing key"),
        N_("Change the key"),
        (
            Input(
                "revoked",
                N_("Key to revoke"),
                N_("Only if it may have been stolen"),
                "select",
                options,
            ),
        ),
        N_(
            "Peers learn of the change by themselves, and all earlier history can still be checked."
        ),
    )
