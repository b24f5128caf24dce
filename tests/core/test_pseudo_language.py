import ast
import re

import lxml.html

from portal.views.core.environments import LanguageEnvironment
from tests.support.needs import ROOT
from tests.support.pseudo import PSEUDO, add_pseudo_language, marked_texts
from tests.support.tour import take_tour

# What people wrote, and codes, are marked as such, and only they may stay as they are.
AS_WRITTEN = "code|pre|samp|bdi|textarea|title|option|script"
DEFINED_LABELS = {"Emulators", "Processor"}  # an editor's, among the sample records
SPOKEN = "//@aria-label | //@data-label | //@alt | //@placeholder | //link/@title"


def escapes(html):
    page = lxml.html.fromstring(html)
    exempt = " or ".join(f"ancestor::{tag}" for tag in AS_WRITTEN.split("|"))
    texts = page.xpath(f"//text()[not({exempt} or ancestor::*[@lang][1][@lang != '{PSEUDO}'])]")
    untranslated = {
        word for text in (*texts, *page.xpath(SPOKEN)) for word in re.findall("[A-Za-z]{2,}", text)
    }
    # A title or an option can hold no markup, so there a record's words are told by their source.
    plain = re.sub(
        "[0-9A-F]{40}|fmt/", "", " ".join(page.xpath("//title/text() | //option/text()"))
    )
    shown_as_written = " ".join(page.xpath("//main//bdi//text() | //main//code//text()"))
    words = set(re.findall("[A-Za-z]{2,}", plain))
    return untranslated, words - set(re.findall("[A-Za-z]{2,}", shown_as_written))


def test_no_text_on_any_page_escapes_translation_and_the_tour_misses_no_page(tmp_path, monkeypatch):
    add_pseudo_language(monkeypatch)
    used, load = set(), LanguageEnvironment._load_template
    monkeypatch.setattr(
        LanguageEnvironment, "_load_template", lambda *given: used.add(given[1]) or load(*given)
    )
    pages = take_tour(tmp_path, PSEUDO)
    sources = ("support/samples.py", "support/tour.py", "crosswalk/linked.py")
    support = (ROOT / "tests" / name for name in sources)
    written = set(re.findall("[A-Za-z]{2,}", " ".join(path.read_text("utf-8") for path in support)))
    words_by_path = {path: escapes(html) for path, html in pages}
    assert {
        path: words - written for path, (_, words) in words_by_path.items() if words - written
    } == {}
    escaped = {word: path for path, (words, _) in words_by_path.items() for word in words}
    assert escaped.keys() <= DEFINED_LABELS, str(escaped)
    folder = ROOT / "portal/templates"
    assert {path.relative_to(folder).as_posix() for path in folder.rglob("*.html")} - used == set()


def test_every_refusal_in_the_code_is_marked_for_translation():
    """Also those that the tour does not provoke."""
    carriers = {
        "Refused": 0,
        "Forbidden": 0,
        "Message": 0,
        "ValidationError": 0,
        "invalid": 0,
        "Required": 0,
        "Unreachable": 0,
        "SourceError": 1,
    }
    unmarked = []
    for path in (ROOT / "portal").rglob("*.py"):
        for call in (
            node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.Call)
        ):
            place = carriers.get(getattr(call.func, "id", ""), len(call.args))
            for text in call.args[place : place + 1]:
                is_literal = isinstance(text, ast.Constant) and text.value not in (
                    "",
                    "%(cause)s",
                    *(marked for _, marked in marked_texts()),
                )
                if is_literal or isinstance(text, ast.JoinedStr):
                    unmarked.append(f"{path.name}:{call.lineno}")
    assert unmarked == []
