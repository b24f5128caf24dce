"""Building a URL once, and reusing it: a page has up to a hundred links."""

import re
from collections.abc import Hashable
from functools import lru_cache
from typing import Any

from flask import Flask, current_app

_MAX_URLS = 5_000
_MAX_URL_LENGTH = 200
_ANY_RECORD = "any-record:id"
_NEEDS_NO_QUOTING = re.compile("[A-Za-z0-9:_-]+").fullmatch


class UrlCache:
    """The URLs under one script root. Every app has the same routes, so they all share this."""

    def __init__(self) -> None:
        self._urls: dict[Hashable, str] = {}

    def url_for(self, endpoint: str, /, **values: Any) -> str:
        """Build a URL as Flask does. Values must be hashable, and an empty one is left out.

        One URL serves for every record, whose id is put into it.
        """
        record_id = values.get("record_id")
        if type(record_id) is str and _NEEDS_NO_QUOTING(record_id):
            values["record_id"] = _ANY_RECORD
        else:
            record_id = None

        key = (endpoint, *values.items())
        url = self._urls.get(key) or self._build(key, endpoint, values)
        return url.replace(_ANY_RECORD, record_id, 1) if record_id else url

    def _build(self, key: Hashable, endpoint: str, values: dict[str, Any]) -> str:
        arguments = {name: value for name, value in values.items() if value != ""}
        url = Flask.url_for(current_app, endpoint, **arguments)
        is_same_for_every_request = url.startswith("/") and not endpoint.startswith(".")
        if is_same_for_every_request and len(url) <= _MAX_URL_LENGTH:
            if len(self._urls) >= _MAX_URLS:
                self._urls.clear()
            self._urls[key] = url
        return url


@lru_cache(8)
def urls_under(_script_root: str) -> UrlCache:
    return UrlCache()
