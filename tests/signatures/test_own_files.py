"""People's own signature files only add, and run as they do in DROID."""

from pathlib import Path

import pytest

from portal.registry.importing import import_paths
from portal.registry.importing.releases import HELD_RELEASE
from tests.support.archives import zip_of
from tests.support.droid import JARS, Droid
from tests.support.needs import need, program
from tests.support.nodes import head, held, put
from tests.support.reports import container_release, report, save
from tests.support.signature_files import (
    binary_file,
    container_file,
    container_signature,
    expanded,
    file_format,
    inner_file,
    signature,
    simplified,
)

CASES = Path(__file__).parent / "cases"
CONTAINER_NAME = "container-signature-20260101.xml"  # DROID takes no other form of name
ZIP = signature(9, simplified("504B0304"))
ZIP_FORMAT = file_format("ZIP Format", "x-fmt/263", 9, [9])


@pytest.fixture
def zip_node(node):
    """A node that knows ZIP files, and nothing else."""
    sequence = {"position": "Absolute from BOF", "value": "504B0304"}
    content = {
        "name": "ZIP Format",
        "identifiers": [{"type": "PUID", "value": "x-fmt/263"}],
        "internal_signatures": [{"sequences": [sequence]}],
    }
    put(node, "pronom:x-fmt-263", content)
    return node


def load(node, folder, **texts):
    """Import files together. `__` in a name stands for a slash."""
    paths = [save(folder, f"{name.replace('__', '/')}.xml", text) for name, text in texts.items()]
    (result,) = import_paths(node, paths)
    return result


def names(node, data, name=""):
    answer = node.matcher.identifier().identify_bytes(data, name)
    return [match.name for match in answer.matches if match.signature]


def test_the_cases_hold_on_a_node_with_pronom(writable_118, pronom):
    node = writable_118
    (official,) = import_paths(node, [pronom / "container-signature-20240501.xml"])
    assert "read as a whole release" in str(*official.notes)
    assert official.warnings == []
    published = head(node, "pronom:fmt-412").published
    release = head(node, HELD_RELEASE).hash

    def take(*paths):
        (result,) = import_paths(node, [CASES / path for path in paths])
        assert result.problems == []
        return result

    def identified(name):
        return names(node, (CASES / name).read_bytes(), name)

    stray = take("stray-mapping.xml")
    assert "line 9: there is no signature 1000" in str(*stray.warnings)
    assert "read as additions" in str(*stray.notes)
    assert take("local-container.xml").outcomes == []
    docx = head(node, "pronom:fmt-412")
    assert docx.content["container_signatures"][:-1] == published["container_signatures"]
    assert (docx.published, head(node, HELD_RELEASE).hash) == (published, release)
    assert (
        identified("plain.docx")
        == names(node, zip_of({"local/marker.xml": b""}))
        == [docx.content["name"]]
    )

    assert "line 5" in str(*take("empty-sequence.xml").warnings)
    for paths in (["two/alpha.xml", "two/beta.xml"], ["offset-twice.xml"], ["any-bit.xml"]):
        assert take(*paths).warnings == []
    take("alt/bin.xml", "alt/con.xml")
    take("glob/con.xml", "glob/bin.xml")
    expected = {
        "a.alp": ["Alpha Format"],
        "b.bet": ["Beta Format"],
        "marker.at8": ["Marker At Eight"],
        "wrong.at8": [],
        "one.smp": ["Any Bit"],
        "pack.eit": ["Either Pack"],
        "pack.scn": ["Any Scene Pack"],
    }
    assert {name: identified(name) for name in expected} == expected


