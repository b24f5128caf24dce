import re
import subprocess
import zipfile

import pytest
from click.testing import CliRunner

from portal.cli.main import main
from tests.support.needs import ROOT, program
from tests.support.nodes import held, load_samples, log_end, put


def gdfr(site, *arguments, status=0):
    result = CliRunner().invoke(
        main, [*map(str, arguments)], env={"GDFR_HOME": str(site.node.settings.home)}
    )
    assert result.exit_code == status, result.output
    return result.output


@pytest.fixture
def dumped(site_named, tmp_path):
    source = site_named("local")
    load_samples(source.node)
    source.person().go("/records/local:manual/deposit").press(
        "Deposit", file=("a.pdf", b"1"), reason="A"
    )
    output = gdfr(source, "export", "dump", "-o", tmp_path / "dump.zip")
    return source, tmp_path / "dump.zip", output.split()[-1]


def test_a_node_with_no_network_follows_by_dumps(site_named, dumped):
    source, dump, position = dumped
    mirror = site_named("mirror", mode="mirror")
    gdfr(mirror, "import", dump, "--dry-run")
    assert log_end(mirror.node) == 0
    assert source.node.fingerprint in gdfr(mirror, "import", dump)
    put(source.node, "local:tone", {"name": "Later"})
    gdfr(source, "export", "dump", "--since", position, "-o", dump)
    assert "1 records, with 1 new" in gdfr(
        mirror, "import", dump, "--fingerprint", source.node.fingerprint
    )
    for path in ("/search.xml", "/records/local:gone/history.json"):
        assert mirror.client.get(path).data == source.client.get(path).data
    assert mirror.person().go("/records/local:manual").page.xpath("//a[contains(@href, '/files/')]")
    assert "Findings: 0" in gdfr(mirror, "audit")


@pytest.mark.parametrize("name", ["records/local/tone/1.content.json", "SHA256SUMS", "node.json"])
def test_an_altered_dump_changes_nothing(site_named, dumped, tmp_path, name):
    _, dump, _ = dumped
    with zipfile.ZipFile(dump) as old, zipfile.ZipFile(tmp_path / "bad.zip", "w") as new:
        for member in old.namelist():
            data = old.read(member)
            if member == name:
                data += b"\n"
            new.writestr(member, data)
    mirror = site_named("mirror", mode="mirror")
    assert "not a sound dump" in gdfr(mirror, "import", tmp_path / "bad.zip", status=1)
    assert "not from AB" in gdfr(mirror, "import", dump, "--fingerprint", "AB", status=1)
    assert held(mirror.node) == {}


def test_the_manuals_commands_check_a_dump_with_gpg_and_sha256sum(dumped, tmp_path):
    source, _, _ = dumped
    program("gpg")
    program("unzip")
    (script,) = re.findall(r"```sh\n(unzip .*?)```", (ROOT / "docs/network.md").read_text(), re.S)
    home = tmp_path / "gpg"
    home.mkdir(0o700)
    environment = {"GNUPGHOME": str(home), "PATH": "/usr/bin:/bin"}
    result = subprocess.run(
        ["bash", "-ec", script.replace("pronom/fmt-44", "local/pixel")],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    subprocess.run(["gpgconf", "--kill", "all"], env=environment, check=True)
    assert (result.returncode, result.stderr.count("Good signature")) == (0, 2), result.stderr
    assert source.chain("local:pixel")[0].envelope_fields["content"] in result.stdout
