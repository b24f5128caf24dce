"""Redaction leaves no byte behind, on the source or on its mirror."""

import json
import re

import pytest

from portal.registry.permissions import OPERATOR, Refused
from portal.registry.takedown import texts
from portal.registry.takedown.erasure import erase_due
from portal.registry.takedown.patterns import TextPattern
from portal.search.backend import SearchUnavailable
from portal.sync import audits
from tests.support.archives import zip_of
from tests.support.nodes import head, history, load_samples, new_node, put
from tests.support.people import Person
from tests.support.web import client_of

WORD = "Zyxlibelous"
TEXT = f'{WORD} "Café"\nfraud'


def files_holding(site, word=WORD):
    """Look at every byte of a node's folder while it runs, for the word or a part of it."""
    pattern = re.compile(word[2:].encode(), re.I)
    home = site.node.settings.home
    paths = (path for path in home.rglob("*") if path.is_file())
    return {path.relative_to(home).parts[0] for path in paths if pattern.search(path.read_bytes())}


def use_everything(site):
    """Bring the index, the graph and the matcher up to date."""
    assert site.client.get("/sparql", query_string={"query": "ASK {?s ?p ?o}"}).status_code == 200
    site.client.get("/search?q=tone")
    site.node.matcher.catch_up()


def test_one_action_erases_a_text_from_every_place(source, mirror):
    editor = source.person()
    editor.edit("local:tone", name=f"Tone {TEXT}".replace("\n", " "), reason=TEXT)
    editor.edit("local:tone", version="2")
    source.person("Outsider", organisation="Other").edit("local:ledger", description=f"A {TEXT}.")
    Person(source.client.application).write("/records/local:late/suggest", note=TEXT.upper()).press(
        "Send"
    )
    editor.upload(
        "a.csv",
        f'Name,Note\nNew,"{TEXT.replace(chr(34), chr(34) * 2)}"'.encode(),
        collection="formats",
    )
    editor.go("/records/local:manual/deposit").press(
        "Deposit", file=("a.txt", TEXT.encode()), reason="A"
    )
    mirror.sync()
    for site in (source, mirror):
        use_everything(site)
        assert files_holding(site) >= {"files", "graph", "matcher.cache"}

    administrator = source.person("Administrator", "administrator")
    administrator.go("/admin/takedowns").press("Find it", text=TEXT.replace("\n", "  "))
    assert "Deposited files, which will be erased whole: 1 Uploads" in administrator.text
    administrator.press("Redact", 400, reason=TEXT).press("Redact", reason="Court order")
    mirror.sync()

    for site in (source, mirror):
        assert files_holding(site) == set()
        assert head(site.node, "local:tone").title == "Tone [redacted] 2"
        assert head(site.node, "local:ledger").content["description"] == "A [redacted]."
        assert "copies" not in head(site.node, "local:manual").content
        assert audits.audit(site.node).findings == []
        use_everything(site)
    assert "Court order" in administrator.go("/admin/log").text


def test_redacting_a_version_erases_what_only_it_said(source, mirror):
    editor = source.person()
    Person(source.client.application).write(
        "/records/local:tone/suggest", note=f"So {WORD}!"
    ).press("Send")
    editor.go("/desk").follow("Tone").press("Decline", answer="No")
    table = f"Name,PUID,Description\nTone Sound,local/3,He is {WORD} indeed".encode()
    editor.upload("a.csv", table, collection="formats")  # never confirmed
    editor.upload("a.csv", table, collection="formats").press("Confirm").wait()
    mirror.sync()
    use_everything(source)
    use_everything(mirror)

    editor.edit("local:tone", description="Harmless")
    source.person("Chief", "administrator").go("/records/local:tone/redact?version=2").press(
        "Redact", reason="Law"
    )
    mirror.sync()
    assert (files_holding(source), files_holding(mirror)) == (set(), set())


def test_a_mirror_erases_a_text_by_itself_and_it_never_comes_back(source, mirror):
    put(source.node, "local:tone", {"name": "Tone", "note": WORD})
    put(source.node, "local:late", {"name": WORD})
    put(source.node, "local:tone", {"name": "Tone"})
    mirror.sync()
    texts.redact_text(mirror.node, OPERATOR, WORD, "Our law")

    put(source.node, "local:late", {"name": WORD, "version": "2"})
    put(source.node, "local:tone", {"name": "Tone", "note": WORD})
    put(source.node, "local:tone", {"name": "Tone", "version": "3"})
    mirror.sync()
    assert audits.audit(mirror.node, repair=True).findings == []
    assert files_holding(mirror) == set()
    assert head(mirror.node, "local:tone").title == "Tone 3"
    assert mirror.client.get("/records/local:late").status_code == 410
    assert head(source.node, "local:late").title == f"{WORD} 2"


def test_an_erasure_that_cannot_finish_is_taken_up_again(source, monkeypatch):
    def down(*_):
        raise SearchUnavailable("down")

    put(source.node, "local:late", {"name": WORD})
    with monkeypatch.context() as patch:
        patch.setattr(source.node.index, "rebuild", down)
        texts.redact_text(source.node, OPERATOR, WORD, "Law")
        assert not erase_due(source.node)
    assert erase_due(source.node)
    assert files_holding(source) == set()


def test_on_postgresql_and_elasticsearch(tmp_path):
    with new_node(tmp_path, "postgresql", "elasticsearch") as node:
        load_samples(node)
        put(node, "local:late", {"name": WORD})
        texts.redact_text(node, OPERATOR, WORD, "Law")
        assert client_of(node).search_ids(q=WORD, history="all") == []
        assert WORD not in json.dumps(
            [version.published for version in history(node, "local:late")]
        )


@pytest.mark.parametrize("text", ["", "abc", "redact"])
def test_a_text_that_would_be_everywhere_is_refused(node, text):
    with pytest.raises(Refused, match="longer text"):
        texts.redact_text(node, OPERATOR, text, "Law")


@pytest.mark.parametrize(
    "data",
    [
        *("a Café & Co b".encode(name) for name in ("utf-8", "cp1252", "utf-16", "utf-16-be")),
        b"CAF\xc3\x89\r\n&amp; co",
        zip_of({"sheet.xml": "Café &amp; Co".encode() * 9}),
    ],
    ids=range(6),
)
def test_a_text_is_found_in_a_file_however_it_was_saved(tmp_path, data):
    (tmp_path / "file").write_bytes(data)
    assert TextPattern(["café & co"]).is_in_file(tmp_path / "file")
    assert not TextPattern(["café & son"]).is_in_file(tmp_path / "file")
