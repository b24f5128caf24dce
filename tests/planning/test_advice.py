"""Advice says what its source says."""

import csv
import re

import pytest
from click.testing import CliRunner

from portal.cli.main import main
from portal.i18n import translators
from portal.model import vocabularies as terms
from portal.model.advice import read_advice
from portal.model.ratings import rating_of
from portal.planning.advice import advice_sentences, reasons_for_level, weaknesses
from portal.registry.permissions import OPERATOR
from portal.registry.policy import LocalPolicy, set_policy
from portal.store.ratings import assessments_of
from tests.support.nodes import held, put
from tests.support.people import Person
from tests.support.web import client_of, text_of

ANSWER = "//dl[@class='key-facts']"
RTF = rb"{\rtf1\ansi Hello}"


def answer(client, path):
    return text_of(client.page(path), ANSWER)


@pytest.fixture(params=["starter_client", "assessed_client"])
def either(request):
    """A new node, and one that has imported the publishers' files."""
    return request.getfixturevalue(request.param)


@pytest.mark.parametrize(
    ("puid", "expected", "absent"),
    [
        ("fmt/61", ["Moderate risk", "Keep it as it is", "LibreOffice Calc"], "ODS"),
        ("x-fmt/8", ["Moderate risk", "CSV", "The plan says more"], "High risk"),
        ("fmt/45", ["disagree", "Convert it to PDF", "Keep the original too"], "1.0"),
        ("fmt/39", ["Convert it to ODT", "Why: "], "Transparency"),
        ("fmt/40", ["Convert it to ODT", "hard to inspect"], "Transparency"),
        ("fmt/412", ["Low risk", "openly specified", "Microsoft Word"], "Convert"),
        ("fmt/657", ["Moderate risk", "Other assessments advise differently"], "Low risk"),
        ("fmt/2000", ["Not assessed", "No advice is recorded"], "Low risk"),
        ("x-fmt/135", ["Deprecated"], "outline"),
    ],
)
def test_a_page_opens_with_the_answer(either, puid, expected, absent):
    text = answer(either, f"/{puid}")
    assert [words for words in expected if words not in text] == []
    assert absent not in text


def test_the_answer_is_translated_and_naras_sentence_is_one_step_away(assessed_client):
    page = assessed_client.page("/fmt/45?lang=fr")
    assessed_client.delete_cookie("lang")
    assert "Conservez aussi l’original" in text_of(page, ANSWER)
    assert "#risk" in page.xpath(f"{ANSWER}//a/@href")
    assert "Transform to PDF and retain original" in text_of(page, "//section")


def test_no_sentence_names_a_format_or_a_tool_that_its_row_does_not(assessed_node):
    rows = [row for row in held(assessed_node, "assessments").values() if "level" in row.content]
    assert len(rows) == 758
    for row in rows:
        plan = row.content["plan"]
        advice = read_advice(plan, row.content.get("tools", ""))
        sentences = " ".join(map(str, advice_sentences(row)))
        assert sentences, plan
        assert all(target in plan for target in advice.targets)
        named = set(advice.tools + advice.possible_tools) - set(terms.GENERIC_TOOLS)
        assert all(tool in row.content["tools"] for tool in named)
        assert ("onvert" in sentences) <= bool(re.search("(?i)transform|convert", plan)), plan
        if re.search(r"(?i)\bretain", plan):
            assert re.search("(?i)keep|The plan says more", sentences), plan


def test_the_reasons_agree_with_naras_answers(assessed_node, shared_data):
    with next(shared_data.glob("nara/*Labeled.csv")).open(encoding="utf-8-sig") as file:
        rows = {row["NARA Format ID"]: row for row in csv.DictReader(file)}
    borne_out = {
        "openly specified": ("1.2", {"Yes"}),
        "no open specification is known": ("1.2", {"No", "Unknown"}),
        "actively maintained": ("2.2", {"Yes"}),
        "not known to be maintained": ("2.2", {"No", "Unknown"}),
        "software to open it is available": ("6.1", {"Yes"}),
    }
    records = held(assessed_node, "assessments")
    checked = set()
    for nara_id, row in rows.items():
        record = records[f"nara:{nara_id}"]
        for reason in {
            *map(str, [*reasons_for_level(record), *weaknesses(record)])
        } & borne_out.keys():
            question, answers = borne_out[reason]
            assert next(row[name] for name in row if name.startswith(f"{question}:")) in answers
            checked.add(reason)
    assert checked == borne_out.keys()


@pytest.mark.parametrize(
    ("plan", "targets", "qualifiers"),
    [
        ("Transform to PNG, JPEG, or TIFF.", ("PNG", "JPEG", "TIFF"), ()),
        ("Transform to InDesign and PDF", ("InDesign", "PDF"), (terms.ALL_TARGETS,)),
        ("Retain but also transform to CSV", ("CSV",), (terms.KEEP_ORIGINAL,)),
        ("Transform to a TBD format, possibly SHP", ("SHP",), (terms.UNDECIDED,)),
        ("Transform to MP4 unless it is locked", ("MP4",), (terms.CONDITIONS,)),
        ("Something new", (), (terms.CONDITIONS,)),
    ],
)
def test_a_plan_is_read_only_as_far_as_it_is_understood(plan, targets, qualifiers):
    advice = read_advice(plan)
    assert (advice.targets, advice.qualifiers) == (targets, qualifiers)