# A sequence in which @ stands for a marker, the files that match it, and those that do not.
FORMS = [
    (simplified("{2}@", 'MinOffset="2" MaxOffset="0"'), [b"..@"], [b"....@", b"@"]),
    (simplified("{1-3}@", 'MinOffset="1" MaxOffset="2"'), [b".@", b"...@"], [b"....@"]),
    (simplified("@", 'MinOffset="2"'), [b"@"], [b"..@"]),
    (simplified("@{2}", 'MinOffset="2"', "EOFoffset"), [b".@.."], [b"@...."]),
    (expanded("@").replace("Reference=", 'Sequence="{3}@" Reference='), [b"...@"], [b"@"]),
    (simplified("@[30:39 41]"), [b"@5", b"@A"], [b"@B"]),
    (simplified("@[&amp;03 04]"), [b"@\3", b"@\4"], [b"@\1"]),
    (simplified("@[!'AF']"), [b"@B"], [b"@A", b"@F"]),
    (expanded("@ ~03"), [b"@\1", b"@\2"], [b"@\4"]),
    (expanded("@ &amp;03"), [b"@\7"], [b"@\1"]),
    (expanded("@ ^~03 . ^00"), [b"@\4.\1"], [b"@\1.\1", b"@\4.\0"]),
    (expanded("@ [00 30-39 41] ['a'-'c' [78 7A]]"), [b"@\0b", b"@7z"], [b"@7y"]),
    (expanded("@ `aB1` 30-32 \\d \\S # a comment"), [b"@Ab119x"], [b"@Ab139x", b"@ab119 "]),
    (expanded("@", 'SubSeqMinOffset="2" SubSeqMaxOffset="-1"'), [b"..@"], [b"...@"]),
    (expanded("@") + '<ByteSequence Reference="EOFoffset"/>', [b"@"], [b".@"]),
    (expanded("@") + expanded(""), [], [b"@"]),
    (expanded("@", fragments='<RightFragment Position="1"/>'), [b"@."], [b".@"]),
    (
        expanded(
            "@",
            fragments='<RightFragment Position="1" MinOffset="0" MaxOffset="0">5858</RightFragment>'
            '<RightFragment Position="1" MinOffset="2" MaxOffset="2">595959</RightFragment>',
        ),
        [b"@XX", b"@..YYY"],
        [b"@YYY..", b"@..XX."],
    ),
]


def write_forms(folder):
    """Write both signature files and their samples. Return the PUIDs of each sample."""
    signatures = [ZIP]
    formats = [ZIP_FORMAT, file_format("dev/1", "dev/1", 1, [])]
    samples = {}
    for number, (sequences, good, bad) in enumerate(FORMS, 10):
        marker = f"Form{number}".encode()
        signatures.append(signature(number, sequences.replace("@", marker.hex())))
        formats.append(file_format(f"dev/{number}", f"dev/{number}", number, [f"0{number}", 999]))
        for index, data in enumerate(good + bad):
            puids = {f"dev/{number}"} if data in good else set()
            samples[f"{number}-{index}"] = (data.replace(b"@", marker), puids)

    files = inner_file(
        "a", expanded("'one'"), expanded(""), simplified("{1}'two'", 'MinOffset="1"')
    )
    files += inner_file("b", expanded("~01"), expanded("'b'"))
    twins = container_signature(files) + container_signature(inner_file("twin"))
    for index, members in enumerate(({"a": b"one", "b": b"b"}, {"a": b".two", "b": b"\1"})):
        samples[f"pack-{index}"] = (zip_of(members), {"dev/1"})
    samples["pack-twin"] = (zip_of({"twin": b"."}), {"dev/1"})
    samples["pack-other"] = (zip_of({"a": b"two", "b": b"b"}), {"x-fmt/263"})

    (folder / "files").mkdir()
    for name, (data, _) in samples.items():
        (folder / "files" / name).write_bytes(data)
    save(folder, "binary.xml", binary_file("".join(signatures), "".join(formats)))
    save(folder, CONTAINER_NAME, container_file(twins, [(1, "dev/1"), (7, "dev/1")]))
    return {name: puids for name, (_, puids) in samples.items()}


def test_the_forms_that_droid_takes_are_read(zip_node, tmp_path):
    expected = write_forms(tmp_path)
    (result,) = import_paths(zip_node, [tmp_path / "binary.xml", tmp_path / CONTAINER_NAME])
    assert result.problems == []
    found = {
        path.name: {
            name.replace("ZIP Format", "x-fmt/263") for name in names(zip_node, path.read_bytes())
        }
        for path in (tmp_path / "files").iterdir()
    }
    assert found == expected


