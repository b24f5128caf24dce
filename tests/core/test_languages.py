import re

import pytest
from babel.messages.pofile import read_po
from flask_babel import get_locale

from portal.i18n import CATALOGUES, translators
from portal.model.messages import ListValue
from portal.views.core.locales import current_translator
from tests.support.pseudo import marked_texts
from tests.support.web import text_of


def places(text):
    return set(re.findall(r"%\((\w+)\)s", text))


@pytest.mark.parametrize("path", sorted(CATALOGUES.rglob("*.po")), ids=lambda path: path.parts[-3])
def test_every_catalogue_is_complete_and_current(path):
    with path.open("rb") as file:
        catalogue = read_po(file)
    messages = [message for message in catalogue if message.id]
    texts = {(message.context, message.id) for message in messages}
    assert texts == marked_texts(), "run “make catalogues”"
    for message in messages:
        assert not message.fuzzy
        if message.pluralizable:
            assert len(message.string) == catalogue.num_plurals
            assert all(form and places(form) <= places(message.id[1]) for form in message.string)
        else:
            assert message.string, message.id
            assert places(message.string) == places(message.id), message.id


def test_a_choice_of_language_is_remembered_over_the_browsers(client):
    welsh_then_french = {"Accept-Language": "cy, fr-CA;q=0.8, en;q=0.5"}
    assert client.page("/", headers=welsh_then_french).get("lang") == "fr"
    assert client.page("/?lang=ar").get("dir") == "rtl"
    assert client.page("/?lang=xx", headers=welsh_then_french).get("lang") == "ar"


def test_the_language_links_keep_the_search(client):
    assert client.page("/search?q=a+b&lang=en").xpath("//a[@hreflang='fr']/@href") == [
        "/search?q=a+b&lang=fr"
    ]


def test_plurals_dates_and_numbers_follow_the_language(client):
    assert text_of(client.page("/search?ext=pix&lang=ar"), "//*[@id='total']") == "نتيجتان"
    french = translators()["fr"]
    assert [french.date(text) for text in ("1992", "1992-09", "1992-09-02")] == [
        "1992", "septembre 1992", "2 septembre 1992",
    ]  # fmt: skip
    assert french.ngettext("%(count)s result", "%(count)s results", 2557) == "2\u202f557 résultats"


@pytest.mark.parametrize("language", translators())
def test_pages_and_e_mail_write_dates_and_numbers_alike(client, language):
    with client.application.test_request_context(f"/?lang={language}"):
        assert get_locale().language == language
        for_pages = current_translator()
        for_mail = translators()[language]
        for iso in ("1992", "1992-09", "1992-09-02", "1992-09-02T03:04:05Z"):
            assert for_pages.date(iso) == for_mail.date(iso)
        assert for_pages.number(1234567) == for_mail.number(1234567)


@pytest.mark.parametrize("language", translators())
@pytest.mark.parametrize("style", ["standard", "or", "unit"])
def test_a_list_of_any_length_has_each_item_once(language, style):
    for length in range(6):
        items = tuple("12345"[:length])
        text = translators()[language].as_text(ListValue(items, style))
        assert tuple(re.findall(r"\d", text)) == items


@pytest.mark.parametrize(
    ("count", "text"),
    [
        (0, "0 bytes"),
        (1, "1 byte"),
        (999, "999 bytes"),
        (1_250_000, "1.2 MB"),
        (999_900, "1 MB"),
        (345_678_901_234, "346 GB"),
        (7 * 10**12, "7 TB"),
    ],
)
def test_a_size_is_written_in_the_largest_unit_that_it_fills(count, text):
    assert translators()["en"].size(count) == text


def test_russian_has_three_plurals_and_chinese_one():
    def results(language, count):
        text = translators()[language].ngettext("%(count)s result", "%(count)s results", count)
        return text.replace(str(count), "").strip()

    assert [results("ru", count) for count in (1, 2, 5, 11, 21, 22)] == [
        "результат", "результата", "результатов", "результатов", "результат", "результата",
    ]  # fmt: skip
    assert results("zh", 1) == results("zh", 5) != "results"


@pytest.mark.parametrize("tag", ["zh", "zh-CN", "zh-Hans-SG"])
def test_a_chinese_browser_gets_chinese(client, tag):
    assert client.page("/", headers={"Accept-Language": tag}).get("lang") == "zh"
