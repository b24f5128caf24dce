"""A real identity provider: Debian's SimpleSAMLphp under PHP's own server, on loopback."""

import json
import socket
import subprocess
from pathlib import Path

import httpx
import lxml.html
import pytest

from portal.auth.providers import ProviderSettings, save_provider
from portal.registry.permissions import OPERATOR
from tests.support.needs import need, program
from tests.support.web import running_server

WWW = Path("/usr/share/simplesamlphp/www")
PASSWORD = "a test password"
USERS = {
    "editor": {
        "uid": ["e-1"],
        "displayName": ["Editor-S"],
        "mail": ["e@example.org"],
        "groups": ["staff", "formats"],
    },
    "reader": {"uid": ["r-1@example.org"], "groups": ["staff"]},
    "nameless": {"groups": ["formats"]},
}


class IdentityProvider:
    """Configures the SimpleSAMLphp at `url`, which reads its settings from `folder`."""

    def __init__(self, folder, url):
        self.folder = folder
        self.url = url
        self.entity_id = self.metadata_url = f"{url}/saml2/idp/metadata.php"
        self.key = (folder / "key.pem").read_text()
        self.certificate = (folder / "cert.pem").read_text()
        folders = dict.fromkeys(("certdir", "metadatadir", "tempdir", "loggingdir"), f"{folder}/")
        self._write(
            "config",
            "config",
            folders
            | {
                "baseurlpath": f"{url}/",
                "secretsalt": "salt for tests",
                "auth.adminpassword": "unused",
                "enable.saml20-idp": True,
                "module.enable": {"exampleauth": True},
                "timezone": "UTC",
                "logging.handler": "file",
                "session.phpsession.savepath": str(folder),
                "session.cookie.secure": False,
                "session.cookie.samesite": "Lax",
                "store.type": "phpsession",
                "metadata.sources": [{"type": "flatfile"}],
                "metadata.sign.enable": True,
                "admin.checkforupdates": False,
            },
        )
        users = {f"{name}:{PASSWORD}": attributes for name, attributes in USERS.items()}
        self._write("authsources", "config", {"test": {"0": "exampleauth:UserPass", **users}})
        hosted = {
            "host": "__DEFAULT__",
            "privatekey": "key.pem",
            "certificate": "cert.pem",
            "auth": "test",
        }
        self._write("saml20-idp-hosted", "metadata", {self.entity_id: hosted})

    def connect(self, node, portal_metadata, **options):
        """Make the node and the provider trust each other, each from the other's metadata."""
        document = lxml.etree.fromstring(portal_metadata)
        service = {
            "AssertionConsumerService": document.find(".//{*}AssertionConsumerService").get(
                "Location"
            ),
            "SingleLogoutService": document.find(".//{*}SingleLogoutService").get("Location"),
            "certData": document.findtext(
                ".//{*}KeyDescriptor[@use='encryption']//{*}X509Certificate"
            ),
            "validate.authnrequest": True,
            "validate.logout": True,
            "sign.logout": True,
        }
        self._write("saml20-sp-remote", "metadata", {document.get("entityID"): service | options})
        settings = ProviderSettings(
            "Sample University",
            self.metadata_url,
            certificate=self.certificate,
            role_attribute="groups",
            editors="formats",
        )
        return save_provider(node, OPERATOR, settings, b"")

    def answer(self, browser: httpx.Client, request_url, user="editor"):
        """Sign in at the provider, and give the fields that it would post to the portal."""
        login_page = browser.get(request_url)
        forms = lxml.html.fromstring(login_page.text).forms
        (login_form,) = (form for form in forms if "password" in form.fields)
        form_data = dict(login_form.form_values()) | {"username": user, "password": PASSWORD}
        response = browser.post(login_page.url, data=form_data)
        return dict(lxml.html.fromstring(response.text).forms[0].form_values())

    def _write(self, name, variable, value):
        (self.folder / f"{name}.json").write_text(json.dumps(value))
        code = (
            f"<?php ${variable} = json_decode(file_get_contents(__DIR__ . '/{name}.json'), true);"
        )
        (self.folder / f"{name}.php").write_text(code)


@pytest.fixture(scope="session")
def identity_provider(tmp_path_factory):
    need(WWW.is_dir(), "simplesamlphp is not installed")
    folder = tmp_path_factory.mktemp("identity")
    arguments = (
        "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test -keyout key.pem -out cert.pem"
    )
    subprocess.run(
        [program("openssl"), *arguments.split()], cwd=folder, check=True, capture_output=True
    )
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [program("php"), "-d", "display_errors=0", "-S", f"127.0.0.1:{port}", "-t", WWW]
    with running_server(command, SIMPLESAMLPHP_CONFIG_DIR=str(folder)):
        # Another site than the portal's 127.0.0.1, so that browsers withhold cookies as they would.
        yield IdentityProvider(folder, f"http://localhost:{port}")
