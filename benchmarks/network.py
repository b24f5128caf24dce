"""A new mirror against an import of the same history, an idle sync, and an audit's traffic."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import PRONOM, Targets, environment, program_path, run_gdfr, run_portal

from portal.registry.network.peers import list_peers
from portal.registry.node import open_node
from portal.settings import load_settings
from portal.sync.audits import audit
from portal.sync.harvest import sync

RELEASES = ("pronom-xml-v118.zip", "pronom-json-v123.zip")


def read_fingerprint(env: dict[str, str]) -> str:
    output = subprocess.check_output([program_path("gdfr"), "node"], env=env, text=True)
    (fingerprint,) = re.findall("[0-9A-F]{40}", output)
    return fingerprint


def measure_idle_mirror(home: Path, targets: Targets) -> None:
    """Measure a sync and an audit of a mirror that is already up to date."""
    with open_node(load_settings(home)) as node:
        requests = sync(node, list_peers(node)[0]).requests
        report = audit(node)
    targets.report("An idle sync", f"{requests} request", "1 or 2", 1 <= requests <= 2)

    is_clean = len(report.polled_peers) == 1 and not report.findings
    is_met = is_clean and report.traffic_bytes < 100_000
    measured = f"{report.traffic_bytes / 1000:.1f} KB for {report.records_checked:,} records"
    targets.report("An audit of equal records", measured, "Under 100 KB", is_met)


def main() -> int:
    targets = Targets()
    with tempfile.TemporaryDirectory() as folder:
        source_env = environment(Path(folder, "source"))
        import_seconds = run_gdfr(source_env, "init")
        import_seconds += run_gdfr(source_env, "import", *(PRONOM / name for name in RELEASES))
        fingerprint = read_fingerprint(source_env)

        mirror_home = Path(folder, "mirror")
        mirror_env = environment(mirror_home)
        run_gdfr(mirror_env, "init", "--mirror")

        with run_portal(source_env) as source_node:
            url = f"http://127.0.0.1:{source_node.port}"
            run_gdfr(mirror_env, "peer", "add", url, "--fingerprint", fingerprint)
            sync_seconds = run_gdfr(mirror_env, "sync")
            ratio = sync_seconds / import_seconds
            measured = (
                f"{sync_seconds:.1f} s, {ratio:.2f} times the import's {import_seconds:.1f} s"
            )
            targets.report("A new mirror", measured, "2 times or less", ratio <= 2)

            measure_idle_mirror(mirror_home, targets)
    return targets.missed


if __name__ == "__main__":
    sys.exit(main())
