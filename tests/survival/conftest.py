from contextlib import ExitStack

import pytest

from tests.support.nodes import new_node
from tests.survival.institutions import Institution


@pytest.fixture
def institution(tmp_path):
    """A function that makes an Institution with an empty node, unless the folder is to stay bare."""
    with ExitStack() as stack:

        def make(name, is_bare=False, source=None, **settings):
            if not is_bare:
                with new_node(tmp_path / name, name=name, **settings):
                    pass
            return Institution(stack, tmp_path / name, source)

        yield make


@pytest.fixture
def pair(institution):
    """A source with one format and its mirror, both serving, and each the other's peer."""
    source = institution("source").start()
    mirror = institution("mirror", mode="mirror").start()
    source.write("First")
    mirror.add(source)
    source.add(mirror, "--take-nothing")
    mirror.gdfr("sync")
    return source, mirror
