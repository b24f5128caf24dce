import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal.model.collections import FORMATS
from portal.model.merge import MergeConflict, merge
from portal.model.profiles import without_blanks

BASE = {"name": "A", "aliases": ["x", "y"], "internal_signatures": [{"name": "s", "note": "n"}]}
contents = st.fixed_dictionaries(
    {"name": st.sampled_from("AB"), "aliases": st.lists(st.sampled_from("wxyz"), unique=True)}
).map(without_blanks)


def test_changes_to_different_fields_are_combined():
    merged = merge(FORMATS, BASE, BASE | {"name": "B"}, BASE | {"version": "2"})
    assert merged == BASE | {"name": "B", "version": "2"}


def test_two_added_signatures_do_not_conflict():
    ours, theirs = (
        BASE | {"internal_signatures": [*BASE["internal_signatures"], {"name": name}]}
        for name in "ab"
    )
    names = [
        signature["name"] for signature in merge(FORMATS, BASE, ours, theirs)["internal_signatures"]
    ]
    assert sorted(names) == ["a", "b", "s"]


def test_a_removal_and_an_addition_in_one_list_both_hold():
    merged = merge(FORMATS, BASE, BASE | {"aliases": ["y"]}, BASE | {"aliases": ["x", "y", "z"]})
    assert merged["aliases"] == ["y", "z"]


def test_every_true_conflict_is_reported_with_both_values():
    ours = {"name": "B", "internal_signatures": [{"name": "s", "note": "mine"}]}
    with pytest.raises(MergeConflict) as raised:
        merge(FORMATS, BASE, ours, {"name": "C"})
    assert [
        (conflict.path, conflict.ours, conflict.theirs) for conflict in raised.value.conflicts
    ] == [
        (("name",), "B", "C"),
        (("internal_signatures", "s"), {"name": "s", "note": "mine"}, None),
    ]


@given(contents, contents)
def test_a_side_that_changed_nothing_gives_way(base, changed):
    assert merge(FORMATS, base, changed, base) == changed
    assert merge(FORMATS, base, base, changed) == changed
    assert merge(FORMATS, base, changed, changed) == changed
