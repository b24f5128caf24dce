"""An address at which no node answers is explained."""

import pytest

from portal.registry.permissions import Refused
from portal.sync import peer_setup
from tests.damage.harm import run

NO_NODE = "it is not a GDFR node"
ANSWERS = [
    ("404 Not Found", [], b"<h1>Not found</h1>", NO_NODE),
    ("404 Not Found", [], b'{"detail": "Not Found"}', NO_NODE),
    ("410 Gone", [], b"", NO_NODE),
    ("405 Method Not Allowed", [], b"", NO_NODE),
    ("501 Not Implemented", [], b"", NO_NODE),
    ("204 No Content", [], b"", NO_NODE),
    ("200 OK", [], b"<html>This domain is for sale</html>", NO_NODE),
    ("200 OK", [], b"[1, 2]", NO_NODE),
    ("200 OK", [], b"", NO_NODE),
    ("401 Unauthorized", [], b"", "asks for a sign-in"),
    (
        "301 Moved",
        [("Location", "http://127.0.0.1/new")],
        b"",
        "redirects to http://127.0.0.1/new.",
    ),
    ("502 Bad Gateway", [], b"", "answered with error 502"),
]


def answering(status, headers, body):
    def middleware(_app, _environ, start):
        start(status, headers)
        return [body]

    return middleware


def test_adding_and_syncing_say_what_is_there_instead(source, mirror):
    for status, headers, body, explanation in ANSWERS:
        source.middleware = answering(status, headers, body)
        with pytest.raises(Refused, match=explanation):
            peer_setup.fetch_description(source.url)
        mirror.sync(explanation)


def test_the_command_and_the_form_explain_it(source, mirror):
    page_within = f"{source.url}/collections/formats?page=2"
    arguments = ("peer", "add", page_within, "--fingerprint", source.node.fingerprint)
    assert "may be a page within one" in run(mirror.node.settings.home, *arguments, status=1)

    source.middleware = answering(*ANSWERS[0][:3])
    output = run(mirror.node.settings.home, *arguments, status=1)
    assert (NO_NODE in output, "error 404" in output) == (True, False)
    administrator = mirror.person("Keeper", "administrator").go("/admin/peers/new")
    assert NO_NODE in administrator.press("Continue", 400, url=source.url).text
