"""Rebuilds portal/starter/file_counts.tsv.bz2 from the institutions' profiles, byte for byte.

    python scripts/build_file_counts.py DATA [OUTPUT]

DATA holds the folder `profiles`; portal/starter/README.md credits its files.
"""

import bz2
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from build_starter import count_extensions

from portal.registry.crosswalk.file_counts import COUNTS_FILE, FEWEST_FILES, PROFILES

# The profiles also list the ends of web addresses, and labels such as "(none)".
_EXTENSION = re.compile(r"[a-z0-9_+~$!#@&-]{1,24}")


def count_lines(folder: Path) -> Iterator[str]:
    """Yield a header, and a line for each extension with its files in each profile."""
    profiles = [count_extensions(next(folder.glob(profile.file_pattern))) for profile in PROFILES]
    yield "\t".join(("extension", *(profile.key for profile in PROFILES)))
    for extension in sorted(filter(_EXTENSION.fullmatch, set().union(*profiles))):
        counts = [profile[extension] for profile in profiles]
        if sum(counts) >= FEWEST_FILES:
            yield "\t".join((extension, *map(str, counts)))


def build(data: Path, output: Path) -> None:
    table = "\n".join(count_lines(data / "profiles"))
    (output / COUNTS_FILE.name).write_bytes(bz2.compress(table.encode()))


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    build(Path(sys.argv[1]), Path(sys.argv[2]) if sys.argv[2:] else COUNTS_FILE.parent)
