"""A few records of the other registries, with all that a node can say about them."""

from portal.registry.editing import edits
from portal.registry.editing.changes import Change
from portal.registry.importing import import_paths
from portal.registry.permissions import Actor
from tests.support.nodes import head, put

FORMAT = "pronom:fmt-1"
STATED = "3p-wikidata:Q1"
INFERRED = "3p-linguist:11"
_FILES = {
    "items.jsonl": '{"qid": "Q1", "label": "One", "media_types": ["text/x-ada"]}',
    "links.csv": "puid,qid\nfmt/1,Q1\n",
    "languages.yml": "---\nAda:\n  type: programming\n  extensions: [.adb]\n  language_id: 11\n",
}


def add_registries(node):
    """Give a node a format with two linked entries, an amendment of one, and a decision."""
    extension = {"type": "File extension", "value": "adb"}
    put(node, FORMAT, {"name": "Ada", "external_signatures": [extension]})
    for name, text in _FILES.items():
        (node.settings.home / name).write_text(text)
    import_paths(node, [node.settings.home / name for name in _FILES])

    entry = head(node, STATED)
    editor = Actor("editor-1", "Editor", roles=frozenset({"editor"}))
    edits.publish(
        node, editor, Change(STATED, "entries", entry.content | {"name": "Uno"}, entry.key, "Why")
    )
    decision = {"name": "Ada", "format": FORMAT, "entry": INFERRED, "verdict": "Confirmed"}
    put(node, f"{node.name}:decision", decision, "link_decisions")


def all_ids(node):
    with node.store.reading() as snapshot:
        return {record_id for _, record_id in snapshot.changes(0, 100_000)}


def crosswalk(node):
    with node.store.reading() as snapshot:
        return snapshot.crosswalks([FORMAT])[FORMAT]
