"""Running axe on a page in Chromium, wide and narrow, light and dark."""

from axe_playwright_python.sync_playwright import Axe

RULES = {
    "runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa", "best-practice"],
    "resultTypes": ["violations"],
    "selectors": False,
}
LOOKS = {
    "en": [(1280, "light"), (320, "dark")],
    "ar": [(1280, "dark"), (320, "light")],
    **{language: [(320, "light")] for language in ("de", "es", "fr")},
}
_VIOLATIONS = "async rules => (await axe.run(rules)).violations.map(v => [v.id, v.nodes[0].html])"
# axe parses the same few colours again for each element, and spends a third of its time on that.
_REMEMBER_COLOURS = """() => {
  const prototype = axe.commons.color.Color.prototype;
  const parse = prototype.parseString;
  const colours = new Map();
  prototype.parseString = function (text) {
    if (!colours.has(text)) {
      const {r, g, b, alpha} = parse.call(this, text);
      colours.set(text, {r, g, b, alpha});
    }
    return Object.assign(this, colours.get(text));
  };
}"""


def findings_on(page, language, name):
    """Return what axe finds wrong with the page in each look of this language, under `name`."""
    assert page.get_attribute("html", "lang") == language
    assert page.evaluate("document.styleSheets[0].cssRules.length")
    if not page.evaluate("'axe' in window"):
        page.evaluate(Axe().axe_script)
        page.evaluate(_REMEMBER_COLOURS)
    findings = []
    for width, scheme in LOOKS[language]:
        page.set_viewport_size({"width": width, "height": 800})
        page.emulate_media(color_scheme=scheme)
        for rule, html in page.evaluate(_VIOLATIONS, RULES):
            findings.append((name, width, scheme, rule, html[:150]))
        if page.evaluate("document.documentElement.scrollWidth") > width:
            findings.append((name, width, "scrolls sideways"))
    return findings
