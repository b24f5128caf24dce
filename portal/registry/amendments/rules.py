"""An administrator's rules for accepting other nodes' amendments."""

from collections.abc import Collection
from typing import NamedTuple

from portal.model.amendments import AMENDMENTS
from portal.model.definitions import DEFINITIONS, Profiles
from portal.model.messages import N_
from portal.registry.amendments.offers import OWNERS_FIELDS
from portal.registry.events import log_event
from portal.registry.network.peers import find_peers
from portal.registry.node import Node
from portal.registry.permissions import ADMINISTRATOR, ADMINISTRATOR_COLLECTIONS, Actor, Refused
from portal.store import origins
from portal.store.snapshot import Snapshot
from portal.store.state import read_state, write_state

_RULES = "amendment_rules"
_NEVER_BY_RULE = (*ADMINISTRATOR_COLLECTIONS, DEFINITIONS, AMENDMENTS, "expertise")


class Rule(NamedTuple):
    """Which of a node's amendments are accepted as they come.

    Those to the `collections`, and to the `fields`. Either may be empty, and then sets no limit.
    A rule with neither accepts nothing.
    """

    collections: Collection[str] = ()
    fields: Collection[str] = ()

    def covers(self, collection: str, field: str) -> bool:
        if collection in _NEVER_BY_RULE or not (self.collections or self.fields):
            return False
        is_in_collection = not self.collections or collection in self.collections
        return is_in_collection and (not self.fields or field in self.fields)


def read_rules(snapshot: Snapshot) -> dict[str, Rule]:
    """Return the rules, by the name of the node whose amendments each accepts."""
    stored = read_state(snapshot.connection, _RULES) or {}
    return {name: Rule(**rule) for name, rule in stored.items()}


def other_nodes(snapshot: Snapshot) -> list[str]:
    """List the nodes that can have a rule: peers, and those whose records peers relay."""
    names = {peer.name for peer in find_peers(snapshot.connection)}
    names |= {charter.name for charter in origins.known_charters(snapshot.connection).values()}
    return sorted({*names, *read_rules(snapshot)} - {snapshot.node})


def open_to_rules(profiles: Profiles) -> Profiles:
    """Return the profiles of the collections in which a rule can accept amendments."""
    return {name: profile for name, profile in profiles.items() if name not in _NEVER_BY_RULE}


def set_rule(node: Node, actor: Actor, name: str, rule: Rule) -> None:
    """Set the rule for a node's amendments, and apply it to those that are here already."""
    actor.require(ADMINISTRATOR)
    with node.store.writing(actor.as_submitter(node.title)) as transaction:
        snapshot = transaction.snapshot
        _check_rule(snapshot, name, rule)
        rules = read_state(snapshot.connection, _RULES) or {}
        data = {"collections": sorted(set(rule.collections)), "fields": sorted(set(rule.fields))}
        rules.pop(name, None)
        write_state(snapshot.connection, _RULES, rules | ({name: data} if any(rule) else {}))
        detail = " ".join(f"{key}={','.join(values)}" for key, values in data.items())
        log_event(snapshot.connection, "policy", actor.name, f"amendments of {name}: {detail}")
    node.update_followers()


def _check_rule(snapshot: Snapshot, name: str, rule: Rule) -> None:
    if name not in other_nodes(snapshot):
        raise Refused(N_("There is no peer “%(name)s”."), name=name[:80])
    profiles = open_to_rules(snapshot.profiles)
    for collection in rule.collections:
        if collection not in profiles:
            text = N_("No rule can accept amendments in a collection “%(name)s”.")
            raise Refused(text, "collections", name=collection[:80])

    fields = {field for key in rule.collections or profiles for field in profiles[key].by_name}
    for field in rule.fields:
        if field not in fields or field in OWNERS_FIELDS:
            text = N_("These collections have no field “%(name)s” that a rule can accept.")
            raise Refused(text, "fields", name=field[:80])
