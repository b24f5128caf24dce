import re

import lxml.html
import pytest

from portal import __version__
from portal.i18n import locales, translators
from portal.model import reasons
from portal.model.collections import COLLECTIONS
from portal.registry.records.browsing import EXPLANATIONS
from tests.support.nodes import put
from tests.support.people import Person
from tests.support.web import text_of

SHOWN = "//main//text()[not(ancestor::details)]"


def test_every_built_in_collection_is_explained():
    assert EXPLANATIONS.keys() == COLLECTIONS.keys()


def test_browsing_starts_with_formats_and_folds_away_the_empty_and_the_upkeep(pronom_client):
    page = pronom_client.page("/collections")
    shown = page.xpath("//dt[not(ancestor::details)]/a/text()")
    assert shown[0] == "Formats"
    assert {"Storage media", "Releases"}.isdisjoint(shown)
    assert "0" not in page.xpath("//*[@class='count']/text()")
    addresses = sorted(page.xpath("//dt/a/@href"))
    assert addresses == sorted(f"/collections/{name}" for name in COLLECTIONS)


def test_a_record_has_two_tabs_and_its_history_leads_to_the_others(client):
    tabs = "//nav[@class='tabs']/a/text()"
    assert client.page("/records/local:pixel").xpath(tabs) == ["Record", "History"]
    links = client.page("/records/local:pixel/history").xpath("//main//a/@href")
    for name, label in (("entry", "Registry entry"), ("admin-data", "Admin data")):
        path = f"/records/local:pixel/{name}"
        assert path in links
        assert client.page(path).xpath(tabs) == ["Record", "History", label]


@pytest.mark.parametrize("path", ["/", "/network", "/collections", "/fmt/44"])
def test_a_visitor_is_given_no_operators_task(pronom_client, path):
    text = " ".join(pronom_client.page(path).xpath(SHOWN))
    assert re.findall("gdfr [a-z]+|Too few|fingerprint|Namespace", text) == []


def test_every_link_to_the_help_leads_to_a_topic_and_every_topic_is_linked(tour, client):
    topics = set(client.page("/help").xpath("//main//h2/@id"))
    pages = (lxml.html.fromstring(html) for _, html in tour("en"))
    links = (href for page in pages for href in page.xpath("//a/@href"))
    linked = {href.removeprefix("/help#") for href in links if href.startswith("/help#")}
    assert linked == topics - {"risk", "glossary"}  # the risk has a page of its own


@pytest.mark.parametrize("language", locales())
def test_every_example_in_the_help_finds_something(pronom_client, language):
    help_page = pronom_client.application.test_client().page(f"/help?lang={language}")
    searches = help_page.xpath("//main//a[starts-with(@href, '/search?')]/@href")
    assert len(searches) >= 5
    for search in searches:
        answer = pronom_client.get(search.replace("/search", "/search.json")).json
        assert answer["total"]
        assert not answer["partial"]


def test_whats_new_starts_with_this_release(client):
    releases = client.page("/whats-new").xpath("//main//h2/text()")
    assert releases[0] == "Release " + __version__.rpartition(".")[0]
    assert releases == sorted(releases, reverse=True)


def test_each_language_can_be_chosen_in_the_header(client):
    assert client.page("/nowhere", 404).xpath("//header//a/@hreflang") == [
        "en", "ar", "de", "es", "fr", "ru", "zh",
    ]  # fmt: skip


@pytest.mark.parametrize(
    "reason",
    [
        *(
            text % {"name": "1.zip and 2 more", "older": "1"}
            for text in (reasons.IMPORTED, reasons.STARTER_WITH_TEXT)
        ),
        reasons.SUGGESTED % {"reason": reasons.ACCEPTED_SUGGESTION, "name": "1"},
        reasons.CLOCK,
    ],
)
def test_no_english_is_left_in_a_reason_that_the_portal_wrote(reason):
    text = translators()["ru"].as_text(reasons.reason_message(reason))
    assert re.findall("[A-Za-z]+", text.replace("1.zip", "")) == []


def test_a_term_is_translated_in_the_sense_of_its_field(visitor):
    put(
        visitor.node,
        "local:slides",
        {"name": "1", "genres": ["Presentation"], "disclosure": "None"},
    )
    page = visitor.go("/records/local:slides?lang=es").page
    spanish = translators()["es"]
    assert spanish.pgettext("genre: slides", "Presentation") in text_of(page, "//dd[@class='kind']")
    none = spanish.pgettext("how much of a specification is public", "None")
    assert none in [text.strip() for text in page.xpath("//dd/text()")]


def test_an_amended_record_gives_the_version_to_cite(visitor):
    assert "With its amendments" not in visitor.go("/records/local:tone").text
    app = visitor.client.application
    Person(app, "Outsider", "editor", organisation="Other").edit("local:tone", aliases="Beep")
    assert "With its amendments, it is version 1a1." in visitor.go("/records/local:tone").text


def test_a_new_administrator_is_told_once_that_nobody_keeps_a_copy(visitor):
    text = Person(visitor.client.application, "Keeper", "administrator").go("/admin/network").text
    assert text.count("No other node keeps a copy yet.") == 1
    assert "Too few" not in text


def test_the_section_for_translations_does_not_ask_for_the_records_own_language(editor):
    page = editor.go("/records/local:tone/edit").page
    (section,) = page.xpath("//details[.//*[@name='f.language']]/summary/text()")
    assert section == "Technical details"


def test_an_accepted_suggestion_still_names_its_record(visitor, editor):
    visitor.go("/records/local:tone/suggest").press(
        "Preview", values={"f.version": "2"}, reason="1"
    )
    visitor.press("Send to an editor")
    (path,) = editor.go("/desk").page.xpath("//a[starts-with(@href, '/proposals/')]/@href")
    editor.go(path).press("Accept and publish", reason="Right")
    assert "Record Tone Sound" in editor.go(path).text
