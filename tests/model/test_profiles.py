import pytest

from portal.model import facts
from portal.model.collections import COLLECTIONS, FORMATS
from portal.model.profiles import InvalidRecord
from tests.support import samples


def test_the_samples_cover_every_collection():
    assert {write.collection for writes in samples.TIMELINE.values() for write in writes} == set(
        COLLECTIONS
    )


def test_content_has_one_stored_form():
    content = {"name": " A ", "note": "a\r\nb", "aliases": ["", " "], "version": None, "risk": 0}
    assert FORMATS.check(content) == {"name": "A", "note": "a\nb", "risk": 0}


@pytest.mark.parametrize(
    ("content", "path"),
    [
        ({"name": ""}, "name"),
        ({"colour": "red"}, "colour"),
        ({"risk": 101}, "risk"),
        ({"note": "a\x00b"}, "note"),
        ({"name": "x" * 4001}, "name"),
        ({"developers": ["not an id"]}, "developers.0"),
        ({"owners": [{"agent": "a:b", "start": "2001", "end": "2000"}]}, "owners.0"),
        ({"relationships": [{"type": "Depends on"}]}, "relationships.0"),
        (
            {"identifiers": [{"type": kind, "value": "v", "canonical": True} for kind in "ab"]},
            "record",
        ),
    ],
)
def test_bad_content_is_refused_with_its_field(content, path):
    with pytest.raises(InvalidRecord) as raised:
        FORMATS.check({"name": "A"} | content)
    assert list(raised.value.problems) == [path]


@pytest.mark.parametrize(
    ("description", "deprecated"),
    [
        ("PUID deprecated. Please see fmt/61", True),
        ("This format is currently deprecated in favour of fmt/414", True),
        ("A help format. Its viewer was deprecated with Windows Vista.", False),
    ],
)
def test_deprecation_is_read_from_the_start_of_the_description(description, deprecated):
    assert facts.is_deprecated({"description": description}) is deprecated
