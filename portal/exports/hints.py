"""Writes the hints of other registries, as data and as a line of text."""

from typing import Any

from portal.identify.answers import Hint


def hint_data(hint: Hint) -> dict[str, Any]:
    return {
        "name": hint.name,
        "mime": hint.media_type,
        "basis": hint.basis,
        "warning": hint.warning,
        "sources": [
            {"registry": source.registry, "record": source.id, "basis": source.basis}
            for source in hint.sources
        ],
    }


def hint_line(hint: Hint) -> str:
    """Write a hint such as "Zig, text/x-zig (Apache Tika, GitHub Linguist: extension only)"."""
    registries_by_basis: dict[str, list[str]] = {}
    for source in hint.sources:
        registries_by_basis.setdefault(source.basis, []).append(source.registry)
    evidence = "; ".join(
        f"{', '.join(registries)}: {basis}" for basis, registries in registries_by_basis.items()
    )
    has_own_type = hint.media_type and hint.media_type != hint.name.lower()
    title = f"{hint.name}, {hint.media_type}" if has_own_type else hint.name
    line = f"{title} ({evidence})"
    return f"{line}. {hint.warning}" if hint.warning else line
