import email.policy
import re
import socket
from datetime import timedelta

import pytest
from aiosmtpd.controller import Controller

from portal.mail.digests import send_due_digests
from portal.model import dates
from tests.support.nodes import new_node, put
from tests.support.people import Person
from tests.support.pseudo import PSEUDO, add_pseudo_language
from tests.support.web import client_of


class Mailbox(list):
    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


@pytest.fixture
def node(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    mail = {
        "smtp_host": "127.0.0.1",
        "smtp_port": port,
        "smtp_security": "none",
        "mail_from": "n@example.org",
    }
    with new_node(tmp_path, url="http://localhost", **mail) as node:
        yield node


@pytest.fixture
def a_day_later(node, monkeypatch):
    """Sends what is due, and gives the mail that arrives."""
    days = iter(range(2, 100, 2))

    def send(is_server_up=True):
        server = Controller(
            Mailbox(), "127.0.0.1", node.settings.smtp_port, server_hostname="localhost"
        )
        later = dates.after(timedelta(days=next(days)))
        if is_server_up:
            server.start()
        with monkeypatch.context() as patch:
            patch.setattr(dates, "now", lambda: later)
            send_due_digests(node)
        if is_server_up:
            server.stop()
        return server.handler

    return send


def follow_by_email(app, path):
    reader = Person(app, "Reader").go(path)
    reader.follow("Follow by e-mail").press("Follow", email="r@example.org")


def test_a_follower_of_a_record_hears_once_and_can_leave(
    app, editor, outsider, visitor, a_day_later
):
    follow_by_email(app, "/records/local:tone")
    editor.edit("local:late", version="2")
    assert a_day_later() == []
    outsider.edit("local:tone", version="2")
    assert a_day_later(is_server_up=False) == []
    (mail,) = a_day_later()
    assert (mail["To"], mail["Subject"]) == ("r@example.org", "[local] Changes to Tone Sound")
    assert "http://localhost/records/local:tone/history" in mail.get_content()
    assert a_day_later() == []

    unsubscribe_path = mail["List-Unsubscribe"].strip("<>").removeprefix("http://localhost")
    assert "no more of these" in visitor.go(unsubscribe_path).press("Stop following").text
    editor.edit("local:tone", version="3")
    assert a_day_later() == []


def test_a_follower_of_a_search_hears_of_what_matches_in_their_language(app, editor, a_day_later):
    Person(app, "Reader").go("/follow?ext=pix&lang=fr").press("Suivre", email="r@example.org")
    editor.create(name="Matching", extensions="pix")
    editor.create(name="Unrelated")
    (mail,) = a_day_later()
    assert mail.get_content().splitlines()[:3] == ["1 notice a changé.", "", "Matching"]


def test_no_text_of_a_digest_escapes_translation(app, a_day_later, monkeypatch):
    add_pseudo_language(monkeypatch)
    reader = Person(client_of(app.extensions["node"]).application, "Reader")
    reader.go(f"/follow?collection=media&lang={PSEUDO}").press("", email="r@example.org")
    put(reader.node, "local:disc", {"name": "光盘"}, "media")
    (mail,) = a_day_later()
    text = re.sub(r"http\S+|\[local\]", "", f"{mail['Subject']} {mail.get_content()}")
    assert "光盘" in text
    assert re.findall("[A-Za-z]+", text) == []
