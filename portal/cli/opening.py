"""Opening the node for a subcommand.

A group's own function runs before its subcommand's options are read. So the subcommand opens the
node itself, and its `--help` and its usage errors need none.
"""

from collections.abc import Callable
from functools import wraps
from typing import Concatenate, ParamSpec

from portal.registry.node import Node, open_node
from portal.settings import load_settings

P = ParamSpec("P")


def pass_node(
    command: Callable[Concatenate[Node, P], None], *, needs_key: bool = True
) -> Callable[P, None]:
    """Give a command the node in GDFR_HOME as its first argument, and close it afterwards."""

    @wraps(command)
    def with_node(*args: P.args, **kwargs: P.kwargs) -> None:
        with open_node(load_settings(), needs_key=needs_key) as node:
            command(node, *args, **kwargs)

    return with_node


def pass_node_even_without_key(
    command: Callable[Concatenate[Node, P], None],
) -> Callable[P, None]:
    """Do as `pass_node`, for a command that replaces a lost or damaged key."""
    return pass_node(command, needs_key=False)
