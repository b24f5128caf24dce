"""Erasing what has been redacted from every file of the node's folder.

A redaction only takes bodies out of the log. This finishes the work, on a mirror too, and is run
again by the scheduler if it is cut short.
"""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any

from filelock import FileLock
from sqlalchemy import Connection, Row, delete, select

from portal.graph.folder import forget_graph
from portal.model import dates
from portal.model.amendments import with_amended_ids
from portal.model.record_types.vetting import texts_in
from portal.registry.node import Node
from portal.registry.takedown import traces
from portal.registry.takedown.patterns import TextPattern
from portal.search.backend import SearchUnavailable
from portal.store.chains import parse_object
from portal.store.database import empty_write_ahead_log
from portal.store.local_tables import deposits, redacted
from portal.store.state import read_state, write_state
from portal.store.tables import bodies

_UNFINISHED = "unfinished_erasure"
_WORD = re.compile(r"\w[\w@.'’-]*\w|\w")
_HASH = re.compile(rb'"sha256":"([0-9a-f]{64})"')
_MIN_WORD_LENGTH = 5
_MIN_PHRASE_LENGTH = 12
_MAX_TEXTS = 2_000
_MAX_PHRASE_WORDS = 12
_log = logging.getLogger(__name__)


def request_erasure(connection: Connection) -> None:
    write_state(connection, _UNFINISHED, True)


def erase_due(node: Node) -> bool:
    """Erase all that is due, and return whether nothing of it is left."""
    with node.store.local() as connection:
        has_due = connection.scalar(_due().with_only_columns(redacted.c.hash).limit(1))
        if not has_due and not read_state(connection, _UNFINISHED):
            return True

    with FileLock(node.settings.home / "erasure.lock"):
        with node.store.local() as connection:
            rows = connection.execute(_due()).all()
        if rows:
            _erase_bodies(node, rows)
        return _erase_derived(node)


def _due() -> Any:
    return select(redacted).where(redacted.c.erase_after <= dates.now())


def _erase_bodies(node: Node, rows: Sequence[Row[Any]]) -> None:
    """Remove what only these bodies said from everywhere else, and then the bodies.

    A single word may be in other people's work by chance, so it is removed only from the rows
    about the same records, and only uploads that have ended are deleted for it.
    """
    texts = [text for row in rows for text in _written_texts(row.data)]
    cited_files = {match.decode() for row in rows for match in _HASH.findall(row.data)}
    with node.store.local() as connection:
        words, phrases, files = _lost(connection, texts, cited_files)
    files |= {row.hash for row in rows if not row.data}

    traces.remove_uploads(node, phrases)
    traces.remove_uploads(node, words, even_waiting=False)
    for sha256 in files:
        node.files.remove(sha256)
    with node.store.local() as connection:
        request_erasure(connection)
        traces.scrub_rows(connection, phrases)
        traces.scrub_rows(connection, words, with_amended_ids(row.record_id for row in rows))
        traces.scrub_quarantine(connection, phrases)
        connection.execute(delete(deposits).where(deposits.c.sha256.in_(files)))
        for row in rows:
            connection.execute(delete(redacted).filter_by(hash=row.hash))


def _written_texts(body: bytes) -> Iterator[str]:
    """Yield a body's texts. Of admin data, that is what was written and not who wrote it."""
    value = parse_object(body)
    if "salt" in value:
        return texts_in([value.get("reason"), value.get("vetting")])
    return texts_in(value)


def _lost(
    connection: Connection, texts: Iterable[str], files: set[str]
) -> tuple[TextPattern, TextPattern, set[str]]:
    """Return the words, the phrases and the files that no body in the log has any more."""
    word_lists = [_WORD.findall(text.lower()) for text in texts]
    words = {word for word_list in word_lists for word in word_list}
    files = set(files)
    for body in connection.scalars(select(bodies.c.data).execution_options(yield_per=500)):
        words.difference_update(
            _WORD.findall(body.decode(errors="replace").lower().replace("\\n", " "))
        )
        files.difference_update(match.decode() for match in _HASH.findall(body))

    phrases = [
        text for text in texts if len(text) <= 1_000 and words & set(_WORD.findall(text.lower()))
    ]
    for word_list in word_lists:
        for is_lost, run in groupby(word_list, words.__contains__):
            if is_lost:
                phrases.append(" ".join(list(run)[:_MAX_PHRASE_WORDS]))
    return _pattern(words, _MIN_WORD_LENGTH), _pattern(phrases, _MIN_PHRASE_LENGTH), files


def _pattern(texts: Iterable[str], min_length: int) -> TextPattern:
    long_enough = sorted({text for text in texts if len(text) >= min_length}, key=len, reverse=True)
    return TextPattern(long_enough[:_MAX_TEXTS])


def _erase_derived(node: Node) -> bool:
    """Rebuild or drop all that was made from the log, and empty SQLite's write-ahead logs."""
    node.matcher.catch_up()
    node.hints.forget()
    forget_graph(node.settings.home / "graph")
    try:
        node.index.rebuild()
        is_done = node.search.backend.purge()
    except SearchUnavailable as error:
        _log.warning("The search index will be erased when it is available again: %s", error)
        is_done = False

    node.cache.folder.clear()
    is_done = empty_write_ahead_log(node.store.engine) and is_done
    with node.store.local() as connection:
        write_state(connection, _UNFINISHED, not is_done)
    return is_done
