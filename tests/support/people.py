"""People who use the portal through its forms, as a browser without JavaScript would."""

import io
from functools import cached_property
from urllib.parse import urlsplit

import pytest
from werkzeug.datastructures import MultiDict

from portal.auth import sessions
from portal.auth.accounts import Account, save_account
from portal.registry.importing import import_jobs
from portal.registry.permissions import OPERATOR
from tests.support.nodes import load_samples
from tests.support.web import client_of, text_of


def _form_values(value):
    """What to send for a text, a list of texts, or a file given as its name and its bytes."""
    if isinstance(value, tuple):
        file_name, content = value
        return [(io.BytesIO(content), file_name)]
    return value if isinstance(value, list) else [value]


class Person:
    """With no name, a visitor. `page` is what they see, and `path` where they are."""

    def __init__(self, app, name=None, *roles, organisation=""):
        self.node, self.client = app.extensions["node"], app.test_client()
        if name:
            account = Account(name.lower(), name, roles=roles, organisation=organisation)
            self.account = save_account(self.node, OPERATOR, account)
            with self.client.session_transaction() as session:
                session["_user_id"] = sessions.begin_session(self.node, self.account, "test")
            self.cookie = self.client.get_cookie(f"session-{self.node.name}").value

    def go(self, path, status=200):
        return self._arrive(self.client.get(path, follow_redirects=True), status)

    def follow(self, words, status=200):
        return self.go(self.page.xpath(f"//main//a[contains(., '{words}')]/@href")[0], status)

    def press(self, words, status=200, values=None, **more):
        """Fill in the form that has this button, and press it. A value of None clears a box."""
        (button, *_) = self.page.xpath(f"//main//button[contains(., '{words}')]")
        return self.submit(button, status, (values or {}) | more)

    def submit(self, button, status, values):
        (form,) = button.iterancestors("form")
        data = MultiDict(form.form_values())
        for name, value in values.items():
            assert form.xpath(f".//*[@name='{name}']"), f"the form has no {name}"
            data.setlist(name, _form_values(value))
        if button.get("name"):
            data[button.get("name")] = button.get("value")
        action = form.get("action") or self.path
        return self._arrive(self.client.post(action, data=data, follow_redirects=True), status)

    def write(self, path, reason="A reason", **fields):
        """Fill in a record's form and preview it. `__` in a name stands for a full stop."""
        values = {f"f.{name.replace('__', '.')}": value for name, value in fields.items()}
        return self.go(path).press("Preview", values=values, reason=reason)

    def create(self, collection="formats", **fields):
        return self.write(f"/collections/{collection}/new", **fields).press("Publish").record_id

    def edit(self, record_id, **fields):
        return self.write(f"/records/{record_id}/edit", **fields).press("Publish")

    def upload(self, name, data, **options):
        self.go("/import").press("Check", files=(name, data), **options)
        return self.wait()

    def wait(self):
        import_jobs.run_queued(self.node)
        return self.go(self.path)

    @cached_property
    def token(self):
        """The headers with which a program acts for them."""
        secret = sessions.create_token(self.node, OPERATOR, self.account, "test")
        return {"Authorization": f"Bearer {secret}"}

    @property
    def text(self):
        return text_of(self.page)

    @property
    def record_id(self):
        return urlsplit(self.path).path.split("/")[2]

    def _arrive(self, response, status):
        self.page, self.path = response.page, response.request.full_path.rstrip("?")
        assert response.status_code == status, self.text[:600]
        return self


@pytest.fixture
def app(node):
    load_samples(node)
    return client_of(node).application


@pytest.fixture
def editor(app):
    return Person(app, "Editor-A", "editor")


@pytest.fixture
def colleague(app):
    return Person(app, "Editor-B", "editor")


@pytest.fixture
def outsider(app):
    return Person(app, "Editor-C", "editor", organisation="Other Archive")


@pytest.fixture
def administrator(app):
    return Person(app, "Administrator", "administrator")


@pytest.fixture
def visitor(app):
    return Person(app)
