import rfc8785
from hypothesis import given
from hypothesis import strategies as st

from portal.model.fields import MAX_NUMBER
from portal.model.versions import canonical

values = st.recursive(
    st.none() | st.booleans() | st.integers(0, MAX_NUMBER) | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.text("abz_2"), inner),
    max_leaves=10,
)


@given(values)
def test_canonical_json_is_that_of_rfc_8785(value):
    assert canonical(value) == rfc8785.dumps(value)
