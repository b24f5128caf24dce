import json
import threading

import olefile
import pytest

from portal.identify.smallest.files import smallest_file, smallest_files
from portal.identify.smallest.ole2 import write_ole2
from portal.model.versions import Submitter
from portal.model.vocabularies import BOF, INVERSES, PRIORITY, VARIABLE
from portal.registry.signatures.effects import Effect, signature_effects
from portal.store.writing import Write
from tests.support.nodes import head, put


def format_of(name, *values, position=BOF, over=(), under=()):
    content = {"name": name}
    if values:
        content["internal_signatures"] = [
            {"sequences": [{"position": position, "value": value}]} for value in values
        ]
    relationships = [{"type": PRIORITY, "target": target} for target in over]
    relationships += [{"type": INVERSES[PRIORITY], "target": target} for target in under]
    return content | ({"relationships": relationships} if relationships else {})


def effects_of(node, contents):
    with node.store.reading() as snapshot:
        return signature_effects(node, snapshot, contents)


def kinds(effects):
    return {effect.other_puid or effect.other_id: effect.kind for effect in effects}


LEDGER = "local:ledger"


@pytest.mark.parametrize(
    ("content", "kind", "is_capture"),
    [
        (format_of("New", "'LE'"), "shares", True),
        (format_of("New", "'LE'", over=[LEDGER]), "takes", True),
        (format_of("New", "'LEDG'", over=[LEDGER]), "takes", True),
        (format_of("New", "'EDG'", position=VARIABLE), "shares", True),
        (format_of("New", "'LE'", under=[LEDGER]), "yields", False),
        (format_of("New", "'LE'", over=[LEDGER], under=[LEDGER]), "breaks", False),
        (format_of("New", "'LEDG' 02", over=[LEDGER]), "hides", False),
        (format_of("New", "'LEDG' 02"), "overlaps", False),
    ],
)
def test_a_new_format_has_the_effect_that_its_bytes_and_priorities_give(
    node, content, kind, is_capture
):
    put(node, LEDGER, format_of("Ledger", "'LEDG'"))
    node.matcher.catch_up()
    (effect,) = effects_of(node, {"local:new": content})
    assert effect == (kind, "local:new", "New", LEDGER, "", "Ledger")
    assert effect.is_capture == is_capture
    assert Effect(*json.loads(json.dumps(effect))) == effect


@pytest.mark.parametrize(
    ("old", "new", "kind"),
    [
        (format_of("Own", "'LE'"), {}, "frees"),
        (format_of("Own", "'LE'", over=[LEDGER]), format_of("Own", "'LE'"), "uncovers"),
        (format_of("Own", "'LE'"), format_of("Own", "'LE'", over=[LEDGER]), "takes"),
        (format_of("Own", "'LE'", under=[LEDGER]), format_of("Own", "'LE'"), "shares"),
        (format_of("Own", "'LEDG' 02", over=[LEDGER]), format_of("Own"), "uncovers"),
        (format_of("Own", "'OWN'", over=[LEDGER]), format_of("Own", "'OWN'"), "uncovers"),
        (format_of("Own", "'OWN'", under=[LEDGER]), format_of("Own", "'OWN'"), "rises"),
        (format_of("Own", "'LE'"), format_of("Own", "'LE'", "'OWN'"), None),
    ],
)
def test_only_what_differs_from_the_stored_format_is_an_effect(node, old, new, kind):
    put(node, LEDGER, format_of("Ledger", "'LEDG'"))
    put(node, "local:own", old)
    assert kinds(effects_of(node, {"local:own": new})).get(LEDGER) == kind


def test_a_change_to_no_signature_never_asks_the_matcher(node):
    put(node, LEDGER, format_of("Ledger", "'LEDG'"))
    renamed = head(node, LEDGER).content | {"name": "Account book"}
    node.matcher = None
    assert effects_of(node, {LEDGER: renamed, "local:bare": {"name": "Bare"}}) == []


def test_two_formats_of_one_change_are_compared_with_each_other(node):
    contents = {"local:a": format_of("A", "'LE'"), "local:b": format_of("B", "'LEDG'")}
    (effect,) = effects_of(node, contents)
    assert (effect.kind, effect.format_id, effect.other_id) == ("shares", "local:a", "local:b")


def test_effects_are_found_inside_a_write_while_the_matcher_is_behind_and_busy(any_store):
    node = any_store
    node.matcher.catch_up()
    put(node, LEDGER, format_of("Ledger", "'LEDG'"))
    cache = (node.settings.home / "matcher.cache").read_bytes()
    content = format_of("New", "'EDG'", position=VARIABLE)
    busy = threading.Thread(target=node.matcher._lock.acquire)
    busy.start()
    busy.join()

    with node.store.writing(Submitter("test", "Test")) as transaction:
        transaction.append([Write("local:new", "formats", content, 0)], "New")
        effects = signature_effects(node, transaction.snapshot, {"local:new": content})
    assert kinds(effects) == {LEDGER: "shares"}
    assert (node.settings.home / "matcher.cache").read_bytes() == cache


def test_a_zero_anywhere_captures_png_and_loses_to_a_container(node_118):
    found = kinds(effects_of(node_118, {"local:zero": format_of("Zero", "00", position=VARIABLE)}))
    assert (found["fmt/11"], found["x-fmt/263"], found["fmt/412"]) == ("shares", "shares", "yields")


@pytest.mark.parametrize(
    ("container", "path", "puid"),
    [("ZIP", "[Content_Types].xml", "fmt/412"), ("OLE2", "WordDocument", "fmt/40")],
)
def test_a_container_signature_captures_formats_that_hold_its_path(node_118, container, path, puid):
    def effects(path):
        signature = {"container": container, "files": [{"path": path}]}
        content = {"name": "Box", "container_signatures": [signature]}
        return effects_of(node_118, {"local:box": content})

    assert kinds(effects(path))[puid] == "shares"
    assert effects("a path of its own") == []


def test_withdrawing_zip_breaks_the_formats_inside_it(node_118):
    assert kinds(effects_of(node_118, {"pronom:x-fmt-263": {}}))["fmt/412"] == "breaks"


def test_every_signature_of_pronom_has_a_smallest_file_that_it_matches(node_118):
    identifier = node_118.matcher.identifier()
    for format_ in identifier.formats.values():
        files = list(smallest_files(format_))
        assert len(files) == len(format_.signatures) + len(format_.container_signatures)
        for data in files:
            answer = identifier.identify_bytes(data)
            assert format_.id in [match.id for match in answer.matches + answer.lost]
    assert smallest_file(identifier.formats["pronom:fmt-18"]) == b"%PDF-1.4%%EOF"
    assert smallest_file(identifier.formats["pronom:x-fmt-111"]) is None


def test_another_reader_opens_the_ole2_files():
    streams = {"Small": b"abc", "Folder/Large": bytes(range(256)) * 400, "Folder/Empty": b""}
    file = olefile.OleFileIO(write_ole2(streams), raise_defects=olefile.DEFECT_INCORRECT)
    assert {"/".join(path): file.openstream(path).read() for path in file.listdir()} == streams
    assert write_ole2({"x" * 32: b""}) is None
