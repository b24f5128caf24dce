from portal.store.writing import Write
from tests.support.nodes import EDITOR, new_node

ROWS_SCANNED = """
    SELECT sum(seq_tup_read) FROM pg_stat_xact_user_tables
    WHERE relname IN ('heads', 'versions', 'bodies', 'links')
"""


def test_a_growing_transaction_on_postgresql_reads_no_table_whole(tmp_path):
    with new_node(tmp_path, "postgresql") as node, node.store.writing(EDITOR) as transaction:
        for batch in range(15):
            ids = [f"local:{batch}-{number}" for number in range(50)]
            transaction.append([Write(key, "media", {"name": key}) for key in ids])
            assert len(transaction.snapshot.records(ids)) == len(ids)
        assert transaction.connection.exec_driver_sql(ROWS_SCANNED).scalar() == 0
