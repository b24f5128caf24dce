import csv
from collections import Counter

import pytest

from portal.model.record_types.assessments import level_of
from portal.registry.importing import import_paths
from portal.registry.importing.releases import OlderRelease
from portal.sources.nara import risk_from_rating
from tests.support.nodes import head, held, put
from tests.support.planning import nara_plan
from tests.support.web import text_of


def contents_of(node, namespace, collection="assessments"):
    records = held(node, collection).items()
    return {key: record.content for key, record in records if key.startswith(namespace)}


def test_all_of_nara_and_the_library_of_congress_is_in(assessed_node, prebuilt_assessed):
    node = assessed_node
    levels = Counter(content["level"] for content in contents_of(node, "nara:").values())
    assert levels == {"Low": 205, "Moderate": 481, "High": 72}
    assert all(
        level_of(content["risk"]) == content["level"]
        for content in contents_of(node, "nara:").values()
    )
    assert len(contents_of(node, "loc:")) == 567
    assert sum("subjects" in content for content in contents_of(node, "nara:").values()) == 596
    problems, warnings = prebuilt_assessed.result
    assert problems == []
    warned = " ".join(warnings)
    assert "pronom:x-cmp-14, which is not" in warned
    assert "loc:fdd000639, which is not held" in warned


def test_their_media_types_and_wiki_links_are_read(assessed_node):
    def values(kind, prefix):
        return {
            item["value"]
            for content in contents_of(assessed_node, prefix).values()
            for item in content["identifiers"]
            if item["type"] == kind
        }

    assert {"application/x-ogc-sdts", "image/x-ptx"} <= values("MIME", "nara:")
    assert not {"application/x-", "image/image"} & values("MIME", "nara:")
    assert "image/x-exr" in values("MIME", "loc:")
    for prefix in ("nara:", "loc:"):
        pages = {url.rpartition("/")[2] for url in values("URL", prefix)}
        assert {"Shapefile", "Truevision_TGA"} <= pages
        assert "Cyclic_redundancy_check" not in pages


def test_workbooks_in_the_other_order_give_the_same_records(node, assessed_node, shared_data):
    for path in sorted((shared_data / "nara").glob("*.xlsx"), reverse=True):
        import_paths(node, [path])
    for collection in ("assessments", "pathways", "groups"):
        assert contents_of(node, "nara:", collection) == contents_of(
            assessed_node, "nara:", collection
        )


def test_every_target_of_naras_pathways_is_a_format_of_that_name(assessed_node):
    formats = held(assessed_node)
    words = {"PDF": "Portable Document", "PDF/A": "PDF/A", "ODT": "OpenDocument Text"}
    for group in contents_of(assessed_node, "nara:", "groups").values():
        assert all(words.get(group["name"], "") in formats[key].title for key in group["formats"])
    pathways = contents_of(assessed_node, "nara:", "pathways").values()
    assert all(
        pathway.get("target_format", pathway["source_format"]) in formats for pathway in pathways
    )
    assert not any(
        " or " in pathway["description"] or "TBD" in pathway["description"] for pathway in pathways
    )


def test_our_scale_runs_the_other_way():
    assert list(map(risk_from_rating, (99, 37, 23, 22, 0, -22, -23, -46, -99))) == [
        0, 0, 33, 34, 50, 66, 67, 100, 100,
    ]  # fmt: skip


def test_a_formats_page_shows_each_source_with_its_date(assessed_client):
    page = assessed_client.page("/fmt/116")
    assert "Moderate risk" in text_of(page, "//dl[@class='key-facts']")
    text = text_of(page)
    for expected in ("US National Archives", "20 March 2026", "Transform to TIFF", "What raises"):
        assert expected in text
    both = text_of(assessed_client.page("/fmt/44"), "//section[contains(@class, 'assessment')]")
    assert all(
        expected_text in both
        for expected_text in ("NARA", "Library of Congress", "7 May 2024", "Fully disclosed")
    )
    assert "NARA Format ID" in text_of(page, "//aside")
    assert "Not assessed" in text_of(assessed_client.page("/fmt/2000"), "//dl[@class='key-facts']")


def test_search_reports_and_gaps_agree_on_risk(assessed_client):
    def total(query):
        return assessed_client.get(f"/search.json?{query}").json["total"]

    levels = [total(f"level={level}") for level in ("low", "moderate", "high")]
    assert sum(levels) + total("missing=assessment") == total("")
    assert total("risk=over&risk_value=66") == levels[2] > 0
    report = assessed_client.get("/fmt/116.xml").text
    assert "<FormatRisk>" in report
    assert 34 <= int(report.split("<FormatRisk>")[1].partition("<")[0]) <= 66
    assert assessed_client.search_ids(q="fmt/44")[0] == "fmt-44"
    gaps = assessed_client.page("/gaps")
    unsigned = total("missing=signature&deprecated=no")
    assert f"Has no signature {unsigned}" in text_of(gaps).replace(",", "")


def test_the_highest_counts_until_we_assess_it_ourselves(editor, tmp_path):
    put(editor.node, "pronom:fmt-1", {"name": "One"})
    rows = ("NF00001", "fmt/1", "Low", "Retain"), ("NF00002", "fmt/1", "High", "Retain")
    (tmp_path / "plan.csv").write_text(nara_plan(*rows))
    import_paths(editor.node, [tmp_path / "plan.csv"])
    assert "fmt-1" in editor.client.search_ids(level="high")
    editor.go("/fmt/1").follow("Assess its risk").press("Publish", 400, reason="Ours")
    assert "rate at least one factor" in editor.text
    editor.press("Publish", level0="Low", value0="Open", level1="Low")
    assert "Low risk" in text_of(editor.page, "//dl[@class='key-facts']")
    assert "High risk" in editor.text
    assert "fmt-1" in editor.client.search_ids(level="low")
    assert "fmt-1" not in editor.client.search_ids(level="high")
    editor.follow("Assess its risk").press("Publish", level="Moderate", reason="Again")
    assert len([key for key in held(editor.node, "assessments") if key.startswith("local:0")]) == 1
    assert "Open" in editor.text


def test_a_later_plan_withdraws_a_pathway_and_an_earlier_one_is_refused(node, tmp_path):
    def load(day, plan, level="Low"):
        path = tmp_path / f"plan_{day}.csv"
        path.write_text(nara_plan(("NF00001", "fmt/1", level, plan)))
        return import_paths(node, [path])[0]

    load("20250101", "Transform to CSV if possible, otherwise retain")
    assert head(node, "nara:NF00001-pathway").content["target_format"] == "pronom:x-fmt-18"
    load("20260101", "Transform to CSV or XLSX")
    assert head(node, "nara:NF00001-pathway").deleted
    with pytest.raises(OlderRelease):
        load("20240101", "Retain")
    (problem,) = load("20270101", "Retain", "Slight").problems
    assert "line 2: NARA Risk Level: “Slight Risk”" in str(problem)


def test_the_order_of_columns_makes_no_difference_and_a_missing_one_is_named(
    node, shared_data, tmp_path
):
    def load(path, change):
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = [change(row) for row in list(csv.reader(file))[:8]]
        with (tmp_path / path.name).open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows)
        return import_paths(node, [tmp_path / path.name])[0]

    for path in sorted((shared_data / "nara").glob("*.csv")):
        assert len(load(path, list).outcomes) >= 7
        again = load(path, lambda row: row[::-1])
        assert (again.outcomes, again.problems) == ([], [])
    assert "PRONOM URL" in str(load(path, lambda row: row[:6] + row[7:]).problems[0])
