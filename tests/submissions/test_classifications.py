"""The examples of section 3.4 of NIST's paper, and schemes in the rest of the portal."""

import pytest
from lxml import etree

from portal.model.collections import COLLECTIONS
from portal.model.profiles import InvalidRecord
from portal.registry.importing import import_paths
from tests.support.nodes import head, held, new_node
from tests.support.people import Person
from tests.support.submitting import register_request
from tests.support.web import client_of, text_of

INPUT = "<ClassificationNode><USER_INPUT/></ClassificationNode>"


def class_node(value, name="", *below):
    item = f'<ClassificationItem itemValue="{value}"' + (f' itemName="{name}"/>' if name else "/>")
    return f"<ClassificationNode>{item}{''.join(below)}</ClassificationNode>"


def scheme(*nodes, levels="", kind=""):
    level_elements = "".join(
        f'<ClassificationLevel levelCode="{level}"/>' for level in levels.split()
    )
    type_attribute = f' schemeType="{kind}"' if kind else ""
    return f'<ClassificationScheme schemeName="Example"{type_attribute}>{level_elements}{"".join(nodes)}</ClassificationScheme>'


YEARS = [
    class_node(*year.split()) for year in ("FR Freshman", "SO Sophomore", "JR Junior", "SR Senior")
]
STUDENTS = scheme(*YEARS, class_node("SP", "Special"))
REFINABLE = scheme(*YEARS, class_node("SP", "Special", INPUT), levels="Primary Secondary")
NEWS = scheme(
    class_node(
        "15",
        "Sport",
        class_node("15052", "Ski Jumping", class_node("15052003", "K180 Flying Jump")),
    )
)
LIVING = scheme(
    class_node("Quercus", "", class_node("alba")),
    class_node("Motacilla", "", class_node("alba")),
    levels="Genus Species",
)
SUBSET = scheme(
    class_node("A"),
    class_node("B"),
    class_node("C", "", class_node("D"), class_node("E")),
    kind="Subset",
)
USERS = scheme(
    class_node("A", "Adults"),
    class_node("T", "Teens"),
    class_node("C", "Children"),
    kind="Prioritised list",
)
SPELT_OUT = scheme(
    class_node("E"),
    *(
        class_node(first, "", *(class_node(second) for second in "ATC" if second != first))
        for first in "ATC"
    ),
)


def define(program, xml):
    return program.do(f"<DefineClassificationScheme>{xml}</DefineClassificationScheme>")


def classification(verb, entry, urn, pairs=""):
    split_pairs = (pair.partition("=") for pair in pairs.split())
    elements = "".join(
        f'<LevelValuePair levelCode="{level}" itemValue="{value}"/>'
        for level, _, value in split_pairs
    )
    inside = f'<Classification schemeURN="{urn}">{elements}</Classification>'
    return f'<{verb}Classification assignedURN="{entry}">{inside}</{verb}Classification>'


@pytest.mark.parametrize(
    ("xml", "submitted", "stored"),
    [
        (STUDENTS, "leaf=JR", "leaf=JR"),
        (REFINABLE, "Primary=SP Secondary=MyRefinement", "Primary=SP Secondary=MyRefinement"),
        (NEWS, "leaf=15052003", "leaf=15052003"),
        (NEWS, "leaf=15:052:003", "leaf=15052003"),
        (LIVING, "Species=alba Genus=Quercus", "Genus=Quercus Species=alba"),
        (SUBSET, "1=A 2=D", "1=A 2=D"),
        (SUBSET, "2=D 2=E", "1=C"),
        (SUBSET, "", "leaf=EMPTY"),
        (USERS, "2=C 1=T", "1=T 2=C"),
        (SPELT_OUT, "1=T 2=C", "1=T 2=C"),
    ],
    ids=range(10),
)
def test_the_papers_classifications_go_in_and_come_back(owner, xml, submitted, stored):
    urn = define(owner, xml)
    entry = owner.do(register_request("Thing"))
    owner.do(classification("Add", entry, urn, submitted))
    pairs = owner.entry(entry, "Classifications").iter("LevelValuePair")
    assert " ".join(f"{pair.get('levelCode')}={pair.get('itemValue')}" for pair in pairs) == stored
    assert "Example" in owner.person.go(f"/records/{entry[9:]}").text
    owner.do(classification("Delete", entry, urn))
    assert owner.entry(entry, "Classifications").find("Classification") is None


