from portal.auth import passwords
from portal.auth.accounts import list_accounts
from tests.support.nodes import put


def linked_errors(person):
    return [link[1:] for link in person.page.xpath("//*[@class='error-summary']//a/@href")]


def test_a_new_account_shows_three_mistakes_at_once_and_keeps_what_was_typed(administrator):
    typed = {"username": "Administrator", "name": "Kept", "email": "nowhere", "roles": ["editor"]}
    administrator.go("/admin/accounts/new").press("Save", 400, typed, password="short")
    assert linked_errors(administrator) == ["username", "email", "password"]
    assert "That user name is taken." in administrator.text

    fields = administrator.page.xpath("//main//form")[0].fields
    assert [fields[name] for name in ("name", "email", "password")] == ["Kept", "nowhere", None]
    assert set(fields["roles"]) == {"editor"}
    assert len(list_accounts(administrator.node)) == 1


def test_a_changed_account_shows_all_its_mistakes_and_nothing_is_saved(administrator):
    administrator.go(f"/admin/accounts/{administrator.account.id}")
    administrator.press("Save", 400, name="New", email="nowhere", roles=[], password="short")
    assert linked_errors(administrator) == ["email", "roles", "password"]
    assert list_accounts(administrator.node)[0].name == "Administrator"


def test_a_provider_is_asked_for_its_name_and_its_metadata_at_once(administrator):
    administrator.go("/admin/providers/new").press("Save", 400)
    assert linked_errors(administrator) == ["title", "url"]


def test_the_first_administrator_sees_both_mistakes(visitor):
    visitor.go(f"/setup/{passwords.setup_secret(visitor.node)}")
    visitor.press("Make", 400, username="two words", password="short")
    assert linked_errors(visitor) == ["username", "password"]


def test_a_wrong_password_and_a_short_new_one_show_together(editor):
    editor.go("/account/password").press("Save", 400, current="wrong", password="short")
    assert linked_errors(editor) == ["current", "password"]


def test_a_label_that_an_editor_wrote_stays_text(administrator):
    put(
        administrator.node, "local:defined", {"name": "<i>Odd</i> 5%", "code": "odd"}, "collections"
    )
    assert "<i>Odd</i> 5%" in administrator.go("/admin/policy").text


def test_a_body_of_the_wrong_kind_is_a_form_with_errors(administrator):
    csrf = {
        "X-CSRFToken": administrator.go("/account").page.xpath("//*[@name='csrf_token']/@value")[0]
    }
    response = administrator.client.post("/admin/accounts/new", json={"username": 1}, headers=csrf)
    assert response.status_code == 400
    assert response.page.xpath("//a[@href='#username']")


def test_a_providers_name_address_and_certificate_are_checked_at_once(administrator):
    administrator.go("/admin/providers/new").press("Save", 400, url="nope", certificate="bad")
    assert linked_errors(administrator) == ["title", "url", "certificate"]


def test_the_language_can_be_changed_on_a_page_that_only_answers_a_post(editor):
    editor.go("/account").press("Sign out")
    assert editor.page.xpath("//a[@hreflang='fr']/@href") == ["/?lang=fr"]
