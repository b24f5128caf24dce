"""The Jinja environment of one language, whose fixed texts are translated only once."""

import re
from collections.abc import Iterator, MutableMapping
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from jinja2.ext import Extension
from jinja2.lexer import Token, TokenStream

from portal.i18n import Translator

_INDENTATION = re.compile(r"^[ \t]+", re.MULTILINE)
_FIXED_TEXT_CALL = ["name", "lparen", "string", "rparen"]


class TranslateFixedTexts(Extension):
    """Replaces each `_("text")` that has no values by its translation, as a template compiles."""

    def filter_stream(self, stream: TokenStream) -> Iterator[Token]:
        gettext: Any = self.environment.globals["_"]
        tokens: list[Token] = []
        for token in stream:
            tokens.append(token)
            call = tokens[-4:]
            if [part.type for part in call] == _FIXED_TEXT_CALL and call[0].value == "_":
                tokens[-4:] = [Token(token.lineno, "string", gettext(call[2].value))]
        return iter(tokens)


class ShrinkIndentation(Extension):
    """Reduces each line's indentation to one space, since it would make pages much larger."""

    def preprocess(self, source: str, name: str | None, filename: str | None = None) -> str:
        return _INDENTATION.sub(" ", source)


class LanguageEnvironment(Environment):
    def __init__(self, translator: Translator) -> None:
        super().__init__(
            loader=PackageLoader("portal"),
            extensions=[TranslateFixedTexts, ShrinkIndentation],
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            auto_reload=False,
            cache_size=-1,
        )
        self.globals = {
            "_": translator.gettext,
            "ngettext": translator.ngettext,
            "range": range,
            "dict": dict,
        }

    def make_globals(self, d: MutableMapping[str, Any] | None) -> MutableMapping[str, Any]:
        """Give a plain dictionary, because Jinja's ChainMap is slow to copy for every page."""
        return self.globals | dict(d or {})
