"""The command group. Each command's module is imported only when it runs, to start quickly."""

import atexit
import gc
import logging
import sys
import threading
from contextlib import suppress
from importlib import import_module
from typing import Any

import click

from portal import __version__
from portal.errors import PortalError

_COMMANDS = {
    "init": "nodes.init",
    "serve": "serve.serve",
    "import": "imports.import_",
    "update": "updates.update",
    "identify": "identify.identify",
    "assess": "assess.assess",
    "export": "export.export",
    "node": "nodes.describe",
    "peer": "registered_peers.peer_group",
    "sync": "network.sync",
    "audit": "network.audit",
    "puid": "network.puid",
    "key": "keys.key",
    "namespace": "namespaces.namespace",
    "user": "accounts.user",
    "token": "accounts.token",
    "backup": "backups.backup",
    "restore": "backups.restore",
    "reindex": "nodes.reindex",
}
_USUAL_THREAD_HOOK = threading.excepthook


class _LazyGroup(click.Group):
    """Imports each command on demand, and shows expected errors without a traceback."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        # Loading modules, or a release, makes very many small objects and hardly any cycles.
        gc.set_threshold(50_000)
        module, _, name = _COMMANDS[cmd_name].partition(".")
        command: click.Command = getattr(import_module(f"portal.cli.{module}"), name)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except PortalError as error:
            raise click.ClickException(str(error)) from None
        except BrokenPipeError:
            raise
        except OSError as error:
            prefix = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(f"{prefix}{error.strerror or error}") from None
        except (click.ClickException, click.Abort, click.exceptions.Exit):
            raise
        except Exception as error:
            if cause := _explain_failure(error):
                raise click.ClickException(cause) from None
            raise


def _explain_failure(error: Exception) -> str:
    """Name the damage or the database's failure behind an unexpected error, if there is one."""
    from sqlalchemy.exc import DBAPIError

    from portal.operations.damage import find_database_damage
    from portal.settings import load_settings
    from portal.store.database import driver_message

    with suppress(PortalError):
        if damage := find_database_damage(load_settings()):
            return str(damage)
    return f"the database failed: {driver_message(error)}" if isinstance(error, DBAPIError) else ""


def _log_failure_of_thread(failure: threading.ExceptHookArgs) -> None:
    if isinstance(failure.exc_value, PortalError):
        logging.getLogger(__name__).error("Work in the background stopped: %s", failure.exc_value)
    else:
        _USUAL_THREAD_HOOK(failure)


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="GDFR Portal")
def main() -> None:
    """Run a node of the Global Digital Format Registry.

    A node lives in the folder GDFR_HOME, by default your user data folder.
    """
    # A Windows console or pipe may not be able to show every name.
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")

    atexit.register(gc.freeze)  # Python need not look for cycles on its way out

    threading.excepthook = _log_failure_of_thread
    logging.basicConfig(format="%(message)s", level=logging.WARNING)
    for logger_name in ("elastic_transport", "waitress.queue"):
        logging.getLogger(logger_name).setLevel(logging.ERROR)