@pytest.mark.slow
def test_droid_gives_the_same_answers_for_those_forms(tmp_path):
    need(JARS.is_dir() and program("java"), "DROID is not in .tools; run .ci/install")
    expected = write_forms(tmp_path)
    droid = Droid(tmp_path / "droid", tmp_path / "binary.xml", tmp_path / CONTAINER_NAME)
    answers = droid.profile(tmp_path / "files")
    assert {name: puids for name, (puids, _, _) in answers.items()} == expected


GOOD = signature(1, simplified("'GOOD'"))
PACK = binary_file("", file_format("Pack", signatures=[]))
IN_PACK = container_signature(inner_file("good"))


@pytest.mark.parametrize(
    ("signatures", "formats", "warning"),
    [
        (signature(2, ""), "", "line 2: a signature has an empty sequence"),
        (signature(2, simplified("{4}")), "", "line 2: a signature has an empty sequence"),
        (signature(2, expanded("''")), "", "line 2: a signature has an empty sequence"),
        (signature(1, simplified("'BAD'")), "", "line 2: an earlier signature has the ID 1"),
        (signature(2, simplified("00", 'MaxOffset="9"')), "", "line 2: MinOffset and MaxOffset"),
        (signature(2, simplified("00", reference="BOF")), "", "line 2: the Reference “BOF”"),
        ("", file_format("Other", "dev/2", 2, [7]), "line 3: there is no signature 7"),
        ("", file_format("Other", "dev/2", 2, [], [2, 77]), "line 3: 77 is not held here"),
        ("", file_format("", "", 2, []), "line 3: a format has neither a name nor a PUID"),
    ],
)
def test_an_untidy_binary_file_is_warned_of_and_the_rest_is_taken(
    node, tmp_path, signatures, formats, warning
):
    result = load(node, tmp_path, own=binary_file(GOOD + signatures, file_format("Good") + formats))
    assert warning in str(*result.warnings)
    assert (result.problems, names(node, b"GOOD")) == ([], ["Good"])


@pytest.mark.parametrize(
    ("signatures", "puid", "message"),
    [
        (container_signature("", 2), "dev/1", "line 2: a signature lacks its ContainerType"),
        (container_signature(inner_file(""), 2), "dev/1", "line 2: a signature lacks"),
        (container_signature(inner_file("a"), 2, ""), "dev/1", "line 2: a signature lacks"),
        (container_signature(inner_file("a"), 2, "RAR"), "dev/1", "RAR will never match"),
        (container_signature(inner_file("a", expanded("")), 2), "dev/1", "an empty sequence"),
        (container_signature(inner_file("a", expanded("4G")), 2), "dev/1", "line 2: ByteSequence"),
        (container_signature(inner_file("a"), 2), "", "line 3: a mapping has no Puid"),
        (container_signature(inner_file("a"), 2), "dev/9", "dev/9 is not held here"),
        (container_signature(inner_file("a"), 2), None, "2 is mapped to no format"),
        (
            container_signature(inner_file("a", expanded("00"), expanded("01")) * 40, 2),
            "dev/1",
            "more than 256 alternatives",
        ),
    ],
)
def test_an_untidy_container_file_is_named_and_the_rest_is_taken(
    zip_node, tmp_path, signatures, puid, message
):
    mappings = [(1, "dev/1")] if puid is None else [(1, "dev/1"), (2, puid)]
    result = load(zip_node, tmp_path, one=PACK, two=container_file(IN_PACK + signatures, mappings))
    assert message in str(*result.warnings, *result.problems)
    assert names(zip_node, zip_of({"good": b""})) == ["Pack"]
    assert names(zip_node, zip_of({"a": b"\0"})) == ["ZIP Format"]


