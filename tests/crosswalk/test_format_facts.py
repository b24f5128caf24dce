"""What other sources add to a format's page and to search, and editors' decisions on that."""

import pytest

from portal.registry.permissions import OPERATOR
from portal.registry.policy import LocalPolicy, set_policy
from tests.crosswalk.linked import BY_MAGIC, BY_NAME, PHOTO, load_photo, put_entry, rules_of
from tests.support.nodes import head, held, put
from tests.support.samples import HOSTILE
from tests.support.web import text_of

PAGE = f"/records/{PHOTO}"


@pytest.fixture(autouse=True)
def _photo(app):
    load_photo(app.extensions["node"])


def is_found(person, query):
    return PHOTO in person.client.get(f"/search.json?{query}").text


def decide(editor, verdict):
    return editor.go(f"{PAGE}/links/{BY_MAGIC}").press("Save", verdict=verdict, reason="I looked")


def test_each_fact_has_its_source(visitor):
    text = visitor.go(PAGE).text
    assert "image/x-photo Apache Tika (inferred)" in text
    assert "Other names Lightprint picture Apache Tika (inferred)" in text
    assert "Read by Darkroom Wikidata (inferred)" in text
    assert "Wikipedia: Sample Photo Wikidata (inferred)" in text
    assert "What opens it Darkroom Wikidata (inferred)" in text
    assert "its magic fits the format’s signature" in visitor.follow("Why these sources").text
    assert "Lichtbild" not in text
    assert "Lichtbild Apache Tika" in visitor.go(f"{PAGE}?lang=de").text


def test_an_entrys_page_has_its_licence_and_its_formats(visitor):
    text = visitor.go(f"/records/{BY_MAGIC}").text
    assert "Linked formats Sample Photo Format 2 Inferred" in text
    assert "Licence: Apache License 2.0" in text


def test_another_registrys_text_stays_text(visitor):
    url = [{"type": "URL", "value": "javascript:alert(1)"}]
    put_entry(visitor.node, "3p-wikidata:Q5", HOSTILE, formats=[PHOTO], identifiers=url)
    assert HOSTILE in visitor.go(PAGE).text
    assert not visitor.page.xpath("//main//script | //a[starts-with(@href, 'javascript')]")


@pytest.mark.parametrize(
    "query", ["q=lightprint", "q=lichtbild", "q=image/x-photo", "mime=IMAGE/x-photo"]
)
def test_search_follows_the_links(editor, query):
    assert is_found(editor, query)
    decide(editor, "Rejected")
    assert not is_found(editor, query)


def test_a_media_type_is_missing_only_if_no_source_has_one(visitor):
    assert is_found(visitor, "missing=own_mime")
    assert not is_found(visitor, "missing=mime")
    put(visitor.node, BY_MAGIC, None, "entries")
    assert is_found(visitor, "missing=mime")


def test_a_decision_holds_across_updates_and_the_newest_counts(editor):
    assert "Rejected by an editor" in decide(editor, "Rejected").text
    for record_id in (BY_MAGIC, PHOTO):
        record = head(editor.node, record_id)
        put(editor.node, record_id, record.content | {"note": "Updated"}, record.collection)
    assert BY_MAGIC not in rules_of(editor.node)
    assert "image/x-photo" not in editor.go(PAGE).text

    assert "confirmed by an editor" in decide(editor, "Confirmed").text
    assert "image/x-photo Apache Tika Other names" in editor.go(PAGE).text


def test_only_an_editor_decides_and_only_on_an_inferred_link(editor, visitor):
    assert "Confirm or reject" not in visitor.go(f"{PAGE}/links").text
    visitor.go(f"{PAGE}/links/{BY_MAGIC}", 401)
    editor.go(f"{PAGE}/links/{BY_MAGIC}").press("Save", 400)
    assert len(editor.page.xpath("//*[@class='error-summary']//li")) == 2
    put_entry(editor.node, BY_NAME, "Now stated", kind="Format", formats=[PHOTO])
    editor.go(f"{PAGE}/links/{BY_NAME}", 404)
    assert held(editor.node, "link_decisions").keys() == {"local:decision"}


def test_closed_entries_show_nowhere(visitor, editor):
    set_policy(visitor.node, OPERATOR, LocalPolicy(closed={"entries"}))
    for path in (PAGE, f"{PAGE}/links", f"{PAGE}/links.json"):
        text = visitor.client.get(path).text
        assert not any(word in text for word in ("x-photo", "Lightprint", "Darkroom")), path
    assert not is_found(visitor, "q=lightprint")
    assert not is_found(visitor, "mime=image/x-photo")
    assert "Lightprint" in editor.go(PAGE).text


def test_an_earlier_version_shows_none_of_todays_links(visitor):
    put(visitor.node, PHOTO, head(visitor.node, PHOTO).content | {"note": "Updated"})
    assert "Lightprint" not in text_of(visitor.go(f"{PAGE}?version=1").page)


def test_reports_and_droids_files_stay_the_formats_own(visitor):
    for path in (f"{PAGE}/report.xml", f"{PAGE}/report.csv", f"{PAGE}.json"):
        text = visitor.client.get(path).text
        assert "Sample Photo" in text
        assert "x-photo" not in text
    version = visitor.client.get("/signatures.json").json["latest_signature"]["version"]
    text = visitor.client.get(f"/signatures/DROID_SignatureFile_V{version}.xml").text
    assert "PixelPaint" in text
    assert "Lightprint" not in text
    assert "x-photo" not in text
