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


def findings_on(page, language):
    assert page.get_attribute("html", "lang") == language
    page.evaluate(Axe().axe_script)
    found = []
    for width, scheme in LOOKS[language]:
        page.set_viewport_size({"width": width, "height": 800})
        page.emulate_media(color_scheme=scheme)
        for fault in page.evaluate("rules => axe.run(rules)", RULES)["violations"]:
            found.append((page.url, width, scheme, fault["id"], fault["nodes"][0]["html"][:150]))
        if page.evaluate("document.documentElement.scrollWidth") > width:
            found.append((page.url, width, "scrolls sideways"))
    return found
