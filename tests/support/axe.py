"""Running axe on pages in Chromium, wide and narrow, light and dark."""

from pathlib import Path

from axe_playwright_python.sync_playwright import Axe

LOOKS = {
    "en": [(1280, "light"), (320, "dark")],
    "ar": [(1280, "dark"), (320, "light")],
    **{language: [(320, "light")] for language in ("de", "es", "fr", "ru", "zh")},
}


class AxeChecker:
    """Checks HTML in one browser page, which shows a page of the portal to begin with.

    Loading axe and warming it up costs as much as checking thirty pages, so tests share one.
    """

    def __init__(self, page):
        self._page = page
        script = Path(__file__).with_suffix(".js").read_text("utf-8")
        page.evaluate(Axe().axe_script)
        page.evaluate(f"() => {{ {script} }}")

    def findings(self, language, pages):
        """Return what is wrong with these pairs of a name and HTML, in each look of a language."""
        names, sources = zip(*pages, strict=True)
        findings = []
        for width, scheme in LOOKS[language]:
            self._page.set_viewport_size({"width": width, "height": 800})
            self._page.emulate_media(color_scheme=scheme)
            results = self._page.evaluate("pages => checkPages(pages)", sources)
            for name, result in zip(names, results, strict=True):
                assert result["language"] == language, name
                findings += [(name, width, scheme, rule, html) for rule, html in result["faults"]]
        return findings
