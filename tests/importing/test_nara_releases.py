"""Successive releases of NARA's plan, on a node that has only PRONOM's formats."""

import json

import pytest
from click.testing import CliRunner

from portal.cli.main import main
from tests.support.nodes import head, held, history, put
from tests.support.reports import save

HEADER = (
    "Format Name,NARA Format ID,PRONOM URL,NARA Risk Level,NARA Preservation Action,"
    "NARA Proposed Preservation Plan\n"
)
OLD_HEADER = (
    "Format Name,NARA Format ID,PRONOM URL,Risk Level,Preservation Action,"
    "Proposed Preservation Plan\n"
)
PRONOM = "https://www.nationalarchives.gov.uk/pronom"
PICTURE = f"Sample picture,NF09001,{PRONOM}/x-fmt/175,High Risk,Transform,Old advice\n"
TEXT = f"Sample text,NF09002,{PRONOM}/x-fmt/111,Low Risk,Retain,Retain\n"
FILES = {
    "plan_20260401.csv": HEADER + PICTURE + TEXT,
    "plan_20260701.csv": HEADER + TEXT,
    "old-headings_20230101.csv": OLD_HEADER + TEXT.replace("NF09002", "NF09003"),
    "holdings.csv": '"URI","SIZE","TYPE","PUID"\n"file:/acc/a.mac","100","File","x-fmt/175"\n',
}


@pytest.fixture
def gdfr(node, tmp_path):
    """Run a command on one of FILES, and return what it printed."""
    for number in (111, 175):
        puid = {"type": "PUID", "value": f"x-fmt/{number}"}
        put(node, f"pronom:x-fmt-{number}", {"name": f"Format {number}", "identifiers": [puid]})

    def run(command, name, *options):
        arguments = [command, str(save(tmp_path, name, FILES[name])), *options]
        result = CliRunner(env={"GDFR_HOME": str(node.settings.home)}).invoke(main, arguments)
        assert result.exit_code == 0, result.output
        return result.output

    return run


def test_a_row_that_has_left_a_whole_release_stops_counting(gdfr, node):
    gdfr("import", "plan_20260401.csv", "--whole-release")
    before = json.loads(gdfr("assess", "holdings.csv", "--json"))
    assert before["by_risk"]["high"] == 1
    assert before["actions"]

    assert "1 withdrawn" in gdfr("import", "plan_20260701.csv", "--whole-release")
    after = json.loads(gdfr("assess", "holdings.csv", "--json"))
    assert (after["by_risk"]["high"], after["by_risk"]["unassessed"]) == (0, 1)
    assert not after["actions"]
    assert head(node, "nara:NF09001").deleted
    assert len(history(node, "nara:NF09001")) == 2


def test_a_whole_release_that_withdraws_most_rows_says_how_to_undo_that(gdfr, node):
    gdfr("import", "old-headings_20230101.csv")
    gdfr("import", "plan_20260401.csv")
    assert "--whole-release --allow-older" in gdfr("import", "plan_20260701.csv", "--whole-release")

    gdfr("import", "plan_20260401.csv", "--whole-release", "--allow-older")
    assert json.loads(gdfr("assess", "holdings.csv", "--json"))["by_risk"]["high"] == 1


def test_any_other_file_only_adds_and_says_what_it_lacks(gdfr, node):
    gdfr("import", "plan_20260401.csv")
    output = gdfr("import", "plan_20260701.csv")
    assert "lacks 1 of this node’s assessments from NARA (nara:NF09001)" in output
    assert "--whole-release" in output
    assert set(held(node, "assessments")) == {"nara:NF09001", "nara:NF09002"}
    assert json.loads(gdfr("assess", "holdings.csv", "--json"))["by_risk"]["high"] == 1


def test_a_plan_under_its_older_headings_gives_an_assessment(gdfr, node):
    gdfr("import", "old-headings_20230101.csv")
    (assessment,) = held(node, "assessments").values()
    content = assessment.content
    assert (content["level"], content["action"], content["date"]) == ("Low", "Retain", "2023-01-01")
    assert content["subjects"] == ["pronom:x-fmt-111"]
