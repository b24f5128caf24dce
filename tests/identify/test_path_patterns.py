import random
import re

import pytest

from portal.identify import containers
from portal.identify.compiler import compile_format
from portal.identify.engine import Identifier
from portal.identify.path_patterns import compile_path
from portal.identify.smallest.files import smallest_file
from tests.support.archives import zip_of

BOF = "Absolute from BOF"


def identifier_for(path, value=""):
    zip_format = {
        "name": "ZIP",
        "identifiers": [{"type": "PUID", "value": "x-fmt/263"}],
        "internal_signatures": [{"sequences": [{"position": BOF, "value": "504B0304"}]}],
    }
    sequences = [{"position": BOF, "subsequences": [{"value": value}]}] if value else []
    signature = {"container": "ZIP", "files": [{"path": path, "sequences": sequences}]}
    pack = {"name": "Pack", "container_signatures": [signature]}
    return Identifier([compile_format("a:zip", zip_format), compile_format("a:pack", pack)])


@pytest.mark.parametrize(
    ("path", "good", "bad"),
    [
        ("*.scene", ["a.scene", ".scene"], ["in/a.scene", "a.scenes", "a.SCENE"]),
        ("**/a?.xml", ["x/y/a1.xml"], ["a1.xml", "x/a/.xml"]),
        ("sheet[0-9][!a-c].x", ["sheet1d.x", "sheet[0-9][!a-c].x"], ["sheet1b.x", "sheet1/.x"]),
        ("{one,t*o}.{a,b}", ["one.b", "two.a"], ["one.c"]),
        ("*/META/", ["a/META/", "a/META/b/c"], ["a/META", "a/b/META/c"]),
        ("a\\*", ["a*"], ["ab"]),
        ("[Content_Types].xml", ["[Content_Types].xml"], ["C.xml"]),
        ("*/[Content_Types].xml", ["a/[Content_Types].xml"], ["a/C.xml"]),
        ("{unclosed*", ["{unclosed*"], ["{unclosed!"]),
        ("[z-a]", ["[z-a]"], ["b"]),
        ("{containerFileName}.db", ["my.map.db"], ["other.db", "containerFileName.db"]),
    ],
)
def test_a_path_matches_the_names_that_it_describes(path, good, bad):
    identifier = identifier_for(path)
    for name in good + bad:
        (match,) = identifier.identify_bytes(zip_of({name: b""}), "in/my.map.zip").matches
        assert match.name == ("Pack" if name in good else "ZIP"), name
    (match,) = identifier.identify_bytes(smallest_file(identifier.formats["a:pack"])).matches
    assert match.name == "Pack"


def test_any_file_that_a_pattern_names_may_hold_the_bytes(monkeypatch):
    identifier = identifier_for("*.scene", "'two'")
    data = zip_of({"a.scene": b"one", "b.scene": b"two", "c.scene": b"three"})
    (match,) = identifier.identify_bytes(data).matches
    assert match.evidence == [("b.scene", [(0, 3)])]
    monkeypatch.setattr(containers, "MAX_FILES_FOR_A_PATH", 1)
    assert "Too many files" in str(*identifier.identify_bytes(data).errors)


def test_stars_match_as_with_backtracking_but_without_its_cost():
    generator = random.Random(1)
    meanings = {"*": "[^/]*", "**": ".*", "?": "[^/]"}
    for _ in range(1500):
        path = "*" + "".join(generator.choices(["a", "b", "/", "?", "*", "**"], k=5)) + "a"
        plain = re.sub(r"\*+|\?", lambda match: meanings[match[0][:2]], path)
        for _ in range(10):
            name = "".join(generator.choices("aab/", k=generator.randrange(9))) + "a"
            assert compile_path(path).matches(name) == bool(re.fullmatch(plain, name)), (path, name)
    assert not compile_path("*a**a" * 30 + "b").matches("a" * 900)
