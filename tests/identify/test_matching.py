import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from portal.identify import byte_reader
from portal.identify.byte_reader import ByteReader, DamagedData
from portal.identify.near_misses import try_sequence
from portal.identify.pattern_search import find
from portal.identify.patterns import compile_pattern
from portal.identify.placement import placed_internal
from portal.identify.smallest.patterns import smallest_match
from portal.model.sequences import (
    Choice,
    Gap,
    Literal,
    Mask,
    Range,
    SequenceError,
    format_sequence,
    parse_sequence,
)
from portal.model.vocabularies import BOF, EOF, VARIABLE


def make_sequence(value, position=BOF, offset=0, further=0):
    return placed_internal(
        {"value": value, "position": position, "offset": offset, "max_offset": further}
    )


def spans(data, *sequence):
    return find(compile_pattern(make_sequence(*sequence)), ByteReader.of_bytes(data))


@pytest.mark.parametrize(
    ("sequence", "good", "bad"),
    [
        (("4142", BOF, 1, 2), b"...AB", b"....AB"),
        (("4142", BOF, 1, 2), b".AB", b"AB"),
        (("4142", EOF, 1, 2), b"AB...", b"AB...."),
        (("4142", EOF, 1, 2), b"AB.", b".AB"),
        (("41[0000:1000]",), b"A\x0f\xff", b"A\x10\x01"),
        (("41[!0000]",), b"A\x00\x01", b"A\x00\x00"),
        (("41[!0102:0304]",), b"A\x03\x05", b"A\x02\xff"),
        (("41[&88]",), b"A\x89", b"A\x80"),
        (("41[!&01]",), b"A\x02", b"A\x03"),
        (("41[~88]",), b"A\x80", b"A\x77"),
        (("41[!22 27]",), b"A#", b"A'"),
        (("41(0D|0D0A)42",), b"A\r\nB", b"A\nB"),
        (("41{2-*}42", VARIABLE), b".A...B", b".A.B"),
        (("{2}41", VARIABLE), b"..A", b".A."),
    ],
)
def test_the_syntax_means_what_the_specification_says(sequence, good, bad):
    assert spans(good, *sequence)
    assert spans(bad, *sequence) is None


def ends_of(parts, data, starts):
    """Every place where these parts can end, found the slow and obvious way."""
    for part in parts:
        starts = {end for at in starts for end in _ends_of(part, data, at) if end <= len(data)}
    return starts


def _ends_of(part, data, at):
    match part:
        case Gap(least, most):
            return range(at + least, at + (len(data) if most is None else most) + 1)
        case Choice(options):
            return {end for option in options for end in ends_of(option, data, {at})}
        case Literal(value):
            fits = data.startswith(value, at)
        case Range(value, high, negated):
            fits = (value <= data[at : at + len(value)] <= high) != negated
        case Mask(value, _, negated):
            fits = (int.from_bytes(data[at : at + 1]) & value[0] == value[0]) != negated
    return [at + len(value)] if fits else []


SOLID = st.sampled_from(["01", "02", "0102", "0303", "[01:02]", "[!01]", "[0102:0301]", "[&02]"])
GAPS = st.sampled_from(["", "", "??", "{0-2}", "{1-3}", "*", "{2-*}"])
RUNS = st.recursive(
    SOLID,
    lambda runs: (
        st.tuples(runs, GAPS, runs).map("".join)
        | st.lists(runs, min_size=2, max_size=3).map(lambda options: f"({'|'.join(options)})")
    ),
    max_leaves=7,
)
DATA = st.lists(st.sampled_from(b"\x01\x02\x03"), max_size=24).map(bytes)


@settings(max_examples=600)
@given(RUNS, st.sampled_from([BOF, EOF, VARIABLE]), st.integers(0, 2), st.integers(0, 3), DATA)
def test_matching_agrees_with_trying_every_way(value, position, offset, further, data):
    window = range(offset, offset + further + 1)
    starts = {BOF: window, EOF: range(len(data)), VARIABLE: range(offset, len(data))}[position]
    ends = ends_of(parse_sequence(value), data, set(starts))
    expected = any(len(data) - end in window for end in ends) if position == EOF else bool(ends)
    sequence = make_sequence(value, position, offset, further)
    matched_spans = find(compile_pattern(sequence), ByteReader.of_bytes(data))
    assert (matched_spans is not None) == expected
    assert (try_sequence(sequence, ByteReader.of_bytes(data)).failure is None) == expected
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(byte_reader, "BLOCK", 2)
        patch.setattr(byte_reader, "_LEAST_READ", 1)
        assert (
            find(compile_pattern(sequence), ByteReader.of_file(io.BytesIO(data))) == matched_spans
        )


@given(RUNS)
def test_a_sequence_is_written_as_it_is_read_and_matches_its_example(value):
    assert parse_sequence(format_sequence(parse_sequence(value))) == parse_sequence(value)
    pattern = compile_pattern(make_sequence(value, BOF, 3))
    assert find(pattern, ByteReader.of_bytes(smallest_match((pattern,), 1000)))


class CountingReader(ByteReader):
    searches = 0

    def find(self, *arguments):
        self.searches += 1
        return super().find(*arguments)


@pytest.mark.parametrize("step", ["00*", "00{0-50}", "(00|0000)", "(00|00)", "(00{0-3}00|00)"])
def test_a_near_match_of_many_steps_takes_few_searches(step):
    reader = CountingReader.of_bytes(bytes(1_000_000))
    assert find(compile_pattern(make_sequence(step * 40 + "01", VARIABLE)), reader) is None
    assert reader.searches < 20_000


def test_a_search_that_would_take_very_long_is_given_up_with_a_reason(monkeypatch):
    monkeypatch.setattr("portal.identify.pattern_search.MAX_LEAPS", 1000)
    with pytest.raises(DamagedData, match="given up"):
        spans(b"AB" * 5000, "41??42", VARIABLE)


@pytest.mark.parametrize("value", ["00??" * 500, f"[{'01' * 70}:{'02' * 70}]", "*", "{3}"])
def test_a_sequence_past_the_limits_or_with_no_bytes_is_refused(value):
    with pytest.raises(SequenceError):
        compile_pattern(make_sequence(value))


@pytest.mark.parametrize(
    ("sequence", "data", "message"),
    [
        (("414243",), b"ABX", "Offset 2 has 58 where 43 should be."),
        (("414243", EOF), b"..XBC", "Offset 2 has 58 where 41 should be."),
        (("41{1-2}42",), b"A....", "42 is nowhere in the stretch that begins at offset 2."),
        (("41{9}42",), b"A..", "The file is too short to hold 42."),
        (("4142",), b"...AB.", "another place: 3 bytes from its start, and 1 from its end."),
    ],
)
def test_a_near_miss_says_where_it_fails(sequence, data, message):
    assert str(try_sequence(make_sequence(*sequence), ByteReader.of_bytes(data)).failure).endswith(
        message
    )
