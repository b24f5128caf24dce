import subprocess
from importlib.resources import files

import pytest

from tests.support.axe import LOOKS, AxeChecker
from tests.support.droid import QUICK_JAVA
from tests.support.needs import program
from tests.support.web import serving

REAL_PAGES = [
    "/", "/search?q=image&page=2", "/fmt/44", "/records/gdfr:ontology", "/records/nara:NF00380",
    "/pathways?from=fmt/116", "/fmt/61", "/fmt/531", "/families/word", "/search?q=pdf", "/gaps",
]  # fmt: skip


@pytest.fixture(scope="session")
def axe(browser, site):
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(f"{site}/accessibility")
        yield AxeChecker(page)


@pytest.mark.parametrize("language", LOOKS)
@pytest.mark.slow
def test_axe_finds_nothing_on_any_kind_of_page(axe, tour, language):
    unfolded = [(path, html.replace("<details", "<details open")) for path, html in tour(language)]
    assert axe.findings(language, unfolded) == []


@pytest.mark.parametrize("language", ["en", "ar"])
@pytest.mark.slow
def test_real_records_pass_axe_and_the_content_security_policy(
    browser, axe, assessed_node, language
):
    violations = []
    pages = []

    def note_violation(message):
        if "Security" in message.text:
            violations.append(message.text)

    with serving(assessed_node) as url, browser.new_context(locale=language) as context:
        page = context.new_page()
        page.on("console", note_violation)
        for path in REAL_PAGES:
            page.goto(url + path)
            pages.append((path, page.content()))
    assert violations == []
    assert axe.findings(language, pages) == []


def test_every_kind_of_page_is_valid_html(tour, tmp_path):
    folder = tmp_path / "pages"
    folder.mkdir()
    for number, (path, html) in enumerate(tour("en")):
        name = "".join(character if character.isalnum() else "-" for character in path)[:50]
        (folder / f"{number}{name}.html").write_text(html, "utf-8")
    checker = str(files("vnujar") / "vnu.jar")
    command = [program("java"), *QUICK_JAVA, "-jar", checker, "--errors-only", folder]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.stderr.splitlines(), result.returncode) == ([], 0)


# The second colour is the light scheme's ink, which passes on its paper.
FAINT = '<font color="#cccccc">Faint</font>'
DARK = '<font color="#1c2326">Dark</font>'


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ("<input>", [(1280, "light", "label", "<input>"), (320, "dark", "label", "<input>")]),
        (FAINT, [(1280, "light", "color-contrast", FAINT)]),
        (DARK, [(320, "dark", "color-contrast", DARK)]),
        (f"<p hidden>{DARK}</p>{DARK}", [(320, "dark", "color-contrast", DARK)]),
        ('<hr width="400">', [(320, "dark", "scrolls sideways", "")]),
    ],
    ids=["no label", "faint", "faint in the dark", "faint after a hidden twin", "too wide"],
)
def test_axe_sees_a_fault_on_a_later_page_of_the_tour(axe, client, fault, expected):
    sound = client.get("/accessibility").text
    faulty = sound.replace("</h1>", f"</h1>{fault}")
    findings = axe.findings("en", [("sound", sound), ("faulty", faulty), ("sound", sound)])
    assert findings == [("faulty", *finding) for finding in expected]
