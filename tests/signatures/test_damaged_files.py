"""No signature file, however damaged, gives a traceback. GDFR_FUZZ_ROUNDS makes the run longer."""

import copy
import os
import random
from collections import Counter
from pathlib import Path

from lxml import etree

from portal.exports import droid
from portal.identify.compiler import compile_format
from portal.identify.engine import Identifier
from portal.identify.smallest.files import smallest_files
from portal.registry.importing import ImportOptions, import_paths
from tests.support.nodes import held, new_node

CASES = Path(__file__).parent / "cases"
ROUNDS = int(os.environ.get("GDFR_FUZZ_ROUNDS", "4"))
FILES_IN_A_ROUND = 30
VALUES = [
    "", " ", "0", "1", "-1", "01", "1.5", "²", "٣", "9" * 15, "9" * 19, "9" * 5000, "x" * 5000, "é€",
    "\u202e", "fmt/412", "FMT 18", "sfw/1", "dev/1", "local/1", "a:b", "ZIP", "OLE2", "BOFoffset",
    "EOFoffset", "/", "a//b", "**", "[", "{a,b", "{containerFileName}", "\\", "a/b, c", "(" * 99,
    "00*" * 500, "[" * 99, "^" * 99,
]  # fmt: skip
PIECES = [
    "00", "4", "ff", "'a'", "''", "'", "`a`", "`", "??", "?", "*", ".", "{0}", "{2}", "{1-3}", "{4-*}",
    "{999999999999999}", "(", "|", ")", "(00|0102)", "({1}|00)", "[", "]", "[!", "[00:FF]", "[!00:FF]",
    "[!00 01]", "[!&00]", "~00", "&03", "^", "-", ":", "\\d", "\\", "#", " ", "€",
]  # fmt: skip
TAGS = [
    "ByteSequence", "SubSequence", "Sequence", "LeftFragment", "RightFragment", "InternalSignature",
    "InternalSignatureID", "HasPriorityOverFileFormatID", "Extension", "File", "Path",
]  # fmt: skip
ATTRIBUTES = [
    "Sequence", "Reference", "Position", "MinOffset", "MaxOffset", "SubSeqMinOffset",
    "SubSeqMaxOffset", "Endianness", "MIMEType",
]  # fmt: skip


def any_text(generator):
    if generator.random() < 0.5:
        return generator.choice(VALUES)
    return "".join(generator.choices(PIECES, k=generator.randint(1, 4)))


def damage(root, generator):
    """Change one element: its text, an attribute, its place, or whether it is there at all."""
    element = generator.choice(list(root.iter()))
    parent = element.getparent()
    kind = generator.randrange(8)
    if kind == 0 and parent is not None:
        parent.remove(element)
    elif kind == 1 and parent is not None:
        generator.choice([parent, *root.iter()]).append(copy.deepcopy(element))
    elif kind == 2:
        etree.SubElement(element, generator.choice(TAGS)).text = any_text(generator)
    elif kind == 3 and element.attrib:
        del element.attrib[generator.choice(element.keys())]
    elif kind in (4, 5):
        element.set(generator.choice(element.keys() * 4 + ATTRIBUTES), any_text(generator))
    else:
        holders = list(root.iter("{*}Sequence", "{*}RightFragment", "{*}Path"))
        generator.choice([element, *holders * 3]).text = any_text(generator)


def damaged_file(generator):
    root = etree.parse(generator.choice(sorted(CASES.rglob("*.xml")))).getroot()
    for _ in range(generator.randint(1, 4)):
        damage(root, generator)
    data = etree.tostring(root, encoding="utf-8")
    return data[: generator.randrange(len(data))] if generator.random() < 0.02 else data


def use_all_signatures(node):
    """Compile, match and export whatever was taken."""
    records = list(held(node).values())
    formats = [compile_format(record.id, record.content) for record in records]
    identifier = Identifier(formats)
    for format_ in formats:
        for data in smallest_files(format_):
            identifier.identify_bytes(data, "a.smp")
    identifier.identify_path(CASES / "pack.scn")
    etree.fromstring("".join(droid.binary_file(records, 1, "2026-01-01T00:00:00Z")))
    etree.fromstring("".join(droid.container_file(records, 1)))


def test_a_damaged_file_is_taken_or_has_its_fault_named(tmp_path):
    counts = Counter()
    for seed in range(ROUNDS):
        generator = random.Random(seed)
        folder = tmp_path / str(seed)
        folder.mkdir()
        for number in range(FILES_IN_A_ROUND):
            (folder / f"{number}.xml").write_bytes(damaged_file(generator))
        with new_node(tmp_path / f"node-{seed}") as node:
            (report,) = import_paths(node, [folder], ImportOptions(confirms_captures=True))
            use_all_signatures(node)
        for fault in report.problems + report.warnings:
            assert str(fault).startswith(str(folder))
        counts.update(taken=len(report.outcomes), named=len(report.problems + report.warnings))
    assert min(counts["taken"], counts["named"]) > ROUNDS
