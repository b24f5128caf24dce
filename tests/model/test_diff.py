from hypothesis import given
from hypothesis import strategies as st

from portal.model.collections import FORMATS
from portal.model.diff import diff, diff_words

texts = st.text("ab \n", max_size=30)


@given(texts, texts)
def test_the_runs_give_back_both_texts(old, new):
    runs = diff_words(old, new)
    assert "".join(text for kind, text in runs if kind != "added") == old
    assert "".join(text for kind, text in runs if kind != "removed") == new


def test_only_the_changed_word_is_marked():
    assert diff_words("a small format", "a compact format") == [
        ("same", "a "), ("removed", "small "), ("added", "compact "), ("same", "format"),
    ]  # fmt: skip


def test_a_change_inside_a_list_item_names_the_item():
    old, new = ({"internal_signatures": [{"name": "Header", "note": note}]} for note in "ab")
    (change,) = diff(FORMATS, old, new)
    assert change.path == "internal_signatures.note"
    assert change.within == ("Header",)
    assert change.old == "a"
    assert change.new == "b"


def test_a_new_order_is_a_change_of_its_own():
    (change,) = diff(FORMATS, {"aliases": ["a", "b"]}, {"aliases": ["b", "a"]})
    assert change.action == "reordered"
