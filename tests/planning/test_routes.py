import pytest

from portal.model.record_types.policies import is_within
from portal.planning.policies import OrganisationPolicy
from portal.planning.routes import RouteFinder
from tests.support.nodes import put
from tests.support.web import text_of


def pathway(node, name, source, target, **fields):
    ends = {"source_format": f"local:{source}", "target_format": f"local:{target}"}
    put(node, f"local:{name}", {"name": name, **ends, **fields}, "pathways")


def routes(node, source, target=None, organisation="", role=""):
    with node.store.reading() as snapshot:
        finder = RouteFinder(snapshot, OrganisationPolicy(snapshot, organisation), role)
        source_format = snapshot.record(f"local:{source}")
        target_format = snapshot.record(f"local:{target}") if target else None
        ranked_routes = finder.routes(source_format, target_format)
    return [" ".join(step.pathway.id[6:] for step in route) for route in ranked_routes]


def test_routes_rank_by_loss_then_steps_then_each_organisations_tools(editor):
    node = editor.node
    put(node, "local:other", {"name": "Other"}, "tools")
    pathway(node, "rough", "tone", "pixel2", lossiness="Lossy")
    pathway(node, "a", "tone", "pixel", lossiness="Lossless", tool="local:other")
    pathway(node, "b", "tone", "pixel", lossiness="Lossless", tool="local:convert")
    pathway(node, "back", "pixel", "tone")
    theirs = {
        "organisation": "local:library",
        "tool_priorities": [{"tool": "local:other", "priority": 1}],
    }
    put(node, "local:theirs", {"name": "Theirs", **theirs}, "policies")
    assert routes(node, "tone", "pixel2") == ["b upgrade", "a upgrade", "rough"]
    assert routes(node, "tone", "pixel2", "bibliotheque d’exemple")[0] == "a upgrade"
    assert routes(node, "pixel", role="Preservation") == ["upgrade"]
    assert routes(node, "pixel", organisation="local:library", role="Preservation") == []


def test_less_risky_never_means_unassessed(sample_node):
    assert routes(sample_node, "ledger") == ["plot", "plot upgrade"]
    assert routes(sample_node, "pixel2") == []


def test_the_page_draws_each_route_and_says_it_in_words(client):
    page = client.page("/pathways?from=local/1")
    assert len(page.xpath("//*[@class='diagram']/*[@class='place']")) == 2
    assert "to PixelPaint Image 2.0 local/2 Low risk Tool Converter" in text_of(page, "//ol")
    assert len(client.page("/pathways?from=pixelpaint").xpath("//main//li/a")) > 1
    assert "No record is called" in text_of(client.page("/pathways?from=zzz", 400))


def test_naras_plans_lead_somewhere(assessed_client):
    text = text_of(assessed_client.page("/pathways?from=fmt/116&to=fmt/353"))
    assert "1 route" in text
    assert "Tagged Image File Format" in text


def test_a_formats_page_says_what_handles_it(client):
    text = text_of(client.page("/records/local:pixel"))
    assert "Create Painter 3" in text
    assert "Migrate Converter" in text


@pytest.mark.parametrize(
    ("tolerance", "before", "after", "expected"),
    [
        ("0", "1.0", "1", True), ("0.1", "0.3", "0.4", True), ("2%", "100", "102", True),
        ("2%", "100", "97.9", False), ("5", "red", "red", True), ("5", "red", "blue", False),
        ("any", "a", "b", True), ("1", "NaN", "1", False),
        ("1", "1e999999999", "-1e999999999", False),
    ],
)  # fmt: skip
def test_tolerances(tolerance, before, after, expected):
    assert is_within(tolerance, before, after) is expected
