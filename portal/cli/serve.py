"""`gdfr serve`: running the portal under Waitress."""

import socket

import click
from waitress.server import create_server

from portal.app import create_app
from portal.auth.accounts import has_administrator
from portal.auth.passwords import setup_link
from portal.cli.progress import progress_display
from portal.errors import PortalError
from portal.registry.editing.deposits import MAX_BYTES
from portal.registry.starting import start_node
from portal.settings import load_settings


@click.command()
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--port", default=8000, show_default=True, type=click.IntRange(0, 65535))
def serve(host: str, port: int) -> None:
    """Serve the portal, making the node first if there is none."""
    settings = load_settings()
    _listen(host, port).close()  # a port that is taken should not cost a whole first start
    with progress_display() as progress:
        node = start_node(settings, progress)

    with node, _listen(host, port) as listener:
        app = create_app(node)
        server = create_server(
            app,
            sockets=[listener],
            threads=6,
            ident="GDFR Portal",
            max_request_body_size=MAX_BYTES,
            clear_untrusted_proxy_headers=not settings.proxies,
        )

        url_host = f"[{host}]" if ":" in host else host
        bound_port = listener.getsockname()[1]
        url = f"http://{url_host}:{bound_port}"
        click.echo(f"GDFR Portal is at {url}/")
        click.echo(f"Its node, {node.name}, is in {settings.home}. Stop it with Ctrl+C.")
        if not has_administrator(node):
            link = setup_link(node, url)
            click.echo(f"To make the first administrator, open this link, which works once: {link}")

        app.extensions["scheduler"].start()
        server.run()


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except OSError as error:
        cause = str(error.strerror).partition(" (while")[0]
        raise PortalError(
            f"cannot listen on {host}:{port}: {cause}; see --host and --port"
        ) from None
