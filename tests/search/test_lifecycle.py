"""A test for each sentence of the UDFR use cases on dates, on both back ends.

pixel: released 1992, supported until 2004-05-31. pixel2: released 2004-05-31, no end.
tone: released 1999-03, withdrawn on an unknown date. ledger: released 2010-01-01, until 2999.
late: nothing known.
"""


def supported(client, day):
    return client.search_ids(support="supported", support_date=day)


def unsupported(client, day):
    return client.search_ids(support="unsupported", support_date=day)


def released(client, how, date, end=""):
    return set(client.search_ids(released=how, released_date=date, released_end=end))


def test_supported_includes_what_has_no_end_of_support(each_backend):
    assert {"pixel2", "late"} <= set(supported(each_backend, "2020-01-01"))


def test_supported_includes_what_ends_later_than_the_date(each_backend):
    assert "pixel" in supported(each_backend, "2004-05-30")
    assert "pixel" not in supported(each_backend, "2004-05-31")


def test_unsupported_includes_what_ended_before_the_date(each_backend):
    assert "pixel" in unsupported(each_backend, "2004-06-01")
    assert "pixel" not in unsupported(each_backend, "2004-05-31")
    assert "late" not in unsupported(each_backend, "2004-06-01")


def test_unsupported_includes_what_was_released_after_the_date(each_backend):
    assert "pixel2" in unsupported(each_backend, "2004-05-30")
    assert "pixel2" not in unsupported(each_backend, "2004-05-31")


def test_an_undated_withdrawal_is_in_every_search_but_for_support_in_the_future(each_backend):
    assert "tone" in supported(each_backend, "2005-01-01")
    assert "tone" in unsupported(each_backend, "2005-01-01")
    assert "tone" in unsupported(each_backend, "2900-01-01")
    assert "tone" not in supported(each_backend, "2900-01-01")
    assert "ledger" in supported(each_backend, "2900-01-01")


def test_an_unknown_release_date_is_never_included(each_backend):
    dated = {"pixel", "pixel2", "tone", "ledger"}
    assert (
        released(each_backend, "before", "9999") == released(each_backend, "after", "0001") == dated
    )


def test_after_includes_the_date_itself_and_before_does_not(each_backend):
    assert released(each_backend, "after", "2004-05-31") == {"pixel2", "ledger"}
    assert released(each_backend, "after", "2004-06-01") == {"ledger"}
    assert released(each_backend, "before", "2004-05-31") == {"pixel", "tone"}


def test_the_second_date_is_the_same_as_the_first_or_later(each_backend):
    assert released(each_backend, "between", "2004-05-31", "2004-05-31") == {"pixel2"}
    path = "/search.json?released=between&released_date=2004-05-31&released_end=2004-05-30"
    assert each_backend.get(path).status_code == 400


def test_between_includes_both_dates(each_backend):
    assert released(each_backend, "between", "2004-05-31", "2010-01-01") == {"pixel2", "ledger"}
    assert released(each_backend, "between", "2004-06-01", "2009-12-31") == set()


def test_a_year_is_not_its_first_day(each_backend):
    assert released(each_backend, "between", "1992-06-01", "1992-06-30") == {"pixel"}
