"""What pyproject.toml declares is what the portal imports. `.ci/lowest-versions` tests the bounds."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.needs import ROOT

PYPROJECT = (ROOT / "pyproject.toml").read_text("utf-8")
REQUIREMENTS = [Requirement(line) for line in tomllib.loads(PYPROJECT)["project"]["dependencies"]]
DECLARED = {canonicalize_name(requirement.name) for requirement in REQUIREMENTS}


def imported_modules(path):
    """Yield the name of each module that a file imports, also inside functions."""
    for statement in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(statement, ast.Import):
            yield from (alias.name for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom) and statement.level == 0:
            yield statement.module


@pytest.fixture(scope="module")
def imported_packages():
    """The names on PyPI of the packages that the portal imports."""
    paths = [*ROOT.glob("portal/**/*.py"), *ROOT.glob("migrations/**/*.py"), ROOT / "wsgi.py"]
    top_modules = {module.partition(".")[0] for path in paths for module in imported_modules(path)}
    third_party_modules = top_modules - sys.stdlib_module_names - {"portal"}

    packages_by_module = packages_distributions()
    packages = set()
    for module in third_party_modules:
        # Hyperscan is not installed on every platform. Its package has its module's name.
        packages.update(packages_by_module.get(module, [module]))
    return {canonicalize_name(package) for package in packages}


def test_every_imported_package_is_declared(imported_packages):
    assert imported_packages - DECLARED == set()


def test_a_package_that_is_not_imported_has_its_reason_on_its_line(imported_packages):
    with_reason = set(re.findall(r'(?m)^    "([\w-]+).*",  # \w', PYPROJECT))
    assert DECLARED - imported_packages - with_reason == set()


def test_every_dependency_has_a_lower_bound():
    for requirement in REQUIREMENTS:
        operators = {specifier.operator for specifier in requirement.specifier}
        assert operators & {">=", "=="}, requirement


@pytest.mark.parametrize(
    ("differences", "has_wheels"),
    [
        ({}, True),
        ({"platform_machine": "aarch64"}, True),
        ({"sys_platform": "darwin"}, True),
        ({"sys_platform": "darwin", "platform_machine": "arm64"}, True),
        ({"sys_platform": "win32", "platform_machine": "AMD64"}, True),
        ({"sys_platform": "win32", "platform_machine": "ARM64"}, False),
        ({"sys_platform": "freebsd14", "platform_machine": "arm64"}, False),
        ({"platform_machine": "armv7l"}, False),
        ({"platform_machine": "s390x"}, False),
        ({"implementation_name": "pypy"}, False),
    ],
    ids=str,
)
def test_optional_binaries_are_required_only_where_they_have_wheels(differences, has_wheels):
    linux = {
        "implementation_name": "cpython",
        "python_version": "3.13",
        "sys_platform": "linux",
        "platform_machine": "x86_64",
    }
    required = {
        (requirement.name, *requirement.extras)
        for requirement in REQUIREMENTS
        if requirement.marker is None or requirement.marker.evaluate(linux | differences)
    }

    assert ("psycopg",) in required
    assert (("psycopg", "binary") in required) is has_wheels
    assert (("hyperscan",) in required) is has_wheels