@pytest.mark.parametrize(
    ("xml", "submitted"),
    [
        (STUDENTS, "leaf=PG"),
        (STUDENTS, ""),
        (REFINABLE, "1=FR 2=Mine"),
        (LIVING, "Species=alba"),
        (SUBSET, "1=D"),
    ],
    ids=range(5),
)
def test_pairs_that_name_no_single_class_are_refused(owner, xml, submitted):
    request = classification(
        "Add", owner.do(register_request("Thing")), define(owner, xml), submitted
    )
    assert "do not name exactly one class" in owner.refusal(request)


def test_a_coded_value_gives_its_path_and_a_subtree(owner):
    urn = define(owner, NEWS)
    owner.do(classification("Add", "urn:gdfr:local:tone", urn, "leaf=15052003"))
    assert owner.person.client.search_ids(**{"class": f"{urn[9:]}/15"}) == ["tone"]
    assert "Ski Jumping › K180 Flying Jump" in owner.person.go("/records/local:tone").text
    tree = owner.person.go(f"/records/{urn[9:]}").page
    assert text_of(tree, "//ul[@class='tree']/li/a").count("Formats: 1") == 3
    for attributes, values in (
        ('itemValue="15052"', ["15052", "15052003"]),
        ('levels="2"', ["15", "15052"]),
    ):
        subtree = owner.post(f'<GetSchemeSubtree schemeURN="{urn}" {attributes}/>')
        assert subtree.xpath("//@itemValue") == values


def test_a_scheme_cannot_orphan_a_classification(owner, third_party):
    urn = define(owner, STUDENTS)
    third_party.do(classification("Add", "local:tone", urn, "leaf=SP"))

    def modify(xml):
        return f'<ModifyClassificationScheme assignedURN="{urn}">{xml}</ModifyClassificationScheme>'

    assert "no class “SP”" in owner.refusal(modify(scheme(*YEARS)))
    assert "Reclassify" in owner.refusal(f'<WithdrawRegisteredObject assignedURN="{urn}"/>')
    owner.do(modify(REFINABLE))
    assert owner.impacts == "URO"


@pytest.mark.parametrize("xml", [REFINABLE, LIVING, SUBSET, USERS], ids=range(4))
def test_a_scheme_survives_its_xml_and_skos(owner, tmp_path, xml):
    key = define(owner, xml)[9:]
    for ending, suffix in (
        ("/object", "xml"),
        (".ttl", "ttl"),
        (".rdf", "rdf"),
        (".jsonld", "jsonld"),
    ):
        path = tmp_path / f"scheme.{suffix}"
        path.write_bytes(owner.person.client.get(f"/records/{key}{ending}").data)
        with new_node(tmp_path / suffix, name="other") as other:
            assert import_paths(other, [path])[0].problems == []
            assert [record.content for record in held(other, "schemes").values()] == [
                head(owner.node, key).content
            ]


def test_a_scheme_must_be_a_hierarchy():
    for classes in (
        [{"code": "a", "parent": "a"}],
        [{"code": "a", "parent": "b"}],
        [{"code": "a"}] * 2,
    ):
        with pytest.raises(InvalidRecord):
            COLLECTIONS["schemes"].check({"name": "S", "classes": classes})


def test_a_scheme_can_be_a_facet(editor):
    editor.edit("local:kinds", faceted="yes")
    editor.go("/collections/formats").follow("any").follow("Images")
    assert text_of(editor.page, "//*[@id='total']") == "2 results"


def test_a_built_in_scheme_is_a_facet_while_an_amendment_says_so(prebuilt_starter, tmp_path):
    with prebuilt_starter.copy_node(tmp_path) as starter_node:
        editor = Person(client_of(starter_node).application, "Editor", "editor")

        def is_offered():
            return bool(editor.go("/search").page.xpath("//a[contains(@href, 'gdfr:genres/')]"))

        assert not is_offered()
        editor.edit("gdfr:genres", faceted="yes")
        assert is_offered()
        editor.edit("gdfr:genres", faceted="")
        assert not is_offered()


def test_every_imported_format_has_its_place_in_the_ontology(pronom_client):
    def total(**parameters):
        return pronom_client.get("/search.json", query_string=parameters).json["total"]

    assert total(**{"class": "gdfr:ontology/content-stream"}) == total()
    assert total(**{"class": "gdfr:genres/Audio"}) == total(genre="Audio")
    assert "Graphic › Raster" in text_of(pronom_client.page("/fmt/44"))
    images = total(**{"class": "gdfr:ontology/image"})
    assert f"Formats: {images:,} Image" in text_of(pronom_client.page("/records/gdfr:ontology"))
    assert etree.fromstring(pronom_client.get("/records/gdfr:ontology/object").data).xpath(
        "//*[@itemName='DLT']"
    )
