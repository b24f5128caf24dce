"""Parses CQL 1.2 into a syntax tree. `cql_queries` turns that tree into a search query."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from portal.errors import PortalError

MAX_CHARACTERS = 4_000
MAX_DEPTH = 10
MAX_CLAUSES = 100

_TOKEN = re.compile(
    r'\s*(?:"(?P<quoted>(?:[^"\\]|\\.)*+)"'
    r"|(?P<symbol>==|<>|<=|>=|[()=<>/])"
    r'|(?P<bare>[^\s()=<>"/][^\s()=<>"]*))',
    re.S,
)
_MODIFIER_WORD = re.compile(r'\s*([^\s()=<>"/]+)')
_BOOLEANS = ("and", "or", "not", "prox")
_COMPARISONS = ("=", "==", "<>", "<", ">", "<=", ">=")


class Diagnostic(PortalError):
    """One of SRU's standard diagnostics, by its number in the list `info:srw/diagnostic/<n>`."""

    def __init__(self, number: int, message: str, details: str = "", list_number: int = 1) -> None:
        self.uri = f"info:srw/diagnostic/{list_number}/{number}"
        self.text = message
        self.details = details[:200]
        super().__init__(f"{message}: {self.details}" if details else message)


@dataclass(frozen=True)
class Clause:
    """One condition of a query, such as `dc.title any tiff`.

    `term` keeps its backslashes. `prefixes` are the context set prefixes that the query itself
    assigns.
    """

    index: str
    relation: str
    modifiers: tuple[str, ...]
    term: str
    prefixes: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Boolean:
    """Operands joined by `and`, `or` or `not`.

    `not` means the first operand without any of the others.
    """

    operator: str
    operands: tuple["Clause | Boolean", ...]
    depth: int = 1


class SortKey(NamedTuple):
    index_name: str
    modifiers: tuple[str, ...]


@dataclass(frozen=True)
class Cql:
    """A parsed query: its conditions, and the keys of its `sortby` part."""

    root: Clause | Boolean
    sort_keys: tuple[SortKey, ...] = ()


def parse_cql(text: str) -> Cql:
    """Parse a query. Raise Diagnostic if it is malformed, too large or not supported."""
    if len(text) > MAX_CHARACTERS:
        raise Diagnostic(12, "Too many characters in query", str(MAX_CHARACTERS))
    return _Parser(text).parse()


class _Parser:
    """A recursive-descent parser for one query.

    A slash starts a modifier only where a modifier is allowed, so fmt/44 needs no quotes.
    """

    def __init__(self, text: str) -> None:
        self._text = text.rstrip()
        self._position = 0
        self._clause_count = 0

    def parse(self) -> Cql:
        root = self._read_query({}, 0)

        sort_keys: list[SortKey] = []
        if self._peek_keyword() == "sortby":
            self._read_name()
            while not sort_keys or self._position < len(self._text):
                sort_keys.append(SortKey(self._read_name().lower(), self._read_modifiers()))

        if self._position < len(self._text):
            raise self._syntax_error()
        return Cql(root, tuple(sort_keys))

    def _read_query(self, prefixes: Mapping[str, str], depth: int) -> Clause | Boolean:
        prefixes = {**prefixes, **self._read_prefixes()}
        left = self._read_clause(prefixes, depth)
        while self._peek_keyword() in _BOOLEANS:
            operator = self._read_name().lower()
            if operator == "prox":
                raise Diagnostic(39, "Proximity not supported")
            if modifiers := self._read_modifiers():
                raise Diagnostic(46, "Unsupported boolean modifier", modifiers[0])
            left = _join(operator, left, self._read_clause(prefixes, depth))
        return left

    def _read_prefixes(self) -> dict[str, str]:
        """Read assignments such as `> dc = "uri"`. A URI alone sets the default context set."""
        prefixes = {}
        while self._accept(">"):
            prefix_or_uri = self._read_term()
            if self._accept("="):
                prefixes[prefix_or_uri.lower()] = self._read_term()
            else:
                prefixes[""] = prefix_or_uri
        return prefixes

    def _read_clause(self, prefixes: Mapping[str, str], depth: int) -> Clause | Boolean:
        if self._accept("("):
            if depth == MAX_DEPTH:
                raise _depth_error()
            inner = self._read_query(prefixes, depth + 1)
            if not self._accept(")"):
                raise self._syntax_error()
            return inner

        self._clause_count += 1
        if self._clause_count > MAX_CLAUSES:
            raise Diagnostic(38, "Too many boolean operators in query", str(MAX_CLAUSES - 1))

        index_or_term = self._read_term()
        relation = self._read_comparison()
        if not relation and self._peek_keyword() not in ("", "sortby", *_BOOLEANS):
            relation = self._read_name().lower().removeprefix("cql.")
        if not relation:
            return Clause("cql.serverchoice", "=", (), index_or_term)
        modifiers = self._read_modifiers()
        return Clause(index_or_term.lower(), relation, modifiers, self._read_term(), prefixes)

    def _read_modifiers(self) -> tuple[str, ...]:
        """Read modifiers and return their names. Their prefixes and values are dropped."""
        names = []
        while self._accept("/"):
            names.append(self._read_name().lower().rpartition(".")[2])
            if self._read_comparison():
                self._read_term()
        return tuple(names)

    def _read_comparison(self) -> str:
        for symbol in _COMPARISONS:
            if self._accept(symbol):
                return symbol
        return ""

    def _accept(self, symbol: str) -> bool:
        """Move past `symbol` if it comes next, and return whether it did."""
        token = _TOKEN.match(self._text, self._position)
        if not token or token["symbol"] != symbol:
            return False
        self._position = token.end()
        return True

    def _peek_keyword(self) -> str:
        match = _MODIFIER_WORD.match(self._text, self._position)
        return match[1].lower() if match else ""

    def _read_name(self) -> str:
        match = _MODIFIER_WORD.match(self._text, self._position)
        if not match:
            raise self._syntax_error()
        self._position = match.end()
        return match[1]

    def _read_term(self) -> str:
        token = _TOKEN.match(self._text, self._position)
        if not token or token["symbol"]:
            raise self._syntax_error()
        self._position = token.end()
        return token["bare"] or token["quoted"]

    def _syntax_error(self) -> Diagnostic:
        rest = self._text[self._position :].lstrip()
        place = f"“{rest[:20]}” at character {len(self._text) - len(rest) + 1}"
        return Diagnostic(10, "Query syntax error", f"unexpected {place if rest else 'end'}")


def _join(operator: str, left: Clause | Boolean, right: Clause | Boolean) -> Boolean:
    """Join two operands. A run of the same operator stays flat, so it adds no depth."""
    if isinstance(left, Boolean) and left.operator == operator:
        operands = (*left.operands, right)
    else:
        operands = (left, right)

    inner_depths = [operand.depth for operand in operands if isinstance(operand, Boolean)]
    depth = 1 + max(inner_depths, default=0)
    if depth > MAX_DEPTH:
        raise _depth_error()
    return Boolean(operator, operands, depth)


def _depth_error() -> Diagnostic:
    return Diagnostic(13, "Invalid or unsupported use of parentheses", f"over {MAX_DEPTH} levels")
