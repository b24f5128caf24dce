import csv

import pytest
from babel.messages.pofile import read_po

from portal.i18n import CATALOGUES, translators
from portal.model import vocabularies

LANGUAGES = sorted(path.parents[1].name for path in CATALOGUES.rglob("*.po"))


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t", restval=""))


def terms_of(language):
    return rows_of(CATALOGUES / language / "terms.tsv")


def texts_of(language):
    """Return each English text with each form of its translation, in lower case."""
    with (CATALOGUES / language / "LC_MESSAGES" / "messages.po").open("rb") as file:
        messages = [message for message in read_po(file) if message.id]
    return [
        (str(message.id).lower(), form.lower())
        for message in messages
        for form in (message.string if message.pluralizable else [message.string])
    ]


@pytest.mark.parametrize("language", LANGUAGES)
def test_each_language_has_a_word_for_every_term(language):
    wanted = [row["english"] for row in rows_of(CATALOGUES / "terms.tsv")]
    assert [row["english"] for row in terms_of(language) if row["term"]] == wanted


@pytest.mark.parametrize("language", LANGUAGES)
def test_no_text_translates_a_term_by_a_word_that_is_to_be_avoided(language):
    texts = texts_of(language)
    misused = [
        (word, translation)
        for row in terms_of(language)
        for word in filter(None, map(str.strip, row["avoid"].lower().split(";")))
        for english, translation in texts
        if row["english"] in english and word in translation
    ]
    assert misused == []


@pytest.mark.parametrize("language", LANGUAGES)
def test_rendering_and_the_two_senses_of_presentation_are_three_words(language):
    slides = vocabularies.as_listed("Presentation", vocabularies.GENRES)
    terms = (slides, vocabularies.PRESENTATION, vocabularies.RENDER)
    assert len(set(map(translators()[language].translate, terms))) == 3


def test_a_term_that_has_lost_its_context_is_still_translated():
    german = translators()["de"]
    assert german.translate("Render") == german.translate(vocabularies.RENDER) != "Render"
