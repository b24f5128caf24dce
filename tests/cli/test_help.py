"""Help and usage errors, which a newcomer meets before there is a node."""

import pytest
from click.testing import CliRunner

from portal.cli.main import main
from tests.project.interfaces import commands


def run(home, words):
    return CliRunner().invoke(main, words.split()[1:], env={"GDFR_HOME": str(home)})


@pytest.mark.parametrize("words", [words for words, _ in commands()])
def test_help_needs_no_node_and_makes_none(tmp_path, words):
    result = run(tmp_path / "home", f"{words} --help")
    assert (result.exit_code, result.output[:6]) == (0, "Usage:"), result.output
    assert not (tmp_path / "home").exists()


@pytest.mark.parametrize("words", ["gdfr user add", "gdfr peer add", "gdfr key revoke"])
def test_a_missing_argument_is_named_before_a_missing_node(tmp_path, words):
    assert "Missing argument" in run(tmp_path / "home", words).output


def test_a_subcommand_that_runs_says_that_there_is_no_node(tmp_path):
    result = run(tmp_path / "home", "gdfr user list")
    assert result.exit_code == 1
    assert "gdfr init" in result.output
