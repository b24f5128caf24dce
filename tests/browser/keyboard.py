import pytest
from playwright.sync_api import expect


class Keyboard:
    """Reaches everything by Tab, as someone without a pointer does, and counts the presses."""

    def __init__(self, page):
        self.page = page
        self.presses = 0

    def reach(self, locator):
        expect(locator).to_be_visible()
        for _ in range(200):
            if locator.and_(self.page.locator(":focus")).count():
                return
            self.page.keyboard.press("Tab")
            self.presses += 1
        pytest.fail(f"Tab never reached {locator}")

    def use(self, role, name):
        self.reach(self.page.get_by_role(role, name=name).first)
        with self.page.expect_navigation():
            self.page.keyboard.press("Enter")

    def skip_to(self, part):
        """Follow the next link within the page that has these words."""
        for _ in range(30):
            self.page.keyboard.press("Tab")
            self.presses += 1
            if self.page.locator("a[href^='#']:focus", has_text=part).count():
                self.page.keyboard.press("Enter")
                return
        pytest.fail(f"No link skips to {part}")

    def type(self, label, text):
        self.reach(self.page.get_by_label(label, exact=True).first)
        self.page.keyboard.type(text)

    def wait_for_job(self):
        for _ in range(100):
            if not self.page.get_by_role("progressbar").count():
                return
            self.page.wait_for_timeout(200)
            self.use("link", "Look again")
