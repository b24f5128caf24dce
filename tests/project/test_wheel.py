import subprocess
import sys
import zipfile
from urllib.request import urlopen

from tests.support.needs import ROOT
from tests.support.web import running_server


def test_the_wheel_serves_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    start = "import portal.cli.main as cli, os; assert os.getcwd() in cli.__file__; cli.main()"
    command = [sys.executable, "-c", start, "serve", "--port", "0"]
    with (
        running_server(command, tmp_path / "site", GDFR_HOME=str(tmp_path / "home")) as url,
        urlopen(f"{url}/?lang=fr", timeout=60) as response,
    ):
        assert "PRONOM, édition 123" in response.read().decode()
