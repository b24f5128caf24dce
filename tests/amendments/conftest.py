import pytest

from tests.amendments.corrections import import_format


@pytest.fixture
def origin(site_named):
    """The node whose import of PRONOM the others follow."""
    site = site_named("origin")
    import_format(site.node)
    return site


@pytest.fixture
def peer(site_named):
    """A node with its own import of PRONOM."""
    site = site_named("peer", title="Peer Archive")
    import_format(site.node)
    return site


@pytest.fixture
def here(site_named, origin, peer):
    site = site_named("here").add(origin)
    site.sync()
    site.add(peer).sync()
    return site


@pytest.fixture
def editor(here):
    return here.person("Eve")


@pytest.fixture
def keeper(here):
    return here.person("Keeper", "administrator")
