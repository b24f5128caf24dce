"""CQL 1.2, from text to a tree. `cql_queries` gives the tree its meaning."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from portal.errors import PortalError

MAX_CHARACTERS = 4_000
MAX_DEPTH = 10
MAX_CLAUSES = 100

_TOKEN = re.compile(
    r'\s*(?:"((?:[^"\\]|\\.)*+)"|(==|<>|<=|>=|[()=<>/])|([^\s()=<>"/][^\s()=<>"]*))', re.S
)
_MODIFIER_WORD = re.compile(r'\s*([^\s()=<>"/]+)')
_BOOLEANS = ("and", "or", "not", "prox")
_COMPARISONS = ("=", "==", "<>", "<", ">", "<=", ">=")


class Diagnostic(PortalError):
    """One of SRU's standard diagnostics, by its number in the list `info:srw/diagnostic/<n>`."""

    def __init__(self, number: int, message: str, details: str = "", of_list: int = 1) -> None:
        self.uri = f"info:srw/diagnostic/{of_list}/{number}"
        self.text, self.details = message, details[:200]
        super().__init__(f"{message}: {self.details}" if details else message)


@dataclass(frozen=True)
class Clause:
    """`term` keeps its backslashes. `prefixes` are those that the query itself assigns."""

    index: str
    relation: str
    modifiers: tuple[str, ...]
    term: str
    prefixes: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Boolean:
    """For `not`, the first operand without any of the others."""

    operator: str
    operands: tuple["Clause | Boolean", ...]
    depth: int = 1


@dataclass(frozen=True)
class Cql:
    root: Clause | Boolean
    sort_keys: tuple[tuple[str, tuple[str, ...]], ...] = ()


def parse_cql(text: str) -> Cql:
    if len(text) > MAX_CHARACTERS:
        raise Diagnostic(12, "Too many characters in query", str(MAX_CHARACTERS))
    return _Parser(text).whole()


class _Parser:
    """A slash starts a modifier only where one may stand, so fmt/44 needs no quotes."""

    def __init__(self, text: str) -> None:
        self._text, self._at, self._clauses = text.rstrip(), 0, 0

    def whole(self) -> Cql:
        root, keys = self._query({}, 0), list[tuple[str, tuple[str, ...]]]()
        if self._keyword() == "sortby":
            self._name()
            while not keys or self._at < len(self._text):
                keys.append((self._name().lower(), self._modifiers()))
        if self._at < len(self._text):
            raise self._unexpected()
        return Cql(root, tuple(keys))

    def _query(self, prefixes: Mapping[str, str], depth: int) -> Clause | Boolean:
        while self._take(">"):
            first = self._term()
            prefixes = {
                **prefixes,
                **({first.lower(): self._term()} if self._take("=") else {"": first}),
            }
        left = self._clause(prefixes, depth)
        while self._keyword() in _BOOLEANS:
            operator = self._name().lower()
            if operator == "prox":
                raise Diagnostic(39, "Proximity not supported")
            if modifiers := self._modifiers():
                raise Diagnostic(46, "Unsupported boolean modifier", modifiers[0])
            left = _joined(operator, left, self._clause(prefixes, depth))
        return left

    def _clause(self, prefixes: Mapping[str, str], depth: int) -> Clause | Boolean:
        if self._take("("):
            if depth == MAX_DEPTH:
                raise _too_deep()
            inner = self._query(prefixes, depth + 1)
            if not self._take(")"):
                raise self._unexpected()
            return inner
        self._clauses += 1
        if self._clauses > MAX_CLAUSES:
            raise Diagnostic(38, "Too many boolean operators in query", str(MAX_CLAUSES - 1))
        first = self._term()
        relation = self._comparison()
        if not relation and self._keyword() not in ("", "sortby", *_BOOLEANS):
            relation = self._name().lower().removeprefix("cql.")
        if not relation:
            return Clause("cql.serverchoice", "=", (), first)
        return Clause(first.lower(), relation, self._modifiers(), self._term(), prefixes)

    def _modifiers(self) -> tuple[str, ...]:
        names = []
        while self._take("/"):
            names.append(self._name().lower().rpartition(".")[2])
            if self._comparison():
                self._term()
        return tuple(names)

    def _comparison(self) -> str:
        return next((one for one in _COMPARISONS if self._take(one)), "")

    def _take(self, symbol: str) -> bool:
        found = _TOKEN.match(self._text, self._at)
        if found and found[2] == symbol:
            self._at = found.end()
        return bool(found and found[2] == symbol)

    def _keyword(self) -> str:
        found = _MODIFIER_WORD.match(self._text, self._at)
        return found[1].lower() if found else ""

    def _name(self) -> str:
        if not (found := _MODIFIER_WORD.match(self._text, self._at)):
            raise self._unexpected()
        self._at = found.end()
        return found[1]

    def _term(self) -> str:
        found = _TOKEN.match(self._text, self._at)
        if not found or found[2]:
            raise self._unexpected()
        self._at = found.end()
        return found[3] or found[1]

    def _unexpected(self) -> Diagnostic:
        rest = self._text[self._at :].lstrip()
        place = f"“{rest[:20]}” at character {len(self._text) - len(rest) + 1}"
        return Diagnostic(10, "Query syntax error", f"unexpected {place if rest else 'end'}")


def _joined(operator: str, left: Clause | Boolean, right: Clause | Boolean) -> Boolean:
    continues = isinstance(left, Boolean) and left.operator == operator
    operands = (*(left.operands if isinstance(left, Boolean) and continues else [left]), right)
    depth = 1 + max((one.depth for one in operands if isinstance(one, Boolean)), default=0)
    if depth > MAX_DEPTH:
        raise _too_deep()
    return Boolean(operator, operands, depth)


def _too_deep() -> Diagnostic:
    return Diagnostic(13, "Invalid or unsupported use of parentheses", f"over {MAX_DEPTH} levels")
