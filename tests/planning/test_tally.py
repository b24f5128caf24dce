import random

import pytest

from portal.identify.answers import TEXT, Answer, Match
from portal.model.messages import Message
from portal.planning.tally import (
    UNIDENTIFIED,
    Amount,
    DuplicateGroup,
    Identification,
    count_files,
    counter,
    name_faults,
    rows_of_answers,
)
from portal.planning.tally.names import awkward_positions, extension_of


def row(name, size=1, puid="fmt/1", year=0, checksum=""):
    return name, size, (puid, False, False, False, ""), year, checksum, name


def count(*rows, **options):
    return count_files(rows, "report", 10, **options)


def kind(*puids):
    return Identification(puids, is_mismatched=False, is_guess=False)


def names(files):
    return [file.name for file in files]


def test_examples_are_the_first_files_of_each_merged_identification():
    rows = [row(f"{n}", puid=puid) for n in range(600) for puid in ("fmt/1", "fmt/2")[: n % 2 + 1]]
    examples = count(*rows).examples
    assert names(examples[kind("fmt/1")]) == [f"{n}" for n in range(0, 200, 2)]
    assert names(examples[kind("fmt/1", "fmt/2")]) == [f"{n}" for n in range(1, 200, 2)]
    assert len(examples) == 2


def test_past_the_limit_on_examples_an_identification_still_gets_one(monkeypatch):
    monkeypatch.setattr(counter, "MAX_EXAMPLES_IN_ALL", 3)
    tally = count(*(row(f"{n}", puid=f"fmt/{n // 5 + 1}") for n in range(15)))
    assert [len(files) for files in tally.examples.values()] == [3, 1, 1]


def test_unknown_files_are_counted_by_extension_unless_a_later_row_knows_them():
    unknown = [row(name, 2, "") for name in ("a.XY", "b.xy", "c.d/e", "f.late")]
    tally = count(*unknown, row("f.late", 2))
    assert tally.unknown_extensions == {"xy": Amount(2, 4), "": Amount(1, 2)}
    assert names(tally.listed[UNIDENTIFIED]) == ["a.XY", "b.xy", "c.d/e"]


@pytest.mark.parametrize("path", [".profile", "a/.profile", "a.zip#b", "a.d\\b", "Mr. Smith", "a."])
def test_not_every_dot_begins_an_extension(path):
    assert extension_of(path) == ""


def test_years_and_empty_files_count_a_file_once_and_leave_out_what_is_not_known():
    tally = count(row("a", 0, year=2001), row("a", 0, "fmt/2", 2001), row("b", None))
    assert tally.years == {2001: Amount(1, 0)}
    assert tally.empty.amount == Amount(1, 0)
    assert tally.empty.files == [("a", 0, kind("fmt/1", "fmt/2"))]
    assert tally.duplicates is None


def test_duplicates_are_other_files_of_one_checksum_that_are_not_empty():
    small = [row(f"{n}", 1, checksum="small") for n in range(600)]
    large = [row(name, 1000, puid, checksum="large") for name in "ab" for puid in ("a/1", "a/2")]
    others = [row("c", 0, checksum="none"), row("d", 0, checksum="none"), row("e"), row("f")]
    duplicates = count(*small, *others, *large).duplicates
    assert duplicates.spare == Amount(600, 1599)
    assert duplicates.groups == [
        DuplicateGroup(1000, 2, ["a", "b"]),
        DuplicateGroup(1, 600, list("0123456789")),
    ]


def test_every_file_is_kept_once_with_all_its_matches():
    rows = [row("caf\udce9"), *(row(f"{n}") for n in range(1200)), row("caf\udce9", puid="fmt/2")]
    files = list(count(*rows, keeps_files=True).files)
    assert (len(files), files[0]) == (1201, ("café", 1, kind("fmt/1", "fmt/2")))
    assert list(count(*rows).files) == []


FAULTS = {
    "/a/what?.txt": "forbids: ?",
    "/a/b\\c": "forbids: \\",
    "C:\\a\\b:c": "forbids: :",
    "Icon\r": "control",
    "a\0b": "control",
    "caf\udce9": "not UTF-8",
    "/a/caf\\xe9": "not UTF-8",
    "a/Con.tar.gz": "name Con",
    "a.zip#lpt1/b": "name lpt1",
    "a./b": "a dot or a space",
    "a ": "a dot or a space",
    "é" * 128: "255 bytes",
    "abc/" * 65 + "d": "259 characters",
}
SOUND = [
    "C:\\a\\b.txt",
    "\\\\?\\C:\\a",
    "\\\\host\\a",
    "../a",
    "a.zip#b/c",
    "con#1",
    "console",
    "é",
]


@pytest.mark.parametrize("name", FAULTS, ids=range(len(FAULTS)))
def test_an_awkward_name_is_listed_and_still_says_why(name):
    (file,) = count(*map(row, SOUND), row(name)).awkward_names.files
    (fault,) = name_faults(file.name)
    assert FAULTS[name] in str(fault)


def test_the_quick_search_misses_no_awkward_name():
    pieces = [
        "a",
        "b",
        "/",
        "\\",
        ".",
        " ",
        "#",
        ".zip#",
        "CON",
        "com1",
        "C:",
        "é",
        "²",
        "com",
        "\n",
    ]
    rng = random.Random(1)
    for _ in range(3000):
        batch = ["".join(rng.choices(pieces, k=rng.randint(1, 4))) for _ in range(3)]
        expected = [position for position, name in enumerate(batch) if name_faults(name)]
        assert awkward_positions(batch) == expected, batch


def test_answers_are_counted_without_a_report():
    text = Match("", "x-fmt/111", "", "", (), (), TEXT, fits_extension=False, is_mismatch=False)
    answers = [
        Answer("folder", is_folder=True),
        Answer("a.pdf", 5, 1e9, [text], hashes={"md5": "1"}, doubt=Message("not a valid PDF")),
        Answer("a.txt", 5, 1e99, [text], hashes={"md5": "1"}),
        Answer("locked", was_read=False),
    ]
    tally = count(*rows_of_answers(answers))
    doubtful = Identification(("x-fmt/111",), False, is_guess=True, is_doubtful=True)
    assert list(tally.amounts) == [doubtful, kind("x-fmt/111"), kind()]
    assert (tally.years, tally.empty.files) == ({2001: Amount(1, 5)}, [])
    assert tally.duplicates.spare == Amount(1, 5)
