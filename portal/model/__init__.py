"""Record types and their rules. Nothing here does I/O."""

from typing import Any

# Here, so that identification can name it without importing `fields`, and with that Pydantic.
Content = dict[str, Any]
"""A record's fields as plain JSON, with the empty ones left out."""
