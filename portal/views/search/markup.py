"""The lists on a page of results. Their many small parts would be slow in a template."""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import cache, lru_cache
from html import escape

from markupsafe import Markup

from portal.i18n import Translator
from portal.model.messages import N_, Message
from portal.search.highlight import Highlighter
from portal.search.lines import Line
from portal.views.core.filters import about
from portal.views.search.results import FacetValue, ResultsPage
from portal.views.search.rows import Row

_DEPRECATED = Message(N_("Deprecated"))
_NO_END = Message(N_("No end of support is known."))
_VERSION = N_("Version %(number)s, of %(date)s")
_REMOVE = N_("Remove:")
_MORE = N_("More results among the versions of %(name)s")


def rows_html(
    page: ResultsPage, translator: Translator, level_tag: Callable[[str | None], str]
) -> Markup:
    """The items of the list of results. `level_tag` is the macro that shows a risk level."""
    level_tag = cache(level_tag)
    escape_language = cache(escape)
    highlighter = Highlighter(page.criteria.highlighted)
    titles = Counter(row.line.texts_in(translator.language)[0] for row in page.rows)
    items = []
    for row in page.rows:
        line = row.line
        title, title_language, summary, language = line.texts_in(translator.language)
        has_tags = line.is_deprecated or page.criteria.history
        items.append(
            f'<li>\n<h3><a href="{escape(page.record_url(row))}">'
            f'<bdi lang="{escape_language(title_language)}">{highlighter.html(title)}</bdi>'
            f"{_identifier(page, row) if titles[title] > 1 else ''}</a>"
            f" {level_tag(line.level) if page.shows_risk else ''}"
            f"{_tags(page, translator, row) if has_tags else ''}</h3>\n{_codes(line, highlighter)}"
        )
        if page.asks_for_support and not line.is_withdrawn:
            items.append(f'<p class="quiet more">{translator.as_html(_NO_END)}</p>\n')
        if summary:
            items.append(
                f'<p class="excerpt"><bdi lang="{escape_language(language)}">'
                f"{highlighter.excerpt_html(summary)}</bdi></p>\n"
            )
        if row.id in page.ends_of_families:
            url = escape(page.url_with(family=line.family_title))
            more = translator.as_html(Message(_MORE, {"name": line.family_title}))
            items.append(f'<p class="more"><a href="{url}">{more}</a></p>\n')
        items.append("</li>\n")
    return Markup("".join(items))


def _identifier(page: ResultsPage, row: Row) -> str:
    """Tell a result from others of the same name, for those who hear only the links or headings."""
    return about(row.line.puid or row.id, row.version if page.criteria.history else None)


def _tags(page: ResultsPage, translator: Translator, row: Row) -> str:
    html = ""
    if row.line.is_deprecated:
        html += f' <span class="tag warning">{translator.as_html(_DEPRECATED)}</span>'
    if page.criteria.history:
        version = translator.gettext(_VERSION, number=row.version, date=translator.date(row.day))
        html += f' <span class="tag">{version}</span>'
    return html


def _codes(line: Line, highlighter: Highlighter) -> str:
    html = f'<code class="puid">{escape(line.puid)}</code> ' if line.puid else ""
    for extension in line.extensions:
        html += f"<code>.{highlighter.html(extension)}</code> "
    for media_type in line.media_types:
        html += f"<code>{escape(media_type)}</code> "
    return f'<p class="codes">{html}</p>\n' if html else ""


@lru_cache(4096)
def _facet_note(translator: Translator, heading: str, total: int) -> str:
    ngettext = translator.ngettext
    results = ngettext("%(count)s result", "%(count)s results", total)
    return f'<span class="unseen"> ({escape(heading)}, {results})</span>'


def facet_html(
    page: ResultsPage, translator: Translator, heading: str, values: Iterable[FacetValue]
) -> Markup:
    """The items of one facet's list. Each link's name has the facet's heading and the count."""
    items = []
    for label, total, url, is_selected in values:
        text = escape(translator.as_text(label, page.titles))
        if isinstance(label, str):
            text = f'<bdi lang="en">{text}</bdi>'
        text += _facet_note(translator, heading, total)
        if is_selected:
            text = f'<span class="unseen">{escape(translator.translate(_REMOVE))} </span>{text}'
        attributes = ' aria-current="true"' if is_selected else ""
        items.append(
            f'<li><a href="{escape(url)}" rel="nofollow"{attributes}>{text}</a> '
            f'<span class="count" aria-hidden="true">{translator.number(total)}</span></li>\n'
        )
    return Markup("".join(items))
