import re

import click
import pytest

from portal.model.collections import COLLECTIONS
from portal.settings import Settings
from tests.project.interfaces import commands
from tests.support.needs import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MANUAL = "\n".join(page.read_text("utf-8") for page in PAGES)


def test_every_command_and_option_is_documented():
    for words, command in commands():
        assert words in MANUAL
        for option in command.params:
            assert isinstance(option, click.Argument) or option.opts[0] in MANUAL


@pytest.mark.parametrize("name", [*sorted(Settings.model_fields.keys() - {"home"}), *COLLECTIONS])
def test_every_setting_and_collection_is_documented(name):
    assert f"`{name}`" in MANUAL


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_between_pages_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
