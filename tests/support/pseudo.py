"""A pseudo-language, in which every marked text has no Latin letter left."""

import re
import string
from functools import cache

from babel.messages.extract import extract_from_dir
from babel.messages.frontend import parse_mapping_cfg
from babel.support import NullTranslations, Translations

from portal.i18n import Translator, translators
from tests.support.needs import ROOT

PSEUDO = "ru"  # whose dates and numbers have no Latin letters either
_FULL_WIDTH = {ord(one): ord(one) + 0xFEE0 for one in string.ascii_letters}


@cache
def marked_texts():
    with (ROOT / "babel.cfg").open() as file:
        methods, options = parse_mapping_cfg(file)
    found = (message for _, _, message, _, _ in extract_from_dir(ROOT, methods, options))
    return {one if isinstance(one, str) else tuple(one[:2]) for one in found}


def _disguised(text):
    parts = re.split(r"(%\(\w+\)s)", text)
    return "".join(part if n % 2 else part.translate(_FULL_WIDTH) for n, part in enumerate(parts))


class _Catalogue(NullTranslations):
    def gettext(self, text):
        return _disguised(text) if text in marked_texts() else text

    def ngettext(self, singular, plural, _count):
        return _disguised(plural) if (singular, plural) in marked_texts() else plural


def add_pseudo_language(monkeypatch):
    known = translators()
    with monkeypatch.context() as patch:
        patch.setattr(Translations, "load", lambda *_: _Catalogue())
        wording = Translator(PSEUDO)
    monkeypatch.setitem(known, PSEUDO, wording)
