import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal.model.sequences import (
    Choice,
    Gap,
    Literal,
    Mask,
    Range,
    SequenceError,
    normalise_spaces,
    parse_sequence,
)


@pytest.mark.parametrize(
    ("text", "part"),
    [
        ("ff D8", Literal(b"\xff\xd8")),
        ("'a b' 00", Literal(b"a b\x00")),
        ("??", Gap(1, 1)),
        ("{2-8}", Gap(2, 8)),
        ("{2-*}", Gap(2, None)),
        ("*", Gap(0, None)),
        ("[0000:1000]", Range(b"\x00\x00", b"\x10\x00")),
        ("[!0000]", Range(b"\x00\x00", b"\x00\x00", negated=True)),
        ("['6'-'7']", Range(b"6", b"7")),
        ("[!&01]", Mask(b"\x01", negated=True)),
        ("[~88]", Mask(b"\x88", needs_all_bits=False)),
        ("~03", Mask(b"\x03", needs_all_bits=False)),
        ("&03", Mask(b"\x03")),
        ("(22|27)", Choice(((Literal(b'"'),), (Literal(b"'"),)))),
        ("[22 27]", Choice(((Literal(b'"'),), (Literal(b"'"),)))),
    ],
)
def test_each_construct_is_parsed(text, part):
    assert parse_sequence(text) == (part,)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("FFD", "character 3"),
        ("00(01|02", "character 3 is not closed"),
        ("{9-2}", "ends before it starts"),
        ("[00:0100]", "differ in length"),
        ("(" * 500, "nested too deeply"),
    ],
)
def test_a_mistake_is_named_with_its_place(text, message):
    with pytest.raises(SequenceError, match=message):
        parse_sequence(text)


def _parse_or_none(text):
    try:
        return parse_sequence(text)
    except SequenceError:
        return None


@given(
    st.lists(st.sampled_from(["0A", "f", " ", "'a b'", "??", "*", *"(|)[]{}!&:-2'é€"])).map("".join)
)
def test_any_text_is_parsed_or_refused_and_spacing_keeps_its_meaning(text):
    if parts := _parse_or_none(text):
        assert parse_sequence(normalise_spaces(text)) == parts
