"""Reads GitHub Linguist's `languages.yml`.

Its `codemirror_mime_type` chooses an editor's mode, and is no media type of the language.
"""

import re

import yaml

from portal.model import vocabularies as terms
from portal.model.crosswalk.registries import LINGUIST
from portal.model.messages import N_
from portal.sources.files import SourceError
from portal.sources.registries.entries import add_file, extension_signatures, record_statement
from portal.sources.statements import ParsedBundle, Statement

_NOT_YAML = N_("is not valid YAML: %(cause)s")
_NOT_LANGUAGES = N_("is not a list of languages by name")
_NO_ID = N_("%(name)s has no language_id; the file may be cut short")
_SAME_ID = N_("%(name)s has the language_id of another language")
_NOT_A_LIST = N_("“%(name)s” must be a list of texts")


def read_languages(text: str, place: str, parsed: ParsedBundle) -> None:
    statements: dict[str, Statement] = {}
    for name, language in _languages(text, place):
        statement = _statement(name, language, place)
        if statement.id in statements:
            raise SourceError(place, _SAME_ID, statement.line, name=name.value)
        statements[statement.id] = statement
    add_file(parsed, LINGUIST, list(statements.values()), place)


def _languages(text: str, place: str) -> list[tuple[yaml.Node, yaml.Node]]:
    """Return each language's name and fields as nodes, which know their lines and are all text."""
    try:
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        raise SourceError(place, _NOT_YAML, line, cause=error.problem) from None
    except yaml.YAMLError as error:
        raise SourceError(place, _NOT_YAML, cause=str(error).partition("\n")[0]) from None
    except RecursionError:
        raise SourceError(place, _NOT_LANGUAGES) from None

    if not isinstance(root, yaml.MappingNode):
        raise SourceError(place, _NOT_LANGUAGES)
    if not all(isinstance(name, yaml.ScalarNode) for name, _ in root.value):
        raise SourceError(place, _NOT_LANGUAGES)
    return list(root.value)


def _statement(name: yaml.Node, language: yaml.Node, place: str) -> Statement:
    line = name.start_mark.line + 1
    pairs = language.value if isinstance(language, yaml.MappingNode) else ()
    fields = {key.value: node for key, node in pairs if isinstance(key, yaml.ScalarNode)}

    def text(key: str) -> str:
        node = fields.get(key)
        return str(node.value).strip() if isinstance(node, yaml.ScalarNode) else ""

    def texts(key: str) -> list[str]:
        node = fields.get(key)
        items = node.value if isinstance(node, yaml.SequenceNode) else filter(None, [node])
        values = [item.value for item in items]
        if not all(isinstance(value, str) for value in values):
            raise SourceError(place, _NOT_A_LIST, line, name=key)
        return values

    if not re.fullmatch("[0-9]{1,15}", text("language_id")):
        raise SourceError(place, _NO_ID, line, name=name.value)
    content = {
        "name": name.value,
        "kind": terms.COMPUTER_LANGUAGE,
        "category": text("type").capitalize(),
        "aliases": texts("aliases"),
        "external_signatures": extension_signatures(texts("extensions")),
        "file_names": texts("filenames"),
    }
    record_id = f"{LINGUIST.namespace}:{int(text('language_id'))}"
    return record_statement(record_id, content, place, line)
