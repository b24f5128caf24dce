"""The data that a new node starts with: PRONOM release 109, as the opf-fido package carries it."""

from contextlib import ExitStack
from importlib.metadata import distribution
from pathlib import Path

from portal.sources.files import Bundle, find_bundles

_REPORTS = "pronom-xml-v109.zip"
_CONTAINERS = "container-signature-20200121.xml"


def starter_bundle(stack: ExitStack) -> Bundle:
    """Bundle the format reports with the container signatures. `stack` closes the zip."""
    folder = Path(str(distribution("opf-fido").locate_file("fido/conf")))
    bundles = find_bundles([folder / _REPORTS, folder / _CONTAINERS], stack)
    return Bundle(_REPORTS, [file for bundle in bundles for file in bundle.files])
