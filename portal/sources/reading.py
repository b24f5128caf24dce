"""Telling each file's kind from its content, and handing it to its reader."""

import re
from collections.abc import Callable, Iterable

from portal.sources import pronom_changes, pronom_containers, pronom_json, pronom_xml
from portal.sources.files import Bundle, SourceError, SourceFile
from portal.sources.parsing import decode, local_name, parse_json, parse_xml
from portal.sources.statements import Reading

Track = Callable[[list[SourceFile]], Iterable[SourceFile]]

_BY_ROOT = {
    "PRONOM-Report": pronom_xml.read_report,
    "ContainerSignatureMapping": pronom_containers.read_containers,
    "release_notes": pronom_changes.read_release_notes,
}
_BY_KEY = {"fileFormatID": pronom_json.read_format, "actorId": pronom_json.read_actor}
_DATA_SUFFIXES = (".xml", ".json", ".csv")
_KINDS = "a PRONOM report, format, actor, container signature file or changelog"
_RELEASE_FORMAT = re.compile(r"((?:[^/]+/)?)signatures/(?:x-)?fmt/[^/]+\.json")


def read_bundle(bundle: Bundle, track: Track = iter) -> Reading:
    reading = Reading(bundle.name, problems=list(bundle.problems))
    for file in track(_published_files(bundle.files)):
        try:
            if _read_file(file, reading):
                continue
            if file.named:
                raise SourceError(file.place, f"is not {_KINDS}")
            reading.passed_over.append(file.place)
        except SourceError as error:
            reading.problems.append(error)
    reading.release = reading.release or pronom_changes.release_in_name(bundle.name)
    return reading


def _published_files(files: list[SourceFile]) -> list[SourceFile]:
    """PRONOM's source archive also holds drafts and test data that look like records."""
    tops = {found[1] for file in files if (found := _RELEASE_FORMAT.fullmatch(str(file.path)))}
    if len(tops) != 1:
        return files
    top = tops.pop()
    folders = tuple(f"{top}{folder}/" for folder in ("signatures", "actors", "changelogs"))
    return [
        file
        for file in files
        if str(file.path).startswith(folders) or "/" not in str(file.path).removeprefix(top)
    ]


def _read_file(file: SourceFile, reading: Reading) -> bool:
    """False if the file is of no kind that is known here."""
    suffix = file.path.suffix.lower()
    # Only a file that claims to hold data is at fault for being unreadable.
    claims = file.named or suffix in _DATA_SUFFIXES
    guesses: list[str] = []
    try:
        text = decode(file.read(), file.place, guesses.append)
        known = _read_text(text, file, reading)
    except SourceError:
        if claims:
            raise
        return False
    if known:
        reading.warnings += guesses
    return known


def _read_text(text: str, file: SourceFile, reading: Reading) -> bool:
    start, suffix = text.lstrip()[:1], file.path.suffix.lower()
    if not start and file.path.name.lower().startswith("changelog"):
        return True  # PRONOM keeps an empty changelog for the release to come
    if not start:
        raise SourceError(file.place, "is empty")
    if start not in "<{" and pronom_changes.is_changelog(text):
        pronom_changes.read_changelog(text, file.path.name, file.place, reading)
        return True
    if start == "<" or (suffix == ".xml" and start != "{"):
        root = parse_xml(text, file.place)
        if read_xml := _BY_ROOT.get(local_name(root)):
            read_xml(root, file.place, reading)
        return read_xml is not None
    if start == "{" or suffix == ".json":
        data = parse_json(text, file.place)
        for key, read_json in _BY_KEY.items():
            if isinstance(data, dict) and key in data:
                read_json(data, file.place, reading)
                return True
    return False
