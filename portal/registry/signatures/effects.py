"""What a change to signatures or priorities would do to the identification of other formats."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from portal.identify.compiler import compile_format
from portal.model import facts
from portal.model import vocabularies as terms
from portal.model.fields import Content
from portal.registry.node import Node
from portal.registry.signatures.comparison import KINDS, SHARES, TAKES, Finding, compare
from portal.search.commonness import commonness_by_extension
from portal.store.snapshot import Snapshot


class Effect(NamedTuple):
    """What a changed format does to one other. `comparison` explains each `kind`.

    `Effect(*values)` restores one from JSON.
    """

    kind: str
    format_id: str
    format_title: str
    other_id: str
    other_puid: str
    other_title: str

    @property
    def is_capture(self) -> bool:
        """Whether the other format's file would now be identified as the changed format."""
        return self.kind in (TAKES, SHARES)


def signature_effects(
    node: Node, snapshot: Snapshot, contents: Mapping[str, Content]
) -> list[Effect]:
    """Return what these formats would do to others, the gravest first and one for each pair.

    `contents` has the proposed content of formats by id, which is empty for a withdrawal. They are
    compared with what has been committed, so a write may be open, and may already hold them.
    The other formats are named as `snapshot` has them, and left out if it hides them.
    """
    with node.store.reading() as committed:
        stored = {
            record_id: record.content
            for record_id, record in committed.live_records(contents).items()
        }
        changed_ids = {
            record_id
            for record_id, content in contents.items()
            if changes_identification(stored.get(record_id, {}), content)
        }
        if not changed_ids:
            return []
        before = node.matcher.peek(committed)

    formats = {key: format_ for key, format_ in before.formats.items() if key not in changed_ids}
    for record_id in changed_ids:
        if contents[record_id]:
            formats[record_id] = compile_format(record_id, contents[record_id])
    after = before.with_formats(formats.values())

    proposed = stored | {key: content for key, content in contents.items() if content}
    return _describe(compare(before, after, changed_ids), snapshot.as_of(None), proposed)


def changes_identification(old: Content, new: Content) -> bool:
    """Tell whether two contents of a format differ in a signature or in a priority."""
    return _identifying_parts(old) != _identifying_parts(new)


def _identifying_parts(content: Content) -> list[object]:
    return [
        content.get("internal_signatures") or [],
        content.get("container_signatures") or [],
        set(facts.related(content, terms.PRIORITY)),
        set(facts.related(content, terms.INVERSES[terms.PRIORITY])),
    ]


def _describe(
    findings: Iterable[Finding], snapshot: Snapshot, proposed: Mapping[str, Content]
) -> list[Effect]:
    """Keep the gravest finding for each pair of formats, and name them."""
    kinds: dict[tuple[str, str], str] = {}
    for finding in sorted(findings, key=lambda finding: KINDS.index(finding.kind)):
        kinds.setdefault((finding.format_id, finding.other_id), finding.kind)

    others = snapshot.live_records({other_id for _, other_id in kinds})
    contents = {record.id: record.content for record in others.values()} | dict(proposed)
    effects = [
        Effect(
            kind,
            format_id,
            facts.title(contents[format_id]),
            other_id,
            facts.puid(contents[other_id]) or "",
            facts.title(contents[other_id]),
        )
        for (format_id, other_id), kind in kinds.items()
        if other_id in contents
    ]
    return sorted(effects, key=lambda effect: _reading_order(effect, contents[effect.other_id]))


def _reading_order(effect: Effect, other: Content) -> tuple[int, int, str, str, str]:
    """Put the gravest kind first, and within it the formats that people have most."""
    by_extension = commonness_by_extension()
    commonness = max((by_extension.get(name, 0) for name in facts.extensions(other)), default=0)
    return (
        KINDS.index(effect.kind),
        -commonness,
        effect.other_title.casefold(),
        effect.other_id,
        effect.format_id,
    )
