"""The other registries' records in harvests, dumps and audits."""

import pytest
from lxml import etree
from pyoxigraph import RdfFormat, parse
from sickle import Sickle

from portal.registry.importing import import_paths
from portal.sync.audits import audit
from portal.sync.dumps import load_dump, write_dump
from tests.network.registries import INFERRED, STATED, add_registries, all_ids, crosswalk
from tests.network.test_oai import SCHEMAS
from tests.support.nodes import head, put

AMENDMENT = "source:amends-3p-wikidata_Q1"


@pytest.fixture
def source(site_named):
    site = site_named("source")
    add_registries(site.node)
    return site


def test_a_mirror_and_its_mirror_get_everything_and_derive_the_same(source, site_named):
    links = [(link.title, link.verdict) for link in crosswalk(source.node).links]
    assert links == [("Uno", ""), ("Ada", "Confirmed")]
    supplier = source
    for name in ("first", "second"):
        mirror = site_named(name, mode="mirror").add(supplier)
        mirror.sync()
        assert all_ids(mirror.node) == all_ids(source.node)
        assert crosswalk(mirror.node) == crosswalk(source.node)
        assert (audit(mirror.node).findings, mirror.quarantined) == ([], [])
        supplier = mirror


def test_a_dump_carries_everything(source, site_named, tmp_path):
    with (tmp_path / "dump.zip").open("wb") as file:
        write_dump(source.node, file)
    mirror = site_named("mirror", mode="mirror")
    report = load_dump(mirror.node, tmp_path / "dump.zip")
    assert (report.problems, report.skipped_namespaces) == ([], [])
    assert all_ids(mirror.node) == all_ids(source.node)
    assert crosswalk(mirror.node) == crosswalk(source.node)


def test_adding_a_mirror_again_takes_its_new_namespaces_beside_the_old(site_named):
    source = site_named("source")
    put(source.node, "source:first", {"name": "First"})
    relay = site_named("relay", mode="mirror").add(source)
    relay.sync()
    mirror = site_named("mirror", mode="mirror").add(relay)
    add_registries(source.node)
    relay.sync()
    mirror.add(relay).sync()
    assert all_ids(mirror.node) == all_ids(source.node)


def test_two_sources_keep_their_own_imports_until_one_takes_the_others(source, site_named):
    other = site_named("other")
    add_registries(other.node)
    source.add(other)
    other.add(source)
    for site in (source, other):
        site.sync()
        assert head(site.node, STATED).origin == site.node.fingerprint
    for site in (source, other):
        assert (audit(site.node).findings, site.quarantined) == ([], [])

    other.add(source, namespaces=["source", "3p-wikidata"]).sync()
    assert head(other.node, STATED).origin == source.node.fingerprint
    assert head(other.node, INFERRED).origin == other.node.fingerprint
    page = other.person("Keeper", "administrator").go("/admin/sources").text
    assert "Its records come from the node source." in page


@pytest.mark.parametrize(
    ("name", "file"), [("tika", "tika-mimetypes.xml"), ("iana", "media-types.xml")]
)
def test_a_node_may_have_a_registrys_name(site_named, shared_data, name, file):
    site = site_named(name)
    editor = site.person()
    record_id = editor.create(name="Our own")
    import_paths(site.node, [shared_data / "registries" / name / file])
    editor.edit(record_id, name="Our own, revised")
    assert record_id.startswith(f"{name}:")

    mirror = site_named("mirror", mode="mirror").add(
        site, listed=f"{record_id} 3p-{name}:image_png"
    )
    mirror.sync()
    assert all_ids(mirror.node) == {record_id, f"3p-{name}:image_png"}
    assert head(mirror.node, record_id).title == "Our own, revised"


@pytest.mark.parametrize("prefix", ["oai_dc", "gdfr"])
def test_an_ordinary_harvester_gets_them_as_valid_xml(source, schema_of, monkeypatch, prefix):
    monkeypatch.setattr("portal.protocols.oai.PAGE_RECORDS", 1)
    records = Sickle(f"{source.url}/oai").ListRecords(metadataPrefix=prefix)
    ids = {record.header.identifier.removeprefix("urn:gdfr:") for record in records}
    assert ids == all_ids(source.node)

    schema = schema_of(source.client, *SCHEMAS)
    for query in (
        "ListSets",
        f"ListRecords&metadataPrefix={prefix}&set=namespace:3p-wikidata",
        f"ListRecords&metadataPrefix={prefix}&set=3p-wikidata",
        f"ListRecords&metadataPrefix={prefix}&set=collection:link_decisions",
        f"GetRecord&metadataPrefix={prefix}&identifier=urn:gdfr:{AMENDMENT}",
    ):
        root = etree.fromstring(source.client.get(f"/oai?verb={query}").data)
        schema.assertValid(root)
        assert root.find("{*}error") is None


def test_ids_that_begin_with_a_digit_work_in_xml_rdf_and_queries(source, schema_of):
    client = source.client
    schema = schema_of(client, "own:native")
    for record_id in (STATED, INFERRED, AMENDMENT, "source:decision"):
        assert client.get(f"/records/{record_id}").status_code in (200, 302, 303)
        schema.assertValid(etree.fromstring(client.get(f"/records/{record_id}.xml").data))
        graphs = [
            {
                str(quad.subject)
                for quad in parse(client.get(f"/records/{record_id}.{ending}").data, syntax)
            }
            for ending, syntax in (
                ("ttl", RdfFormat.TURTLE),
                ("rdf", RdfFormat.RDF_XML),
                ("jsonld", RdfFormat.JSON_LD),
            )
        ]
        assert all(any(record_id in subject for subject in subjects) for subjects in graphs)

    assert client.get(f"/resolve/{STATED}").location.endswith(STATED)
    for query in (f"rec.identifier = {STATED}", "gdfr.namespace = 3p-wikidata"):
        assert "Uno" in client.get("/sru/entries", query_string={"query": query}).text
