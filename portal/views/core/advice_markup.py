"""NARA's advice as markup, in which each target format is a link."""

from collections.abc import Mapping

from flask import url_for
from markupsafe import Markup

from portal.i18n import Translator
from portal.model.advice import FAMILY_TARGETS
from portal.model.versions import Record
from portal.planning.advice import advice_sentences


def advice_html(
    translator: Translator, assessment: Record, targets: Mapping[str, Record] | None = None
) -> Markup:
    """Write an assessment's advice, which is empty unless it is NARA's.

    `targets` has the format that stands for each name that is to be a link.
    """

    def write_target(name: str) -> object:
        target = (targets or {}).get(name)
        if target is None:
            return name
        if name in FAMILY_TARGETS and target.family:
            url = url_for("families.family", key=target.family.key)
        else:
            url = url_for("records.record", record_id=target.id)
        return Markup('<a href="{}"><bdi>{}</bdi></a>').format(url, name)

    return Markup(" ").join(map(translator.as_html, advice_sentences(assessment, write_target)))
