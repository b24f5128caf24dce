import pytest

from portal.model.collections import COLLECTIONS
from tests.support.axe import LANGUAGES, LOOKS, findings_on
from tests.support.nodes import held
from tests.support.web import serving

SAMPLE_PAGES = [
    "/",
    "/accessibility",
    "/collections",
    "/collections/software",
    "/search?list=pix+nope&history=all&genre=Image+(Raster)",
    "/search?q=legder",
    "/search/advanced?collection=software",
    "/search?released=between&released_date=soon&bytes=x",
    "/records/local:pixel?version=1",
    "/records/local:upgrade",
    "/records/local:gone",
    "/records/local:pixel/history",
    "/records/local:pixel/diff",
    "/records/local:pixel/admin-data",
    "/identify",
    "/workbench",
    "/signatures",
    "/network",
    "/nowhere",
]
PRONOM_PAGES = [
    "/",
    "/search?q=image&page=2",
    "/fmt/40",
    "/records/pronom:actor-93",
    "/records/pronom:fmt-412/diff?from=1",
    "/resolve/image/png",
]


def findings(browser, urls, language, looks=LOOKS):
    found = []
    with browser.new_context(locale=language) as context:
        page = context.new_page()
        page.on("console", lambda said: "Security" in said.text and found.append(said.text))
        for url in urls:
            page.goto(url)
            found += findings_on(page, language, looks)
    return found


@pytest.mark.parametrize("language", LANGUAGES)
def test_axe_finds_nothing_on_any_kind_of_page(browser, site, language):
    assert findings(browser, [site + path for path in SAMPLE_PAGES], language) == []


@pytest.mark.parametrize("language", LANGUAGES)
def test_axe_finds_nothing_on_pages_of_pronom(browser, pronom_node, language):
    with serving(pronom_node) as url:
        assert findings(browser, [url + path for path in PRONOM_PAGES], language) == []


def test_axe_finds_nothing_on_a_record_of_each_collection(browser, site, sample_node):
    urls = [f"{site}/records/{next(iter(held(sample_node, name)))}" for name in COLLECTIONS]
    assert findings(browser, urls, "en", [(1280, "light"), (320, "dark")]) == []
