"""The sample files, unpacked, and near misses made from them."""

import random
import zipfile

import pytest

from portal.registry.importing import import_paths

_LARGE = 100_000


def unpack(shared_data, folder):
    for name, archive in (("skeletons", "skeleton-v118.zip"), ("real", "real-files.zip")):
        with zipfile.ZipFile(shared_data / "samples" / archive) as source:
            source.extractall(folder / name)


def add_near_misses(folder):
    """Each skeleton shifted, cut short, padded and with a byte changed, the same on every run."""
    (folder / "near").mkdir()
    for path in sorted((folder / "skeletons").glob("*/*")):
        data, chance = path.read_bytes(), random.Random(path.name)
        telling = [at for at, byte in enumerate(data[:_LARGE]) if byte] or [0]
        at = chance.choice(telling)
        variants = {
            "shifted": b"\x01" * chance.choice((1, 2, 7, 130)) + data,
            "cut": data[: max(1, len(data) - chance.choice((1, 2, 9)))],
            "padded": data + b"\x01" * chance.choice((1, 2, 7, 130)),
            "changed": data[:at] + bytes([data[at] ^ chance.choice((1, 32, 128))]) + data[at + 1 :],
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
