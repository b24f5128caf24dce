"""A new mirror against an import of the same history, an idle sync, and an audit's traffic."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import PRONOM, Targets, environment, gdfr, portal, program

from portal.registry.network.peers import list_peers
from portal.registry.node import open_node
from portal.settings import load_settings
from portal.sync.audits import audit
from portal.sync.harvest import sync

RELEASES = ("pronom-xml-v118.zip", "pronom-json-v123.zip")


def main() -> int:
    targets = Targets()
    with tempfile.TemporaryDirectory() as name:
        source, mirror = (environment(Path(name, one)) for one in ("source", "mirror"))
        importing = gdfr(source, "init") + gdfr(source, "import", *(PRONOM / r for r in RELEASES))
        described = subprocess.check_output([program("gdfr"), "node"], env=source, text=True)
        (fingerprint,) = re.findall("[0-9A-F]{40}", described)
        gdfr(mirror, "init", "--mirror")
        with portal(source) as (port, _):
            gdfr(mirror, "peer", "add", f"http://127.0.0.1:{port}", "--fingerprint", fingerprint)
            copying = gdfr(mirror, "sync")
            ratio = copying / importing
            measured = f"{copying:.1f} s, {ratio:.2f} times the import's {importing:.1f} s"
            targets.report("a new mirror", measured, "2 times or less", ratio <= 2)
            with open_node(load_settings(Path(mirror["GDFR_HOME"]))) as node:
                requests = sync(node, list_peers(node)[0]).requests
                report = audit(node)
        targets.report("an idle sync", f"{requests} request", "1 or 2", 1 <= requests <= 2)
        is_met = report.traffic < 100_000 and len(report.heard) == 1 and not report.findings
        measured = f"{report.traffic / 1000:.1f} KB for {report.checked:,} records"
        targets.report("an audit of equal holdings", measured, "under 100 KB", is_met)
    return targets.missed


if __name__ == "__main__":
    sys.exit(main())
