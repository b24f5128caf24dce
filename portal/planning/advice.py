"""An assessment's advice and reasons in plain words, which say no more than it does."""

from collections.abc import Callable

from portal.model import vocabularies as terms
from portal.model.advice import Advice, advice_of
from portal.model.identifiers import NARA, namespace_of
from portal.model.messages import N_, ListValue, Message
from portal.model.record_types.assessments import level_of, risk_of
from portal.model.versions import Record

_MAX_REASONS = 3

_KEEP = N_("Keep it as it is.")
_CONVERT = N_("Convert it.")
_OPENINGS_BY_ACTION = {
    "identify version": N_("First find out which version it is."),
    "retain for future assessment": N_("Keep it for a later assessment."),
}
_SENTENCES_BY_ACTION = {"retain": _KEEP, "transform": _CONVERT}
_SENTENCES_BY_KIND = {
    terms.RETAIN: _KEEP,
    terms.RESEARCH: N_("What to do needs more research."),
    terms.DEPENDS_ON_VERSION: N_("What to do depends on its version."),
    terms.DEPENDS_ON_FEATURES: N_("What to do depends on the features that it uses."),
}
_CLOSINGS = {
    terms.OTHERWISE_RETAIN: N_("Otherwise keep it as it is."),
    terms.KEEP_ORIGINAL: N_("Keep the original too."),
    terms.CONDITIONS: N_("The plan says more: read it before you act."),
}

# NARA scores what it does not know as it scores a fault, so most of these can only say “may”.
_WEAKNESSES = {
    "Disclosure": N_("no open specification is known"),
    "Documentation": N_("poorly documented"),
    "Adoption": N_("not known to be maintained"),
    "Transparency": N_("hard to inspect"),
    "Self-documentation": N_("may hold little metadata about itself"),
    "External dependencies": N_("may need particular hardware or software"),
    "Hardware dependencies": N_("may need particular hardware"),
    "Software dependencies": N_("may need particular software"),
    terms.PATENTS: N_("patents or licences may restrict it"),
    terms.FORMAT_AGE: N_("its age counts against it"),
    "Technical protection": N_("may be encrypted or locked"),
}
_NO_WEAKNESS = N_("no serious weakness, but too few strengths to score as low risk")
# Each has the least of NARA's scores at which the answers behind it bear the words out.
_STRENGTHS = {
    "Disclosure": (3, N_("openly specified")),
    "Adoption": (3, N_("actively maintained")),
    "Software dependencies": (6, N_("software to open it is available")),
}


def is_naras(record: Record) -> bool:
    return namespace_of(record.id) == NARA


def advice_sentences(
    assessment: Record, write_target: Callable[[str], object] = str
) -> list[Message]:
    """Put one of NARA's plans into sentences of our own. Anyone else's advice gives none.

    `write_target` turns the name of a target format into what is shown for it.
    """
    if not is_naras(assessment):
        return []
    advice = advice_of(assessment.content)
    action = assessment.content.get("action", "").lower()

    texts = []
    if action in _OPENINGS_BY_ACTION and advice.kind != terms.DEPENDS_ON_VERSION:
        texts.append(_OPENINGS_BY_ACTION[action])
    texts += _main_sentences(advice, action)
    texts += [text for qualifier, text in _CLOSINGS.items() if qualifier in advice.qualifiers]

    is_choice = not {terms.ALL_TARGETS, terms.CONDITIONS}.intersection(advice.qualifiers)
    targets = ListValue(tuple(map(write_target, advice.targets)), "or" if is_choice else "standard")
    return [Message(text, {"targets": targets} if "%(targets)s" in text else {}) for text in texts]


def _main_sentences(advice: Advice, action: str) -> list[str]:
    is_undecided = terms.UNDECIDED in advice.qualifiers
    if advice.kind == terms.TRANSFORM:
        return _transform_sentences(advice)
    if advice.kind == terms.EXTRACT and is_undecided:
        return [N_("Keep it, and perhaps extract the files inside it.")]
    if advice.kind == terms.EXTRACT:
        return [N_("Keep it, and extract the files inside it.")]
    if advice.kind == terms.RETAIN_OR_TRANSFORM and advice.targets and not is_undecided:
        return [N_("Keep it or, if need be, convert it to %(targets)s.")]
    if advice.kind == terms.RETAIN_OR_TRANSFORM:
        return [N_("Keep it or, if need be, convert it to a format that is not yet decided.")]

    sentence = _SENTENCES_BY_KIND.get(advice.kind) or _SENTENCES_BY_ACTION.get(action)
    sentences = [sentence] if sentence else []
    if advice.targets:
        sentences.append(N_("One possibility is to convert it to %(targets)s."))
    return sentences


def _transform_sentences(advice: Advice) -> list[str]:
    if terms.UNDECIDED in advice.qualifiers and advice.targets:
        return [N_("Convert it to a format that is not yet decided, possibly %(targets)s.")]
    if terms.UNDECIDED in advice.qualifiers:
        return [N_("Convert it to a format that is not yet decided.")]
    if not advice.targets:
        return [_CONVERT]
    if terms.CONDITIONS in advice.qualifiers:
        return [_CONVERT, N_("The plan names %(targets)s.")]
    if terms.IF_POSSIBLE in advice.qualifiers:
        return [N_("Convert it to %(targets)s if possible.")]
    return [N_("Convert it to %(targets)s.")]


def advice_text(assessment: Record) -> str:
    """Return an assessment's plan, or else its advice in our English words, or else its action."""
    content = assessment.content
    sentences = " ".join(map(str, advice_sentences(assessment)))
    return str(content.get("plan") or sentences or content.get("action", ""))


def weaknesses(assessment: Record) -> list[Message]:
    """Say what raises the risk, worst first. NARA scores those factors below 0."""
    scores = sorted((score, name) for name, score in _scores(assessment).items() if score < 0)
    names = [name for _, name in scores]
    factors = assessment.content.get("factors", ())
    names += [factor["name"] for factor in factors if factor.get("level") == "High"]
    return [Message(_WEAKNESSES[name]) for name in names if name in _WEAKNESSES]


def reasons_for_level(assessment: Record) -> list[Message]:
    """Give the main strengths of a format of low risk, and the main weaknesses of any other."""
    risk = risk_of(assessment.content)
    if risk is not None and level_of(risk) != "Low":
        faults = weaknesses(assessment)[:_MAX_REASONS]
        return faults if faults or not _scores(assessment) else [Message(_NO_WEAKNESS)]
    scores = _scores(assessment)
    return [
        Message(text) for name, (least, text) in _STRENGTHS.items() if scores.get(name, 0) >= least
    ]


def _scores(assessment: Record) -> dict[str, int]:
    """Return NARA's score for each factor. What another assessor's scores mean is not known."""
    if assessment.content.get("notation") != "NARA":
        return {}
    texts = {item["name"]: item.get("score", "") for item in assessment.content.get("factors", ())}
    return {
        name: int(text)
        for name, text in texts.items()
        if text.removeprefix("-").isdecimal() and len(text) < 9
    }
