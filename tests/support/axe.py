"""Running axe on a page in Chromium, wide and narrow, light and dark."""

from axe_playwright_python.sync_playwright import Axe

RULES = {
    "runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa", "best-practice"],
    "resultTypes": ["violations"],
}
LOOKS = {
    "en": [(1280, "light"), (320, "dark")],
    "ar": [(1280, "dark"), (320, "light")],
    **{language: [(320, "light")] for language in ("de", "es", "fr")},
}
_VIOLATIONS = "async rules => (await axe.run(rules)).violations.map(v => [v.id, v.nodes[0].html])"


def findings_on(page, language, name):
    assert page.get_attribute("html", "lang") == language
    assert page.evaluate("document.styleSheets[0].cssRules.length")
    if not page.evaluate("'axe' in window"):
        page.evaluate(Axe().axe_script)
    found = []
    for width, scheme in LOOKS[language]:
        page.set_viewport_size({"width": width, "height": 800})
        page.emulate_media(color_scheme=scheme)
        for rule, html in page.evaluate(_VIOLATIONS, RULES):
            found.append((name, width, scheme, rule, html[:150]))
        if page.evaluate("document.documentElement.scrollWidth") > width:
            found.append((name, width, "scrolls sideways"))
    return found
