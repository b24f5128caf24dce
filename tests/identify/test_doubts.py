"""Files that are not what their names say, and files that must not be taken for such."""

import io
from pathlib import Path

import pytest

from portal.exports.identification import plain_lines, siegfried_file
from portal.identify import binary
from portal.identify.byte_reader import DamagedData
from portal.identify.doubts import Doubts
from portal.model.vocabularies import BOF, DEPRECATED
from tests.support.nodes import put
from tests.support.web import text_of

CASES = Path(__file__).parent / "cases"
BAD_HEADER = (CASES / "bad-header.pdf").read_bytes()
CUT_DOCX = (CASES / "bzip2.docx").read_bytes()[:300]
PDF = b"%PDF-1.4\n%%EOF"


@pytest.fixture(scope="module")
def identify(node_118):
    return node_118.matcher.identifier().identify_bytes


def test_a_broken_pdf_is_doubtful_and_plain_text_is_only_a_guess(identify):
    answer = identify(BAD_HEADER, "a.PDF")
    assert "named .pdf, but not a valid PDF" in str(answer.doubt)
    (match,) = siegfried_file(answer)["matches"]
    assert (match["id"], match["guess"]) == ("x-fmt/111", True)
    assert "text only" in match["warning"]
    assert "not a valid" in match["warning"]


@pytest.mark.parametrize(
    ("name", "data", "failure"),
    [
        ("a.pdf", BAD_HEADER, "Offset 5 has 39 where"),
        ("a.pdf", PDF[:-3], "PDF 1.4 - Portable Document Format. It does not end with the bytes '%%EOF'."),
        ("a.pdf", b"Subject: a\n" * 500 + PDF, "should open it are at offset 5500."),
        ("a.jpg", b"\xff\xd8\xff\xe0\0\x10JFIF\0\1\1\0", "does not end with the bytes FFD9."),
        ("a.rtf", rb"{\rtf1\info}", "Offset 7 has 69 where"),
        ("a.docx", CUT_DOCX, "The ZIP container is damaged."),
        ("a.db", b"SQLite format 9\0", "Offset 14 has 39 where"),
    ],
    ids=["header", "cut short", "late", "JPEG", "RTF", "container", "everyday extension"],
)  # fmt: skip
def test_a_near_miss_says_where_it_fails_and_that_it_may_be_damaged(identify, name, data, failure):
    doubt = str(identify(data, name).doubt)
    assert "not a valid" in doubt
    assert "may be damaged" in doubt
    assert failure in doubt


@pytest.mark.parametrize(
    ("name", "data"),
    [("a.pdf", b"Not found"), ("a.svg", b"<svg/>"), ("a.html", b"a <!-- b -->"), ("a.png", bytes(9))],
)  # fmt: skip
def test_a_file_that_comes_nowhere_near_is_doubtful_but_not_called_damaged(identify, name, data):
    answer = identify(data, name)
    assert str(answer.doubt).endswith("as far as signatures can tell.")
    assert all(match.is_guess for match in answer.matches)
    assert "not a valid" in siegfried_file(answer)["matches"][0]["warning"]


@pytest.mark.parametrize(
    "name", ["a.txt", "a.dat", "a", "a.unheard", "a.tmp", "a.db", "Makefile.am"]
)
def test_an_extension_that_proves_nothing_raises_no_doubt(identify, name):
    assert identify(b"Some words", name).doubt is None


def test_plain_text_is_no_guess_where_nothing_speaks_against_it(identify):
    assert [match.is_guess for match in identify(b"Some words", "a.txt").matches] == [False]


def test_an_empty_file_is_only_called_empty(identify):
    answer = identify(b"", "a.pdf")
    assert (answer.doubt, list(map(str, answer.errors))) == (None, ["The file is empty."])


def test_a_file_that_matches_any_signature_is_not_examined_further(identify, monkeypatch):
    monkeypatch.delattr(Doubts, "about")
    assert identify(PDF, "a.pdf").doubt is None
    misnamed = identify(PDF, "a.png")
    assert (misnamed.doubt, misnamed.matches[0].is_mismatch) == (None, True)


def test_there_is_no_doubt_where_a_signature_was_given_up(identify, monkeypatch):
    def give_up(*_):
        raise DamagedData("Given up.")

    monkeypatch.setattr(binary, "find_all", give_up)
    assert identify(PDF, "a.pdf").doubt is None


def test_a_format_with_no_signature_lifts_the_doubt_unless_it_is_deprecated(node):
    unsigned = {
        "name": "Ledger",
        "identifiers": [{"type": "MIME", "value": "application/x-ledger"}],
        "external_signatures": [{"type": "File extension", "value": "ldg"}],
    }
    signatures = [{"sequences": [{"position": BOF, "value": "'LEDGER'"}]}]
    signed = unsigned | {"internal_signatures": signatures}

    def is_doubtful():
        return bool(node.matcher.identifier().identify_bytes(b"\0", "a.ldg").doubt)

    put(node, "local:signed", signed)
    assert is_doubtful()
    put(node, "local:unsigned", unsigned)
    assert not is_doubtful()
    put(node, "local:unsigned", unsigned | {"status": DEPRECATED})
    assert is_doubtful()
    put(node, "local:signed", signed | {"status": DEPRECATED})
    assert not is_doubtful()


def test_the_command_gives_no_advice_on_a_doubtful_file(identify):
    answers = [identify(BAD_HEADER, "a.pdf"), identify(CUT_DOCX, "a.docx"), identify(b"a", "a.txt")]
    pdf, docx, text = plain_lines(answers, lambda _record_id: ["Retain"])
    assert "not a valid PDF" in pdf
    assert "a guess: x-fmt/111" in pdf
    assert ["Retain" in lines for lines in (pdf, docx, text)] == [False, False, True]


def test_the_page_gives_no_advice_as_the_answer_for_a_doubtful_file(assessed_client):
    contents = {"a.pdf": BAD_HEADER, "a.docx": CUT_DOCX, "a.txt": b"Some words"}
    files = [(io.BytesIO(data), name) for name, data in contents.items()]
    page = assessed_client.post("/identify", data={"files": files}).page
    pdf, docx, text = page.xpath("//section[contains(@class, 'answer')]")
    for words in ("not a valid PDF", "Guess", "reads as text"):
        assert words in text_of(pdf)
    assert not pdf.xpath(".//dl")
    assert docx.xpath("details//dl")
    assert not docx.xpath("dl")
    assert text.xpath("dl")