@pytest.mark.parametrize(
    ("text", "is_whole"),
    [
        (container_release(), True),
        (container_release().replace("Mapping sig", 'Mapping xmlns="urn:any" sig', 1), True),
        (container_release(version=20260101), False),
        (container_release(version="1.0"), False),
        (container_release(version=""), False),
        (container_release().replace("fmt/9050", "dev/1"), False),
        (container_release().replace('"fmt/412"', '"fmt/9412"'), False),
        (container_file(IN_PACK, [(1, "fmt/9001")], version=38), False),
    ],
    ids=range(8),
)
def test_only_a_whole_release_speaks_for_pronom(node, tmp_path, text, is_whole):
    load(node, tmp_path, report=report())
    result = load(node, tmp_path, **{"container-signature-20260101": text})
    record = head(node, "pronom:fmt-9001")
    assert "container_signatures" in record.content
    assert ("container_signatures" in record.published) == is_whole
    assert ("read as a whole release" if is_whole else "read as additions") in str(*result.notes)


def pair(name, description="Mine"):
    binary = binary_file("", file_format(name, signatures=[]))
    return binary, container_file(container_signature(inner_file(name), description=description))


@pytest.mark.parametrize(
    ("file_names", "descriptions"),
    [
        (["a__bin", "a__con", "b__bin", "b__con"], ["Mine", "Mine"]),
        (["one-signature", "one-container", "two-signature", "two-container"], ["Mine", "Mine"]),
        (["1", "2", "3", "4"], ["The alpha kind", "Beta"]),
    ],
)
def test_each_container_file_for_dev_1_goes_with_its_own_binary_file(
    zip_node, tmp_path, file_names, descriptions
):
    texts = [*pair("Alpha", descriptions[0]), *pair("Beta", descriptions[1])]
    files = dict(zip(file_names, texts, strict=True))
    assert load(zip_node, tmp_path, **files).warnings == []
    for name in ("Alpha", "Beta"):
        assert names(zip_node, zip_of({name: b""})) == [name]
    assert load(zip_node, tmp_path, **files).outcomes == []


def test_a_container_file_that_could_go_with_either_is_left_out(zip_node, tmp_path):
    result = load(zip_node, tmp_path, a=pair("Alpha")[0], b=pair("Beta")[0], c=pair("Alpha")[1])
    assert "dev/1 could be any of Alpha, Beta" in str(*result.warnings)
    assert names(zip_node, zip_of({"Alpha": b""})) == ["ZIP Format"]
    later = load(zip_node, tmp_path, c=pair("Alpha", "Alpha")[1])
    assert (later.warnings, names(zip_node, zip_of({"Alpha": b""}))) == ([], ["Alpha"])


def test_priorities_stay_within_their_own_file(node, tmp_path):
    def family(name):
        signatures = signature(1, simplified(f"'{name}' 02")) + signature(
            2, simplified(f"'{name}'")
        )
        formats = file_format(name, version="2", over=[2]) + file_format(f"Any {name}", "", 2, [2])
        return binary_file(signatures, formats)

    load(node, tmp_path, a=family("Alpha"), b=family("Beta"))
    assert [names(node, data) for data in (b"Alpha\2", b"Beta\2", b"Beta\1")] == [
        ["Alpha"], ["Beta"], ["Any Beta"],
    ]  # fmt: skip


def test_two_versions_under_one_name_and_puid_are_two_formats(node, tmp_path):
    for version in "12":
        text = binary_file(
            signature(1, simplified(f"'V{version}'")), file_format("A", version=version)
        )
        load(node, tmp_path, own=text)
    assert sorted(record.title for record in held(node).values()) == ["A 1", "A 2"]


def test_a_first_container_signature_is_said_to_displace_the_binary_ones(zip_node, tmp_path):
    load(zip_node, tmp_path, own=binary_file(GOOD, file_format("Good")))
    result = load(zip_node, tmp_path, own=container_file(IN_PACK))
    assert "its binary ones are not used" in str(*result.warnings)


def test_a_file_of_which_nothing_is_left_still_says_why(zip_node, tmp_path):
    result = load(zip_node, tmp_path, own=container_file("", [(7, "dev/1")]))
    assert "line 3: there is no signature 7" in str(*result.warnings)
    for text in (container_file("", []), binary_file(GOOD, "")):
        assert "describes no format" in str(*load(zip_node, tmp_path, own=text).problems)
