"""A real mail server on loopback, and the pages that send people links."""

import email.policy
import re
import socket
import threading
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest
from aiosmtpd.controller import Controller

from portal.auth.passwords import set_password
from portal.mail.accounts import RESET_THREAD
from portal.registry.permissions import OPERATOR


class MailServer:
    """Keeps what it is sent. `settings` make a node use it, and `options` are aiosmtpd's."""

    def __init__(self, **options):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        self.settings = {
            "smtp_host": "127.0.0.1",
            "smtp_port": port,
            "smtp_security": "none",
            "mail_from": "n@example.org",
        }
        self.greetings = []
        self._options = options
        self._messages = []

    def __enter__(self):
        port = self.settings["smtp_port"]
        self._controller = Controller(
            self, "127.0.0.1", port, server_hostname="localhost", **self._options
        )
        self._controller.start()
        return self

    def __exit__(self, *_error):
        _wait_for_reset_links()
        self._controller.stop()

    @contextmanager
    def down(self):
        self.__exit__()
        try:
            yield
            _wait_for_reset_links()
        finally:
            self.__enter__()

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.greetings.append(session.host_name)
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self._messages.append(message)
        return "250 OK"

    def take(self):
        """Return the messages that have come since the last call."""
        _wait_for_reset_links()
        messages, self._messages = self._messages, []
        return messages

    def take_link(self):
        """Return the path of the link in the one message that has come."""
        (message,) = self.take()
        return urlsplit(link_in(message)).path


def link_in(message):
    return re.search(r"http\S+", message.get_content())[0]


def _wait_for_reset_links():
    for thread in threading.enumerate():
        if thread.name == RESET_THREAD:
            thread.join()


@pytest.fixture
def mail_server():
    with MailServer() as server:
        yield server


def tour_mailed_links(server, visitor, member):
    """Confirm an address and reset a password. `member` is signed out by it."""
    server.take()
    member.go("/account/email").send().send(email="1@example.org")
    member.go(server.take_link()).send()
    member.go("/account/tokens").send(name="1").go("/account/password")
    set_password(member.node, OPERATOR, member.account, "a forgotten password")
    visitor.go("/reset-password").send().send(username="1@example.org")
    visitor.go(server.take_link()).send().send(password="a remembered password")
