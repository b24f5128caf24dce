"""Real DROID, run as its users run it: a profile, then an export."""

import csv
import shutil
import subprocess
from pathlib import Path

JARS = Path(__file__).parents[2] / ".tools" / "droid"
_ARCHIVES = ("Tar", "Zip", "Gzip", "Rar", "7zip", "Iso", "Bzip2", "Arc", "Warc")
# These halve the time of a short run of a Java program.
QUICK_JAVA = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Xmn400m")
# The benchmark leaves these options out, as DROID's users do.
_QUICK_OPTIONS = (*QUICK_JAVA, "-Dderby.system.durability=test")


class Droid:
    """A DROID installation in `home` that uses these two signature files.

    `node` is where its updater looks. By default that is a closed port on loopback.
    With `archives` it looks inside them.
    """

    def __init__(
        self,
        home,
        binary,
        container,
        node="http://127.0.0.1:9",
        java_options=_QUICK_OPTIONS,
        archives=False,
    ):
        self.home = home
        self.java = ["java", *java_options]
        for folder, file in (("signature_files", binary), ("container_sigs", container)):
            (home / folder).mkdir(parents=True)
            shutil.copy(file, home / folder)
        settings = {
            "profile.defaultBinarySigFileVersion": binary.stem,
            "profile.defaultContainerSigFileVersion": container.stem,
            "profile.maxBytesToScan": -1,
            "profile.matchAllExtensions": "false",
            "update.autoCheck": "false",
            "update.autoSetDefault": "true",
            "pronom.update.url": f"{node}/pronom/service.asmx",
            "container.update.url": f"{node}/pronom/container-signature.xml",
            **{f"profile.process{kind}": str(archives).lower() for kind in _ARCHIVES},
        }
        lines = (f"{name}={value}\n" for name, value in settings.items())
        (home / "droid.properties").write_text("".join(lines))

    def run(self, *arguments):
        """Run DROID's command line, which must succeed, and return its output."""
        folders = [f"-Ddroid{name}Dir={self.home}" for name in ("User", "Temp", "Log")]
        main = "uk.gov.nationalarchives.droid.command.DroidCommandLine"
        command = [*self.java, *folders, "-cp", f"{JARS}/*", main, *map(str, arguments)]
        result = subprocess.run(command, capture_output=True, text=True, cwd=self.home, timeout=900)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    def profile(self, folder):
        """For each file, by its path within the folder: its PUIDs, method and mismatch."""
        return answers_in(self.rows(folder), folder)

    def rows(self, folder):
        """Profile a folder, and return the rows of the export."""
        self.run("-R", "-q", "-a", folder, "-p", "x.droid")
        self.run("-q", "-p", "x.droid", "-E", "x.csv")
        with (self.home / "x.csv").open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))


def answers_in(rows, folder):
    """Map each file in the rows of a DROID report to its PUIDs, method and mismatch."""
    answers = {}
    for row in rows:
        if row["TYPE"] != "Folder" and row["FILE_PATH"]:
            name = Path(row["FILE_PATH"]).relative_to(folder).as_posix()
            puids = answers[name][0] if name in answers else frozenset()
            if row["PUID"]:
                puids |= {row["PUID"]}
            answers[name] = (puids, row["METHOD"], row["EXTENSION_MISMATCH"] == "true")
    return answers
