"""Named values that belong to the node, such as its policy and its counters."""

from typing import Any

from sqlalchemy import Connection, bindparam, insert, select, update

from portal.store.local_tables import state

_READ = select(state.c.value).where(state.c.name == bindparam("name"))


def read_state(connection: Connection, name: str) -> Any:
    return connection.scalar(_READ, {"name": name})


def write_state(connection: Connection, name: str, value: Any) -> None:
    if not connection.execute(
        update(state).where(state.c.name == name).values(value=value)
    ).rowcount:
        connection.execute(insert(state).values(name=name, value=value))
