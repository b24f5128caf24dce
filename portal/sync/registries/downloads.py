"""Downloading what one of the other registries publishes."""

import re
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

from portal.model.crosswalk import registries
from portal.model.crosswalk.registries import Registry
from portal.registry.importing.options import Progress
from portal.settings import Settings
from portal.sources.files import MAX_FILE_BYTES
from portal.sync.http_client import download
from portal.sync.registries.wikidata import download_wikidata

_FILE_SUFFIXES = (".json", ".jsonl", ".gz", ".zip")


def download_registry(
    settings: Settings, registry: Registry, folder: Path, progress: Progress
) -> Path:
    """Save a registry's file as it comes, plain or gzipped. The importer tells it by its content.

    Wikidata's address is that of a query service, unless it ends as a file's name does.
    """
    url = getattr(settings, f"{registry.name}_url")
    name = PurePosixPath(urlsplit(url).path).name
    if registry == registries.WIKIDATA and not name.lower().endswith(_FILE_SUFFIXES):
        return download_wikidata(settings, folder, progress)

    safe_name = re.sub(r"[^A-Za-z0-9_.-]", "_", name)[-60:].strip(".")
    path = folder / (safe_name if "." in safe_name else registry.name)
    with path.open("wb") as file:
        download(url, file, MAX_FILE_BYTES)
    return path
