"""The Jinja environment of one language, whose fixed texts and links are worked out only once."""

import re
from collections.abc import Iterator, MutableMapping
from typing import Any

from flask import has_request_context
from jinja2 import Environment, PackageLoader, StrictUndefined
from jinja2.ext import Extension
from jinja2.lexer import Token, TokenStream
from jinja2.runtime import Context

from portal.i18n import Translator

_INDENTATION = re.compile(r"^[ \t]+", re.MULTILINE)
_FIXED_TEXT_CALL = ["name", "lparen", "string", "rparen"]
_FIXED_CALL = re.compile("lparen string( comma name assign string)* rparen")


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


class BuildFixedUrls(Extension):
    """Replaces each link that has only fixed arguments by its URL, as a template compiles."""

    def filter_stream(self, stream: TokenStream) -> Iterator[Token]:
        tokens: list[Token] = []
        start = None
        for token in stream:
            if token.test_any("name:url_for", "name:static_url"):
                start = len(tokens)
            tokens.append(token)
            if start is not None and token.type == "rparen":
                name, *call = tokens[start:]
                if url := self._fixed_url(name.value, call):
                    tokens[start:] = [Token(token.lineno, "string", url)]
                start = None
        return iter(tokens)

    def _fixed_url(self, function: str, call: list[Token]) -> str | None:
        is_fixed = _FIXED_CALL.fullmatch(" ".join(token.type for token in call))
        if not (is_fixed and has_request_context()) or call[1].value.startswith("."):
            return None
        names = [token.value for token in call if token.type == "name"]
        first, *values = (token.value for token in call if token.type == "string")
        build: Any = self.environment.globals[function]
        return str(build(first, **dict(zip(names, values, strict=True))))


class ShrinkIndentation(Extension):
    """Reduces each line's indentation to one space, since it would make pages much larger."""

    def preprocess(self, source: str, name: str | None, filename: str | None = None) -> str:
        return _INDENTATION.sub(" ", source)


class DirectCalls(Context):
    """Calls a function without asking whether it wants the context, since none of ours does."""

    def call(
        self,
        function: Any,
        /,
        *args: Any,
        _loop_vars: Any = None,
        _block_vars: Any = None,
        **kwargs: Any,
    ) -> Any:
        return function(*args, **kwargs)


class LanguageEnvironment(Environment):
    context_class = DirectCalls

    def __init__(self, translator: Translator) -> None:
        super().__init__(
            loader=PackageLoader("portal"),
            extensions=[TranslateFixedTexts, BuildFixedUrls, ShrinkIndentation],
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
            "pgettext": translator.pgettext,
            "range": range,
            "dict": dict,
        }

    def make_globals(self, d: MutableMapping[str, Any] | None) -> MutableMapping[str, Any]:
        """Give a plain dictionary, because Jinja's ChainMap is slow to copy for every page."""
        return self.globals | dict(d or {})
