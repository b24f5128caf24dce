import re
from contextlib import nullcontext
from dataclasses import replace
from datetime import timedelta

import pytest

from portal.auth.accounts import save_account
from portal.mail.digests import send_due_digests
from portal.model import dates
from portal.planning.saved.counts import counts_text
from portal.registry.accounts.follows import find_follows
from portal.registry.permissions import OPERATOR
from tests.support.nodes import new_node, put
from tests.support.people import Person
from tests.support.pseudo import PSEUDO, add_pseudo_language
from tests.support.saved_holdings import revise, risk_profile, save
from tests.support.web import client_of


@pytest.fixture
def node(tmp_path, mail_server):
    with new_node(tmp_path, url="http://localhost", **mail_server.settings) as node:
        yield node


@pytest.fixture
def a_day_later(node, mail_server, monkeypatch):
    """Sends what is due, and gives the mail that arrives."""
    days = iter(range(2, 100, 2))

    def send(is_server_up=True):
        later = dates.after(timedelta(days=next(days)))
        with nullcontext() if is_server_up else mail_server.down(), monkeypatch.context() as patch:
            patch.setattr(dates, "now", lambda: later)
            send_due_digests(node)
        return mail_server.take()

    return send


@pytest.fixture
def confirm(mail_server):
    """Has a person open the link that they have just been sent."""

    def open_link(person):
        person.go(mail_server.take_link()).press("")

    return open_link


def test_no_digest_goes_to_an_address_until_it_is_confirmed(app, editor, mail_server, a_day_later):
    reader = Person(app, "Reader").go("/records/local:tone/follow")
    assert "Not confirmed yet" in reader.press("Follow", email="r@example.org").text
    link = mail_server.take_link()
    editor.edit("local:tone", version="2")
    assert a_day_later() == []

    reader.go(link).press("Confirm")
    assert [mail["To"] for mail in a_day_later()] == ["r@example.org"]

    reader.go("/records/local:tone/follow").press("Follow", email="other@example.org")
    mail_server.take()
    editor.edit("local:tone", version="3")
    assert [mail["To"] for mail in a_day_later()] == ["r@example.org"]


def test_a_follower_of_a_record_hears_once_and_can_leave(
    app, editor, outsider, visitor, a_day_later, confirm
):
    reader = Person(app, "Reader").go("/records/local:tone").follow("Follow by e-mail")
    confirm(reader.press("Follow", email="r@example.org"))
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


def test_a_follower_of_a_search_hears_of_what_matches_in_their_language(
    app, editor, a_day_later, confirm
):
    confirm(
        Person(app, "Reader").go("/follow?ext=pix&lang=fr").press("Suivre", email="r@example.org")
    )
    editor.create(name="Matching", extensions="pix")
    editor.create(name="Unrelated")
    (mail,) = a_day_later()
    assert mail.get_content().splitlines()[:3] == ["1 notice a changé.", "", "Matching"]


def test_no_text_of_a_digest_escapes_translation(app, a_day_later, confirm, monkeypatch):
    add_pseudo_language(monkeypatch)
    reader = Person(client_of(app.extensions["node"]).application, "Reader")
    reader.go(f"/follow?collection=media&lang={PSEUDO}").press("", email="r@example.org")
    confirm(reader)
    put(reader.node, "local:disc", {"name": "光盘"}, "media")
    (mail,) = a_day_later()
    text = re.sub(r"http\S+|\[local\]", "", f"{mail['Subject']} {mail.get_content()}")
    assert "光盘" in text
    assert re.findall("[A-Za-z]+", text) == []


def test_whoever_saves_holdings_hears_once_of_each_change(node, editor, visitor, a_day_later):
    save_account(node, OPERATOR, replace(editor.account, email="e@example.org"))
    form = {"name": "Accession", "counts": counts_text(risk_profile(node).tally)}
    path = editor.client.post("/holdings", data=form, headers=editor.token).location
    revise(node, "local:pixel2", risk=90)
    assert a_day_later(is_server_up=False) == []
    (mail,) = a_day_later()
    assert mail["Subject"] == "[local] Changes to Accession"
    assert mail.get_content().splitlines()[:3] == [
        "Rose in risk",
        "- PixelPaint Image 2.0 (local/2)",
        "  Was Low, now High",
    ]

    revise(node, "local:pixel", risk=10)
    (mail,) = a_day_later()
    assert "Fell in risk" in mail.get_content()
    assert "Rose in risk" not in mail.get_content()
    revise(node, "local:ledger", risk=10)
    editor.go(path).press("Mark as read")
    assert a_day_later() == []

    visitor.go(mail["List-Unsubscribe"].strip("<>")).press("Stop following")
    assert find_follows(node) == []


def test_a_digest_of_holdings_ends_with_them_or_with_membership(
    node, outsider, a_day_later, confirm
):
    for name in ("Kept", "Removed"):
        outsider.go(save(outsider, name)).follow("Follow by").press("Follow", email="o@example.org")
    outsider.follow("Remove").press("Remove")
    confirm(outsider)
    assert [follow.title for follow in find_follows(node)] == ["Kept"]

    moved = replace(outsider.account, organisation="Elsewhere", email="o@example.org")
    save_account(node, OPERATOR, moved)
    revise(node, "local:pixel2", risk=90)
    assert a_day_later() == []
    assert find_follows(node) == []
