import re

import pytest

from tests.support.needs import ROOT

TYPED_PATH = re.compile(r"""(href|action|src)=["'](/|\{\{[^}]*\}\}/)""")


def test_no_template_types_a_path():
    templates = (ROOT / "portal/templates").rglob("*.html")
    assert [path.name for path in templates if TYPED_PATH.search(path.read_text("utf-8"))] == []


@pytest.mark.parametrize("name", ["_external", "_scheme", "_anchor", "record_id", "form"])
def test_a_parameter_of_the_request_cannot_change_a_link(client, name):
    links = client.page(f"/search?q=paint&{name}=x").xpath("//*[@id='results']//a/@href")
    assert f"/search.csv?q=paint&{name}=x&collection=formats" in links
    assert all(link.startswith(("/", "#")) for link in links)


def test_one_app_makes_links_for_each_prefix_that_it_is_served_under(client):
    for prefix in ("", "/formats", "/other"):
        page = client.page("/credits", base_url=f"http://localhost{prefix}")
        assert page.xpath("//a[@class='brand']/@href") == [f"{prefix}/"]