def test_search_gives_every_format_the_level_of_its_page(starter_node, starter_client):
    formats = held(starter_node)
    with starter_node.snapshot() as snapshot:
        assessments = assessments_of(snapshot, formats)
    expected = {"Low": set(), "Moderate": set(), "High": set()}
    for key, rows in assessments.items():
        if rating := rating_of(starter_node.name, formats[key], rows):
            expected[rating.level].add(formats[key].puid)

    for level, puids in expected.items():
        for moment in ("", "2999-01-01"):
            report = starter_client.get(f"/search.csv?level={level}&at={moment}").text
            rows = csv.DictReader(report.lstrip("\ufeff").splitlines(keepends=True))
            assert {row["PUID"] for row in rows} == puids
    assert "x-fmt/8" in expected["Moderate"]


def test_a_pathway_names_the_family_is_listed_once_and_keeps_the_original(either):
    def routes(query):
        return either.page(f"/pathways?{query}").xpath("//*[contains(@class, 'route')]")

    (route,) = routes("from=fmt/39&role=preservation")
    assert "Convert it to ODT" in text_of(route, ".")
    assert "OpenDocument Text" not in text_of(route, ".")
    (route,) = routes("from=fmt/45")
    assert "Keep the original too" in text_of(route, ".")
    assert len(routes("from=fmt/39&to=fmt/291")) == 1
    assert routes("from=fmt/61") == []
    assert not either.page("/fmt/61").xpath("//a[starts-with(@href, '/pathways?')]")


def test_no_link_to_pathways_leads_to_an_empty_result(starter_node, starter_client):
    source_ids = {item.content["source_format"] for item in held(starter_node, "pathways").values()}
    links = [
        link
        for source_id in sorted(source_ids & held(starter_node).keys())
        for link in starter_client.page(f"/records/{source_id}").xpath("//main//a/@href")
        if link.startswith("/pathways?")
    ]
    assert len(links) > 150
    assert [link for link in links if "No route" in starter_client.get(link).text] == []


def test_a_plan_that_is_no_pathway_shows_its_action_and_once_imported_its_text(
    starter_client, assessed_client
):
    new, imported = (
        text_of(client.page("/pathways?from=fmt/657"))
        for client in (starter_client, assessed_client)
    )
    assert "needs more research" in new
    assert "Further research is required" not in new
    assert "Further research is required" in imported


def test_publishers_slips_are_not_shown_as_fact(either):
    assert "Doubtful link" in text_of(either.page("/fmt/1009"), "//section")
    assert "Blender 3D Data File" in text_of(either.page("/gaps"), "//*[@id='doubtful']")
    assert "fmt-1009" not in either.search_ids(q="blender")
    assert "outline record" not in text_of(either.page("/fmt/115"))
    assert "are effectively the same" in text_of(either.page("/fmt/115"))
    assert either.get("/search.json?missing=description").json["total"] >= 420


def test_an_identification_opens_with_the_answer(starter_client):
    visitor = Person(starter_client.application).go("/identify")
    visitor.press("Identify", files=("a.rtf", RTF))
    assert "Convert it to PDF" in text_of(visitor.page, ANSWER)


def test_the_command_gives_the_answer_with_and_without_its_cache(starter_node, tmp_path):
    (tmp_path / "a.rtf").write_bytes(RTF)
    runner = CliRunner(env={"GDFR_HOME": str(starter_node.settings.home)})
    first, second = (
        runner.invoke(main, ["identify", str(tmp_path / "a.rtf")]).output for _ in "12"
    )
    assert first == second
    assert "NARA advises: Convert it to PDF. Keep the original too." in first


def test_closed_assessments_show_in_no_search(node):
    put(node, "local:a", {"name": "Alpha"})
    row = {"name": "Alpha secretname", "subjects": ["local:a"], "level": "High"}
    put(node, "local:row", row, "assessments")
    client = client_of(node)
    assert client.search_ids(q="secretname") == client.search_ids(level="high") == ["a"]

    set_policy(node, OPERATOR, LocalPolicy(frozenset({"assessments"})))
    assert client.search_ids(q="secretname") == client.search_ids(level="high") == []
    data = client.get("/search.json").json
    assert (data["levels"], data["results"][0]["level"]) == (None, None)
    assert "High" not in text_of(client.page("/search"))


def test_the_index_follows_an_assessment_from_one_format_to_another(node):
    for name in "ab":
        put(node, f"local:{name}", {"name": name})
    for subject in "ab":
        row = {"name": "Row", "subjects": [f"local:{subject}"], "level": "High"}
        put(node, "local:row", row, "assessments")
        assert client_of(node).search_ids(level="high") == [subject]
    put(node, "local:row", None, "assessments")
    assert client_of(node).search_ids(level="unassessed") == ["a", "b"]


@pytest.mark.parametrize("language", translators())
def test_an_answer_with_any_number_of_reasons_is_given_in_every_language(starter_client, language):
    for puid in ("fmt/40", "fmt/39", "fmt/412", "x-fmt/8", "fmt/214", "fmt/754"):
        assert answer(starter_client, f"/{puid}?lang={language}")


def test_an_unassessed_format_borrows_from_the_same_version_first(starter_client):
    page = starter_client.page("/fmt/754?lang=en")
    assert "/records/pronom:fmt-40" in page.xpath(f"{ANSWER}//a/@href")


def test_the_pathways_page_of_an_unassessed_format_shows_its_familys_advice(starter_client):
    assert "For that version" in answer(starter_client, "/pathways?from=fmt/1395&lang=en")
