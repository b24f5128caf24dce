import pytest

from portal.model.dates import DateError, last_day, parse_date, parse_moment, pronom_date


@pytest.mark.parametrize(
    "spelling",
    ["2004-05-31", "31 May 2004", "31st may 2004", "31-MAY-2004", "May 31, 2004", "2004/5/31",
     "31/05/2004", "5/31/2004", "31.05.2004", " 2004-05-31T10:00:00Z ", "٢٠٠٤-٠٥-٣١"],
)  # fmt: skip
def test_a_date_is_read_however_it_is_spelled(spelling):
    assert parse_date(spelling) == "2004-05-31"


@pytest.mark.parametrize(
    ("spelling", "iso", "end", "written"),
    [
        ("1992", "1992", "1992-12-31", "1992"),
        ("February 1992", "1992-02", "1992-02-29", "Feb 1992"),
    ],
)
def test_a_date_keeps_its_precision(spelling, iso, end, written):
    assert (parse_date(spelling), last_day(iso), pronom_date(iso)) == (iso, end, written)


@pytest.mark.parametrize(
    "spelling", ["2004-02-30", "0000", "31 Foo 2004", "soon", "", "13/13/2004"]
)
def test_what_is_no_date_is_refused(spelling):
    with pytest.raises(DateError, match="is not a date"):
        parse_date(spelling)


def test_a_day_and_month_that_could_be_swapped_are_not_guessed():
    with pytest.raises(DateError, match="could be swapped"):
        parse_date("01/02/2004")


@pytest.mark.parametrize(
    ("text", "moment"),
    [
        ("2004-05-31", "2004-05-31T23:59:59Z"),
        ("2004-05-31T12:00:00+02:00", "2004-05-31T10:00:00Z"),
        ("2004-05-31T12:00:00 02:00", "2004-05-31T10:00:00Z"),
        ("2004-05-31 12:00", "2004-05-31T12:00:00Z"),
    ],
)
def test_a_moment_is_brought_to_utc(text, moment):
    assert parse_moment(text) == moment
