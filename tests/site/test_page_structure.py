"""What axe cannot judge: whether a page's parts can be told apart, and reached by keyboard."""

import io
import re
from collections import defaultdict

import lxml.html
import pytest

from tests.site import outline
from tests.support.people import Person
from tests.support.web import text_of

REAL_PAGES = """
    / /collections /gaps /families/word /pathways?from=word /extensions/doc /media-types/text/plain
    /search?q=pdf /search?q=pdf&page=2 /search?q=pdf&sort=name /search?q=pdf&genre=Page+Description
    /search?q=tiff&history=all /collections/formats /collections/software /search/advanced
    /fmt/40 /fmt/44 /fmt/61 /fmt/353 /fmt/573 /fmt/1300 /x-fmt/111 /records/nara:NF00380
    /records/pronom:fmt-61/history /records/pronom:fmt-61/links /records/pronom:fmt-412/suggest
"""
FILES = {
    "a.rtf": rb"{\rtf1\ansi A}",
    "b.rtf": rb"{\rtf1\ansi B}",
    "c.gif": b"GIF89a;",
    "d.doc": b"\0",
}


@pytest.fixture(scope="module")
def pages(tour, starter_client):
    """The addresses and the parsed pages of the tour, and of a new node's real records."""
    toured = [(path, lxml.html.fromstring(html)) for path, html in tour("en")]
    real = [(path, starter_client.page(path, follow_redirects=True)) for path in REAL_PAGES.split()]
    files = [(io.BytesIO(content), name) for name, content in FILES.items()]
    answers = Person(starter_client.application).go("/identify").press("Identify", files=files)
    return [*toured, *real, (answers.path, answers.page)]


@pytest.mark.parametrize("check", outline.CHECKS)
def test_no_page_has_this_kind_of_fault(pages, check):
    assert [(path, fault) for path, page in pages for fault in check(page)] == []


@pytest.mark.parametrize(
    ("check", "fault"),
    [
        (outline.heading_faults, "<h2>Known <b>limits</b></h2>"),
        (outline.link_faults, "<a href='/elsewhere'>Help</a>"),
        (outline.control_faults, "<form><button>Search</button></form>"),
        (outline.count_faults, "<p><a href='/x'>Audio</a> <span class='count'>3</span></p>"),
        (outline.landmark_faults, "<div class='side'>Filters</div>"),
        (outline.state_faults, "<input id='a'><span class='error' id='a-error'>Wrong</span>"),
        (outline.focus_faults, "<p class='notice' role='status'>Saved</p>"),
        (outline.focus_faults, "<form method='post'></form>"),
        (outline.distance_faults, "<a href='/x'>X</a>" * 20 + "<form><input></form>"),
    ],
)
def test_each_check_sees_its_kind_of_fault(client, check, fault):
    html = client.get("/accessibility").text.replace("</h1>", f"</h1>{fault}")
    assert len(check(lxml.html.fromstring(html))) == 1


def test_pages_at_different_addresses_have_different_titles(pages):
    addresses = defaultdict(set)
    for path, page in pages:
        addresses[text_of(page, "//title")].add(re.sub(r"\?((done|ticket)=.*)?$", "", path))
    assert {title: paths for title, paths in addresses.items() if len(paths) > 1} == {}


def test_adding_or_removing_any_row_of_a_form_keeps_the_focus_there(editor):
    form = editor.go("/records/local:pixel/edit").page
    for button in form.xpath(
        "//button[starts-with(@value, 'add:') or starts-with(@value, 'remove:')]"
    ):
        row_list = button.xpath("ancestor::*[@class='row-list'][1]/@id")[0]
        page = editor.submit(button, 200, {}).page
        focused = f"//*[@id='{row_list}']/descendant-or-self::*[@autofocus][not({outline.FOLDED})]"
        assert len(page.xpath(focused)) == len(page.xpath("//*[@autofocus]")) == 1, row_list


def test_the_focus_goes_to_the_outcome_of_an_action_that_stays_on_its_page(visitor):
    def focused():
        (element,) = visitor.page.xpath("//*[@autofocus]")
        return outline.name_of(element)

    samples = [(io.BytesIO(b"NOVA\1" + name.encode()), name) for name in ("one", "two")]
    visitor.go("/workbench").press("Propose", samples=samples)
    assert focused() == "Samples that match: 2 of 2"
    visitor.press("Add a sequence")
    assert focused().startswith(f"Sequence {len(visitor.page.xpath('//fieldset'))}")
    visitor.go("/extensions").press("Look up", list="pix ton")
    assert focused() == "2 extensions"
    visitor.client.environ_base["HTTP_ACCEPT"] = "text/html"
    visitor.go("/sparql").press("Run the query", query="ASK {}")
    assert focused() == "Results"
