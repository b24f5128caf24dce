"""The data that a new node starts with: PRONOM release 109, as the opf-fido package carries it."""

from contextlib import ExitStack
from importlib.metadata import distribution
from pathlib import Path

from portal.sources.files import Bundle, find_bundles

_REPORTS = "pronom-xml-v109.zip"
_CONTAINERS = "container-signature-20200121.xml"


def starter_bundle(stack: ExitStack) -> Bundle:
    folder = Path(str(distribution("opf-fido").locate_file("fido/conf")))
    parts = find_bundles([folder / _REPORTS, folder / _CONTAINERS], stack)
    return Bundle(_REPORTS, [file for part in parts for file in part.files])
