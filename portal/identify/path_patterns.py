"""Paths in container signatures that stand for more than one name, as in current DROID.

`*` and `?` stay within a folder and `**` does not. `[a-z]`, `[!a-z]` and `{one,two}` choose, and a
backslash takes the next character as it is. `{containerFileName}` at the start is the container's
own name without its extension.
"""

import re
from functools import lru_cache
from itertools import islice, product
from typing import NamedTuple

CONTAINER_NAME = "{containerFileName}"
MAX_CHARACTERS = 1_000
"""A longer path, in a signature or in a container, is only compared letter by letter."""
_MAX_ALTERNATIVES = 64
_OOXML_INDEX = "[Content_Types]"
"""Every Office file has this name, in which the brackets are no pattern."""
_TOKEN = re.compile(rf"{re.escape(_OOXML_INDEX)}|\\.|\*+|\[[^\]]+\]|.", re.DOTALL)
_ANY_NAME = "*"
_ANY_PATH = "**"


class PathPattern(NamedTuple):
    """A compiled pattern, with one path that it matches."""

    regex: re.Pattern[str]
    example: str

    def matches(self, path: str) -> bool:
        return len(path) <= MAX_CHARACTERS and self.regex.fullmatch(path) is not None


def with_container_name(path: str, file_name: str) -> str:
    """Return a signature's path with the name of the container in it, if it asks for that."""
    if not path.startswith(CONTAINER_NAME):
        return path
    stem = file_name.rpartition(".")[0] if "." in file_name else file_name
    return path.replace(CONTAINER_NAME, stem)


def example_path(path: str) -> str:
    """Return a name that a signature's path matches, in a container that has no name itself."""
    pattern = compile_path(path)
    return pattern.example if pattern else with_container_name(path, "")


@lru_cache(4096)
def compile_path(path: str) -> PathPattern | None:
    """Compile a path, or return None if it is an ordinary name or no valid pattern."""
    is_plain = set(path.replace(_OOXML_INDEX, "")).isdisjoint("*?[{\\")
    if is_plain or path.startswith(CONTAINER_NAME) or len(path) > MAX_CHARACTERS:
        return None

    tokens = _TOKEN.findall(path)
    if path.endswith("/"):
        tokens.append(_ANY_PATH)  # a folder is present if anything is inside it
    alternatives = _expand_braces(tokens)
    if not alternatives:
        return None
    try:
        regex = re.compile("|".join(map(_path_regex, alternatives)), re.DOTALL)
    except re.error:
        return None
    return PathPattern(regex, "".join(map(_token_example, alternatives[0])))


def _expand_braces(tokens: list[str]) -> list[list[str]]:
    """Return the runs of tokens that braces allow, or none if they are unpaired or too many."""
    slots: list[list[list[str]]] = []
    is_in_braces = False
    for token in tokens:
        if token == "{":
            if is_in_braces:
                return []
            is_in_braces = True
            slots.append([[]])
        elif not is_in_braces:
            slots.append([[token]])
        elif token == "}":
            is_in_braces = False
        elif token == ",":
            slots[-1].append([])
        else:
            slots[-1][-1].append(token)

    combinations = list(islice(product(*slots), _MAX_ALTERNATIVES + 1))
    if is_in_braces or len(combinations) > _MAX_ALTERNATIVES:
        return []
    return [[token for option in options for token in option] for options in combinations]


def _path_regex(tokens: list[str]) -> str:
    """Make a regular expression in which each star takes as little as it can, and keeps to that.

    With ordinary backtracking, a few stars and one long name would take years.
    """
    stretches = [[""]]  # between double stars, each with its pieces between single stars
    for token in tokens:
        if token.startswith(_ANY_PATH):
            stretches.append([""])
        elif token == _ANY_NAME:
            stretches[-1].append("")
        else:
            stretches[-1][-1] += _token_regex(token)
    stretches[-1][-1] += r"\Z"
    return _join_earliest([_join_earliest(pieces, "[^/]") for pieces in stretches], ".")


def _join_earliest(pieces: list[str], filler: str) -> str:
    first, *others = pieces
    return first + "".join(f"(?>{filler}*?{piece})" for piece in others)


def _token_regex(token: str) -> str:
    if token == "?":
        return "[^/]"
    if not _is_class(token):
        return re.escape(_token_example(token))
    members = token[1:-1].removeprefix("!")
    ranges = re.findall(r"(.)(?:-(.))?", members, re.DOTALL)
    inside = "".join(f"{re.escape(low)}-{re.escape(high or low)}" for low, high in ranges)
    return f"[^/{inside}]" if token.startswith("[!") else f"(?!/)[{inside}]"


def _is_class(token: str) -> bool:
    return len(token) > 1 and token.startswith("[") and token != _OOXML_INDEX


def _token_example(token: str) -> str:
    if token == "?" or token.startswith(_ANY_NAME):
        return "x"
    if _is_class(token):
        candidates = "x0_" + token[1:-1]
        return next((item for item in candidates if re.fullmatch(_token_regex(token), item)), "x")
    return token[1] if len(token) == 2 else token
