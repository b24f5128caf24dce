"""Starts a node with the installed `gdfr` command, and uses each library through it once.

`.ci/lowest-versions` runs this where only the portal and its dependencies are installed, so it
cannot use pytest. Its one argument is an empty folder to work in.
"""

import os
import pkgutil
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module, metadata
from pathlib import Path

import httpx
import lxml.html
import openpyxl
from packaging.requirements import Requirement  # gunicorn brings it
from packaging.version import Version

import portal

GDFR = Path(sys.executable).with_name("gdfr")
TIMEOUT_SECONDS = 300
OLDEST_PYTHON = (3, 11)
PASSWORD = "a password for this check"
GIF = b"GIF89a\x01\x00\x01\x00\x00\x00\x00;"
GIF_PUID = "fmt/4"

# Each address, and a text that its answer must contain.
PAGES = {
    "/": "PRONOM",
    "/?lang=fr": "édition 123",
    "/records/pronom:fmt-44?lang=en": "JPEG File Interchange Format",
    "/search?q=jfif": "pronom:fmt-44",
    "/search?q=portible": "portable",
    "/search.json?q=png": "pronom:fmt-11",
    "/api/v1/records/pronom:fmt-44": "fmt/44",
    "/openapi.json": "/api/v1/records",
    "/sru?query=dc.title=jpeg": "JPEG",
    "/oai?verb=Identify": "repositoryName",
    "/saml/metadata": "X509Certificate",
    '/sparql?query=SELECT ?puid { ?f gdfr:extension "png" ; gdfr:puid ?puid }': "fmt/11",
    "/healthz": "ok",
    "/metrics": "gdfr_records",
}


def main(folder: Path) -> None:
    # A node that is named in the caller's environment must not be touched.
    for name in list(os.environ):
        if name.startswith("GDFR_"):
            del os.environ[name]
    os.environ["GDFR_HOME"] = str(folder / "node")
    os.environ["PYTHONFAULTHANDLER"] = "1"  # a crash in a compiled library says where it was
    os.chdir(folder)

    # A later Python has no wheels of some of the lowest versions, and gets the lowest that it has.
    if sys.version_info[:2] == OLDEST_PYTHON:
        check_lower_bounds_are_installed()
    import_every_module()

    gdfr("init", "--name", "lowest")
    gdfr("user", "add", "editor", "--role", "editor", stdin=PASSWORD)
    token = gdfr("token", "create", "editor").strip()
    with serving() as client:
        read_pages(client)
        sign_in(client)
        write_record(client, token)

    identify_and_assess()
    back_up_and_restore(folder / "restored")
    print("A node works at the lowest versions.")


def check_lower_bounds_are_installed() -> None:
    """Fail for a bound that the installer had to go above, because nothing would test it."""
    for requirement in map(Requirement, metadata.requires("gdfr-portal")):
        if requirement.marker and not requirement.marker.evaluate():
            continue
        installed = Version(metadata.version(requirement.name))
        bounds = [Version(specifier.version) for specifier in requirement.specifier]
        assert installed == min(bounds), f"the lowest {requirement} that installs is {installed}"


def import_every_module() -> None:
    for module in pkgutil.walk_packages(portal.__path__, "portal."):
        if not module.name.startswith("portal.migrations"):  # only Alembic can load these
            import_module(module.name)


def gdfr(*arguments: str, stdin: str = "") -> str:
    """Run a command, which must succeed, and return its output."""
    print("gdfr", *arguments, flush=True)
    command = [GDFR, *arguments]
    return subprocess.check_output(command, input=stdin, text=True, timeout=TIMEOUT_SECONDS)


@contextmanager
def serving() -> Iterator[httpx.Client]:
    """Run `gdfr serve` until the block ends, and give a client for it."""
    print("gdfr serve", flush=True)
    command = [GDFR, "serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())
            assert address, "the portal did not start"
            with httpx.Client(
                base_url=address[0], follow_redirects=True, timeout=TIMEOUT_SECONDS, trust_env=False
            ) as client:
                yield client
        finally:
            server.terminate()


def read_page(client: httpx.Client, path: str) -> str:
    return client.get(path).raise_for_status().text


def read_pages(client: httpx.Client) -> None:
    for path, expected_text in PAGES.items():
        assert expected_text in read_page(client, path), f"{path} lacks “{expected_text}”"


def sign_in(client: httpx.Client) -> None:
    page = lxml.html.fromstring(read_page(client, "/sign-in"))
    (form,) = page.xpath("//form[.//input[@type='password']]")
    form_data = dict(form.form_values(), username="editor", password=PASSWORD)
    client.post("/sign-in", data=form_data).raise_for_status()

    assert client.get("/account", follow_redirects=False).status_code == 200


def write_record(client: httpx.Client, token: str) -> None:
    record = {"collection": "formats", "content": {"name": "Lowest Image"}, "reason": "A check"}
    headers = {"Authorization": f"Bearer {token}"}
    client.post("/api/v1/records", json=record, headers=headers).raise_for_status()

    assert "Lowest Image" in read_page(client, "/search.json?q=lowest")


def identify_and_assess() -> None:
    Path("sample.gif").write_bytes(GIF)
    Path("report.json").write_text(gdfr("identify", "--json", "sample.gif"))
    Path("report.yaml").write_text(
        "---\nsiegfried : 1.11.0\n---\nfilename : 'sample.gif'\nfilesize : 14\n"
        f"matches :\n  - ns : 'pronom'\n    id : '{GIF_PUID}'\n"
    )
    workbook = openpyxl.Workbook()
    workbook.active.append(["filename", "filesize", "namespace", "id"])
    workbook.active.append(["sample.gif", len(GIF), "pronom", GIF_PUID])
    workbook.save("report.xlsx")

    for report in ("report.json", "report.yaml", "report.xlsx"):
        assert f"{GIF_PUID} Graphics Interchange Format" in gdfr("assess", report)


def back_up_and_restore(new_home: Path) -> None:
    gdfr("backup", "node.zip")
    os.environ["GDFR_HOME"] = str(new_home)
    gdfr("restore", "node.zip")

    assert "Lowest Image" in gdfr("export", "pronom", "--output", "-")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
