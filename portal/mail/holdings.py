"""The text of a digest about saved holdings."""

from portal.i18n import Translator
from portal.model.messages import N_, Message
from portal.planning.holdings import LEVELS, FormatHoldings
from portal.planning.saved.changes import HEADINGS, Change
from portal.registry.planning.saved_holdings import Review

MAX_LISTED_OF_A_KIND = 20
_MAX_CANDIDATES = 3


def holdings_paragraphs(translator: Translator, url: str, review: Review) -> list[str]:
    """Name what has changed. Mail leaves the node, so the counts stay behind the link."""
    paragraphs = []
    for kind, changes in review.changes.items():
        lines = [translator.as_text(Message(HEADINGS[kind]))]
        for change in changes[:MAX_LISTED_OF_A_KIND]:
            lines += _lines_about(translator, change)
        if len(changes) > MAX_LISTED_OF_A_KIND:
            lines.append("…")
        paragraphs.append("\n".join(lines))
    return [*paragraphs, f"{url}/holdings/{review.saved.id}"]


def _lines_about(translator: Translator, change: Change) -> list[str]:
    details = []
    if change.format and change.earlier_level:
        before = translator.translate(LEVELS[change.earlier_level])
        after = translator.translate(LEVELS[change.format.level])
        text = N_("Was %(before)s, now %(after)s")
        details.append(Message(text, {"before": before, "after": after}))
    for candidate in change.candidates[:_MAX_CANDIDATES]:
        details.append(Message(N_("Some may be %(format)s"), {"format": _name_of(candidate)}))

    subject = _name_of(change.format) if change.format else f".{change.extension}"
    return [f"- {subject}", *(f"  {translator.as_text(detail)}" for detail in details)]


def _name_of(format_: FormatHoldings) -> str:
    return f"{format_.record.title} ({format_.puid})" if format_.record else format_.puid
