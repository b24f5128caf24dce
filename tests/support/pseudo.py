"""A pseudo-language, in which every marked text has no Latin letter left."""

import io
import re
import string
from functools import cache

from babel import Locale
from babel.messages.catalog import Catalog
from babel.messages.extract import DEFAULT_KEYWORDS, extract_from_dir
from babel.messages.frontend import parse_mapping_cfg
from babel.messages.mofile import write_mo
from babel.support import Translations

from portal.i18n import Translator, locales, translators
from tests.support.needs import ROOT

PSEUDO = "uk"  # whose dates and numbers have no Latin letters either
_OUR_KEYWORDS = {"_l": None, "P_": ((1, "c"), 2), "lazy_pgettext": ((1, "c"), 2)}
_FULL_WIDTH = {ord(letter): ord(letter) + 0xFEE0 for letter in string.ascii_letters}


@cache
def marked_texts():
    """The context and text of all that `make catalogues` would find. A plural's text is a pair."""
    with (ROOT / "babel.cfg").open() as file:
        methods, options = parse_mapping_cfg(file)
    extracted = extract_from_dir(ROOT, methods, options, DEFAULT_KEYWORDS | _OUR_KEYWORDS)
    return {
        (context, text if isinstance(text, str) else tuple(text[:2]))
        for _, _, text, _, context in extracted
    }


def _disguise(text):
    parts = re.split(r"(%\(\w+\)s)", text)
    return "".join(part if n % 2 else part.translate(_FULL_WIDTH) for n, part in enumerate(parts))


def _pseudo_translations():
    catalogue = Catalog(PSEUDO)
    for context, text in marked_texts():
        if isinstance(text, str):
            catalogue.add(text, _disguise(text), context=context)
        else:
            catalogue.add(text, [_disguise(text[1])] * catalogue.num_plurals)
    compiled = io.BytesIO()
    write_mo(compiled, catalogue)
    return Translations(io.BytesIO(compiled.getvalue()))


def add_pseudo_language(monkeypatch):
    real_load = Translations.load

    def load(folder, wanted_locales, domain="messages"):
        if str(wanted_locales[0]) == PSEUDO:
            return _pseudo_translations()
        return real_load(folder, wanted_locales, domain)

    mail_translators = translators()
    monkeypatch.setattr(Translations, "load", load)
    monkeypatch.setitem(locales(), PSEUDO, Locale.parse(PSEUDO))
    monkeypatch.setitem(mail_translators, PSEUDO, Translator(PSEUDO, _pseudo_translations()))
