import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import text

from portal.errors import PortalError
from portal.registry.node import open_node
from portal.store.database import alembic_config, connect
from portal.store.keys import NodeKey
from portal.store.tables import REVISION, metadata


def test_the_migrations_make_exactly_the_tables(any_store):
    with any_store.store.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
        assert (
            ScriptDirectory.from_config(alembic_config(connection)).get_current_head() == REVISION
        )


def test_a_newer_store_is_refused(any_store):
    with any_store.store.engine.begin() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(PortalError, match="from a newer GDFR Portal"):
        open_node(any_store.settings)


def test_a_store_is_not_opened_with_another_key(node):
    NodeKey.create(node.settings.home / "node-key.asc")
    with pytest.raises(PortalError, match="belongs to the key"):
        open_node(node.settings)


@pytest.mark.parametrize(
    "url",
    ["nonsense secret", "mysql://u:secret@127.0.0.1/x", "postgresql://u:secret@/x?host=/nowhere"],
)
def test_an_unusable_database_is_named_without_its_password(url):
    with pytest.raises(PortalError, match="database") as raised:
        connect(url)
    assert "secret" not in str(raised.value)
