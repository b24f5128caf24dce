"""Which entries are linked to a format, and that the links follow every change."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from sqlalchemy import delete

from portal.model.crosswalk.links import EMPTY
from portal.model.crosswalk.registries import IANA, TIKA, media_type_id
from portal.model.identifiers import OTHER_REGISTRIES, is_node_name, is_record_id
from portal.registry.crosswalk.derivation import derive
from portal.registry.crosswalk.inference import Inference
from portal.registry.node import open_node
from portal.store import tables
from portal.store.state import CROSSWALKS, LINK_RULES, write_state
from tests.crosswalk.linked import (
    BY_MAGIC,
    BY_NAME,
    PHOTO,
    crosswalk_of,
    described,
    load_photo,
    magic,
    put_entry,
    rules_of,
)
from tests.support.nodes import head, put


@pytest.fixture
def photo(node):
    load_photo(node)
    return node


def test_magic_or_a_name_links_with_an_extension(any_store):
    load_photo(any_store)
    assert rules_of(any_store) == {BY_MAGIC: "magic_and_extension", BY_NAME: "name_and_extension"}
    crosswalk = crosswalk_of(any_store)
    assert list(crosswalk.media_types) == ["image/x-photo"]
    assert [(item.title, item.role) for item in crosswalk.programs] == [
        ("Darkroom", "Render"),
        ("Darkroom", "Create"),
    ]


@pytest.mark.parametrize(
    "entry",
    [
        ("Phone list", "pho", "text/x-phone"),
        ("Phone list", "pho", "text/x-phone", "50484F4E45"),
        ("Other picture", "oth", "image/x-other", "50484F544F"),
        ("Sample Photo Format", "oth", "image/x-other"),
        ("Sample Photo 3", "pho", "image/x-other"),
        ("Any bytes", "pho", "application/octet-stream", "50"),
    ],
)
def test_one_likeness_alone_makes_no_link(photo, entry):
    put_entry(photo, "3p-freedesktop:other", *entry)
    assert rules_of(photo).keys() == {BY_MAGIC, BY_NAME}


def test_of_one_registrys_magic_the_most_specific_is_linked(photo):
    put_entry(
        photo, "3p-tika:two", "Two", "pho", "image/x-two", "5048", parent_types=["image/x-photo"]
    )
    assert "3p-tika:two" in rules_of(photo)
    assert BY_MAGIC not in rules_of(photo)


def test_a_stated_link_takes_the_place_of_those_inferred_into_its_registry(photo):
    put_entry(photo, "3p-wikidata:Q3", "Something", kind="Format", formats=[PHOTO])
    assert rules_of(photo) == {BY_MAGIC: "magic_and_extension", "3p-wikidata:Q3": "cites_format"}


def test_an_assessment_gives_its_types_and_leads_to_the_item_that_it_cites(photo):
    identifiers = [
        {"type": "MIME", "value": "Image/X-Assessed"},
        {"type": "MIME", "value": "application/octet-stream"},
        {"type": "Wikidata QID Identifier", "value": "Q4"},
    ]
    row = {"name": "Photo", "subjects": [PHOTO], "identifiers": identifiers}
    put(photo, "nara:NF1", row, "assessments")
    put_entry(photo, "3p-wikidata:Q4", "Arrives later", kind="Format")
    assert rules_of(photo)["3p-wikidata:Q4"] == "through_assessment"
    assert list(crosswalk_of(photo).media_types) == ["image/x-assessed", "image/x-photo"]


def test_a_format_that_borrows_a_media_type_gets_none_of_its_names(photo):
    put(photo, "local:raw", described("Camera Raw", "raw", "image/x-photo"))
    (link,) = crosswalk_of(photo, "local:raw").links
    assert (link.rule, link.names, link.translations) == ("same_media_type", [], {})


def test_a_type_is_called_unregistered_only_once_ianas_list_is_held(photo):
    assert crosswalk_of(photo).registrations == {}
    put(photo, IANA.release_id, {"name": "IANA"}, "releases")
    assert crosswalk_of(photo).registrations == {"image/x-photo": "Not registered with IANA"}
    put_entry(photo, media_type_id(IANA, "image/x-photo"), "image/x-photo", "", "image/x-photo")
    assert crosswalk_of(photo).registrations == {"image/x-photo": "Registered with IANA"}


def test_a_format_that_came_before_any_other_source_learns_of_ianas_list(any_store):
    put(any_store, PHOTO, described("Photo", "pho", "image/x-photo"))
    with any_store.store.local() as connection:
        assert connection.execute(tables.crosswalk_sources.select()).all() == []
    put(any_store, IANA.release_id, {"name": "IANA"}, "releases")
    assert crosswalk_of(any_store).registrations == {"image/x-photo": "Not registered with IANA"}
    put_entry(any_store, media_type_id(IANA, "image/x-photo"), "image/x-photo", "", "image/x-photo")
    assert crosswalk_of(any_store).registrations == {"image/x-photo": "Registered with IANA"}


def test_ids_keep_like_media_types_apart_and_no_node_can_have_a_registrys_name():
    types = ["a/b-c", "a/b.c", "a/b+c", "a/b_c", "a/b/c", "a/b;c=1", "é/é", "a/" + "b" * 300]
    ids = {media_type_id(TIKA, media_type) for media_type in types}
    assert len(ids) == len(types)
    assert all(map(is_record_id, ids))
    assert media_type_id(TIKA, "Image/PNG") == "3p-tika:image_png"
    assert not any(map(is_node_name, OTHER_REGISTRIES))


def test_a_store_of_an_earlier_release_gets_its_links_when_it_is_opened(photo):
    before = crosswalk_of(photo)
    with photo.store.local() as connection:
        connection.execute(delete(tables.links).where(tables.links.c.path == "lookup"))
        connection.execute(delete(tables.crosswalks))
        for name in (CROSSWALKS, LINK_RULES):
            write_state(connection, name, None)
    with open_node(photo.settings) as node:
        assert crosswalk_of(node) == before


_FACTS = st.tuples(
    st.sampled_from(["Alpha", "Beta"]),
    st.sampled_from(["", "a", "b", "a b"]),
    st.sampled_from(["", "x/a", "x/b"]),
    st.sampled_from([None, "AA", "BB"]),
)
_FORMATS = ["local:f1", "local:f2"]
_SOME_FORMATS = st.lists(st.sampled_from(_FORMATS), max_size=1)
_ITEMS = st.lists(st.sampled_from(["Q1", "Q2"]), max_size=1)


def _writes(ids, collection, contents):
    return st.tuples(st.sampled_from(ids), st.none() | contents | contents, st.just(collection))


def _assessment(subjects, items):
    identifiers = [{"type": "Wikidata QID Identifier", "value": item} for item in items]
    return {"name": "Alpha Beta", "subjects": subjects, "identifiers": identifiers}


_WRITES = st.one_of(
    _writes(_FORMATS, "formats", _FACTS.map(lambda facts: described(*facts))),
    _writes(
        ["3p-tika:a", "3p-tika:b", "3p-iana:x_a"],
        "entries",
        _FACTS.map(lambda facts: described(*facts, kind="Media type")),
    ),
    _writes(
        ["3p-wikidata:Q1", "3p-wikidata:Q2"],
        "entries",
        st.builds(
            lambda facts, **links: described(*facts, kind="Format", **links),
            _FACTS,
            formats=_SOME_FORMATS,
            assessments=st.sampled_from([[], ["nara:NF1"]]),
        ),
    ),
    _writes(
        ["3p-wikidata:Q9"],
        "entries",
        _ITEMS.map(
            lambda items: described("P", kind="Program", reads=[f"3p-wikidata:{q}" for q in items])
        ),
    ),
    _writes(["nara:NF1"], "assessments", st.builds(_assessment, _SOME_FORMATS, _ITEMS)),
    _writes([IANA.release_id], "releases", st.just({"name": "IANA"})),
)


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(_WRITES, min_size=8, max_size=12))
def test_after_any_write_the_kept_links_equal_those_derived_afresh(node, writes):
    for record_id, content, collection in writes:
        if content or head(node, record_id):
            put(node, record_id, content, collection)
        with node.snapshot() as snapshot:
            kept = snapshot.crosswalks(_FORMATS)
            for format_id, afresh in derive(snapshot, _FORMATS, Inference()).items():
                assert kept.get(format_id, EMPTY) == afresh.crosswalk


def test_magic_makes_no_link_where_its_registry_leaves_a_doubt(photo):
    put(photo, "local:art", described("Artwork", "art pho", "", "50484F544F41"))
    assert BY_MAGIC in rules_of(photo, "local:art")
    put_entry(photo, "3p-tika:art", "Drawing", "art", "image/x-art", parent_types=["image/x-photo"])
    assert rules_of(photo, "local:art") == {}

    put_entry(photo, "3p-tika:twin", "Twin", "pho", "image/x-twin", "50484F")
    assert rules_of(photo).keys() == {BY_NAME}


def test_the_priority_is_that_of_the_magic_that_matches(photo):
    weak = [magic("5048")[0] | {"priority": 10}, *magic("FFFF")]
    put_entry(photo, BY_MAGIC, "Lightprint", "pho", "image/x-photo", "50484F544F", priority=50)
    put_entry(photo, "3p-tika:weak", "Weak", "pho", "x/y", priority=80, internal_signatures=weak)
    assert rules_of(photo).keys() == {BY_MAGIC, BY_NAME}
