"""The rules of docs/architecture.md that import-linter cannot hold."""

import ast
import re
from collections import Counter

import pytest

from tests.support.needs import ROOT

PORTAL = ROOT / "portal"
FEATURE_PLACES = ["portal/registry", "portal/views", "portal/forms", "portal/templates", "tests"]


def sub_folders(place):
    return {path.name for path in (ROOT / place).iterdir() if any(path.glob("*.[ph][yt]*"))}


def test_the_table_of_features_names_the_folders_that_exist():
    architecture = (ROOT / "docs/architecture.md").read_text("utf-8")
    table = architecture.partition("## Features")[2].partition("\n## ")[0]
    documented = {
        feature: ["✓" in cell for cell in cells.split("|")[1:6]]
        for feature, cells in re.findall(r"(?m)^\| `(\w+)` \|(.*)", table)
    }
    folders = [sub_folders(place) for place in FEATURE_PLACES]
    features = set().union(*folders[:-1]) - {"core", "macros", "__pycache__"}
    assert documented == {feature: [feature in names for names in folders] for feature in features}


@pytest.mark.parametrize("top", ["portal", "tests"])
def test_no_folder_holds_more_than_25_modules(top):
    modules = (path for path in (ROOT / top).rglob("*.py") if path.name != "__init__.py")
    sizes = Counter(path.parent for path in modules)
    assert [folder for folder, size in sizes.items() if size > 25] == []


def test_views_and_forms_use_no_store_and_no_connection():
    uses = [
        f"{path.name}:{node.lineno}"
        for package in ("views", "forms")
        for path in (PORTAL / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Attribute) and node.attr in ("store", "connection")
    ]
    assert uses == []


def test_no_line_of_a_template_passes_140_characters():
    """djLint has no rule for this."""
    long_lines = [
        f"{path.name}:{number}"
        for path in (PORTAL / "templates").rglob("*.html")
        for number, line in enumerate(path.read_text("utf-8").splitlines(), 1)
        if len(line) > 140
    ]
    assert long_lines == []


def test_the_modules_that_the_manual_names_exist():
    manual = " ".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))
    paths = set(re.findall(r"`(\w[\w/]*/\w+\.py)`", manual))
    assert paths
    assert [
        path for path in paths if not ((PORTAL / path).exists() or (ROOT / path).exists())
    ] == []
