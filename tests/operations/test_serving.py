import json
import ssl
import subprocess
from contextlib import ExitStack, suppress

import httpx
import lxml.html
import pytest

from portal.auth.passwords import setup_secret
from tests.support.needs import ROOT, program
from tests.support.network import eventually
from tests.support.nodes import load_samples, log_end
from tests.support.processes import PortalProcess, free_port

PASSWORD = "a long enough secret"


@pytest.fixture
def proxied(tmp_path):
    """A portal behind the nginx settings that we ship, and a client that checks its certificate."""
    port = free_port()
    key = tmp_path / "key.pem"
    certificate = tmp_path / "cert.pem"
    command = [
        program("openssl"),
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        "-subj",
        "/CN=127.0.0.1",
    ]
    command += ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    nginx = program("nginx", "/usr/sbin/nginx")
    url = f"https://127.0.0.1:{port}/formats"
    with ExitStack() as stack:
        portal = PortalProcess(stack, tmp_path, "local", url=url, proxies=1, log_format="json")
        server = (ROOT / "deploy/nginx.conf").read_text()
        for old, new in (
            ("listen 443", f"listen 127.0.0.1:{port}"), (":8000", f":{portal.port}"),
            ("/etc/ssl/certs/archive.pem", certificate), ("/etc/ssl/private/archive.key", key),
        ):  # fmt: skip
            server = server.replace(old, str(new))
        folders = "".join(
            f"{kind}_temp_path {tmp_path};"
            for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        )
        top = f"daemon off; master_process off; pid {tmp_path}/pid; events {{}}"
        (tmp_path / "nginx.conf").write_text(f"{top} http {{ access_log off; {folders} {server} }}")
        process = stack.enter_context(
            subprocess.Popen([nginx, "-e", "stderr", "-c", tmp_path / "nginx.conf"])
        )
        stack.callback(process.terminate)
        tls_context = ssl.create_default_context(cafile=certificate)
        client = stack.enter_context(
            httpx.Client(base_url=url, verify=tls_context, trust_env=False, follow_redirects=True)
        )

        def answers():
            with suppress(httpx.TransportError):
                return client.get("/healthz").is_success

        eventually(answers)
        portal.environment["SSL_CERT_FILE"] = str(certificate)
        yield portal, client, url


def test_the_portal_works_behind_nginx_with_tls_under_a_prefix_and_logs_no_secret(
    proxied, tmp_path
):
    portal, client, url = proxied
    load_samples(portal.node)

    def send(path, **values):
        (form,) = lxml.html.fromstring(client.get(path).text).xpath("//main//form[@method='post']")
        return client.post(path, data=dict(form.form_values()) | values)

    home = client.get("/", headers={"X-Forwarded-For": "127.9.9.9"})
    assert "max-age" in home.headers["Strict-Transport-Security"]
    for link in lxml.html.fromstring(home.text).xpath("//@href | //@action"):
        if link.startswith("/"):
            assert client.get(httpx.URL(url).join(link)).status_code == 200, link
    for path in (
        "/oai?verb=Identify",
        "/feed.atom",
        "/records/local:tone.ttl",
        "/openapi.json",
        "/saml/metadata",
    ):
        assert url in client.get(path).text, path
    asking = {"If-None-Match": client.get("/records/local:tone").headers["ETag"]}
    assert client.get("/records/local:tone", headers=asking).status_code == 304
    assert client.get("/api/v1").url == f"{url}/api/v1/"

    secret = setup_secret(portal.node)
    arrived = send(f"/setup/{secret}", username="keeper", name="Keeper", password=PASSWORD)
    assert (arrived.status_code, str(arrived.url).startswith(url)) == (200, True)
    assert all(cookie.secure for cookie in client.cookies.jar)
    assert "done=saved" in str(send("/admin/policy").url)

    portal.environment |= {"GDFR_HOME": str(tmp_path / "mirror"), "GDFR_URL": ""}
    portal.gdfr("init", "--mirror")
    portal.gdfr("peer", "add", url, "--fingerprint", portal.node.fingerprint)
    assert f"Versions: {log_end(portal.node)}." in portal.gdfr("sync")

    logged = portal.log.read_text()
    lines = [json.loads(line) for line in logged.splitlines() if line.startswith("{")]
    assert "POST /setup/<secret>" in [line["message"] for line in lines]
    assert {line.get("address", "127.0.0.1") for line in lines} == {"127.0.0.1"}
    assert not [value for value in (secret, PASSWORD, *client.cookies.values()) if value in logged]
