import pytest
from hypothesis import given
from hypothesis import strategies as st

from portal.search.cql import MAX_DEPTH, Clause, Diagnostic, parse_cql
from portal.search.cql_queries import INDEXES, query_of

PIECES = [
    *INDEXES,
    "and",
    "or",
    "not",
    "(",
    ")",
    "=",
    "==",
    "<",
    ">",
    "any",
    "within",
    "/",
    "masked",
]
PIECES += ['"', "\\", "*", "?", "^", "a", "2004", "sortby", "fmt/44", "é", "\0"]


@given(st.lists(st.sampled_from(PIECES), max_size=12), st.sampled_from(["", " "]))
def test_any_text_is_a_query_or_gets_a_diagnostic(pieces, between):
    try:
        outcome = query_of(parse_cql(between.join(pieces)).root)
    except Diagnostic as diagnostic:
        outcome = diagnostic.uri.startswith("info:srw/diagnostic/1/")
    assert outcome


@given(st.text(), st.integers(0, MAX_DEPTH))
def test_a_quoted_term_comes_back_whatever_it_holds_and_however_bracketed(text, depth):
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    query = f'{"(" * depth}dc.title any/ignoreCase "{escaped}"{")" * depth}'
    assert parse_cql(query).root == Clause("dc.title", "any", ("ignorecase",), escaped)


@pytest.mark.parametrize(
    ("query", "number"),
    [("(" * 3000, 13), ("a and b or " * 20 + "c", 13), ("a or " * 200 + "b", 38), ("a" * 5000, 12)],
    ids=range(4),
)
def test_limits_are_refused(query, number):
    with pytest.raises(Diagnostic) as raised:
        parse_cql(query)
    assert raised.value.uri.endswith(f"/{number}")
