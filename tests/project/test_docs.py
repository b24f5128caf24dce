import re
from collections import Counter

import click
import pytest

from portal import __version__
from portal.model.collections import COLLECTIONS
from portal.settings import Settings
from tests.project.interfaces import commands
from tests.support.needs import ROOT

MANUAL_PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES = [*MANUAL_PAGES, ROOT / "CHANGELOG.md", ROOT / "portal/starter/README.md"]
MANUAL = "\n".join(page.read_text("utf-8") for page in MANUAL_PAGES)


def prose_of(page):
    """Return a page's text without its blocks of code, where `#` starts a comment."""
    return re.sub(r"(?ms)^ *```.*?^ *```", "", page.read_text("utf-8"))


def links_in(page):
    """Return the file and the anchor, which may be empty, of each link within the repository."""
    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose_of(page))
    return [(page.parent / path if path else page, anchor) for path, anchor in links]


def anchors_of(page):
    """Yield the anchors that GitHub gives to a page's headings. It numbers a repeated one."""
    seen = Counter()
    for heading in re.findall(r"(?m)^#+ (.+)", prose_of(page)):
        anchor = re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
        yield f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor
        seen[anchor] += 1


def test_every_command_and_option_is_documented():
    for words, command in commands():
        assert words in MANUAL
        for option in command.params:
            assert isinstance(option, click.Argument) or option.opts[0] in MANUAL


@pytest.mark.parametrize("name", [*sorted(Settings.model_fields.keys() - {"home"}), *COLLECTIONS])
def test_every_setting_and_collection_is_documented(name):
    assert f"`{name}`" in MANUAL


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_a_file_and_to_a_heading_in_it(page):
    links = links_in(page)
    assert [target for target, _ in links if not target.exists()] == []
    missing_headings = [
        f"{target.name}#{anchor}"
        for target, anchor in links
        if anchor and anchor not in anchors_of(target)
    ]
    assert missing_headings == []


def test_anchors_are_made_from_headings_and_not_from_code(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# NARA's `plan`, 1.0\n```sh\n# comment\n```\n## Limits\n### Limits\n", "utf-8")
    assert list(anchors_of(page)) == ["naras-plan-10", "limits", "limits-1"]


def test_the_readme_lists_every_page_of_the_manual_once():
    readme = (ROOT / "README.md").read_text("utf-8")
    tables = readme.partition("\n## Manual")[2].partition("\n## ")[0]
    listed = re.findall(r"\]\(docs/([^)]+)\)", tables)
    assert sorted(listed) == sorted(page.name for page in (ROOT / "docs").glob("*.md"))


def test_the_changelog_opens_with_this_release():
    changelog = (ROOT / "CHANGELOG.md").read_text("utf-8")
    assert re.findall(r"(?m)^## (.+)", changelog)[0] == __version__
