"""Single logout by POST, with SimpleSAMLphp on the other side."""

import base64
import re

import lxml.html
import pytest
from lxml import etree
from onelogin.saml2.constants import OneLogin_Saml2_Constants as Saml
from onelogin.saml2.utils import OneLogin_Saml2_Utils as Utils

from portal.auth.saml_keys import load_key_pair
from portal.registry.events import recent_events
from tests.support.identity import PUBLIC, Visit

BY_POST = {
    "SingleLogoutService": [{"Binding": Saml.BINDING_HTTP_POST, "Location": f"{PUBLIC}/saml/sls"}]
}


@pytest.fixture
def visit(saml_node, identity_provider):
    visit = Visit(saml_node, identity_provider, **BY_POST)
    visit.sign_in()
    return visit


def fields_in(html):
    return dict(lxml.html.fromstring(html).xpath("//form[@method='post']")[0].form_values())


def logout_request(visit):
    """Sign out at the provider, and give the fields that it would post to the portal."""
    url = f"{visit.idp.url}/saml2/idp/SingleLogoutService.php?ReturnTo={visit.idp.metadata_url}"
    return fields_in(visit.at_provider.get(url).text)


def post(visit, fields):
    """Post as another site does, with no cookie."""
    return visit.client.application.test_client().post("/saml/sls", data=fields)


def test_a_posted_request_ends_the_session_once_and_the_provider_takes_the_reply(visit):
    fields = logout_request(visit)
    reply = post(visit, fields)
    assert not visit.is_signed_in
    assert visit.at_provider.get(reply.location).url == visit.idp.metadata_url
    assert post(visit, fields).status_code == 403
    assert "replayed" in recent_events(visit.node)[0].detail


def _rewritten(visit, fields, pattern="^", text="", algorithm=Saml.RSA_SHA256, key_pair=None):
    root = etree.fromstring(base64.b64decode(fields["SAMLRequest"]))
    root.remove(root.find("{*}Signature"))
    xml = re.sub(pattern, text, etree.tostring(root, encoding="unicode")).encode()
    if algorithm:
        key_pair = key_pair or (visit.idp.key, visit.idp.certificate)
        xml = Utils.add_sign(xml, *key_pair, sign_algorithm=algorithm)
    return {"SAMLRequest": base64.b64encode(xml).decode()}


def test_a_bad_posted_request_ends_nothing(visit):
    fields = logout_request(visit)
    altered = base64.b64decode(fields["SAMLRequest"]).replace(b'Instant="2', b'Instant="1')
    cases = [
        (_rewritten(visit, fields, algorithm=None), "not signed"),
        (_rewritten(visit, fields, algorithm=Saml.RSA_SHA1), "Deprecated"),
        (_rewritten(visit, fields, key_pair=load_key_pair(visit.node)), "not valid"),
        ({"SAMLRequest": base64.b64encode(altered).decode()}, "not valid"),
        (_rewritten(visit, fields, r'NotOnOrAfter="\d{4}', 'NotOnOrAfter="2001'), "expired"),
        (_rewritten(visit, fields, "https://formats", "https://other"), "instead of"),
        (_rewritten(visit, fields, "metadata.php", "other.php"), "no known provider"),
        ({"SAMLRequest": "not XML"}, "SAML"),
    ]
    for bad_fields, cause in cases:
        assert post(visit, bad_fields).status_code == 403
        assert cause in recent_events(visit.node)[0].detail
    assert visit.is_signed_in
    post(visit, _rewritten(visit, fields))
    assert not visit.is_signed_in


def test_the_provider_may_answer_our_request_by_post(visit):
    (onward,) = (
        visit.person.go("/account").press("Sign out").page.xpath("//a[@class='button']/@href")
    )
    response = post(visit, fields_in(visit.at_provider.get(onward).text))
    assert response.status_code == 200
    assert "Signed out" in response.text


def test_a_provider_that_takes_only_posts_is_sent_them(visit):
    with visit.idp.hosted_with(SingleLogoutServiceBinding=[Saml.BINDING_HTTP_POST]):
        visit.change_settings()
    url = visit.provider.endpoints["singleLogoutService"]["url"]

    reply = post(visit, logout_request(visit))
    assert "form-action" not in reply.headers["Content-Security-Policy"]
    assert visit.at_provider.post(url, data=fields_in(reply.text)).url == visit.idp.metadata_url

    visit.sign_in()
    (form,) = visit.person.go("/account").press("Sign out").page.xpath("//main//form")
    answer = fields_in(visit.at_provider.post(form.action, data=dict(form.form_values())).text)
    assert b"status:Success" in base64.b64decode(answer["SAMLResponse"])
    assert "form-action 'self'" in visit.client.get("/sign-in").headers["Content-Security-Policy"]
