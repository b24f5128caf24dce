"""What axe cannot see: focus, zoom, forced colours, and what assistive technology is told."""

import pytest
from playwright.sync_api import expect

PAGES = [
    "/", "/search?q=pixel", "/records/local:pixel", "/records/local:pixel/history",
    "/records/local:kinds", "/pathways?from=local/4", "/assess", "/records/local:tone/suggest",
]  # fmt: skip
FOCUSED = """() => {
  const element = document.activeElement;
  const style = getComputedStyle(element);
  if (element === document.body) return null;
  const boxes = [...element.getClientRects()];
  const shows = box => {
    const x = box.x + box.width / 2, y = (Math.max(box.top, 0) + Math.min(box.bottom, innerHeight)) / 2;
    return element.contains(document.elementFromPoint(x, y));
  };
  const is_control = element.matches('button, input, select, textarea, summary');
  return {
    html: element.outerHTML.slice(0, 80),
    place: [...document.querySelectorAll('*')].indexOf(element),
    ringed: style.outlineStyle !== 'none' && parseFloat(style.outlineWidth) >= 2,
    visible: boxes.some(shows),
    large: !is_control || Math.min(boxes[0].width, boxes[0].height) >= 24,
  };
}"""
WIDER_SPACING = "* { line-height: 1.5 !important; letter-spacing: .12em !important; word-spacing: .16em !important }"


@pytest.mark.parametrize(
    "look",
    [
        {"viewport": {"width": 1280, "height": 800}, "forced_colors": "active"},
        # A window of 1280 by 1024 at 400%.
        {"viewport": {"width": 320, "height": 256}, "device_scale_factor": 4, "locale": "ar"},
    ],
    ids=["forced colours", "400%"],
)
def test_focus_follows_the_page_and_is_always_seen(browser, site, look):
    with browser.new_context(**look) as context:
        page = context.new_page()
        for path in PAGES:
            page.goto(site + path)
            stops = []
            for _ in range(150):
                page.keyboard.press("Tab")
                stop = page.evaluate(FOCUSED)
                if not stop or stop in stops[:1]:
                    break
                stops.append(stop)
            assert 'class="skip"' in stops[0]["html"]
            assert "/credits" in stops[-1]["html"]
            places = [stop["place"] for stop in stops]
            assert places == sorted(places)
            for stop in stops:
                assert stop["ringed"], stop
                assert stop["visible"], stop
                assert stop["large"], stop


def test_wider_spacing_makes_no_page_scroll_sideways(browser, site):
    with browser.new_context(viewport={"width": 320, "height": 256}, bypass_csp=True) as context:
        page = context.new_page()
        for path in PAGES:
            page.goto(site + path)
            page.add_style_tag(content=WIDER_SPACING)
            assert page.evaluate("document.documentElement.scrollWidth") == 320, path


def test_bars_and_tags_keep_their_shape_in_forced_colours(browser, site):
    with browser.new_context(forced_colors="active") as context:
        page = context.new_page()
        page.goto(f"{site}/gaps")
        ink = page.evaluate("getComputedStyle(document.body).color")
        expect(page.locator(".bar").first).to_have_css("fill", ink)
        page.goto(f"{site}/records/local:pixel")
        expect(page.locator(".tag.risk")).to_have_css("border-top-color", ink)


def accessibility_tree(page):
    """The browser's own accessibility tree, as (role, name)."""
    nodes = page.context.new_cdp_session(page).send("Accessibility.getFullAXTree")["nodes"]
    return [
        (node["role"]["value"], node.get("name", {}).get("value", "").strip())
        for node in nodes
        if not node["ignored"]
    ]


@pytest.mark.parametrize("width", [1280, 320])
def test_tables_and_differences_keep_their_meaning(browser, site, width):
    with browser.new_context(viewport={"width": width, "height": 800}) as context:
        page = context.new_page()
        page.goto(f"{site}/impacts?entry=local:tone")
        tree = accessibility_tree(page)
        assert {("table", ""), ("columnheader", "Organisation"), ("cell", "Sample Archive")} <= set(
            tree
        )
        page.goto(f"{site}/records/local:pixel/diff")
        tree = accessibility_tree(page)
        assert {
            ("deletion", ""),
            ("insertion", ""),
            ("StaticText", "[Removed]"),
            ("StaticText", "Added"),
        } <= set(tree)


def test_results_and_errors_are_announced(browser, site):
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(f"{site}/collections/formats")
        page.fill("#q", "tone")
        expect(page.get_by_role("status")).to_have_text("1 result")
        expect(page.locator("#q")).to_be_focused()
        page.goto(f"{site}/assess")
        page.click("main button")
        expect(page.get_by_role("alert")).to_be_focused()
        page.get_by_role("alert").get_by_role("link").click()
        expect(page.locator("#report")).to_be_focused()
