import re
import subprocess
from importlib.resources import files

import pytest

from tests.support.axe import LOOKS, findings_on
from tests.support.droid import QUICK_JAVA
from tests.support.needs import program
from tests.support.web import serving

REAL_PAGES = [
    "/", "/search?q=image&page=2", "/fmt/44", "/records/gdfr:ontology", "/records/nara:NF00380",
    "/pathways?from=fmt/116",
]  # fmt: skip


@pytest.mark.parametrize("language", LOOKS)
@pytest.mark.slow
def test_axe_finds_nothing_on_any_kind_of_page(browser, tour, language):
    pages, url = tour(language)
    findings = []
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(f"{url}/accessibility")
        for path, html in pages:
            # Unlike a visit this leaves axe loaded, but it would leave a script's timers too.
            page.set_content(re.sub("<script[^>]*></script>", "", html))
            page.evaluate(
                "document.querySelectorAll('details').forEach(details => details.open = true)"
            )
            findings += findings_on(page, language, path)
    assert findings == []


@pytest.mark.parametrize("language", ["en", "ar"])
@pytest.mark.slow
def test_real_records_pass_axe_and_the_content_security_policy(browser, assessed_node, language):
    findings = []

    def note_violation(message):
        if "Security" in message.text:
            findings.append(message.text)

    with serving(assessed_node) as url, browser.new_context(locale=language) as context:
        page = context.new_page()
        page.on("console", note_violation)
        for path in REAL_PAGES:
            page.goto(url + path)
            findings += findings_on(page, language, path)
    assert findings == []


def test_every_kind_of_page_is_valid_html(tour, tmp_path):
    folder = tmp_path / "pages"
    folder.mkdir()
    for number, (path, html) in enumerate(tour("en")[0]):
        name = "".join(character if character.isalnum() else "-" for character in path)[:50]
        (folder / f"{number}{name}.html").write_text(html, "utf-8")
    checker = str(files("vnujar") / "vnu.jar")
    command = [program("java"), *QUICK_JAVA, "-jar", checker, "--errors-only", folder]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.stderr.splitlines(), result.returncode) == ([], 0)


def test_axe_sees_a_fault_on_a_later_page_of_the_tour(browser, sample_node):
    with serving(sample_node) as url, browser.new_context(locale="de") as context:
        page = context.new_page()
        page.goto(f"{url}/accessibility")
        assert findings_on(page, "de", "sound") == []
        page.set_content(page.content().replace("</h1>", "</h1><input>"))
        assert findings_on(page, "de", "faulty") == [("faulty", 320, "light", "label", "<input>")]

        faint = '<font color="#cccccc">Faint</font>'
        page.set_content(page.content().replace("<input>", faint))
        assert findings_on(page, "de", "faint") == [
            ("faint", 320, "light", "color-contrast", faint)
        ]
