from portal.auth.cookie_key import FILE_NAME, cookie_key
from portal.registry.network.key_changes import change_key
from portal.registry.permissions import OPERATOR
from tests.support.web import client_of


def client_with_cookie(person, cookie=None):
    """A client of a new app on the same node, as after a restart."""
    client = client_of(person.node)
    client.set_cookie(f"session-{person.node.name}", cookie or person.cookie)
    return client


def test_a_visitor_gets_no_cookie(client):
    for path in ("/", "/records/local:pixel", "/search?q=paint", "/api/v1/records", "/nowhere"):
        assert "Set-Cookie" not in client.get(path).headers


def test_a_session_and_an_open_form_survive_a_rotation_of_the_key_and_a_restart(editor):
    editor.go("/account/tokens")
    cookie = editor.client.get_cookie("session-local").value
    old_key = editor.node.store.key.fingerprint
    change_key(editor.node, OPERATOR, "")
    assert editor.node.store.key.fingerprint != old_key

    editor.client = client_with_cookie(editor, cookie)
    assert "Copy this token" in editor.press("Make", name="After the rotation").text


def test_signing_out_ends_a_copy_of_the_cookie_too(editor):
    copy = client_with_cookie(editor)
    assert copy.get("/account").status_code == 200
    signed_out = editor.go("/account").press("Sign out")
    assert signed_out.page.xpath("//header//a[text()='Sign in']")
    assert copy.get("/account").status_code == 401


def test_a_cookie_does_not_stand_in_for_a_wrong_token(editor):
    headers = {"Authorization": "Bearer wrong"}
    response = editor.client.post("/desk/start", data={"do": "reserve"}, headers=headers)
    assert response.status_code == 401


def test_a_token_wins_over_a_cookie_and_begins_no_session(editor, administrator):
    response = editor.client.get("/admin/log", headers=administrator.token)
    assert response.status_code == 200
    assert "Set-Cookie" not in response.headers
    editor.go("/admin/log", 403)


def test_another_applications_remember_cookie_does_not_hide_a_token(editor, visitor):
    visitor.client.set_cookie("remember_token", "someone|else")
    assert visitor.client.get("/desk", headers=editor.token).status_code == 200


def test_the_cookie_keeps_to_the_portals_path(client):
    response = client.get("/sign-in", base_url="https://localhost/formats")
    attributes = set(response.headers["Set-Cookie"].split("; "))
    assert {"Path=/formats", "Secure", "HttpOnly", "SameSite=Lax"} <= attributes


def test_workers_agree_on_the_cookie_key_even_if_it_cannot_be_stored(node):
    (node.settings.home / FILE_NAME).unlink(missing_ok=True)
    (node.settings.home / FILE_NAME).mkdir()
    assert cookie_key(node) == cookie_key(node) != ""
