"""The sample files, unpacked, and near misses made from them."""

import random
import zipfile

import pytest

from portal.registry.importing import import_paths

_LARGE = 100_000


def unpack(shared_data, folder):
    """Extract the skeleton files and the real files into `folder`."""
    for name, archive in (("skeletons", "skeleton-v118.zip"), ("real", "real-files.zip")):
        with zipfile.ZipFile(shared_data / "samples" / archive) as zip_file:
            zip_file.extractall(folder / name)


def add_near_misses(folder):
    """Each skeleton shifted, cut short, padded and with a byte changed, the same on every run."""
    (folder / "near").mkdir()
    for path in sorted((folder / "skeletons").glob("*/*")):
        data = path.read_bytes()
        generator = random.Random(path.name)
        non_zero_offsets = [offset for offset, byte in enumerate(data[:_LARGE]) if byte] or [0]
        offset = generator.choice(non_zero_offsets)
        variants = {
            "shifted": b"\x01" * generator.choice((1, 2, 7, 130)) + data,
            "cut": data[: max(1, len(data) - generator.choice((1, 2, 9)))],
            "padded": data + b"\x01" * generator.choice((1, 2, 7, 130)),
            "changed": data[:offset]
            + bytes([data[offset] ^ generator.choice((1, 32, 128))])
            + data[offset + 1 :],
        }
        for kind, variant in variants.items():
            (folder / "near" / f"{kind}-{path.name}").write_bytes(variant)


@pytest.fixture(scope="session")
def samples(prebuilt, shared_data):
    """A folder with `skeletons`, `real` and `near` in it."""

    def build(folder):
        unpack(shared_data, folder)
        add_near_misses(folder)

    return prebuilt("samples", build).folder


@pytest.fixture(scope="session")
def node_118(prebuilt, prebuilt_118, pronom, tmp_path_factory):
    """Release 118 with its container signatures. Many tests share it, and none may write to it."""

    def build(home):
        with prebuilt_118.copy_node(home) as node:
            import_paths(node, [pronom / "container-signature-20240501.xml"])
            node.matcher.catch_up()

    with prebuilt("containers", build).copy_node(tmp_path_factory.mktemp("118")) as node:
        yield node
