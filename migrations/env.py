"""Alembic's entry point. `portal.store.database` supplies the connection."""

from alembic import context

from portal.store.local_tables import state

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=state.metadata,
    render_as_batch=True,
)
with context.begin_transaction():
    context.run_migrations()
